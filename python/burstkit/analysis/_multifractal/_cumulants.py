"""Wavelet leaders and their log-cumulants (Wendt, Abry and Jaffard, "Bootstrap for empirical
multifractal analysis")."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit.analysis import _regression as regression
from burstkit.analysis._axes import Axes, axes, draw, octave_axes
from burstkit.analysis._caveats import Caveat, outages
from burstkit.analysis._multifractal._cells import cells
from burstkit.analysis._regression import LN2
from burstkit.analysis._result import Result, bounds
from burstkit.analysis._samples import Data, Floats, Integers

_MOST_COLUMNS = 1024


@dataclass(frozen=True, eq=False, repr=False)
class WaveletLeaders(Result):
    """The largest wavelet coefficient near each place, at its own octave or any finer one.

    Attributes
    ----------
    octaves
        From 1.
    values
        An array per octave, in time order, scaled to grow as 2**(octave * H). A leader is zero
        where the series is flat.
    interval
        Seconds per value of the series, if known.
    """

    octaves: Integers
    values: list[Floats]
    interval: float | None
    _length: int

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw each leader over time and octave, relative to the median of its octave."""
        ax = axes(ax, "time (s)" if self.interval else "sample", "octave")
        step = self.interval or 1.0
        for octave, sizes in zip(self.octaves, self.values, strict=True):
            starts = np.arange(0, len(sizes), -(-len(sizes) // _MOST_COLUMNS))
            peaks = np.ma.masked_equal(np.maximum.reduceat(sizes, starts), 0)
            edges = self._length / 2 + (np.append(starts, len(sizes)) - len(sizes) / 2) * 2**octave
            relative = np.ma.log(peaks / np.median(peaks.compressed())) / LN2
            options: dict[str, Any] = {"vmin": -2, "vmax": 2, "cmap": "magma"} | style
            ax.pcolormesh(edges * step, [octave - 0.5, octave + 0.5], relative[None], **options)
        return ax

    def _summary(self) -> str:
        return f"octaves 1 to {len(self.octaves)}"


@dataclass(frozen=True, eq=False, repr=False)
class LogCumulants(Result):
    """The series T(q) + 1 = c1 q + c2 q**2 / 2 + c3 q**3 / 6 + ...

    c1 is where the spectrum peaks. c2 is zero for a monofractal and negative for a multifractal.

    Attributes
    ----------
    values
        c1, c2 and c3.
    intervals
        Their 95% confidence intervals, as rows of (low, high).
    octaves
        The first and last octave used.
    cumulants
        The cumulants of the natural log of the leaders: a row per order, a column per octave
        from 1. The values are their slopes over ln 2.
    interval
        Seconds per value of the series, if known.
    caveats
        An outage, if there is one: it can pass for multifractality.
    """

    values: Floats
    intervals: Floats
    octaves: tuple[int, int]
    cumulants: Floats
    interval: float | None
    caveats: tuple[Caveat, ...] = ()

    def plot(self, ax: Axes | None = None, *, order: int = 2, **style: Any) -> Axes:
        """Draw one cumulant against the octave."""
        row = self.cumulants[_checks.integer("order", order, 1, 3) - 1]
        ax = octave_axes(ax, self.interval, f"cumulant {order} of the log leaders")
        return draw(ax, np.arange(1, len(row) + 1), row, style)

    def _summary(self) -> str:
        c1, c2 = (regression.with_interval(self.values[k], self.intervals[k]) for k in (0, 1))
        return f"c1 = {c1}, c2 = {c2}, {regression.octave_span(self.octaves)}"

    def _columns(self) -> dict[str, Any]:
        return {"order": [1, 2, 3], "log-cumulant": self.values, **bounds(self.intervals)}


def wavelet_leaders(data: Data, *, wavelet: str = "db3") -> WaveletLeaders:
    """The wavelet leaders of the cumulative traffic, which have moments of every order."""
    found = cells(data, "leaders", wavelet)
    return WaveletLeaders(found.octaves, found.sizes, found.samples.interval, len(found.samples))


def log_cumulants(
    data: Data, octaves: tuple[int, int] | None = None, *, wavelet: str = "db3"
) -> LogCumulants:
    """The first three log-cumulants; `octaves` is as for `multiscale_diagram`.

    Examples
    --------
    >>> c1, c2, c3 = log_cumulants(np.random.default_rng(1).normal(size=2**16)).values
    >>> print(f"{c1:.1f} {abs(c2):.1f}")
    0.5 0.0
    """
    found = cells(data, "leaders", wavelet)
    used = found.fitted(octaves)
    pairs = [_cumulants(sizes) for sizes in found.sizes]
    cumulants, influences = (np.stack(column, axis=1) for column in zip(*pairs, strict=True))
    values, intervals = found.slopes(used, cumulants[:, used] / LN2, influences[:, used] / LN2)
    span = (used.start + 1, used.stop)
    return LogCumulants(
        values, intervals, span, cumulants, found.samples.interval, outages(found.samples)
    )


def _cumulants(sizes: Floats) -> tuple[Floats, Floats]:
    """Three cumulants of the log of the busy cells' sizes, and their influences."""
    busy = sizes > 0
    terms = np.log(sizes, where=busy, out=np.zeros(len(sizes)))
    share, of_share = regression.mean_and_influences(busy.astype(np.float64))
    mean = terms.mean() / share
    centred = np.subtract(terms, mean, where=busy, out=terms)
    squares = centred * centred
    sums = [regression.mean_and_influences(t) for t in (centred, squares, squares * centred)]
    moments, parts = (np.array(column) / share for column in zip(*sums, strict=True))
    influences = parts - np.outer(moments, of_share / share)
    influences[2] -= 3 * moments[1] * influences[0]  # the third moment is about an estimated mean
    return np.array([mean, *moments[1:]]), influences
