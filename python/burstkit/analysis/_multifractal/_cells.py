"""The size of the traffic in each dyadic cell, which multifractal analysis takes moments of."""

from dataclasses import dataclass

import numpy as np

from burstkit import _checks
from burstkit.analysis import _regression as regression
from burstkit.analysis import _wavelet
from burstkit.analysis._samples import Data, Floats, Integers, Samples, as_mass, dyadic_sums

METHODS = ("leaders", "coefficients", "boxes")
_SKIPPED_SHARES = (0.375, 0.5)  # of the octaves: for any series, and also for one of slow growth
_SLOW_GROWTH = 0.45  # with H below this, the finest octaves long hold the largest coefficients


@dataclass(frozen=True, eq=False)
class Cells:
    """Sizes by octave, from 1, scaled to grow as 2**(octave * H); zero marks an idle cell."""

    samples: Samples
    sizes: list[Floats]

    @property
    def octaves(self) -> Integers:
        return np.arange(1, len(self.sizes) + 1)

    @property
    def counts(self) -> Integers:
        return np.array([len(sizes) for sizes in self.sizes])

    def fitted(self, octaves: tuple[int, int] | None) -> slice:
        if octaves is None:
            octaves = regression.default_octaves(self.samples.values, self.counts)
        return regression.octave_slice(octaves, self.octaves)

    def weights(self, used: slice) -> Floats:
        return regression.slope_weights(self.octaves[used], self.counts[used])

    def slopes(
        self, used: slice, y: Floats, influences: Floats, biases: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The slope of each row of `y`, whose columns are the octaves `used`, and its interval.

        The interval also allows for each slope being too high by `biases`.
        """
        growth = self.weights(used) @ np.log2([sizes.mean() for sizes in self.sizes[used]])
        shares = _SKIPPED_SHARES[: 2 if growth < _SLOW_GROWTH else 1]
        later = [regression.later_octaves(used, share) for share in shares]
        ends = []
        for part in used, *later:
            weights, skip = self.weights(part), part.start - used.start
            margins = regression.jackknife_margin(weights @ influences[:, skip:])
            ends += [*regression.intervals_around(y[:, skip:] @ weights, margins).T]
        ends += [end - biases for end in ends[:2]]
        return y @ self.weights(used), np.column_stack([np.min(ends, 0), np.max(ends, 0)])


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
