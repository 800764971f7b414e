"""The wavelet transform, without the coefficients that touch the ends of the series."""

import re

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.analysis._samples import Data, Floats, Samples, as_samples

_MOST_MOMENTS = 38  # as far as PyWavelets goes
_ROUNDING = 1e-13  # of the values' range; a coefficient below this is taken to be zero


def filter_length(wavelet: object) -> int:
    match = re.fullmatch(r"db([1-9]\d?)", "db1" if wavelet == "haar" else str(wavelet))
    if match is None or int(match[1]) > _MOST_MOMENTS:
        raise BurstkitError(f"wavelet must be haar or db1 to db{_MOST_MOMENTS}, not {wavelet!r}")
    return 2 * int(match[1])


def wavelet_samples(data: Data, wavelet: str, octaves: int, coefficients: int = 2) -> Samples:
    """Check that `data` is long enough to leave so many coefficients at so many octaves."""
    overlap = filter_length(wavelet) - 2
    return as_samples(data, (coefficients + overlap) * 2**octaves - overlap)


def noise_floor(values: Floats) -> float:
    """The size of a coefficient that is only rounding error."""
    return _ROUNDING * float(np.ptp(values))


def details(values: Floats, wavelet: str, least: int = 2) -> list[Floats]:
    """Orthonormal detail coefficients, finest first, of the octaves that have `least` of them."""
    import pywt

    length = filter_length(wavelet)
    smooth, octaves = values - values.mean(), []
    while (count := (len(smooth) - length) // 2 + 1) >= least:
        inner = slice(length // 2 - 1, length // 2 - 1 + count)
        smooth, detail = (part[inner] for part in pywt.dwt(smooth, wavelet, mode="zero"))
        octaves.append(detail)
    floor = noise_floor(values)
    if all(np.abs(detail).max() <= floor * 2**octave for octave, detail in enumerate(octaves)):
        raise BurstkitError("the series is a smooth trend: it is not stationary and has no bursts")
    return octaves
