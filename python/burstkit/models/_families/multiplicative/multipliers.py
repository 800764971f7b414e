"""How unevenly the data splits at each scale, for the models that multiply masses."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit.models._base.arrays import Floats
from burstkit.models._base.crown import CROWN_LEVELS, nearest_length, tree_depth
from burstkit.models._base.roots import Roots, fit_roots

_FEWEST_TREES = 4  # with fewer, the spread of the roots is extrapolated and not measured


@dataclass(frozen=True)
class Splits:
    """One scale of a Haar transform: each parent's squared wavelet and scaling coefficients."""

    detail: Floats
    energy: Floats

    @property
    def variance(self) -> float:
        """The variance of the multiplier that gives the data's wavelet energy; at most 1."""
        return min(float(self.detail.sum() / self.energy.sum()), 1.0)

    def magnitudes(self) -> tuple[Floats, Floats]:
        """Each multiplier's magnitude, and the weight that makes its mean square `variance`."""
        busy = self.energy > 0
        return np.sqrt(np.minimum(self.detail[busy] / self.energy[busy], 1)), self.energy[busy]


def checked_depth(scales: int | None, length: int) -> int:
    """The scales asked for; by default, those of the tree nearest in length to the data."""
    if scales is None:
        return round(math.log2(length))
    return _checks.integer("scales", scales, 1, tree_depth(length))


def haar_splits(
    sums: NDArray[Any], scales: int | None, items: NDArray[Any] | None = None
) -> list[Splits]:
    """The finest `scales` of the values sums / items, each weighted by its items (default: one).

    A last parent that the data fills in part counts for that part. So at any length the scales add
    up to the variance of all the data.
    """
    depth = checked_depth(scales, len(sums))
    sums = sums.astype(np.float64)
    items = np.ones(len(sums)) if items is None else items.astype(np.float64)
    splits: list[Splits] = []
    while len(sums) > 1 and len(splits) != scales:
        if len(sums) % 2:
            sums, items = np.append(sums, 0.0), np.append(items, 0.0)
        contrast = sums[::2] * items[1::2] - sums[1::2] * items[::2]
        pairs = items[::2] * items[1::2]
        sums, items = sums[::2] + sums[1::2], items[::2] + items[1::2]
        detail = contrast**2 / np.maximum(pairs * items, 1)
        splits.append(Splits(detail, sums**2 / np.maximum(items, 1)))
    if len(splits) > depth:
        # The data is somewhat longer than the tree, whose top split stands for the two coarsest.
        top, below = splits.pop(), splits.pop()
        splits.append(Splits(top.detail + below.detail.sum(), top.energy))
    return splits


def tree_splits(
    sums: NDArray[Any], scales: int | None, items: NDArray[Any] | None = None
) -> tuple[list[Splits], int | None]:
    """As `haar_splits`, but by default for a tree as long as the data.

    Also gives that tree's length, if it is no power of two.
    """
    length = nearest_length(len(sums))
    depth = tree_depth(length)
    if scales is not None or length == 2**depth:
        return haar_splits(sums, scales, items), None
    # Down to the crown's last parents, which are one branch wide or two; below, as in any tree.
    upper = min(depth, CROWN_LEVELS) - 1
    branch = 2 ** (depth - upper - 1)
    edges = (np.arange(2**upper) * (length // branch) >> upper) * branch
    weights = np.ones(len(sums)) if items is None else items
    crown = haar_splits(np.add.reduceat(sums, edges), upper, np.add.reduceat(weights, edges))
    return haar_splits(sums, depth - upper, items) + crown, length


def measured_roots(
    values: NDArray[Any], splits: list[Splits], length: int | None, mode: str
) -> Roots:
    """The roots of trees as deep as `splits`."""
    roots = fit_roots(values, length or 2 ** len(splits), mode)
    if len(splits[-1].energy) < _FEWEST_TREES:
        return roots
    mean_square = splits[-1].energy.sum() / len(values) / values.mean() ** 2
    return replace(roots, variation=min(math.sqrt(max(mean_square - 1, 0)), 100.0))
