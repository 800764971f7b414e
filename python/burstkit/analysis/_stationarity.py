"""Signs that traffic is not stationary. Each function gives a message, or None."""

import math

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._series import block_sums
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis._estimators import HurstEstimate, fgn_covariance_matrix
from burstkit.analysis._samples import Floats, Samples, dyadic_sums

_GAP_OVER_REST = 10
_OUTAGE_SHARE = 0.01
_LEAST_RUN = 32
_QUANTILE_SAMPLE = 4096
_DROP_DEVIATIONS = 6
_LEAST_BLOCKS = 64
_LONGEST_PERIODOGRAM = 2**20
_LEAST_CYCLES = 6
_PEAK_OVER_MEDIAN = 60
_PEAK_SHARE = 0.2  # of the power in its octave
_TREND_T = 4.5  # Student's t; chance passes it once in 15,000
_STEP_SHARE = 0.6  # of the variance of the blocks; one burst among many is no step


def gap(trace: Trace) -> str | None:
    """Up to three silences that dwarf all the rest of a trace, as stray time stamps make."""
    if len(trace) <= 8:
        return None
    # Such silences show in a sample of the times too, which spares most of the work.
    for step in (1024, 1):
        gaps = np.diff(trace.times_ns[::step], append=trace.times_ns[-1])
        silent = np.sort(gaps)[-3:].sum()
        if silent <= _GAP_OVER_REST * (gaps.sum() - silent):
            return None
    last = int(gaps.argmax())
    start, length = trace.times_ns[last] - trace._span_ns[0], gaps[last]
    return (
        f"nothing arrives for {format_duration(length / NS_PER_SECOND)} from "
        f"{format_duration(start / NS_PER_SECOND)} on, between {last + 1:,} packet(s) and "
        f"{len(trace) - last - 1:,} more; that may be a stray time stamp or two captures in one, "
        "so keep one side with --start or --stop (in Python, start= or stop=)"
    )


def outage(samples: Samples) -> str | None:
    return _flat_run(samples) or _drop(samples)


def _flat_run(samples: Samples) -> str | None:
    """One flat run that is long, and far longer than the ordinary pauses."""
    repeats = np.count_nonzero(samples.values[1:] == samples.values[:-1])
    if repeats + 1 < _LEAST_RUN:  # which saves a search
        return None
    starts = np.flatnonzero(np.diff(samples.values, prepend=np.inf))
    runs = np.diff(starts, append=len(samples))
    longest = int(runs.argmax())
    ordinary = np.partition(runs, -10)[-10] if len(runs) >= 10 else 1
    if runs[longest] < max(_OUTAGE_SHARE * len(samples), 8 * ordinary, _LEAST_RUN):
        return None
    level = samples.values[starts[longest]]
    return (
        f"possible outage: the series {f'stays at {level:g}' if level else 'is empty'} for "
        f"{samples.length(runs[longest])} from {samples.length(samples.place(starts[longest]))} on "
        f"({runs[longest] / len(samples):.0%} of it), which distorts the coarse scales; "
        "analyse the parts on either side"
    )


def _drop(samples: Samples) -> str | None:
    """Blocks that are nearly empty, and so far below the rest that they sway the fourth moment."""
    for octave, sums in reversed(list(enumerate(dyadic_sums(samples.values, _LEAST_BLOCKS)))):
        sample = np.sort(sums[:: len(sums) // _QUANTILE_SAMPLE | 1])
        low, usual = sample[len(sample) // 10], sample[len(sample) // 2]
        deviation = (usual - low) / 1.28  # as if Gaussian
        if not 0 < deviation < usual / _DROP_DEVIATIONS:
            continue
        empty = np.flatnonzero(np.abs(sums) < usual / 4)
        depths = (usual - sums[empty]) / deviation
        if (depths[depths > _DROP_DEVIATIONS] ** 4).sum() > len(sums):
            start = samples.place(int(empty[depths.argmax()]) << octave)
            return (
                f"possible outage: the series is nearly empty for {samples.length(2**octave)} or "
                f"more at {samples.length(start)}, far below its usual swings; that distorts the "
                "higher moments and can pass for multifractality, so analyse a part without it"
            )
    return None


def period(samples: Samples) -> str | None:
    """A line in the spectrum that towers over its neighbours and holds much of their power."""
    block = -(-len(samples) // _LONGEST_PERIODOGRAM)
    values = block_sums(samples.deviations(), block)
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
    length = block * size / frequency
    return (
        f"strong cycle with a period of {samples.length(length)}, which puts a bump in the "
        f"logscale diagram near octave {math.log2(length):.0f}; fit octaves well clear of it"
    )


def trend(samples: Samples, estimate: HurstEstimate) -> str | None:
    """A step, a line or a parabola that long memory does not explain, or else an H of 1 or more."""
    values = samples.values
    centred, block = values - values.mean(), max(len(values) // _LEAST_BLOCKS, 1)
    sums = block_sums(centred, block)
    places = np.arange(len(sums), dtype=np.float64)
    # Long memory wanders too, so a shape is judged against fGn with as much as is plausible.
    hurst = min(max(estimate.interval[1], 0.5), 0.98)
    root = np.linalg.cholesky(fgn_covariance_matrix(hurst, len(sums)))

    def regress(*shapes: Floats) -> tuple[Floats, float]:
        """Each shape's part in the sums over what chance allows, and the share left unexplained."""
        columns = np.column_stack([np.ones(len(sums)), *shapes, sums])
        triangle = np.linalg.qr(np.linalg.solve(root, columns))[1]
        chance = _TREND_T * abs(triangle[-1, -1]) / math.sqrt(len(sums) - len(shapes) - 1)
        parts = triangle[1:-1, -1] * np.sign(triangle.diagonal()[1:-1])
        left = np.linalg.qr(columns)[1][-1, -1] ** 2 / max(sums @ sums, 1e-300)
        return parts / (chance + 1e-9 * np.ptp(values)), float(left)

    before = np.arange(block, len(values) - block, dtype=np.float64)
    explained = centred.cumsum()[block - 1 : -block - 1] ** 2 / (before * (len(values) - before))
    step = block + int(explained.argmax())
    (jump,), left_by_step = regress(np.clip(places + 1 - step / block, 0, 1))
    (linear, quadratic), left = regress(places, np.square(places))
    if abs(jump) > 1 and left_by_step < min(left, 1 - _STEP_SHARE):
        return (
            f"the series is not stationary: its mean steps from {values[:step].mean():.3g} to "
            f"{values[step:].mean():.3g} at {samples.length(samples.place(step))}, more than long "
            "memory explains; analyse the parts on either side"
        )
    if estimate.value >= 1:
        return (
            f"the series is {'' if estimate.interval[0] >= 1 else 'probably '}not stationary at "
            f"these scales: H comes to {estimate.value:.2f}, and stationary traffic stays under 1; "
            "it may be cumulative, or have a trend or a cycle"
        )
    if max(abs(linear), abs(quadratic)) <= 1:
        return None
    direction = "curved" if abs(quadratic) > abs(linear) else "rising" if linear > 0 else "falling"
    return (
        f"the series is not stationary: it has a {direction} trend, more than long memory "
        "explains; wavelets ignore a smooth trend, but other estimates and fitted models do not"
    )
