"""The Hurst parameter."""

from dataclasses import replace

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
from burstkit.analysis._regression import hull, octave_pair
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
        The first and last octave to use; octave j spans 2**j values. By default they run to the
        coarsest, from the one that best balances the bias of the logscale diagram's bend against
        chance. The interval allows for that choice, and for a bend within the octaves.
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
        estimate = checked = own = by_wavelets(samples, diagram, octaves)
    else:
        checked = seen = by_wavelets(samples, diagram, None)
        # Octave j of the diagram compares neighbouring blocks of 2**(j - 1) values.
        shift = int(method == "variance-time")
        if method == "whittle":
            own = by_whittle(samples, checked.octaves if octaves is None else octaves)
        elif octaves is None:
            own = by_variance_time(samples, checked.octaves[0] - shift, None)
        else:
            own = by_variance_time(samples, *octave_pair(octaves))
        # These two assume fGn, and only the diagram shows how far the series is from it.
        if octaves is not None:
            first, last, most = *(j + shift for j in own.octaves), len(diagram.octaves)
            seen = by_wavelets(samples, diagram, (min(first, most - 1), min(last, most)))
        estimate = replace(own, interval=hull(own.interval, seen.interval))
    if warn:
        issue_caveats(samples, checked, estimate if octaves is None else own)
        low, high = SEARCHED
        if method != "wavelet" and not low + 1e-3 < estimate.value < high - 1e-3:
            _errors.warn(
                f"the {method} estimate stopped at its limit of {estimate.value:.2f}: the series "
                "is not stationary, or is far from fractional Gaussian noise"
            )
    return estimate
