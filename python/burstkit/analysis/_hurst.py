"""The Hurst parameter."""

from burstkit import _checks, _errors
from burstkit.analysis._caveats import issue_caveats
from burstkit.analysis._estimators import (
    SEARCHED,
    HurstEstimate,
    by_variance_time,
    by_wavelets,
    by_whittle,
)
from burstkit.analysis._logscale import logscale_diagram
from burstkit.analysis._regression import octave_pair
from burstkit.analysis._samples import Data
from burstkit.analysis._wavelet import wavelet_samples

METHODS = ("wavelet", "whittle", "variance-time")


def hurst(
    data: Data,
    octaves: tuple[int, int] | None = None,
    *,
    method: str = "wavelet",
    wavelet: str = "db3",
    warn: bool = True,
) -> HurstEstimate:
    """Estimate the Hurst parameter, with a 95% confidence interval.

    Parameters
    ----------
    data
        An array, a Series, or a Trace.
    octaves
        The first and last octave to use; octave j spans 2**j values. By default, from where the
        logscale diagram becomes straight to its end.
    method
        "wavelet", or as second opinions "whittle" and "variance-time".
    wavelet
        "haar", or "db1" to "db38".
    warn
        Whether to look for reasons to distrust the estimate, and issue each as a BurstkitWarning;
        see `burstkit.analysis.caveats`.

    Examples
    --------
    >>> import numpy as np
    >>> estimate = hurst(np.random.default_rng(1).poisson(5, 2**16))
    >>> round(estimate.value, 2), estimate.octaves
    (0.5, (1, 13))
    """
    _checks.choice("method", method, METHODS)
    samples = wavelet_samples(data, wavelet, octaves=3)
    diagram = logscale_diagram(samples, wavelet=wavelet)
    if method == "wavelet":
        estimate = checked = by_wavelets(diagram, octaves)
    else:
        checked = by_wavelets(diagram, None)
        if method == "whittle":
            estimate = by_whittle(samples, checked.octaves if octaves is None else octaves)
        elif octaves is None:
            # Octave j of the diagram compares neighbouring blocks of 2**(j - 1) values.
            estimate = by_variance_time(samples, checked.octaves[0] - 1, None)
        else:
            estimate = by_variance_time(samples, *octave_pair(octaves))
    if warn:
        issue_caveats(samples, checked)
        low, high = SEARCHED
        if method != "wavelet" and not low + 1e-3 < estimate.value < high - 1e-3:
            _errors.warn(
                f"the {method} estimate stopped at its limit of {estimate.value:.2f}: the series "
                "is not stationary, or is far from fractional Gaussian noise"
            )
    return estimate
