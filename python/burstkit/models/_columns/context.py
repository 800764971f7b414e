"""What is known of each row before a column is drawn, and trees that sort the rows by it.

The features are those of ``models/columns/context.hpp``, which says what they mean.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._rows import Rows
from burstkit.models._base.arrays import Floats, Integers

_SHORT_ROWS, _LONG_ROWS = 32, 256
_SAMPLE = 2**17  # rows that a tree is grown on
_LONG_GAP = 4  # the feature
_CODES = 256
_MOST_CLASSES = 48  # rarer symbols are alike to a tree
_LEAST_LEAF = 40  # rows
_LEAST_GAIN = 0.0004  # of the variance; a split that explains less is not worth its time
_STRETCH_BAR = 12  # a chi-square over stretches that the best of all cuts seldom reaches by chance

Feature = NDArray[np.int8]
# Given some rows and a bin for each of their questions: the targets' sums in that many bins.
Sums = Callable[[Integers, Integers, int], Floats]


@dataclass(frozen=True)
class Tree:
    parameters: dict[str, list[int]]
    leaves: Integers  # of each row

    @property
    def size(self) -> int:
        return len(self.parameters["leaves"]) + 1


class Context:
    """The features of a trace's rows. Each column that is fitted adds its own."""

    def __init__(self, rows: Rows) -> None:
        self._length = len(rows)
        self._features: list[Feature] = []
        self._questions: list[tuple[int, int]] = []  # a feature, and the row it is asked of
        self._shared: dict[int, list[int]] = {}  # the questions that stretches of a length share
        gaps = np.diff(rows.times_ns, prepend=rows.times_ns[0])
        self.scales = {"gap_scale": _scale(gaps), "size_scale": _scale(rows.sizes)}
        size_codes = _codes(rows.sizes, self.scales["size_scale"])
        self.add(_codes(gaps, self.scales["gap_scale"]))
        self.add(size_codes)
        for length in (_SHORT_ROWS, _LONG_ROWS):
            firsts = np.arange(0, len(rows), length)
            counts = np.diff(firsts, append=len(rows))
            gap_means, size_means = (
                np.add.reduceat(v, firsts) / counts for v in (gaps, size_codes)
            )
            for codes in (_codes(gap_means, self.scales["gap_scale"]), size_means.astype(np.int64)):
                self._shared.setdefault(length, []).append(len(self._questions))
                self.add(np.repeat(codes, counts), shifts=(0,))

    def add(self, codes: Integers, shifts: tuple[int, ...] = (0, -1, 1)) -> None:
        """Let later trees ask about these codes, of the row itself and of its neighbours."""
        self._questions += [(len(self._features), shift) for shift in shifts]
        self._features.append(np.pad(as_feature(codes), 1, "edge"))

    def with_regimes(self, regimes: Integers) -> "Context":
        """A context with one more feature, which later columns will not have."""
        wider = copy(self)
        wider._features, wider._questions = [*self._features], [*self._questions]
        wider.add(regimes, shifts=(0,))
        return wider

    def tree_for_numbers(self, targets: list[Floats], most_leaves: int) -> Tree:
        """A tree whose leaves differ in the means of the targets."""
        scaled = [(target - target.mean()) / (target.std() or 1) for target in targets]

        def sums(rows: Integers, bins: Integers, length: int) -> Floats:
            weights = (np.repeat(target[rows], bins.shape[1]) for target in scaled)
            return np.column_stack([np.bincount(bins.ravel(), each, length) for each in weights])

        return self._grow(sums, len(targets), most_leaves, self._shared)

    def tree_for_symbols(self, symbols: Integers, most_leaves: int) -> Tree:
        """A tree whose leaves differ in their mix of symbols."""
        classes = np.minimum(commonest_first(symbols)[1], _MOST_CLASSES - 1)
        shares = np.bincount(classes) / len(classes)
        scales = 1 / np.sqrt(np.maximum(shares, 0.01))  # rare symbols must not take every split

        def sums(rows: Integers, bins: Integers, length: int) -> Floats:
            cells = (bins * len(shares) + classes[rows, None]).ravel()
            return np.bincount(cells, None, length * len(shares)).reshape(length, -1) * scales

        return self._grow(sums, float(shares @ scales**2), most_leaves, {})

    def split_by_pace(self, tree: Tree) -> tuple[Tree, Floats]:
        """The tree with its large leaves split into the busiest third of the rows and the others,
        and the share of each leaf that is in that third."""
        gaps = self._features[_LONG_GAP][1:-1]
        threshold = int(np.quantile(gaps, 1 / 3, method="lower"))
        leaves, parameters, is_calm = tree.leaves.copy(), tree.parameters, gaps > threshold
        sides = np.bincount(2 * leaves + is_calm, None, 2 * tree.size).reshape(-1, 2)
        large = np.flatnonzero(sides.min(axis=1) > max(self._length / 20, _LEAST_LEAF)).tolist()
        for added, leaf in enumerate(large, tree.size):
            leaves[(leaves == leaf) & is_calm] = added
            split = zip(parameters.items(), (leaf, _LONG_GAP, 0, threshold), strict=True)
            parameters = {name: [*values, value] for (name, values), value in split}
        return Tree(parameters, leaves), np.bincount(leaves, ~is_calm) / np.bincount(leaves)

    def _answers(self, question: int) -> Feature:
        feature, shift = self._questions[question]
        return self._features[feature][1 + shift : 1 + shift + self._length]

    def _grow(
        self, sums: Sums, variance: float, most_leaves: int, shared: dict[int, list[int]]
    ) -> Tree:
        """Best split first, by squared error, as in Breiman et al., "Classification and regression
        trees". The bar is low: a split by chance only repeats a small accident of the trace.

        It is higher for `shared` questions, by as much as rows of one stretch resemble each other.
        Otherwise the tree would tell stretches apart by chance, and break up slow variation.
        """
        sample = np.sort(np.random.default_rng(0).permutation(self._length)[:_SAMPLE])
        bar = max(2 * variance + 12, _LEAST_GAIN * variance * len(sample))
        answers = [self._answers(question)[sample] for question in range(len(self._questions))]
        bins = np.column_stack(answers) + (128 + _CODES * np.arange(len(answers)))

        def best_split(members: Integers) -> tuple[float, int]:
            own, length = bins[members], _CODES * len(answers)
            counts = np.bincount(own.ravel(), None, length).reshape(-1, _CODES).cumsum(axis=1)
            totals = sums(sample[members], own, length).reshape(*counts.shape, -1).cumsum(axis=1)
            surplus = totals - counts[..., None] * totals[0, -1] / len(members)
            above = len(members) - counts
            gains = (surplus**2).sum(axis=2) * len(members) / np.maximum(counts * above, 1)
            gains[np.minimum(counts, above) < _LEAST_LEAF] = 0
            for rows, questions in shared.items():
                places = np.cumsum(np.diff(sample[members] // rows, prepend=-1) != 0) - 1
                sizes = np.bincount(places)[:, None]
                apart = sums(sample[members], places[:, None], len(sizes))
                apart -= sizes * totals[0, -1] / len(members)
                own_bar = _STRETCH_BAR * np.sum(apart**2 / sizes) / len(sizes)
                gains[questions] *= gains[questions] > own_bar
            return float(gains.max()), int(gains.argmax())

        members = [np.arange(len(sample))]
        offers = [best_split(members[0])]
        leaves = np.zeros(self._length, np.int16)
        splits: list[tuple[int, int, int, int]] = []
        while len(members) < most_leaves and max(offers)[0] > bar:
            leaf = offers.index(max(offers))
            question, code = divmod(offers[leaf][1], _CODES)
            threshold = code - 128
            splits.append((leaf, *self._questions[question], threshold))
            leaves[(leaves == leaf) & (self._answers(question) > threshold)] = len(members)
            moves = answers[question][members[leaf]] > threshold
            members.append(members[leaf][moves])
            members[leaf] = members[leaf][~moves]
            offers[leaf] = best_split(members[leaf])
            offers.append(best_split(members[-1]))
        names = ("leaves", "features", "shifts", "thresholds")
        parameters = {name: [split[i] for split in splits] for i, name in enumerate(names)}
        return Tree(parameters, leaves.astype(np.int64))


def commonest_first(values: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The distinct values in that order, and each value's place among them."""
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return distinct[order], np.argsort(order)[places]


def stretches(rows: int, most: int) -> Integers:
    """The slow level that each row falls in. They are a power of two, of equal length."""
    count = 2 ** int(np.log2(max(min(rows // _SHORT_ROWS, most), 1)))
    return np.arange(rows) * int(count) // rows


def as_feature(codes: Integers) -> Feature:
    """Codes from 0 up, as the signed bytes that trees compare. Those past 255 become alike."""
    return (np.minimum(codes, 255) - 128).astype(np.int8)


def _logarithms(values: NDArray[np.number]) -> Integers:
    return (values.astype(np.float32).view(np.uint32) >> 16).astype(np.int64)


def _scale(values: NDArray[np.number]) -> list[int]:
    """The logarithms at which the codes of the bulk begin and end, and those of the tail end. The
    lowest code is left to zero."""
    shares = [1e-4, 0.99, 1 - 1e-4]
    low, knee, high = _logarithms(np.quantile(values[values > 0] if values.any() else 1, shares))
    return [int(low - (knee - low) // 100 - 1), int(knee), int(max(high, knee + 1))]


def _codes(values: NDArray[np.number], scale: list[int]) -> Integers:
    logarithms, codes = _logarithms(values), np.zeros(len(values), np.int64)
    for (low, high), count in zip(pairwise(scale), (224, 31), strict=True):
        codes += (logarithms.clip(low, high) - low) * (256 * count // (high - low))
    return codes >> 8
