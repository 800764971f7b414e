"""The autocovariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit.analysis._axes import Axes, axes
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, Integers, as_samples


@dataclass(frozen=True, eq=False, repr=False)
class Autocovariance(Result):
    """The covariance of the series with itself at each lag.

    Attributes
    ----------
    lags
        From 0, in values of the series.
    values
        Sums of products over the length of the series, the usual positive-definite estimate.
    interval
        Seconds per value of the series, if known.
    """

    lags: Integers
    values: Floats
    interval: float | None

    @property
    def correlations(self) -> Floats:
        """The autocorrelation: the values over the variance."""
        return np.asarray(self.values / self.values[0])

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the autocovariance against a logarithmic lag."""
        ax = axes(ax, "lag (s)" if self.interval else "lag", "autocovariance")
        ax.semilogx(self.lags[1:] * (self.interval or 1), self.values[1:], **style)
        return ax

    def _summary(self) -> str:
        return f"lags 0 to {self.lags[-1]:,}, correlation {self.correlations[1]:.3f} at lag 1"

    def _columns(self) -> dict[str, Any]:
        return {"lag": self.lags, "covariance": self.values, "correlation": self.correlations}


def autocovariance(data: Data, *, max_lag: int | None = None) -> Autocovariance:
    """The autocovariance up to `max_lag` values; by default, a tenth of the series.

    Examples
    --------
    >>> autocovariance([1, -1, 1, -1], max_lag=2).values.round(2)
    array([ 1.  , -0.75,  0.5 ])
    """
    samples = as_samples(data, 2)
    deviations = samples.deviations()
    size = len(deviations)
    last = max(size // 10, 1) if max_lag is None else max_lag
    last = _checks.integer("max_lag", last, 1, size - 1)
    values = _lagged_sums(deviations, last) / size
    if samples.known is not None:  # only some of the pairs at each lag were seen
        pairs = _lagged_sums(samples.known.astype(np.float64), last).round()
        values *= (size - np.arange(last + 1)) / np.maximum(pairs, 1)
    return Autocovariance(np.arange(last + 1), values, samples.interval)


def _lagged_sums(values: Floats, last: int) -> Floats:
    from scipy import fft

    padded = fft.next_fast_len(len(values) + last, real=True)
    return np.asarray(fft.irfft(np.abs(fft.rfft(values, padded)) ** 2, padded)[: last + 1])
