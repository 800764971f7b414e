"""Fits a key; ``models/columns/keys.hpp`` explains groups and their lines."""

from collections.abc import Iterator
from dataclasses import dataclass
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
    variation,
)
from burstkit.models._columns.context import as_feature
from burstkit.models._columns.draft import Draft, Part, numbered_category

_REACHES = 21
_MOST_DEPTH = 2 ** (_REACHES - 2)  # a key that comes back from further counts as a new one
# Keys are cut into bands by their uses: those used once, the busiest hundredth, and so many more.
_MORE_BANDS = (1, 4, 0)
_MOST_BANDS = max(_MORE_BANDS) + 3
_BUSIEST = (0.01, 0.03, 0.1)
_MOST_KINDS = MAX_SYMBOLS // _REACHES // _MOST_BANDS
_FAR = 6  # the chain remembers whether the last key was new, or came from past this reach
_NEW = -1  # as a depth, and as the length of a line
# Keys come back from one line after much the same time, so a line serves a narrow range of depths:
# no more than this share of the rows, or this factor.
_LINE_SHARE, _LINE_SPAN = 0.02, 3

Categories = list[tuple[Part, Integers]]  # each one's description, and its rows' labels
Features = tuple[Integers, Integers]  # each row's line, and its reach


@dataclass(frozen=True)
class _Usage:
    """How the keys of a run as long as the trace are used: what a fit is steered by."""

    reaches: Integers  # of each row, among the keys of all groups
    distinct: Floats  # keys in each group
    heavy: Floats  # the share of the rows that each of the _BUSIEST shares of the keys has

    @classmethod
    def of(cls, keys: Integers, groups: Integers, length: int, group_count: int) -> "_Usage":
        reaches, heavy = [], []
        for first in range(0, len(keys), length):
            _, numbers, uses = np.unique(keys[first : first + length], False, True, True)
            reaches.append(_reaches(reuse_depths(numbers)))
            busiest = np.maximum(np.multiply(_BUSIEST, len(uses)).astype(np.int64), 1)
            heavy.append(np.cumsum(np.sort(uses)[::-1])[busiest - 1] / length)
        joined = np.minimum(np.concatenate(reaches), _REACHES)
        distinct = np.bincount(groups, joined == 0, group_count) / len(reaches)
        return cls(joined, distinct, np.median(heavy, axis=0))

    @property
    def mix(self) -> Floats:
        return np.bincount(self.reaches, minlength=_REACHES + 1) / len(self.reaches)

    def distance(self, other: "_Usage") -> float:
        """The worst miss in a share of the rows. A tenth too many keys counts as 0.03."""
        hits = np.abs(np.cumsum((self.mix - other.mix)[1:])).max()
        distinct = abs(np.log(self.distinct.sum() / other.distinct.sum())) / 3
        return float(max(hits, distinct, *abs(self.heavy - other.heavy)))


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

    def attempt(more: int, by_regime: bool) -> tuple[float, int, Part, Features]:
        bands = np.searchsorted(_band_edges(uses, more), uses)
        key_groups = _numbered(kinds * _MOST_BANDS + bands)
        miss, part, features = _fit_groups(draft, keys, firsts, key_groups, fixed, by_regime)
        return miss, more, part, features

    # More bands hold popularity better, and fewer the order in which keys come back.
    fits = []
    for more in _MORE_BANDS:
        fits.append(attempt(more, False))
        if min(fits)[0] < GOOD_MISS * (1 + len(fits) / 4):  # time lowers the bar
            break
    else:
        fits.append(attempt(min(fits)[1], True))
    *_, part, features = min(fits, key=lambda fit: fit[0])
    draft.add("keys", part, {"name": name, "type": "key"}, *(each for each, _ in fixed))
    for feature in features:
        draft.context.add(feature)
    return free


def _band_edges(uses: Integers, more: int) -> Integers:
    """The most uses in each band. Each added edge is the one that makes the rows likeliest, if all
    the keys of a band are equally likely."""
    values, keys = np.unique(uses, return_counts=True)
    below = np.pad(np.cumsum([keys, keys * values], axis=1), ((0, 0), (1, 0)))

    def likelihood(cuts: set[int]) -> float:
        keys, rows = np.diff(below[:, sorted(cuts)])
        return float(rows @ np.log(rows / keys))

    busy = np.searchsorted(values, np.quantile(uses, 0.99, method="higher"))
    cuts = {0, int(values[0] == 1), int(busy), len(values)}
    for _ in range(more):
        cuts = max((cuts | {cut} for cut in range(len(values))), key=likelihood)
    return np.asarray(values[np.array(sorted(cuts)[1:]) - 1])


def _fit_groups(
    draft: Draft,
    keys: Integers,
    firsts: Integers,
    key_groups: Integers,
    fixed: Categories,
    by_regime: bool,
) -> tuple[float, Part, Features]:
    """The best of the trials with these groups: its miss, its parameters and its features."""
    groups, group_count = key_groups[keys], int(key_groups.max()) + 1
    lines, symbols = _Lines.of(keys, groups)
    symbol_groups, is_birth = lines.groups, lines.lengths == _NEW
    memories = _numbered(2 * symbol_groups + (is_birth | (lines.reaches > _FAR)))
    chain = Chain(draft, symbols, symbol_groups, memories, by_regime)
    members = firsts[np.unique(key_groups, return_index=True)[1]][symbol_groups]  # a row of each
    retired = _retirements(keys, firsts, key_groups) * (draft.epoch_rows >= draft.length)
    shape = {
        "column": draft.next_place,
        "lengths": lines.lengths.tolist(),
        "groups": symbol_groups.tolist(),
        "reaches": as_feature(lines.reaches).tolist(),
    }
    revealing = [{"column": draft.next_place + 1, "labels": list(range(len(is_birth)))}]
    real = _Usage.of(keys, groups, len(keys), group_count)

    def trials() -> Iterator[tuple[float, Part]]:
        births: NDArray[Any] = np.bincount(groups, is_birth[symbols])
        steer_births = Steering()
        while True:
            turnovers = np.maximum(births, retired) * draft.epoch_rows / len(keys)
            part = shape | {"chain": chain.parameters(), "turnovers": turnovers.round(3).tolist()}
            _, drawn_keys, drawn = draft.trial(
                "keys",
                part | {"fixes": revealing},
                {"type": "key"},
                numbered_category(len(is_birth)),
            )
            usage = _Usage.of(drawn_keys, symbol_groups[drawn], len(keys), group_count)
            labels_missed = [2 * variation(labels, labels[members][drawn]) for _, labels in fixed]
            yield max([usage.distance(real), *labels_missed]), part

            # A symbol gains if it led to reaches, among all keys, of which there were too few.
            gains = ((real.mix + 0.002) / (usage.mix + 0.002))[usage.reaches]
            uses = np.bincount(drawn, None, len(is_birth))
            factors = (np.bincount(drawn, gains, len(is_birth)) + 1) / (uses + 1)
            per_run = np.bincount(symbol_groups, uses) * len(keys) / len(drawn)
            wanted = real.distinct * per_run / np.bincount(groups)
            of_births = steer_births(wanted, usage.distinct)[symbol_groups]
            chain.correct_symbols(np.where(is_birth, of_births, factors))
            chain.correct_groups(symbol_groups[drawn])
            births = np.bincount(symbol_groups, uses * is_birth) * len(keys) / len(drawn)

    miss, part = best_of(trials())
    places = enumerate(fixed, draft.next_place + 1)
    fixes = [{"column": at, "labels": labels[members].tolist()} for at, (_, labels) in places]
    return miss, part | {"fixes": fixes}, (symbols, lines.reaches[symbols])


def _numbered(values: Integers) -> Integers:
    return np.unique(values, return_inverse=True)[1]


def _reaches(depths: Integers) -> Integers:
    """A depth counts the keys used since a row's key last was. Its reach is 0 for a new key, 1 for
    a depth of 0, and one more for each doubling."""
    return np.where(depths == _NEW, 0, np.frexp(depths)[1].astype(np.int64) + 1)


def _is_fixed(labels: Integers, first_labels: Integers) -> bool:
    """Whether keys keep their first label: all but always, and far more often than by chance."""
    by_chance = 1 - np.sum((np.bincount(labels) / len(labels)) ** 2)
    return bool(np.mean(labels != first_labels) <= by_chance / 100)


@dataclass(frozen=True)
class _Lines:
    """The lines of all groups, each group's from the shortest to the longest."""

    groups: Integers
    lengths: Integers
    reaches: Integers  # of the least depth that each serves

    @classmethod
    def of(cls, keys: Integers, groups: Integers) -> tuple["_Lines", Integers]:
        """The lines, and that of each row."""
        order = np.argsort(groups, kind="stable")
        parts = np.split(reuse_depths(keys[order]), np.cumsum(np.bincount(groups))[:-1])
        random, symbols = np.random.default_rng(0), []
        found: list[tuple[int, int, int]] = []
        for group, depths in enumerate(parts):
            _guess_earlier_uses(depths, random)
            depths[depths >= _MOST_DEPTH] = _NEW
            starts, lengths = _cut_into_lines(depths, len(keys))
            used, places = np.unique(np.searchsorted(starts, depths, "right") - 1, False, True)
            symbols.append(len(found) + places)
            found += [(group, lengths[line], starts[line]) for line in used]
        line_groups, lengths, starts = np.array(found).T
        in_rows = np.concatenate(symbols)[np.argsort(order)]
        return cls(line_groups, lengths, _reaches(starts)), in_rows


def _cut_into_lines(depths: Integers, all_rows: int) -> tuple[list[int], list[int]]:
    """The least depth that each of a group's lines serves, and its length.

    A key sinks one deeper whenever a key from below it is used, which gives the rows that it waits
    to reach each depth. By Little's law, a line's length is its share of the rows times that wait.
    """
    counts = np.bincount(depths[depths > 0], minlength=1)
    from_below = np.count_nonzero(depths) - np.cumsum(counts)[:-1]
    waiting = np.cumsum(counts * np.append(0, np.cumsum(1 / from_below)))
    served = np.cumsum(counts)
    starts, ends = [_NEW, 0], [0]
    while ends[-1] < len(counts) - 1:
        last = ends[-1]
        starts.append(int(np.searchsorted(served, served[last], "right")))
        narrow = min(
            np.searchsorted(served, served[last] + _LINE_SHARE * all_rows), _LINE_SPAN * starts[-1]
        )
        whole = np.searchsorted(waiting, np.rint(waiting[last]) + 0.75)
        ends.append(int(min(max(narrow, whole, starts[-1]), len(counts) - 1)))
    lengths = np.maximum(np.diff(np.rint(waiting[ends]).astype(np.int64)), 1)
    return starts, [_NEW, 0, *lengths.tolist()]


def _guess_earlier_uses(depths: Integers, random: "np.random.Generator") -> None:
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
    """The keys of each group that came and went. Lines alone would keep a lone one for ever."""
    lasts = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
    # Of n uses at random times, the first and last are expected to span (n - 1) / (n + 1).
    uses = np.bincount(keys)
    brief = lasts - firsts < len(keys) * (uses - 1) / (uses + 1) / 2
    return np.asarray(np.bincount(key_groups, brief & (uses > 8)), np.float64)
