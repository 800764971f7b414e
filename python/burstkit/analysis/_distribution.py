"""The distribution of the traffic in a block, at any scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import block_sums
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis._axes import Axes, axes, draw, per_interval
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, as_samples, from_series

_MOST_BARS = 80


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Result):
    """The empirical distribution of block sums.

    Attributes
    ----------
    values
        The distinct sums, in rising order.
    pmf, cdf
        The share of blocks with exactly, and with at most, each value.
    label
        What the values are, such as "packets per 100 ms".
    """

    values: Floats
    pmf: Floats
    cdf: Floats
    label: str

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The least value whose CDF reaches each probability."""
        wanted = _checks.vector("probabilities", np.atleast_1d(probabilities))
        if (wanted > 1).any():
            raise BurstkitError("probabilities must be from 0 to 1")
        return self.values[np.searchsorted(self.cdf, wanted)].reshape(np.shape(probabilities))

    def exceedance(self, levels: ArrayLike) -> Floats:
        """The share of blocks above each level."""
        below = np.searchsorted(self.values, np.asarray(levels), side="right")
        return np.asarray(1 - np.append(0, self.cdf)[below])

    def plot(self, ax: Axes | None = None, *, kind: str = "pmf", **style: Any) -> Axes:
        """Draw the "pmf" (in up to 80 bars), the "cdf", or the "tail" on a logarithmic axis."""
        labels = {"pmf": "probability", "cdf": "P(X ≤ x)", "tail": "P(X > x)"}
        ax = axes(ax, self.label, labels[_checks.choice("kind", kind, labels)])
        if kind == "pmf":
            edges = self._bar_edges()
            ax.stairs(np.histogram(self.values, edges, weights=self.pmf)[0], edges, **style)
        elif kind == "cdf":
            ax.step(self.values, self.cdf, where="post", **style)
        else:
            ax.step(self.values, 1 - self.cdf, where="post", **style)
            ax.set_yscale("log", nonpositive="mask")
        return ax

    def _bar_edges(self) -> Floats:
        most = min(max(round(0.125 / self.pmf.min()), 20), _MOST_BARS)  # about 8 blocks to a bar
        if (self.values % 1).any():
            return np.histogram_bin_edges(self.values, most)
        # Bars of whole numbers must each hold equally many, or they form a comb.
        width = np.ceil((np.ptp(self.values) + 1) / most)
        bars = np.ptp(self.values) // width + 1
        return np.asarray(self.values[0] - 0.5 + width * np.arange(bars + 1))

    def _summary(self) -> str:
        median, high = self.quantile([0.5, 0.99])
        mean = self.values @ self.pmf
        return f"{self.label}, mean {mean:.4g}, median {median:.4g}, 99th percentile {high:.4g}"

    def _columns(self) -> dict[str, Any]:
        return {self.label: self.values, "pmf": self.pmf, "cdf": self.cdf}


@dataclass(frozen=True, eq=False, repr=False)
class QuantileQuantile(Result):
    """The quantiles of two distributions, side by side.

    Attributes
    ----------
    probabilities
        Spaced to reach into both tails.
    first, second
        The quantiles of each series.
    distance
        The largest gap between the two CDFs (the Kolmogorov-Smirnov statistic).
    label
        What the quantiles are, such as "packets per 100 ms".
    """

    probabilities: Floats
    first: Floats
    second: Floats
    distance: float
    label: str

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the second against the first, with the line of equality."""
        ax = axes(ax, f"first series, {self.label}", f"second series, {self.label}")
        ax.axline((self.first[0], self.first[0]), slope=1, color="0.6", linewidth=0.8)
        return draw(ax, self.first, self.second, {"linestyle": ""} | style)

    def _summary(self) -> str:
        return f"{self.label}, CDFs at most {self.distance:.3f} apart"


def distribution(data: Data, *, octave: int = 0) -> Distribution:
    """The PMF and CDF of sums of 2**octave values.

    Examples
    --------
    >>> pairs = distribution([1, 0, 2, 2, 0, 1, 3, 1], octave=1)
    >>> pairs.values, pairs.pmf
    (array([1., 4.]), array([0.5, 0.5]))
    """
    samples = as_samples(data, 1, allow_constant=True)
    size = 2 ** _checks.integer("octave", octave, 0, len(samples).bit_length() - 1)
    values, counts = np.unique(block_sums(samples.values, size), return_counts=True)
    label = per_interval(samples.unit, samples.interval, size)
    return Distribution(values, counts / counts.sum(), counts.cumsum() / counts.sum(), label)


def quantile_quantile(first: Data, second: Data, *, octave: int = 0) -> QuantileQuantile:
    """Compare the distributions of sums of 2**octave values of two series.

    A Trace given second is binned at the interval of the first.
    """
    one = as_samples(first, 1, allow_constant=True)
    if isinstance(second, Trace) and one.interval is not None:
        second = from_series(second.bin(one.interval), one.unit or "packets")
    other = as_samples(second, 1, allow_constant=True)
    if one.interval and other.interval and one.interval != other.interval:
        intervals = " and ".join(format_duration(s) for s in (one.interval, other.interval))
        raise BurstkitError(f"the two series must share an interval, but theirs are {intervals}")
    a, b = distribution(one, octave=octave), distribution(other, octave=octave)
    reach = np.log(min(len(one), len(other)) / 2**octave + 1)
    probabilities = 1 / (1 + np.exp(-np.linspace(-reach, reach, 101)))
    levels = np.concatenate([a.values, b.values])
    distance = float(np.abs(a.exceedance(levels) - b.exceedance(levels)).max())
    quantiles = a.quantile(probabilities), b.quantile(probabilities)
    return QuantileQuantile(probabilities, *quantiles, distance, a.label)
