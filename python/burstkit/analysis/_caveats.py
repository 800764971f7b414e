"""Reasons not to trust an estimate of scaling."""

import math
from dataclasses import dataclass

import numpy as np

from burstkit._errors import BurstkitError, warn
from burstkit._series import block_sums
from burstkit._units import format_duration
from burstkit.analysis._estimators import HurstEstimate, by_wavelets, fgn_covariance_matrix
from burstkit.analysis._logscale import logscale_diagram
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, Samples
from burstkit.analysis._wavelet import wavelet_samples

_LEAST_VALUES = 512
_LEAST_CHANGES = 100
_WIDEST_INTERVAL = 0.5
_TREND_BLOCKS = 64
_TREND_T = 4.5  # Student's t; chance passes it once in 15,000
_LONGEST_PERIODOGRAM = 2**20
_LEAST_CYCLES = 6
_PEAK_OVER_MEDIAN = 60
_PEAK_SHARE = 0.2  # of the power in its octave
_OUTAGE_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Caveat(Result):
    """One reason for doubt.

    Attributes
    ----------
    kind
        "short", "clock", "outage", "period", "trend" or "regular".
    message
        What was found and what to do about it; also ``str(caveat)``.
    """

    kind: str
    message: str

    def __str__(self) -> str:
        return self.message

    def _summary(self) -> str:
        return self.message


def caveats(data: Data) -> list[Caveat]:
    """Look for what misleads scaling analysis.

    That is: too few samples, a coarse clock, an outage, a strong period, a trend, or pacing.
    `burstkit.hurst` issues the same findings as warnings.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=4096)
    >>> caveats(noise), [caveat.kind for caveat in caveats(noise.cumsum())]
    ([], ['trend'])
    """
    samples = wavelet_samples(data, "db3", octaves=3)
    return _find(samples, by_wavelets(logscale_diagram(samples), None))


def data_limits(data: Data) -> list[Caveat]:
    """What any fit to `data`, or comparison with it, must be read with. This never raises."""
    try:
        return caveats(data)
    except BurstkitError:
        return []


def issue_caveats(samples: Samples, estimate: HurstEstimate) -> None:
    for caveat in _find(samples, estimate):
        warn(caveat.message)


def _find(samples: Samples, estimate: HurstEstimate) -> list[Caveat]:
    clock = _coarse_clock(samples)
    messages = {
        "short": _too_few(samples, estimate),
        "clock": clock,
        "outage": _outage(samples),
        "period": None if clock else _period(samples),  # the clock's own beat is no news
        "trend": _trend(samples.values, estimate),
        "regular": _too_regular(estimate),
    }
    return [Caveat(kind, message) for kind, message in messages.items() if message]


def _length(samples: Samples, count: float) -> str:
    if samples.interval is None:
        return f"{count:,.{0 if count >= 100 or count % 1 == 0 else 1}f} samples"
    return format_duration(count * samples.interval)


def _too_few(samples: Samples, estimate: HurstEstimate) -> str | None:
    changes = np.count_nonzero(np.diff(samples.values))
    low, high = estimate.interval
    if len(samples) < _LEAST_VALUES:
        return f"too few samples for a reliable estimate: {len(samples)}, under {_LEAST_VALUES}"
    if changes < _LEAST_CHANGES:
        return f"too few samples for a reliable estimate: the value changes only {changes} time(s)"
    if high - low > _WIDEST_INTERVAL:
        return (
            f"too few samples at scales of {_length(samples, 2 ** estimate.octaves[0])} and up: "
            f"H could be anywhere from {low:.2f} to {high:.2f}"
        )
    return None


def _too_regular(estimate: HurstEstimate) -> str | None:
    if estimate.interval[1] > 0:
        return None
    return (
        f"the series is too regular to have a Hurst parameter: H comes to {estimate.value:.2f}, "
        "below its range of 0 to 1; it may be paced traffic, or the differences of a series"
    )


def _coarse_clock(samples: Samples) -> str | None:
    if samples.interval is not None:
        ticks = samples.interval / samples.resolution
        if ticks < 20 and not math.isclose(ticks, round(ticks)):
            return (
                f"the clock is coarse: it ticks every {format_duration(samples.resolution)}, so "
                f"intervals of {format_duration(samples.interval)} show the clock as well as the "
                "traffic; use a multiple of the tick"
            )
    busy = np.flatnonzero(samples.values)
    if len(busy) >= 16 and (step := int(np.gcd.reduce(np.diff(busy)))) > 1:
        return (
            f"the clock looks coarse: traffic falls only on multiples of {_length(samples, step)}, "
            "so finer scales show the clock and not the traffic"
        )
    return None


def _outage(samples: Samples) -> str | None:
    """One flat run that is long, and far longer than the ordinary pauses."""
    starts = np.flatnonzero(np.diff(samples.values, prepend=np.inf))
    runs = np.diff(starts, append=len(samples))
    longest = int(runs.argmax())
    ordinary = np.partition(runs, -10)[-10] if len(runs) >= 10 else 1
    if runs[longest] < max(_OUTAGE_SHARE * len(samples), 8 * ordinary, 32):
        return None
    level = samples.values[starts[longest]]
    return (
        f"possible outage: the series {f'stays at {level:g}' if level else 'is empty'} for "
        f"{_length(samples, runs[longest])} from {_length(samples, starts[longest])} on "
        f"({runs[longest] / len(samples):.0%} of it), which distorts the coarse scales; "
        "analyse the parts on either side"
    )


def _period(samples: Samples) -> str | None:
    """A line in the spectrum that towers over its neighbours and holds much of their power."""
    block = -(-len(samples) // _LONGEST_PERIODOGRAM)
    values = block_sums(samples.values, block)
    size = 1 << (len(values) - 1).bit_length()
    cycle = size / len(values)  # bins of the padded spectrum from one whole cycle to the next
    power = np.abs(np.fft.rfft(values - values.mean(), size)) ** 2
    strongest, frequency = 0.0, 0.0
    low, reach = math.ceil(_LEAST_CYCLES * cycle), math.ceil(cycle)
    while low < len(power):
        high = math.ceil(low * math.sqrt(2))
        peak = low + int(power[low:high].argmax())
        line = power[peak - reach : peak + reach + 1]
        if (
            line.sum() > _PEAK_SHARE * power[peak * 2 // 3 : peak * 4 // 3 + 2].sum()
            and power[peak] > _PEAK_OVER_MEDIAN * np.median(power[peak // 2 : peak * 2 + 1])
            and line.sum() > max(2 * strongest, 1e-9 * power.sum())  # 2: not a mere harmonic
        ):
            strongest = line.sum()
            frequency = peak - reach + np.average(np.arange(len(line)), weights=line)
        low = high
    if not strongest:
        return None
    period = block * size / frequency
    return (
        f"strong cycle with a period of {_length(samples, period)}, which puts a bump in the "
        f"logscale diagram near octave {math.log2(period):.0f}; fit octaves well clear of it"
    )


def _trend(values: Floats, estimate: HurstEstimate) -> str | None:
    if estimate.value >= 1:
        return (
            f"the series is {'' if estimate.interval[0] >= 1 else 'probably '}not stationary at "
            f"these scales: H comes to {estimate.value:.2f}, and stationary traffic stays under 1; "
            "it may be cumulative, or have a trend or a cycle"
        )
    # Long memory wanders too, so a parabola is judged against fGn with as much as is plausible.
    sums = block_sums(values - values.mean(), max(len(values) // _TREND_BLOCKS, 1))
    places = np.arange(len(sums))
    hurst = min(max(estimate.interval[1], 0.5), 0.98)
    root = np.linalg.cholesky(fgn_covariance_matrix(hurst, len(sums)))
    columns = np.column_stack([np.vander(places, 3, increasing=True), sums])
    triangle = np.linalg.qr(np.linalg.solve(root, columns))[1]
    linear, quadratic, unexplained = np.abs(triangle[1:, 3])
    chance = _TREND_T * unexplained / math.sqrt(len(sums) - 3)
    if max(linear, quadratic) <= chance + 1e-9 * np.ptp(values):
        return None
    rising = triangle[1, 3] / triangle[1, 1] > 0
    direction = "curved" if quadratic > linear else "rising" if rising else "falling"
    return (
        f"the series is not stationary: it has a {direction} trend, more than long memory "
        "explains; wavelets ignore a smooth trend, but other estimates and fitted models do not"
    )
