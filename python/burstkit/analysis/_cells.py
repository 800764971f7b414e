"""The size of the traffic in each dyadic cell, which multifractal analysis takes moments of."""

from dataclasses import dataclass

import numpy as np

from burstkit import _checks
from burstkit.analysis import _regression as regression
from burstkit.analysis._samples import Data, Floats, Integers, Samples, as_mass, dyadic_sums
from burstkit.analysis._wavelet import (
    details,
    leaders,
    leading_nonzero,
    noise_floor,
    wavelet_samples,
)

METHODS = ("leaders", "coefficients", "boxes")


@dataclass(frozen=True, eq=False)
class Cells:
    """Sizes by octave, from 1, scaled to grow as 2**(octave * H); zero marks an idle cell."""

    samples: Samples
    sizes: list[Floats]

    @property
    def octaves(self) -> Integers:
        return np.arange(1, len(self.sizes) + 1)

    def regression(self, octaves: tuple[int, int] | None) -> tuple[slice, Floats]:
        """The octaves to fit, and the weights that give a slope through them."""
        counts = np.array([len(sizes) for sizes in self.sizes])
        if octaves is None:
            octaves = regression.default_octaves(self.samples.values, counts)
        used = regression.octave_slice(octaves, self.octaves)
        return used, regression.slope_weights(self.octaves[used], counts[used])


def cells(data: Data, method: str, wavelet: str) -> Cells:
    if _checks.choice("method", method, METHODS) == "boxes":
        samples = as_mass(data, 16, "counting boxes")
        return Cells(samples, leading_nonzero(dyadic_sums(samples.values, 2)[1:], 3))
    samples = wavelet_samples(data, wavelet, octaves=3, coefficients=4)
    if method == "leaders":
        return Cells(samples, leading_nonzero(leaders(samples.values, wavelet), 3))
    floor = noise_floor(samples.values)
    sizes = [
        np.abs(detail) * (np.abs(detail) > floor * 2**octave) * 2 ** (octave / 2)
        for octave, detail in enumerate(details(samples.values, wavelet), 1)
    ]
    return Cells(samples, leading_nonzero(sizes, 3))
