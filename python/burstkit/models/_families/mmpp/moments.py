"""The second moments of superposed chains in closed form, beside those of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit.analysis._logscale import logscale_diagram
from burstkit.analysis._regression import slope_weights
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._families.mmpp.component import Component, joint_means

_MODES = 64
_BANDS_PER_OCTAVE = 12
# Errors that cost the same. All but the mean's are in natural logarithms.
_MEAN_ERROR = 0.01
_VARIANCE_ERROR = 0.03
_ENERGY_ERROR = 0.1
_SLOPE_ERROR = 0.01


class Moments:
    """The data's mean, variance at each fitted scale, and logscale diagram.

    `sums` holds the counts in blocks of each fitted length.
    """

    def __init__(self, counts: Integers, sums: Mapping[int, Integers]) -> None:
        self.mean, self.intervals = float(counts.mean()), len(counts)
        self._blocks = np.array(list(sums), np.float64)[:, None]
        diagram = logscale_diagram(counts)
        variances = [values.var() / block for block, values in sums.items()]
        # No MMPP is smoother than Poisson traffic.
        self._observed = np.log(np.maximum([*variances, *2**diagram.log_moments], self.mean))
        self._edges, self._gains = _wavelet_bands(len(diagram.octaves))

        # Octaves past the coarsest scale count for less, and the sooner so the fewer are spanned.
        spanned = max(round(np.log2(max(sums))) + 1, 2)
        fade = 2.0 ** (-4 * np.maximum(diagram.octaves / spanned - 1, 0))
        energies = fade / np.sqrt(2 / diagram.counts + _ENERGY_ERROR**2)
        slope = np.zeros(len(self._observed))
        slope[len(sums) :][:spanned] = slope_weights(
            diagram.octaves[:spanned], diagram.counts[:spanned]
        )
        each = np.diag([*[1 / _VARIANCE_ERROR] * len(sums), *energies])
        self._weights = np.vstack([each, slope / _SLOPE_ERROR])

    def responses(self, decays: NDArray[Any]) -> Floats:
        """Each moment of unit-variance processes whose autocorrelations are decays**lag."""
        decays = decays * (1 - 1e-7)
        ends = 2 * decays * (1 - decays**self._blocks) / (self._blocks * (1 - decays) ** 2)
        variances = ((1 + decays) / (1 - decays) - ends).real
        # Such a spectrum is a wrapped Cauchy density, so each band's share of it is exact.
        edges = self._edges[:, None]
        shares = np.diff(edges + 2 * np.angle(1 - decays * np.exp(-1j * edges)), axis=0) / np.pi
        return np.vstack([variances, self._gains @ shares])

    def misfit(self, responses: Floats, mean: float, powers: Floats) -> Floats:
        """Weighted errors of a Poisson process whose mean per interval has these modes."""
        logs = np.log(self.mean + np.maximum(responses @ powers, 0))
        errors = self._weights @ (logs - self._observed)
        return np.append(errors, (mean / self.mean - 1) / _MEAN_ERROR)


class Modes:
    """The clipped sum of the chains' means, in the eigenvectors of the joint chain.

    Those are products of each chain's own, and the same at every pace. Only a reversible chain or
    a ring has orthogonal ones; any other is taken as its reversible part. The strongest modes are
    kept, and a last one without memory stands for the rest.
    """

    def __init__(self, components: Sequence[Component]) -> None:
        self._bases, spectra = [], []
        for component in components:
            root = np.sqrt(component.states.shares)
            similar = root[:, None] * component.moves / root
            # The small imaginary part tells a ring's two directions apart.
            vectors = np.linalg.eigh(similar + similar.T + 1e-9j * (similar - similar.T))[1]
            self._bases.append(root[:, None] * vectors)
            spectra.append(np.append(np.diag(vectors.conj().T @ similar @ vectors)[:-1], 1))
        self._strongest = np.argsort(self._all_powers(components)[:-1])[-_MODES:]
        indices = np.unravel_index(self._strongest, [len(spectrum) for spectrum in spectra])
        self._values = np.array([each[i] for each, i in zip(spectra, indices, strict=True)])

    def decays(self, components: Sequence[Component]) -> NDArray[Any]:
        """Each mode's correlation from one interval to the next."""
        paces = np.array([[component.pace] for component in components])
        slowed = (paces <= 1) | (self._values == 1)
        values = np.where(slowed, 1 - paces * (1 - self._values), self._values / paces)
        return np.append(values.prod(axis=0), 0)

    def powers(self, components: Sequence[Component]) -> tuple[float, Floats]:
        """The mean, and each mode's variance."""
        powers = self._all_powers(components)
        strongest = powers[self._strongest]
        return float(np.sqrt(powers[-1])), np.append(strongest, powers[:-1].sum() - strongest.sum())

    def _all_powers(self, components: Sequence[Component]) -> Floats:
        amplitudes: NDArray[Any] = joint_means(components)
        for basis in self._bases:
            amplitudes = amplitudes.reshape(len(basis), -1).T @ basis
        return np.asarray(amplitudes.real**2 + amplitudes.imag**2).ravel()


def _wavelet_bands(octaves: int) -> tuple[Floats, Floats]:
    """Edges of frequency bands, and the gain of each octave of the db3 wavelet in each band."""
    steps = np.arange((octaves + 3) * _BANDS_PER_OCTAVE)
    edges = np.pi * np.union1d(2.0 ** (-steps / _BANDS_PER_OCTAVE), np.linspace(0, 1, 65))
    middles = (edges[1:] + edges[:-1]) / 2
    sines = np.sin(np.outer(2.0 ** np.arange(octaves), middles) / 2) ** 2
    low_pass = (1 - sines) ** 3 * (1 + 3 * sines + 6 * sines**2)
    gains = 1 - low_pass
    gains[1:] *= np.cumprod(low_pass, axis=0)[:-1]
    return edges, gains / (gains @ np.diff(edges) / np.pi)[:, None]
