"""Fractional Gaussian noise: the raw samples, and the traffic model."""

import math
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._core.noise import fractional
from burstkit._errors import BurstkitError
from burstkit._memory import check_fits
from burstkit.analysis import logscale_diagram, variance_time
from burstkit.analysis._estimators import by_variance_time
from burstkit.analysis._samples import as_samples
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._base.model import Model, stored
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.synthesis import chosen_seed
from burstkit.models._base.traits import Data
from burstkit.models._fitting.doubts import undetermined, warn_if_the_rate_wanders
from burstkit.models._fitting.input import bin_for_fit, fitted_sizes, layout_parameters

Estimate = tuple[float, float, str | None]  # H, the deviation of a count, and any doubt of H

_MAX_LENGTH = 2**27
_WORKING_BYTES = 64  # for each value of a run, once its length is rounded up to a power of two
_FITTED_HURST = (0.05, 0.95)  # nearer 1, a run's mean would hardly ever settle
_MAX_VARIATION = 100.0
_CLEAR_OF_ROUNDING = 4.0  # a variance of counts, to which rounding adds 1/6 at every scale
_ROUNDING_ENERGY = 0.5  # what it adds to the mean squared difference of two neighbouring blocks
_MODEL_ERROR = 0.1  # in log2 energy; without it the finest octave would decide everything
_WIDEST_INTERVAL = 0.25  # of H


def fractional_gaussian_noise(
    length: int, hurst: float, seed: int | None = None, *, runs: int | None = None
) -> Floats:
    """Exact fractional Gaussian noise of mean 0 and variance 1, by circulant embedding.

    Parameters
    ----------
    length
        The number of values, up to 2**27.
    hurst
        Between 0 and 1.
    seed
        From 0 to 2**64 - 1. Without one, a seed is drawn and logged.
    runs
        Return this many independent runs, one to a row.

    Examples
    --------
    >>> noise = fractional_gaussian_noise(256, hurst=0.95, seed=1, runs=10_000)
    >>> round(float(np.corrcoef(noise[:, 0], noise[:, 255])[0, 1]), 1)
    0.5
    """
    length = _checks.integer("length", length, 1, _MAX_LENGTH)
    rows = 1 if runs is None else _checks.integer("runs", runs, 1, 2**40)
    hurst = _checks.number("hurst", hurst)
    needed = 8 * rows * length + (_WORKING_BYTES << (length - 1).bit_length())
    remedy = "ask for fewer, or take counts from the FGN model"
    check_fits(needed, f"{rows * length:,} values of noise", remedy)
    try:
        noise = np.empty((rows, length))
        fractional(hurst, chosen_seed(seed), noise)
    except MemoryError as error:
        raise BurstkitError(f"the noise does not fit in memory; {remedy}") from error
    return noise[0] if runs is None else noise


class FGN(Model):
    """Packets per interval that follow fractional Gaussian noise.

    Negative values become zero. The Gaussian is shifted and widened beforehand, so that the counts
    have the given mean and variation afterwards.

    Parameters
    ----------
    packet_rate
        Packets per second.
    hurst
        From 0.01 to 0.99.
    variation
        The standard deviation of an interval's count over its mean, up to 100.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes:

    hurst
        The Hurst parameter, in place of the estimate.

    Examples
    --------
    >>> counts = FGN(1000, hurst=0.7, variation=0.2, interval=0.1).counts(2**18, seed=1)
    >>> round(float(counts.std()))
    20
    """

    name = "fgn"

    hurst = stored("hurst", float, "The Hurst parameter.")
    variation = stored(
        "variation", float, "The standard deviation of an interval's count over its mean."
    )

    def __init__(
        self,
        packet_rate: float,
        hurst: float,
        variation: float,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        interval: float = 0.1,
        placement: str = "uniform",
    ) -> None:
        super().__init__(
            {
                **layout_parameters(interval, placement),
                "packet_rate": _checks.number("packet_rate", packet_rate),
                "hurst": _checks.number("hurst", hurst),
                "variation": _checks.number("variation", variation, allow_zero=True),
                "size_distribution": size_parameters(sizes),
            }
        )

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        hurst: float | None = None,
        sizes: str = "mean",
        packet_size: float | None = None,
        placement: str = "uniform",
    ) -> "FGN":
        binned = bin_for_fit(data, interval, packet_size)
        counts = binned.counts
        estimate = _through_rounding if counts.var() < _CLEAR_OF_ROUNDING else _from_variance_time
        held = None if hurst is None else _checks.number("hurst", hurst)
        hurst, deviation, doubt = estimate(counts, held)
        variation = deviation / float(counts.mean())
        if variation > _MAX_VARIATION:
            raise BurstkitError(
                f"the counts deviate by {variation:.0f} times their mean, and fgn allows "
                f"{_MAX_VARIATION:.0f}; use a longer interval, or mwm"
            )
        model = cls(
            binned.packet_rate,
            hurst,
            variation,
            fitted_sizes(data, sizes, packet_size),
            interval=binned.interval,
            placement=placement,
        )
        if doubt:
            undetermined(model, "hurst", f"{doubt}; set hurst to choose another")
        warn_if_the_rate_wanders(model, len(binned.counts))
        return model

    def _details(self) -> dict[str, str]:
        return {"noise": f"H = {self.hurst:.2f}, counts vary by {self.variation:.0%}"}


def _from_variance_time(counts: Integers, held: float | None) -> Estimate:
    """The slope of the whole variance-time curve, since fGn has one slope from its interval up."""
    deviation = float(counts.std())
    if held:
        return held, deviation, None
    try:
        curve = variance_time(counts)
        estimate = by_variance_time(as_samples(counts, 1), 1, int(curve.octaves[-1]))
    except BurstkitError as error:
        return 0.5, deviation, f"it cannot be estimated ({error}), so it is 0.5"
    if _FITTED_HURST[0] <= estimate.value <= _FITTED_HURST[1]:
        return estimate.value, deviation, _doubt(*estimate.interval)
    # The estimator's correction assumes stationarity, and overshoots without it.
    used = float(np.clip(curve.hurst(), *_FITTED_HURST))
    doubt = f"the estimate of {estimate.value:.2f} does not suit fgn, so it is {used:.2f}"
    return used, deviation, f"{doubt}, from the plain variance-time slope"


def _through_rounding(counts: Integers, held: float | None) -> Estimate:
    """The line of the Haar diagram less the rounding, at the scales where that is the lesser part.

    Neighbouring sums of m values of fGn differ by a mean square of (4 - 4^H) m^(2H) variances.
    """
    empty: Any = np.zeros(0)
    energies, variances, octaves = empty, empty, empty
    if np.ptp(counts):
        diagram = logscale_diagram(counts, wavelet="haar")
        energies = 2 ** (diagram.log_moments + diagram.octaves)
        variances, octaves = diagram.variances, diagram.octaves - 1.0
    clear = np.logical_or.accumulate(energies > 2 * _ROUNDING_ENERGY)
    clear &= energies > 1.5 * _ROUNDING_ENERGY
    if np.count_nonzero(clear) < 3:
        deviation = math.sqrt(max(counts.var() - (part := counts.mean() % 1) * (1 - part), 0))
        hidden = "the counts vary little more than their rounding to whole packets, so it is 0.5"
        return held or 0.5, deviation, None if held else hidden
    own, octaves = energies[clear] - _ROUNDING_ENERGY, octaves[clear]
    weights = 1 / (variances[clear] * (energies[clear] / own) ** 2 + _MODEL_ERROR**2)
    line, covariance = np.polyfit(2 * octaves, np.log2(own), 1, w=weights**0.5, cov="unscaled")
    used, margin = held or float(np.clip(line[0], *_FITTED_HURST)), 1.96 * covariance[0, 0] ** 0.5
    energy = 2 ** np.average(np.log2(own) - 2 * used * octaves, weights=weights)
    doubt = None if held else _doubt(line[0] - margin, line[0] + margin)
    return used, min(math.sqrt(energy / max(4 - 4**used, 1e-9)), float(counts.std())), doubt


def _doubt(low: float, high: float) -> str | None:
    if high - low <= _WIDEST_INTERVAL:
        return None
    return f"it could be anywhere from {max(low, 0):.2f} to {min(high, 1):.2f}"
