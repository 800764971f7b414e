"""Reasons not to trust an estimate of scaling."""

import math
from dataclasses import dataclass

import numpy as np

from burstkit._errors import BurstkitError, warn
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis import _stationarity
from burstkit.analysis._estimators import HurstEstimate, by_wavelets
from burstkit.analysis._logscale import logscale_diagram
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Samples, default_interval, from_series
from burstkit.analysis._wavelet import wavelet_samples

_LEAST_VALUES = 512
_LEAST_CHANGES = 100
_LEAST_BLOCKS = 32  # at the first octave used; with fewer, chance alone makes an interval wide
_WIDEST_INTERVAL = 0.5  # the whole range of long memory
_LEAST_PACKETS = 1000
_MISSING_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Caveat(Result):
    """One reason for doubt.

    Attributes
    ----------
    kind
        "short", "missing", "clock", "outage", "period", "trend", "bend" or "regular".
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

    That is: too few samples, missing ones, a coarse clock, an outage, a strong period, a trend or
    a step, a diagram that keeps bending, or pacing. `burstkit.hurst` issues the same
    findings as warnings.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=4096)
    >>> caveats(noise), [caveat.kind for caveat in caveats(noise.cumsum())]
    ([], ['trend'])
    """
    samples = wavelet_samples(data, "db3", octaves=3)
    return _find(samples, by_wavelets(samples, logscale_diagram(samples), None))


def data_limits(data: Data) -> list[Caveat]:
    """What any fit to `data`, or comparison with it, must be read with. This never raises."""
    if isinstance(data, Trace) and (gap := _stationarity.gap(data)):
        return [Caveat("outage", gap)]  # at the scale of the gap, nothing else can be seen
    try:
        found = caveats(_varying(data))
    except BurstkitError as error:
        found = [Caveat("regular" if "constant" in str(error) else "short", str(error))]
    if isinstance(data, Trace) and len(data) < _LEAST_PACKETS:
        few = f"too few packets for a reliable estimate: {len(data)}, under {_LEAST_PACKETS:,}"
        return [Caveat("short", few), *(one for one in found if one.kind != "short")]
    return found


def _varying(data: Data) -> Data:
    """The packets, or the bytes if every interval has as many packets, as with video frames."""
    series = data.bin(default_interval(data)) if isinstance(data, Trace) else data
    if isinstance(series, Series) and series.has_counts and series.has_bytes:
        counts = from_series(series, "packets").values
        if (counts == counts[:1]).all():
            return from_series(series, "bytes")
    return series


def outages(samples: Samples) -> tuple[Caveat, ...]:
    message = _stationarity.outage(samples)
    return (Caveat("outage", message),) if message else ()


def issue_caveats(
    samples: Samples, estimate: HurstEstimate, asked: HurstEstimate | None = None
) -> None:
    """`estimate` is by wavelets; the interval of `asked`, if given, is judged in its place."""
    for caveat in _find(samples, estimate, asked):
        warn(caveat.message)


def _find(
    samples: Samples, estimate: HurstEstimate, asked: HurstEstimate | None = None
) -> list[Caveat]:
    short, clock = _too_few(samples, asked or estimate), _coarse_clock(samples)
    trend = _stationarity.trend(samples, estimate)
    messages = {
        "short": short,
        "missing": _missing(samples),
        "clock": clock,
        "outage": _stationarity.outage(samples),
        "period": None if clock else _stationarity.period(samples),  # a clock beats too
        "trend": trend,
        "bend": None if short or trend else _bend(asked or estimate),
        "regular": _too_regular(estimate),
    }
    return [Caveat(kind, message) for kind, message in messages.items() if message]


def _too_few(samples: Samples, estimate: HurstEstimate) -> str | None:
    changes = np.count_nonzero(np.diff(samples.values))
    low, high = estimate.interval
    if len(samples) < _LEAST_VALUES:
        return f"too few samples for a reliable estimate: {len(samples)}, under {_LEAST_VALUES}"
    if changes < _LEAST_CHANGES:
        return f"too few samples for a reliable estimate: the value changes only {changes} time(s)"
    if high - low > _WIDEST_INTERVAL and len(samples) >> estimate.octaves[0] < _LEAST_BLOCKS:
        return (
            f"too few samples at scales of {samples.length(2 ** estimate.octaves[0])} and up: "
            f"H could be anywhere from {low:.2f} to {high:.2f}"
        )
    return None


def _bend(estimate: HurstEstimate) -> str | None:
    low, high = estimate.interval
    if high - low <= _WIDEST_INTERVAL:
        return None
    return (
        f"the logscale diagram does not settle on one slope, so H could be anywhere from {low:.2f} "
        f"to {high:.2f}; a longer measurement would show where it does"
    )


def _missing(samples: Samples) -> str | None:
    if samples.known is None or (share := 1 - samples.known.mean()) < _MISSING_SHARE:
        return None
    return (
        f"{share:.0%} of the intervals are missing; they are left out, and the rest are analysed "
        "as if they followed one another"
    )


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
            f"the clock looks coarse: traffic falls only on multiples of {samples.length(step)}, "
            "so finer scales show the clock and not the traffic"
        )
    return None
