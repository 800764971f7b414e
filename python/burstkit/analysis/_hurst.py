"""The Hurst parameter."""

from dataclasses import dataclass, replace

import numpy as np

from burstkit import _checks
from burstkit.analysis._logscale import LogscaleDiagram, logscale_diagram
from burstkit.analysis._regression import LineFit, octave_slice, with_interval
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats
from burstkit.analysis._wavelet import wavelet_samples

_SAMPLED_OCTAVES = 7  # beyond these, sampling no longer bends the diagram
_LEAST_COEFFICIENTS = 24


@dataclass(frozen=True, eq=False, repr=False)
class HurstEstimate(Result):
    """An estimate of the Hurst parameter."""

    value: float
    interval: tuple[float, float]
    octaves: tuple[int, int]
    method: str

    def _summary(self) -> str:
        return f"H = {with_interval(self.value, self.interval)}"


def hurst(
    data: Data,
    octaves: tuple[int, int] | None = None,
    *,
    method: str = "wavelet",
    wavelet: str = "db3",
    warn: bool = True,
) -> HurstEstimate:
    """Estimate the Hurst parameter; with ``warn=False``, without warnings."""
    _checks.choice("method", method, ["wavelet"])
    diagram = logscale_diagram(wavelet_samples(data, wavelet, octaves=3), wavelet=wavelet)
    if octaves is None:
        line = _automatic_fit(diagram)
    else:
        octave_slice(octaves, diagram.octaves)
        line = _straightened_fit(diagram, *octaves)
    low, high = ((slope + 1) / 2 for slope in line.interval)
    return HurstEstimate((line.slope + 1) / 2, (low, high), line.octaves, method)


def _automatic_fit(diagram: LogscaleDiagram) -> LineFit:
    last = len(diagram.octaves)
    latest = max(1, min(last - 2, int((diagram.counts >= _LEAST_COEFFICIENTS).sum())))
    for first in range(1, latest):
        if (line := _straightened_fit(diagram, first, last)).goodness > 0.01:
            return line if first == 1 else _straightened_fit(diagram, first + 1, last)
    return _straightened_fit(diagram, latest, last)


def _straightened_fit(diagram: LogscaleDiagram, first: int, last: int) -> LineFit:
    line = diagram.fit(first, last)
    for _ in range(4 if first < _SAMPLED_OCTAVES else 0):
        bend = _sampling_bend((line.slope + 1) / 2, diagram.wavelet)[: len(diagram.octaves)]
        log_moments = diagram.log_moments.copy()
        log_moments[: len(bend)] -= bend
        line = replace(diagram, log_moments=log_moments).fit(first, last)
    return line


def _sampling_bend(value: float, wavelet: str) -> Floats:
    import pywt

    value = min(max(value, 0.2), 0.99)
    low, high = (np.correlate(f, f, "full") for f in pywt.Wavelet(wavelet).filter_bank[:2])
    reach = len(low) // 2
    lags = np.arange(-reach * (2**_SAMPLED_OCTAVES - 1) - 1, reach * (2**_SAMPLED_OCTAVES - 1) + 2)
    covariance = np.diff(np.abs(lags) ** (2 * value), 2) / 2
    energies = []
    for _ in range(_SAMPLED_OCTAVES):
        middle = len(covariance) // 2
        energies.append(covariance[middle - reach : middle + reach + 1] @ high)
        covariance = np.convolve(covariance, low, "valid")[::2]
    bend = np.log2(energies) - (2 * value - 1) * np.arange(_SAMPLED_OCTAVES)
    return np.asarray(bend - bend[-1])
