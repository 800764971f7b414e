"""Fits categories, and the chain that they share with keys; see ``models/columns/chain.hpp``."""

import json
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._column import Column, Label
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.context import as_feature, commonest_first, stretches
from burstkit.models._columns.draft import Draft, Part

MAX_SYMBOLS = 4096
GOOD_MISS = 0.02  # as a share of the rows; a fit that is this close tries no other form
_MOST_MEMORIES = 256
_MOST_LEAVES = 16
_MOST_CELLS = 2**20
_MOST_REGIMES = 1024
# Added to each state: a guess from its leaf and its memory taken apart, and the leaf's own mix,
# which keeps a symbol from outstaying the contexts that it belongs in.
_GUESS_ROWS, _LEAF_ROWS = 1.5, 0.5
_LEAST_ROWS = 0.02  # a step that is expected less often is left out
_WHOLE_WEIGHT = 2**16
_BYTES_PER_WEIGHT = 12
_MOST_TRIALS, _PATIENCE = 14, 4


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
        Of each row.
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

        # Memory 0 says nothing of the row before. The symbols that have no room for one leave it.
        memories = np.where(memories + 1 < _MOST_MEMORIES, memories + 1, 0)
        shape = (int(memories.max()) + 1, len(groups))
        most_weights = draft.column_bytes // _BYTES_PER_WEIGHT
        most_leaves = min(most_weights // (4 * shape[1]), _MOST_CELLS // prod(shape), _MOST_LEAVES)
        tree = draft.context.with_regimes(regimes[places]).tree_for_symbols(symbols, most_leaves)
        self._state_count = shape[0] * tree.size
        states = np.append(0, memories[symbols[:-1]]) * tree.size + tree.leaves
        counts = np.bincount(states * shape[1] + symbols, None, self._state_count * shape[1])
        weights = _smoothed(counts.reshape(shape[0], tree.size, -1), most_weights)

        self._states, self.symbols = np.nonzero(weights.reshape(self._state_count, -1))
        self.weights: Floats = weights[weights > 0]
        memory_groups = np.zeros(shape[0], np.int64)
        memory_groups[memories] = groups
        memory_groups[0] = _MOST_MEMORIES
        self._from, self._to = memory_groups[self._states // tree.size], groups[self.symbols]
        self._steer_shares, self._steer_moves = Steering(), Steering()
        self._fixed = {
            "tree": tree.parameters,
            "levels": as_feature(regimes).tolist(),
            "level_rows": len(symbols) / len(regimes),
            "memories": memories.tolist(),
        }

    def correct_groups(self, drawn_groups: Integers) -> None:
        """Steer toward the real share of each group, and of the moves from it to each other."""
        real, drawn = (self._moves(groups) for groups in (self._rows, drawn_groups))
        as_often = real.sum(axis=1, keepdims=True) / np.maximum(drawn.sum(axis=1, keepdims=True), 1)
        moves = self._steer_moves(real, drawn * as_often)
        moves[-1] = 1
        shares = self._steer_shares(real.sum(axis=0), drawn.sum(axis=0) * real.sum() / drawn.sum())
        self.weights *= moves[self._from, self._to]
        self.weights *= np.where(self._from == self._to, 1, shares[self._to])

    def correct_symbols(self, factors: Floats) -> None:
        """Make each symbol likelier by a factor, at the cost of the others in its group."""
        sets = np.unique(self._states * self._group_count + self._to, return_inverse=True)[1]
        moved = self.weights * factors[self.symbols]
        self.weights = moved * (np.bincount(sets, self.weights) / np.bincount(sets, moved))[sets]

    def _moves(self, groups: Integers) -> Integers:
        cells = np.minimum(groups[:-1], _MOST_MEMORIES) * self._group_count + groups[1:]
        counts = np.bincount(cells, None, (_MOST_MEMORIES + 1) * self._group_count)
        return counts.reshape(-1, self._group_count)

    def parameters(self) -> Part:
        def shares(weights: Floats) -> Floats:
            return np.asarray(weights / np.bincount(self._states, weights)[self._states])

        # A step that the trace took stays possible. The running sum is rounded, so states add up.
        least = np.where(self.weights > 0.5, 1.1 / _WHOLE_WEIGHT, 0)
        sums = np.cumsum(shares(np.maximum(shares(self.weights), least))) * _WHOLE_WEIGHT
        weights = np.diff(np.rint(sums).astype(np.int64), prepend=0)
        return self._fixed | {
            "lengths": np.bincount(self._states[weights > 0], None, self._state_count).tolist(),
            "symbols": self.symbols[weights > 0].tolist(),
            "weights": weights[weights > 0].tolist(),
        }


def _smoothed(counts: Integers, most_weights: int) -> Floats:
    """Weights by memory, leaf and symbol, also for states that only synthetic traffic reaches."""
    by_leaf, by_memory = counts.sum(axis=0), counts.sum(axis=1)
    overall = by_leaf.sum(axis=0) / by_leaf.sum()
    guess = (by_memory + overall)[:, None] * (by_leaf + overall) / overall
    weights = counts + _GUESS_ROWS * guess / guess.sum(axis=2, keepdims=True)
    weights += _LEAF_ROWS * by_leaf / by_leaf.sum(axis=1, keepdims=True)
    weights[0] = 0
    room = min(max(most_weights - int(np.count_nonzero(by_leaf)), 1), weights.size)
    weights[weights <= max(np.partition(weights.ravel(), -room)[-room], _LEAST_ROWS)] = 0
    weights[0] = by_leaf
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
            _, drawn = draft.trial("categories", part, description)
            yield variation(symbols, drawn), part
            chain.correct_groups(drawn)

    fits = [best_of(trials(False))]
    if fits[0][0] > GOOD_MISS:
        fits.append(best_of(trials(True)))
    draft.add("categories", min(fits, key=lambda fit: fit[0])[1], description)
    draft.context.add(symbols)
