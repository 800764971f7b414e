"""Fits categories, and the chain that they share with keys; see ``models/columns/chain.hpp``."""

import json
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._column import Column, Label
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.context import stretches
from burstkit.models._columns.draft import Draft, Part

MAX_SYMBOLS = 4096
GOOD_MISS = 0.02  # as a share of the rows; a fit that is this close tries no other form
_UNKNOWN = 255
_MOST_LEAVES = 32
_MOST_CELLS = 2**22
_MOST_REGIMES = 1024
# Added to each state: a guess from its leaf and its memory taken apart, and the leaf's own mix,
# which keeps a symbol from outstaying the contexts that it belongs in.
_GUESS_ROWS, _LEAF_ROWS = 1.5, 0.5
_LEAST_ROWS = 0.02  # a step that is expected less often is left out
_WHOLE_WEIGHT = 10**5
_BYTES_PER_WEIGHT = 14
_MOST_TRIALS, _PATIENCE = 14, 4


def commonest_first(values: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The distinct values in that order, and each value's place among them."""
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return distinct[order], np.argsort(order)[places]


class Steering:
    """Factors that bring counts to their targets. Each has a gain, which grows while its count
    misses on the same side and shrinks when it overshoots."""

    def __init__(self) -> None:
        self._gains: Floats | float = 0.6
        self._misses: Floats | float = 0.0

    def __call__(self, wanted: NDArray[Any], got: NDArray[Any]) -> Floats:
        misses = np.log((wanted + 5) / (got + 5))  # so that chance in a small count does not steer
        turns = np.sign(misses * self._misses)
        self._gains = np.minimum(self._gains * np.select([turns > 0, turns < 0], [1.4, 0.5], 1), 3)
        self._misses = misses
        return np.asarray(np.exp(np.clip(self._gains * misses, -1, 1)))


class Chain:
    """How often each symbol follows each memory in each context.

    Parameters
    ----------
    symbols
        Of each row, numbered commonest first.
    groups, memories
        Of each symbol. Those that leave the same memory are in the same group.
    by_regime
        Whether the context includes the commonest group of a long stretch around the row. That
        keeps long phases, at some cost to the link with the traffic.
    """

    def __init__(
        self, draft: Draft, symbols: Integers, groups: Integers, memories: Integers, by_regime: bool
    ) -> None:
        self._rows, self._group_count = groups[symbols], int(groups.max()) + 1
        places = stretches(len(symbols), _MOST_REGIMES if by_regime else 1)
        pairs = np.bincount(places * self._group_count + self._rows)
        regimes = np.pad(pairs, (0, -len(pairs) % self._group_count)).reshape(places[-1] + 1, -1)
        regimes = regimes.argmax(axis=1)

        memories = np.minimum(memories, _UNKNOWN)
        shape = (min(int(memories.max()) + 1, _UNKNOWN) + 1, len(groups))  # the last is unknown
        most_weights = draft.column_bytes // _BYTES_PER_WEIGHT
        most_leaves = min(most_weights // (2 * shape[1]), _MOST_CELLS // prod(shape), _MOST_LEAVES)
        tree = draft.context.with_regimes(regimes[places]).tree_for_symbols(symbols, most_leaves)
        last = np.minimum(np.append(_UNKNOWN, memories[symbols[:-1]]), shape[0] - 1)
        cells = np.ravel_multi_index((tree.leaves, last, symbols), (tree.size, *shape))
        counts = np.bincount(cells, None, tree.size * prod(shape)).reshape(tree.size, *shape)
        weights = _smoothed(counts, most_weights)

        leaves, last, self.symbols = np.nonzero(weights)
        self.weights: Floats = weights[weights > 0]
        self._states = leaves * (_UNKNOWN + 1) + np.where(last == shape[0] - 1, _UNKNOWN, last)
        memory_groups = np.zeros(_UNKNOWN + 1, np.int64)
        memory_groups[memories] = groups
        memory_groups[_UNKNOWN] = _UNKNOWN
        self._from, self._to = memory_groups[self._states % (_UNKNOWN + 1)], groups[self.symbols]
        self._steer_shares, self._steer_moves = Steering(), Steering()
        self._fixed = {
            "tree": tree.parameters,
            "levels": regimes.tolist(),
            "level_rows": len(symbols) / len(regimes),
            "memories": memories.tolist(),
        }

    def correct_groups(self, drawn_groups: Integers) -> None:
        """Steer toward the real share of each group, and of the moves from it to each other."""
        real, drawn = (self._moves(groups) for groups in (self._rows, drawn_groups))
        as_often = real.sum(axis=1, keepdims=True) / np.maximum(drawn.sum(axis=1, keepdims=True), 1)
        moves = self._steer_moves(real, drawn * as_often)
        moves[_UNKNOWN] = 1
        shares = self._steer_shares(real.sum(axis=0), drawn.sum(axis=0) * real.sum() / drawn.sum())
        self.weights *= moves[self._from, self._to]
        self.weights *= np.where(self._from == self._to, 1, shares[self._to])

    def correct_symbols(self, factors: Floats) -> None:
        """Make each symbol likelier by a factor, at the cost of the others in its group."""
        sets = np.unique(self._states * self._group_count + self._to, return_inverse=True)[1]
        moved = self.weights * factors[self.symbols]
        self.weights = moved * (np.bincount(sets, self.weights) / np.bincount(sets, moved))[sets]

    def _moves(self, groups: Integers) -> Integers:
        cells = np.minimum(groups[:-1], _UNKNOWN) * self._group_count + groups[1:]
        return np.bincount(cells, None, (_UNKNOWN + 1) * self._group_count).reshape(
            _UNKNOWN + 1, -1
        )

    def parameters(self) -> Part:
        states, firsts, lengths = np.unique(self._states, return_index=True, return_counts=True)
        shares = self.weights / np.repeat(np.add.reduceat(self.weights, firsts), lengths)
        return self._fixed | {
            "states": states.tolist(),
            "lengths": lengths.tolist(),
            "symbols": self.symbols.tolist(),
            "weights": np.ceil(_WHOLE_WEIGHT * shares).astype(np.int64).tolist(),
        }


def _smoothed(counts: Integers, most_weights: int) -> Floats:
    """Weights by leaf, memory and symbol, also for states that only synthetic traffic reaches."""
    by_leaf, by_memory, overall = counts.sum(axis=1), counts.sum(axis=0), counts.sum(axis=(0, 1))
    overall = overall / overall.sum()
    guess = ((by_leaf + overall) / overall)[:, None, :] * (by_memory + overall)
    weights = counts + _GUESS_ROWS * guess / guess.sum(axis=2, keepdims=True)
    weights += _LEAF_ROWS * (by_leaf / by_leaf.sum(axis=1, keepdims=True))[:, None, :]
    weights[:, -1] = 0
    room = min(max(most_weights - int(np.count_nonzero(by_leaf)), 1), weights.size)
    weights[weights <= max(np.partition(weights.ravel(), -room)[-room], _LEAST_ROWS)] = 0
    weights[:, -1] = by_leaf
    return np.asarray(weights)


def best_of(trials: Iterator[tuple[float, Part]]) -> tuple[float, Part]:
    """The least miss and its parameters, of trials that go on until they stop improving."""
    best, since = next(trials), 0
    for _ in range(1, _MOST_TRIALS):
        if best[0] < GOOD_MISS / 2 or since == _PATIENCE:
            break
        trial = next(trials)
        best, since = (trial, 0) if trial[0] < best[0] else (best, since + 1)
    return best


def variation(real: Integers, drawn: Integers) -> float:
    """The share of the rows with a wrong label, in the median run as long as the trace."""
    counts = np.bincount(real)
    runs = drawn[: len(drawn) // len(real) * len(real)].reshape(-1, len(real))
    misses = [np.abs(np.bincount(run, None, len(counts)) - counts).sum() for run in runs]
    # Chance alone misses by about this, and no fit can do better.
    by_chance = np.sqrt(counts * (1 - counts / len(real)) * 2 / np.pi).sum()
    return float(max(np.median(misses) - by_chance, 0) / len(real) / 2)


def described_category(name: str, column: Column) -> tuple[Part, Integers]:
    """A category as the model file describes it, and each row's place among those labels."""
    used, symbols = commonest_first(column.values)
    labels = [_spelled(label) for label in Column(column.kind, used, column.labels).as_list()]
    return {"name": name, "type": "category", "labels": labels}, symbols


def _spelled(label: Label) -> dict[str, str]:
    return {"text": label} if isinstance(label, str) else {"json": json.dumps(label)}


def fit_category(draft: Draft, description: Part, symbols: Integers) -> None:
    """Add a category to the draft."""
    labels = np.arange(len(description["labels"]))

    def trials(by_regime: bool) -> Iterator[tuple[float, Part]]:
        chain = Chain(draft, symbols, labels, labels, by_regime)
        while True:
            part = {"column": draft.next_place, "chain": chain.parameters()}
            (drawn,) = draft.trial("categories", part, description)
            yield variation(symbols, drawn), part
            chain.correct_groups(drawn)

    fits = [best_of(trials(False))]
    if fits[0][0] > GOOD_MISS:
        fits.append(best_of(trials(True)))
    draft.add("categories", min(fits, key=lambda fit: fit[0])[1], description)
    draft.context.add(symbols)
