"""The size of the traffic in each dyadic cell, which multifractal analysis takes moments of."""

from dataclasses import dataclass

import numpy as np

from burstkit import _checks
from burstkit.analysis import _regression as regression
from burstkit.analysis import _wavelet
from burstkit.analysis._samples import Data, Floats, Integers, Samples, as_mass, dyadic_sums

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
        sizes = dyadic_sums(samples.values, 2)[1:]
    else:
        samples = _wavelet.wavelet_samples(data, wavelet, octaves=3, coefficients=4)
        transform = _wavelet.leaders if method == "leaders" else _coefficients
        sizes = transform(samples.values, wavelet)
    return Cells(samples, _wavelet.leading_nonzero(sizes, 3))


def _coefficients(values: Floats, wavelet: str) -> list[Floats]:
    floor = _wavelet.noise_floor(values)
    return [
        np.abs(detail) * (np.abs(detail) > floor * 2**octave) * 2 ** (octave / 2)
        for octave, detail in enumerate(_wavelet.details(values, wavelet), 1)
    ]
