"""The wavelet transform and its leaders, without what touches the ends of the series."""

import re
from itertools import takewhile

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.analysis._samples import Data, Floats, Samples, as_samples

_MOST_MOMENTS = 38  # as far as PyWavelets goes
_ROUNDING = 1e-13  # of the values' range; a coefficient below this is taken to be zero


class SmoothTrendError(BurstkitError):
    """The series is a polynomial that the wavelet is blind to."""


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
    if all(np.abs(detail).max() <= floor * 2**j for j, detail in reversed([*enumerate(octaves)])):
        raise SmoothTrendError(
            f"the series is a smooth trend: it is not stationary, and {wavelet} is blind to it"
        )
    return octaves


def details_or_haar(values: Floats, wavelet: str) -> tuple[list[Floats], str]:
    """The details and the wavelet used: Haar's, which sees any trend, if `wavelet` sees nothing."""
    try:
        return details(values, wavelet), wavelet
    except SmoothTrendError:
        return details(values, "haar"), "haar"


def leading_nonzero(octaves: list[Floats], least: int) -> list[Floats]:
    """The octaves before the first that is all zero, of which there must be `least`."""
    kept = list(takewhile(np.any, octaves))
    if len(kept) < least:
        raise BurstkitError("the series is too sparse or too regular: too few octaves vary at all")
    return kept


def leaders(values: Floats, wavelet: str) -> list[Floats]:
    """The largest coefficient near each place, at its own octave or any finer one.

    They are scaled as masses are, to grow as 2**(octave * H) (Wendt, Abry and Jaffard, "Bootstrap
    for empirical multifractal analysis"). Where the series is flat the leader is set to zero: it
    would hold only the far tail of a wavelet, and so rule every moment of negative order.
    """
    centre = filter_length(wavelet) // 2 - 1
    floor = noise_floor(values)
    largest, changes = np.zeros(len(values)), np.append(False, values[1:] != values[:-1])
    octaves = []
    for octave, detail in enumerate(details(values, wavelet, least=4), 1):
        left = slice(centre, centre + 2 * len(detail), 2)
        right = slice(centre + 1, centre + 1 + 2 * len(detail), 2)
        below = np.maximum(largest[left], largest[right])
        largest = np.abs(detail, out=detail)
        largest *= 2 ** (octave / 2)
        np.maximum(largest, below, out=largest)
        changes = changes[left] | changes[right]
        near = np.maximum(largest[:-2], largest[2:])
        np.maximum(near, largest[1:-1], out=near)
        near[~changes[1:-1] | (near <= floor * 2**octave)] = 0
        octaves.append(near)
    return octaves
