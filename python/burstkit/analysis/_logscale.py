"""The logscale diagram (Veitch and Abry, "A wavelet-based joint estimator of the parameters of
long-range dependence")."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.analysis import _regression as regression
from burstkit.analysis import _wavelet
from burstkit.analysis._axes import Axes, draw, octave_axes
from burstkit.analysis._gaussian import log_moment_errors
from burstkit.analysis._regression import LN2, LineFit
from burstkit.analysis._result import Result, bounds
from burstkit.analysis._samples import Data, Floats, Integers, Samples

ORDER_LIMITS = (0.05, 20)


@dataclass(frozen=True, eq=False, repr=False)
class LogscaleDiagram(Result):
    """The size of wavelet coefficients against scale.

    Attributes
    ----------
    octaves
        1 is the finest; octave j spans 2**j intervals.
    log_moments
        log2 of the mean of ``abs(coefficient)**q``, corrected for the bias of the logarithm.
    variances
        Of the log moments: from the coefficients' own spread, and never below the Gaussian value.
    counts
        The coefficients in each octave.
    q, wavelet
        As asked for; but "haar" if the series is only a trend that the wavelet is blind to.
    interval
        Seconds per value of the series, if known.
    """

    octaves: Integers
    log_moments: Floats
    variances: Floats
    counts: Integers
    q: float
    wavelet: str
    interval: float | None
    _gaussian_variances: Floats
    _influences: Floats

    @property
    def scales(self) -> Floats:
        """Each octave in seconds, or in values if the interval is not known."""
        return np.asarray(2**self.octaves * (self.interval or 1.0), np.float64)

    @property
    def intervals(self) -> Floats:
        """The 95% confidence interval of each log moment, as rows of (low, high)."""
        margins = regression.NORMAL_95 * np.sqrt(self.variances)
        return regression.intervals_around(self.log_moments, margins)

    def fit(self, first: int | None = None, last: int | None = None) -> LineFit:
        """The weighted line from octave `first` to `last` inclusive; by default, through all."""
        pair = (1 if first is None else first, len(self.octaves) if last is None else last)
        used = regression.octave_slice(pair, self.octaves)
        x, y, gaussian = self.octaves[used], self.log_moments[used], self._gaussian_variances[used]
        slope, margin = self._slope(used)
        return LineFit(
            slope,
            float(np.average(y - slope * x, weights=1 / gaussian)),
            regression.around(slope, margin),
            regression.goodness_of_fit(x, y, self.variances[used]),
            (int(x[0]), int(x[-1])),
        )

    def linear_ranges(self) -> list[tuple[int, int]]:
        """Divide all the octaves into straight stretches, as inclusive (first, last) pairs."""
        return regression.linear_ranges(self.octaves, self.log_moments, self.variances)

    def plot(self, ax: Axes | None = None, *, fit: LineFit | None = None, **style: Any) -> Axes:
        """Draw the diagram with its intervals, and the line `fit` if given."""
        moment = "energy" if self.q == 2 else f"moment of order {self.q:g}"
        ax = octave_axes(ax, self.interval, f"log2 wavelet {moment}")
        draw(ax, self.octaves, self.log_moments, style, self.intervals)
        if fit is not None:
            ends = np.array(fit.octaves)
            label = f"slope {fit.slope:.2f}"
            ax.plot(ends, fit.intercept + fit.slope * ends, "--", color="C3", label=label, zorder=3)
        return ax

    def _slope(self, used: slice) -> tuple[float, float]:
        """The slope through some octaves, and half the width of its 95% interval."""
        weights = self._slope_weights(used)
        gaussian = regression.NORMAL_95 * math.sqrt(weights**2 @ self._gaussian_variances[used])
        jackknife = float(regression.jackknife_margin(weights @ self._influences[used]))
        return float(weights @ self.log_moments[used]), max(gaussian, jackknife)

    def _slope_weights(self, used: slice) -> Floats:
        # The measured variances would give bursty octaves less say, and so bias the slope.
        return regression.slope_weights(self.octaves[used], 1 / self._gaussian_variances[used])

    def _summary(self) -> str:
        return f"order {self.q:g}, {self.wavelet}, octaves 1 to {len(self.octaves)}"

    def _columns(self) -> dict[str, Any]:
        scale = "scale (s)" if self.interval else "scale"
        columns = {"octave": self.octaves, scale: self.scales, "log moment": self.log_moments}
        return columns | bounds(self.intervals)


def logscale_diagram(data: Data, *, q: float = 2, wavelet: str = "db3") -> LogscaleDiagram:
    """The logscale diagram of order `q`.

    Parameters
    ----------
    data
        An array, a Series, or a Trace.
    q
        The order of the moment; at 2 the slope is 2H - 1. Negative moments of wavelet coefficients
        are infinite, so a negative order is taken over wavelet leaders, with no bias correction.
    wavelet
        "haar", or "db1" to "db38". dbN is blind to polynomial trends of degree below N.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=2**14)
    >>> diagram = logscale_diagram(noise)
    >>> diagram.linear_ranges(), abs(diagram.fit().slope) < 0.03
    ([(1, 11)], True)
    """
    q = check_order(q)
    if q > 0:
        samples = _wavelet.wavelet_samples(data, wavelet, octaves=2)
        transform, wavelet = _wavelet.details_or_haar(samples.values, wavelet)
        return diagram_of(samples, transform, q, wavelet)
    samples = _wavelet.wavelet_samples(data, wavelet, octaves=2, coefficients=4)
    octaves = _wavelet.leading_nonzero(_wavelet.leaders(samples.values, wavelet), 2)
    scaled = [sizes[sizes > 0] / 2 ** (octave / 2) for octave, sizes in enumerate(octaves, 1)]
    return diagram_of(samples, scaled, q, wavelet)


def check_order(q: object) -> float:
    low, high = ORDER_LIMITS
    if not isinstance(q, Real) or isinstance(q, bool) or not low <= abs(float(q)) <= high:
        raise BurstkitError(f"q must be from {low} to {high}, or the negative of that; not {q!r}")
    return float(q)


def diagram_of(samples: Samples, octaves: list[Floats], q: float, wavelet: str) -> LogscaleDiagram:
    """The diagram from a transform that is already made."""
    floor = _wavelet.noise_floor(samples.values)
    moments = [_log_moment(np.abs(octave), q, floor) for octave in octaves]
    logs, variances, influences = (np.array(column) for column in zip(*moments, strict=True))
    counts = np.array([len(octave) for octave in octaves])
    biases, gaussian = log_moment_errors(abs(q), np.maximum(counts, 2))
    return LogscaleDiagram(
        np.arange(1, len(octaves) + 1),
        logs - biases if q > 0 else logs,
        np.maximum(variances, gaussian),
        counts,
        q,
        wavelet,
        samples.interval,
        gaussian,
        influences,
    )


def _log_moment(sizes: Floats, q: float, floor: float) -> tuple[float, float, Floats]:
    """log2 of the mean of sizes**q, with its variance and influences. `sizes` is overwritten."""
    dominant = float(sizes.max() if q > 0 else sizes.min())
    if dominant <= floor:
        return q * math.log2(floor), 0.0, np.zeros(regression.BLOCKS)
    terms = np.divide(sizes, dominant, out=sizes)
    terms **= q
    mean, influences = regression.mean_and_influences(terms)
    relative_variance = float(terms @ terms) / len(terms) / mean**2 - 1
    log_moment = math.log2(mean) + q * math.log2(dominant)
    return log_moment, relative_variance / len(terms) / LN2**2, influences / (mean * LN2)
