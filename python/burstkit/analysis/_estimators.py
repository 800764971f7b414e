"""Three estimators of H. Each is unbiased for fractional Gaussian noise (fGn)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.analysis import _regression as regression
from burstkit.analysis._aggregation import variance_time
from burstkit.analysis._bend import coarse_slope
from burstkit.analysis._logscale import LogscaleDiagram
from burstkit.analysis._regression import LN2
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Floats, Integers, Samples, dyadic_sums

_SAMPLED_OCTAVES = 7  # beyond these, sampling no longer bends the diagram
_KURTOSIS_ERRORS = 7.5  # three standard errors of the excess, for one Gaussian coefficient
_GAUSSIAN_EXCESS = 1 / 16  # of the coefficients' kurtosis, as a share of that of Gaussian ones
_POISSON_OCTAVES = 6  # with more than 2**6 times its energy, counting noise no longer shows
_COST_OF_CHANCE = 0.5  # of a line's standard error, against its distance from the coarse slope
_LEAST_COEFFICIENTS = 24  # in the first octave past a knee
_COEFFICIENTS_TO_SKIP = (256, 800, 800)  # to start one, two and three octaves past it
_COST_OF_AN_OCTAVE = 6.0  # the chi-squared that leaving one out must save
SEARCHED = (0.01, 0.999)
_WHITTLE_BANDS = 1024


@dataclass(frozen=True, eq=False, repr=False)
class HurstEstimate(Result):
    """An estimate of the Hurst parameter.

    Attributes
    ----------
    value
        H: 0.5 for traffic without memory, and towards 1 with long-range dependence.
    interval
        Its 95% interval, which allows for a bend in the logscale diagram and so need not be
        centred on the value.
    octaves
        The first and last octave used.
    method
        "wavelet", "whittle" or "variance-time".
    """

    value: float
    interval: tuple[float, float]
    octaves: tuple[int, int]
    method: str

    def __float__(self) -> float:
        return self.value

    def _summary(self) -> str:
        value = regression.with_interval(self.value, self.interval)
        return f"H = {value}, {self.method}, {regression.octave_span(self.octaves)}"


def fgn_covariance(hurst: float, first: int, last: int) -> Floats:
    """The autocovariance of unit fGn from lag `first` to `last`."""
    lags = np.abs(np.arange(first - 1.0, last + 2))
    return np.asarray(np.diff(lags ** (2 * hurst), 2) / 2)


def fgn_covariance_matrix(hurst: float, size: int) -> Floats:
    places = np.arange(size)
    return np.asarray(fgn_covariance(hurst, 0, size)[np.abs(places - places[:, None])])


def by_wavelets(
    samples: Samples, diagram: LogscaleDiagram, octaves: tuple[int, int] | None
) -> HurstEstimate:
    """From the slope of the logscale diagram; by default, of the line that should err least."""
    first, last = 1, len(diagram.octaves)
    if octaves is not None:
        used = regression.octave_slice(octaves, diagram.octaves)
        first, last = used.start + 1, used.stop
    straight = _straightened(diagram, first, last)
    slope, interval = _coarse_slope(samples.values, straight, first, last)

    def cost(start: int) -> float:
        own, margin = straight._slope(slice(start - 1, last))
        return math.hypot(own - slope, _COST_OF_CHANCE * margin / regression.NORMAL_95)

    if octaves is None and (first := min(range(1, max(last - 1, 2)), key=cost)) > 1:
        straight = _straightened(diagram, first, last)
    slope, margin = straight._slope(slice(first - 1, last))
    if octaves is None and first > 1:  # the line was chosen to agree, so its own chance is no guide
        margin = 0
    low, high = regression.hull(regression.around(slope, margin), interval)
    return HurstEstimate((slope + 1) / 2, ((low + 1) / 2, (high + 1) / 2), (first, last), "wavelet")


def _coarse_slope(
    values: Floats, diagram: LogscaleDiagram, first: int, last: int
) -> tuple[float, Floats]:
    used, finest = slice(first - 1, last), first - 1
    if last - first < 2:  # two octaves show no bend
        slope = diagram._slope(used)[0]
        return slope, np.array([slope, slope])
    excess = diagram.variances[finest] / diagram._gaussian_variances[finest] - 1
    gaussian = excess < _GAUSSIAN_EXCESS + _KURTOSIS_ERRORS / math.sqrt(diagram.counts[finest])
    # Poisson counts have their mean as their energy, at every octave.
    noise = math.log2(max(values.mean(), 1e-300))
    counted = diagram.log_moments[finest] < noise + _POISSON_OCTAVES
    counted = counted and (values == values.round()).all()
    moments, variances = diagram.log_moments[used], diagram.variances[used]
    return coarse_slope(moments, variances, bool(gaussian), noise if counted else None)


def straight_octaves(diagram: LogscaleDiagram) -> tuple[int, int]:
    """From just past the diagram's last knee to its end, for fits that read a time from the knee.

    A penalty decides, not a test of fit: one stray coarse octave fails the test from every start.
    """
    last = len(diagram.octaves)
    latest = max(1, min(last - 2, int((diagram.counts >= _LEAST_COEFFICIENTS).sum())))

    def cost(first: int) -> float:
        y, variances = _straightened(diagram, first, last).log_moments, diagram.variances
        used = slice(first - 1, last)
        misfit = regression.chi_squared(diagram.octaves[used], y[used], variances[used])
        return misfit + _COST_OF_AN_OCTAVE * first

    first = min(range(1, latest + 1), key=cost)
    later = zip(diagram.counts[first:], _COEFFICIENTS_TO_SKIP, strict=False)
    return first + sum(int(first > 1 and count >= needed) for count, needed in later), last


def _straightened(diagram: LogscaleDiagram, first: int, last: int) -> LogscaleDiagram:
    """The diagram less the bend that sampling puts in the finest octaves of fGn of its slope."""
    used = slice(first - 1, last)
    weights = diagram._slope_weights(used)
    log_moments = diagram.log_moments
    for _ in range(4 if first < _SAMPLED_OCTAVES else 0):
        bend = _sampling_bend(float(weights @ log_moments[used] + 1) / 2, diagram.wavelet)
        log_moments = diagram.log_moments.copy()
        log_moments[: len(bend)] -= bend[: len(log_moments)]
    return replace(diagram, log_moments=log_moments)


def _sampling_bend(hurst: float, wavelet: str) -> Floats:
    """How far the expected diagram of fGn lies from its asymptote, by filtering its covariance."""
    import pywt

    hurst = min(max(hurst, 0.1), 0.99)
    low, high = (np.correlate(f, f, "full") for f in pywt.Wavelet(wavelet).filter_bank[:2])
    reach = len(low) // 2
    longest = reach * (2**_SAMPLED_OCTAVES - 1)
    covariance, energies = fgn_covariance(hurst, -longest, longest), []
    for _ in range(_SAMPLED_OCTAVES):
        middle = len(covariance) // 2
        energies.append(covariance[middle - reach : middle + reach + 1] @ high)
        covariance = np.convolve(covariance, low, "valid")[::2]
    bend = np.log2(energies) - (2 * hurst - 1) * np.arange(_SAMPLED_OCTAVES)
    return np.asarray(bend - bend[-1])


def by_whittle(samples: Samples, octaves: tuple[int, int]) -> HurstEstimate:
    """Whittle's likelihood for fGn, over the frequencies that the octaves stand for."""
    from scipy.optimize import minimize_scalar
    from scipy.special import zeta

    size = len(samples)
    used = regression.octave_slice(octaves, np.arange(1, size.bit_length()))
    first, last = used.start + 1, used.stop
    lowest, highest = max(size >> (last + 1), 1), min(size >> first, (size - 1) // 2)
    # Narrow bands stand in for single frequencies, so the search costs the same at any length.
    edges = np.unique(np.geomspace(lowest, highest + 1, _WHITTLE_BANDS).round().astype(np.int64))
    widths, frequencies = np.diff(edges), (edges[:-1] + edges[1:] - 1) / (2 * size)
    periodogram = np.abs(np.fft.rfft(samples.values - samples.values.mean())[: edges[-1]]) ** 2
    powers = np.add.reduceat(periodogram, edges[:-1])
    if len(powers) < 3 or not powers.any():
        raise BurstkitError(f"octaves {first} to {last} hold too little for Whittle's estimate")

    def log_spectrum(hurst: float) -> Floats:
        aliases = zeta(2 * hurst + 1, frequencies) + zeta(2 * hurst + 1, 1 - frequencies)
        logs = np.log(np.sin(np.pi * frequencies) ** 2 * aliases)
        return np.asarray(logs - np.average(logs, weights=widths))

    def misfit(hurst: float) -> float:
        return math.log(powers @ np.exp(-log_spectrum(hurst)))

    value = float(minimize_scalar(misfit, bounds=SEARCHED, method="bounded").x)
    scores = (log_spectrum(value + 1e-4) - log_spectrum(value - 1e-4)) / 2e-4
    margin = regression.NORMAL_95 / math.sqrt(widths @ scores**2)
    return HurstEstimate(value, regression.around(value, margin), (first, last), "whittle")


def by_variance_time(samples: Samples, first: int, last: int | None) -> HurstEstimate:
    """The H whose expected variance-time curve has the slope that is seen.

    Taking out the sample mean removes a share k**(2H - 2) of the variance of k block means, which
    is why the classic estimate reads low.
    """
    curve = variance_time(samples)
    if last is None:
        last = int(curve.octaves[-1])
        first = min(first, last - 1)
    used = regression.octave_slice((first, last), curve.octaves)
    octaves = curve.octaves[used]
    blocks = len(samples) >> octaves
    weights = regression.slope_weights(octaves, blocks)
    levels = dyadic_sums(samples.values, int(blocks[-1]))[used]
    spreads = [regression.mean_and_influences((sums - sums.mean()) ** 2) for sums in levels]
    influences = weights @ np.array([parts / (mean * LN2) for mean, parts in spreads])
    slope = float(weights @ np.log2(curve.moments[used]))

    candidates = np.linspace(*SEARCHED, 400)
    exponents = 2 * candidates[:, None] - 2
    expected = (exponents * octaves + np.log2(1 - blocks**exponents)) @ weights
    value = float(np.interp(slope, expected, candidates))
    margin = math.hypot(
        float(regression.jackknife_margin(influences)), _slow_swing_margin(value, blocks, weights)
    )
    low, high = np.interp([slope - margin, slope + margin], expected, candidates)
    span = (int(octaves[0]), int(octaves[-1]))
    return HurstEstimate(value, (float(low), float(high)), span, "variance-time")


def _slow_swing_margin(hurst: float, blocks: Integers, weights: Floats) -> float:
    """The error in a variance-time slope from swings longer than the jackknife's blocks."""
    size = min(regression.BLOCKS, int(blocks[0]))
    centred = (np.eye(size) - 1 / size) @ fgn_covariance_matrix(hurst, size)
    relative_spread = math.sqrt(2 * np.trace(centred @ centred)) / np.trace(centred)
    shares = np.minimum((size ** (2 - 2 * hurst) - 1) / (blocks ** (2 - 2 * hurst) - 1), 1)
    return float(regression.NORMAL_95 * relative_spread * abs(weights @ shares) / LN2)
