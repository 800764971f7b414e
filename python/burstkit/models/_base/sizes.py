"""Packet sizes for models that describe arrivals alone."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import DEFAULT_PACKET_SIZE as DEFAULT_PACKET_SIZE
from burstkit._trace import MAX_PACKET_SIZE

_MAX_DISTINCT = 2048


class SizeDistribution:
    """Packet sizes in bytes, drawn independently with the given weights (default: equal).

    Examples
    --------
    >>> SizeDistribution([40, 576, 1500], [7, 4, 1]).mean
    340.3333333333333
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        sizes = _checks.whole_vector("sizes", values, MAX_PACKET_SIZE)
        shares = np.ones(len(sizes)) if weights is None else _checks.vector("weights", weights)
        if len(shares) != len(sizes) or not shares.any():
            raise BurstkitError("each size needs a weight, and one weight must be above zero")
        self.values: NDArray[np.int64] = sizes.astype(np.int64)
        self.weights: NDArray[np.float64] = shares.astype(np.float64)

    @property
    def mean(self) -> float:
        """Bytes per packet."""
        return float(self.values @ self.weights / self.weights.sum())

    def __repr__(self) -> str:
        return f"<SizeDistribution: {len(self.values):,} sizes, mean {self.mean:,.1f} B>"


def constant_size(size: float) -> SizeDistribution:
    """One size; or, if rounding it would shift the bit rate by over 0.1%, its two neighbours."""
    size = _checks.number("the packet size", size, allow_zero=True)
    if abs(round(size) - size) <= 0.001 * size:
        return SizeDistribution([float(round(size))])
    below = math.floor(size)
    return SizeDistribution([below, below + 1], [below + 1 - size, size - below])


def observed_sizes(values: NDArray[Any], counts: NDArray[Any]) -> SizeDistribution:
    """The distribution of sorted distinct sizes. Very many are pooled with their neighbours."""
    if len(values) <= _MAX_DISTINCT:
        return SizeDistribution(values, counts)
    # Pools of equal logarithmic width, each at its own mean, keep the tail and the mean.
    pools = (np.log1p(values) / np.log1p(values[-1]) * (_MAX_DISTINCT - 1)).astype(np.int64)
    totals = np.bincount(pools, counts)
    used = totals > 0
    means = np.bincount(pools, counts * values.astype(np.float64))[used] / totals[used]
    return SizeDistribution(np.rint(means), totals[used])


def size_parameters(sizes: float | SizeDistribution) -> dict[str, Any]:
    """The `size_distribution` entry of a model's parameters."""
    distribution = sizes if isinstance(sizes, SizeDistribution) else constant_size(sizes)
    return {"values": distribution.values.tolist(), "weights": distribution.weights.tolist()}
