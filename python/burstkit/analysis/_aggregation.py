"""How the spread of a series falls as it is averaged over longer blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.analysis._axes import octave_axes
from burstkit.analysis._regression import octave_slice, slope_weights
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, Integers, as_samples, dyadic_sums

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_BLOCKS = 8
_MAX_ORDER = 4


@dataclass(frozen=True, eq=False, repr=False)
class _ByBlockSize(Result):
    octaves: Integers
    interval: float | None

    @property
    def block_sizes(self) -> Integers:
        """The values in each block: 2**octave."""
        return 2**self.octaves

    @property
    def scales(self) -> Floats:
        """Each block's length in seconds, or in values if the interval is not known."""
        return (self.interval or 1.0) * 2.0**self.octaves

    def _span(self) -> str:
        return f"blocks of {self.block_sizes[0]:,} to {self.block_sizes[-1]:,} values"


@dataclass(frozen=True, eq=False, repr=False)
class VarianceTime(_ByBlockSize):
    """A central moment of the block means against the size of the block.

    Attributes
    ----------
    octaves
        0 is the series itself; octave j averages 2**j values.
    moments
        The mean of ``abs(block mean - mean)**order``.
    order
        2 for the variance.
    """

    moments: Floats
    order: int

    def hurst(self, first: int | None = None, last: int | None = None) -> float:
        """H from the plain least-squares slope over octaves `first` to `last`; by default, all.

        This is the classic estimate, and it reads low when H is high. `burstkit.hurst` with
        ``method="variance-time"`` corrects that.
        """
        pair = (first or 0, int(self.octaves[-1]) if last is None else last)
        used = octave_slice(pair, self.octaves)
        weights = slope_weights(self.octaves[used], np.ones(len(self.octaves[used])))
        return 1 + float(weights @ np.log2(self.moments[used])) / self.order

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the moment against the octave."""
        moment = "variance" if self.order == 2 else f"central moment of order {self.order}"
        ax = octave_axes(ax, self.interval, f"{moment} of block means")
        ax.semilogy(self.octaves, self.moments, **{"marker": "."} | style)
        return ax

    def _summary(self) -> str:
        return f"order {self.order}, {self._span()}, H {self.hurst():.3f}"

    def _columns(self) -> Mapping[str, Any]:
        return {"octave": self.octaves, "scale": self.scales, "moment": self.moments}


def variance_time(data: Data, *, order: int = 2) -> VarianceTime:
    """The variance, or another central moment, of the means of blocks of 1, 2, 4, ... values.

    Blocks grow until fewer than eight remain, or until their means no longer vary.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=2**14)
    >>> round(variance_time(noise).hurst(0, 6), 1)
    0.5
    """
    order = _checks.integer("order", order, 1, _MAX_ORDER)
    samples = as_samples(data, 2 * _LEAST_BLOCKS)
    moments = []
    for octave, sums in enumerate(dyadic_sums(samples.values, _LEAST_BLOCKS)):
        if sums.min() == sums.max():
            break
        moments.append(np.mean(np.abs((sums - sums.mean()) / 2**octave) ** order))
    if len(moments) < 2:
        raise BurstkitError("the series is constant once neighbours are added, so it has no bursts")
    return VarianceTime(np.arange(len(moments)), samples.interval, np.array(moments), order)
