"""Fits a key; ``models/columns/keys.hpp`` explains groups and reaches."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._column import Column
from burstkit._core.models import reuse_depths
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.chain import (
    GOOD_MISS,
    MAX_SYMBOLS,
    Chain,
    Steering,
    best_of,
    commonest_first,
    variation,
)
from burstkit.models._columns.draft import Draft, Part, numbered_category

_REACHES = 21
_MOST_DEPTH = 2 ** (_REACHES - 2)  # a key that comes back from further counts as a new one
# Where keys are cut into bands, as shares of them from the busiest down. Those used once are apart.
_BANDS = ([0.01], [0.001, 0.01, 0.1], [0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
_MOST_BANDS = len(_BANDS[-1]) + 2
_MOST_KINDS = MAX_SYMBOLS // _REACHES // _MOST_BANDS
_FAR = 6  # the chain remembers whether the last key was new, or came from past this reach
_NEW = -1

Categories = list[tuple[Part, Integers]]  # each one's description, and its rows' labels


@dataclass(frozen=True)
class _Usage:
    """How the keys of a run as long as the trace are used: what a fit is steered by."""

    reaches: Integers  # of each row, among the keys of all groups
    distinct: Floats  # keys in each group
    heavy: float  # the busiest hundredth's share of the rows

    @classmethod
    def of(cls, keys: Integers, groups: Integers, length: int, group_count: int) -> "_Usage":
        reaches, heavy = [], []
        for first in range(0, len(keys), length):
            _, numbers, uses = np.unique(keys[first : first + length], False, True, True)
            reaches.append(_reaches(reuse_depths(numbers)))
            heavy.append(np.sort(uses)[-max(len(uses) // 100, 1) :].sum() / length)
        joined = np.minimum(np.concatenate(reaches), _REACHES)
        distinct = np.bincount(groups, joined == 0, group_count) / len(reaches)
        return cls(joined, distinct, float(np.median(heavy)))

    @property
    def mix(self) -> Floats:
        return np.bincount(self.reaches, minlength=_REACHES + 1) / len(self.reaches)

    def distance(self, other: "_Usage") -> float:
        """The worst miss in a share of the rows. A tenth too many keys counts as 0.03."""
        hits = np.abs(np.cumsum((self.mix - other.mix)[1:])).max()
        distinct = abs(np.log(self.distinct.sum() / other.distinct.sum())) / 3
        return float(max(hits, distinct, abs(self.heavy - other.heavy)))


def fit_key(draft: Draft, name: str, column: Column, categories: Categories) -> Categories:
    """Add a key to the draft, with the categories that it fixes. Returns the other categories."""
    _, firsts, keys, uses = np.unique(column.values, True, True, True)
    fixed: Categories = []
    free: Categories = []
    kinds = np.zeros(len(uses), np.int64)  # each key's combination of fixed labels
    for description, labels in categories:
        split = _numbered(labels[firsts] * _MOST_KINDS + kinds)
        if is_fixed := split.max() < _MOST_KINDS and _is_fixed(labels, labels[firsts][keys]):
            kinds = split
        (fixed if is_fixed else free).append((description, labels))

    # More bands hold popularity better, and fewer the order in which keys come back.
    fits = []
    for by_regime, shares in product((False, True), _BANDS):
        edges = np.append(np.quantile(uses, 1 - np.array(shares), method="higher") - 1, 1)
        key_groups = _numbered(kinds * _MOST_BANDS + np.searchsorted(np.sort(edges), uses))
        fits.append(_fit_groups(draft, keys, firsts, key_groups, fixed, by_regime))
        if min(fit[0] for fit in fits) < GOOD_MISS * (1 + len(fits) / 4):  # time lowers the bar
            break
    _, part, features = min(fits, key=lambda fit: fit[0])
    draft.add("keys", part, {"name": name, "type": "key"}, *(each for each, _ in fixed))
    for feature in features:
        draft.context.add(feature)
    return free


def _fit_groups(
    draft: Draft,
    keys: Integers,
    firsts: Integers,
    key_groups: Integers,
    fixed: Categories,
    by_regime: bool,
) -> tuple[float, Part, tuple[Integers, Integers]]:
    """The best of the trials with these groups: its miss, its parameters and its features."""
    groups, group_count = key_groups[keys], int(key_groups.max()) + 1
    depths, capacities = _depths_in_groups(keys, groups)
    reaches = _reaches(depths)
    pairs, symbols = commonest_first(groups * _REACHES + reaches)
    symbol_groups, symbol_reaches = np.divmod(pairs, _REACHES)
    memories = _numbered(2 * symbol_groups + ((symbol_reaches == 0) | (symbol_reaches > _FAR)))
    chain = Chain(draft, symbols, symbol_groups, memories, by_regime)
    members = firsts[np.unique(key_groups, return_index=True)[1]][symbol_groups]  # a row of each
    retired = _retirements(keys, firsts, key_groups) * (draft.epoch_rows >= draft.length)
    shape = {
        "column": draft.next_place,
        "capacities": capacities,
        "groups": symbol_groups.tolist(),
        "reaches": symbol_reaches.tolist(),
    }
    revealing = [{"column": draft.next_place + 1, "labels": list(range(len(pairs)))}]
    real = _Usage.of(keys, groups, len(keys), group_count)

    def trials() -> Iterator[tuple[float, Part]]:
        births: NDArray[Any] = np.bincount(groups, reaches == 0)
        steer_births = Steering()
        while True:
            turnovers = np.maximum(births, retired) * draft.epoch_rows / len(keys)
            part = shape | {"chain": chain.parameters(), "turnovers": turnovers.round(3).tolist()}
            drawn_keys, drawn = draft.trial(
                "keys", part | {"fixes": revealing}, {"type": "key"}, numbered_category(len(pairs))
            )
            usage = _Usage.of(drawn_keys, symbol_groups[drawn], len(keys), group_count)
            labels_missed = [2 * variation(labels, labels[members][drawn]) for _, labels in fixed]
            yield max([usage.distance(real), *labels_missed]), part

            # A symbol gains if it led to reaches, among all keys, of which there were too few.
            gains = ((real.mix + 0.002) / (usage.mix + 0.002))[usage.reaches]
            uses = np.bincount(drawn, None, len(pairs))
            factors = (np.bincount(drawn, gains, len(pairs)) + 1) / (uses + 1)
            per_run = np.bincount(symbol_groups, uses) * len(keys) / len(drawn)
            wanted = real.distinct * per_run / np.bincount(groups)
            of_births = steer_births(wanted, usage.distinct)[symbol_groups]
            chain.correct_symbols(np.where(symbol_reaches == 0, of_births, factors))
            chain.correct_groups(symbol_groups[drawn])
            births = (
                np.bincount(symbol_groups, uses * (symbol_reaches == 0)) * len(keys) / len(drawn)
            )

    miss, part = best_of(trials())
    places = enumerate(fixed, draft.next_place + 1)
    fixes = [{"column": at, "labels": labels[members].tolist()} for at, (_, labels) in places]
    return miss, part | {"fixes": fixes}, (groups, reaches)


def _numbered(values: Integers) -> Integers:
    return np.unique(values, return_inverse=True)[1]


def _reaches(depths: Integers) -> Integers:
    return np.where(depths == _NEW, 0, np.frexp(depths)[1].astype(np.int64) + 1)


def _is_fixed(labels: Integers, first_labels: Integers) -> bool:
    """Whether keys keep their first label: all but always, and far more often than by chance."""
    by_chance = 1 - np.sum((np.bincount(labels) / len(labels)) ** 2)
    return bool(np.mean(labels != first_labels) <= by_chance / 100)


def _depths_in_groups(keys: Integers, groups: Integers) -> tuple[Integers, list[int]]:
    """Each row's depth in its group's stack, and how many keys each stack must hold."""
    order = np.argsort(groups, kind="stable")
    depths = reuse_depths(keys[order])
    parts = np.split(depths, np.cumsum(np.bincount(groups))[:-1])
    random = np.random.default_rng(0)
    for part in parts:
        _guess_earlier_uses(part, random)
        part[part >= _MOST_DEPTH] = _NEW
    return depths[np.argsort(order)], [max(int(part.max()) + 1, 1) for part in parts]


def _guess_earlier_uses(depths: Integers, random: np.random.Generator) -> None:
    """Give depths to those first uses that would have been returns, had the trace begun earlier.

    A first use after n keys shows only that the depth is n or more. The chance of each depth comes
    from Kaplan and Meier, "Nonparametric estimation from incomplete observations".
    """
    firsts = np.flatnonzero(depths == _NEW)
    returns = np.bincount(depths[depths != _NEW], minlength=len(firsts))
    # One first use more than were seen, or a single deep return would rule out new keys.
    at_risk = np.cumsum(returns[::-1])[::-1] + np.arange(len(firsts), 0, -1)
    deeper = np.cumprod(1 - returns / at_risk)
    drawn = np.append(1, deeper[:-1]) * random.random(len(firsts))
    guesses = np.searchsorted(-deeper, -drawn, "right")
    depths[firsts] = np.where(guesses < len(firsts), guesses, _NEW)


def _retirements(keys: Integers, firsts: Integers, key_groups: Integers) -> Floats:
    """The keys of each group that came and went. Stacks alone would keep a lone one for ever."""
    lasts = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
    # Of n uses at random times, the first and last are expected to span (n - 1) / (n + 1).
    uses = np.bincount(keys)
    brief = lasts - firsts < len(keys) * (uses - 1) / (uses + 1) / 2
    return np.asarray(np.bincount(key_groups, brief & (uses > 8)), np.float64)
