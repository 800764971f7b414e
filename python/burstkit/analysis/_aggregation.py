"""How the spread of a series falls as it is averaged over longer blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.analysis._axes import Axes, draw, octave_axes
from burstkit.analysis._regression import octave_slice, slope_weights
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, Integers, as_mass, as_samples, dyadic_sums
from burstkit.analysis._wavelet import noise_floor

LEAST_BLOCKS = 8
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
        return np.asarray(2**self.octaves * (self.interval or 1.0), np.float64)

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

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the moment against the octave."""
        moment = "variance" if self.order == 2 else f"central moment of order {self.order}"
        ax = octave_axes(ax, self.interval, f"{moment} of block means")
        ax.set_yscale("log")
        return draw(ax, self.octaves, self.moments, style)

    def _summary(self) -> str:
        return f"order {self.order}, {self._span()}, H {self.hurst():.3f}"

    def _columns(self) -> dict[str, Any]:
        return {"octave": self.octaves, "scale": self.scales, "moment": self.moments}


@dataclass(frozen=True, eq=False, repr=False)
class LocalHurst(_ByBlockSize):
    """H from each pair of neighbouring block sizes.

    Attributes
    ----------
    octaves
        Octave j compares blocks of 2**(j - 1) and 2**j values.
    values
        The estimates.
    order
        Of the central moment used.
    """

    values: Floats
    order: int

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the local H against the octave."""
        return draw(octave_axes(ax, self.interval, "local H"), self.octaves, self.values, style)

    def _summary(self) -> str:
        dip = int(self.values.argmin())
        return f"order {self.order}, lowest {self.values[dip]:.3f} at octave {self.octaves[dip]}"

    def _columns(self) -> dict[str, Any]:
        return {"octave": self.octaves, "scale": self.scales, "local H": self.values}


@dataclass(frozen=True, eq=False, repr=False)
class IndexOfDispersion(_ByBlockSize):
    """The variance of the block sums over their mean; 1 at every scale for Poisson counts.

    Attributes
    ----------
    octaves
        Octave j sums 2**j values.
    values
        The index at each.
    """

    values: Floats

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the index against the octave."""
        ax = octave_axes(ax, self.interval, "index of dispersion")
        ax.set_yscale("log")
        return draw(ax, self.octaves, self.values, style)

    def _summary(self) -> str:
        return f"{self.values[0]:,.4g} to {self.values[-1]:,.4g} over {self._span()}"

    def _columns(self) -> dict[str, Any]:
        return {"octave": self.octaves, "scale": self.scales, "index": self.values}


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
    samples = as_samples(data, 2 * LEAST_BLOCKS)
    floor = noise_floor(samples.values)
    moments = []
    for octave, sums in enumerate(dyadic_sums(samples.values, LEAST_BLOCKS)):
        if np.ptp(sums) <= floor * 2**octave:
            break
        moments.append(np.mean(np.abs((sums - sums.mean()) / 2**octave) ** order))
    if len(moments) < 2:
        raise BurstkitError("the series is constant once neighbours are added, so it has no bursts")
    return VarianceTime(np.arange(len(moments)), samples.interval, np.array(moments), order)


def local_hurst(data: Data, *, order: int = 2) -> LocalHurst:
    """Kant's local H, which dips just above the coarsest scale at which a cascade acts.

    See Kant, "On aggregate traffic generation with multifractal properties", equation 4.
    """
    curve = variance_time(data, order=order)
    values = 1 + np.diff(np.log2(curve.moments)) / curve.order
    return LocalHurst(curve.octaves[1:], curve.interval, values, curve.order)


def index_of_dispersion(data: Data) -> IndexOfDispersion:
    """The index of dispersion for counts, over blocks of 1, 2, 4, ... values.

    Examples
    --------
    >>> counts = np.random.default_rng(1).poisson(5, 2**16)
    >>> index_of_dispersion(counts).values[:3].round(1)
    array([1., 1., 1.])
    """
    samples = as_mass(data, 2 * LEAST_BLOCKS, "the index of dispersion")
    levels = dyadic_sums(samples.values, LEAST_BLOCKS)
    values = [sums.var(ddof=1) / sums.mean() for sums in levels if sums.any()]
    return IndexOfDispersion(np.arange(len(values)), samples.interval, np.array(values))
