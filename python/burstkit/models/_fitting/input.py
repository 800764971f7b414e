"""What every fit needs from its data: a fair interval, counts, rates and sizes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND
from burstkit._cycles.outages import unknown_rows
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit._trace import MAX_PACKET_SIZE, Trace
from burstkit._units import format_duration
from burstkit.analysis._stationarity import gap
from burstkit.models._base.sizes import (
    DEFAULT_PACKET_SIZE,
    SizeDistribution,
    constant_size,
    observed_sizes,
)

MIN_PACKETS = 64
MIN_INTERVALS = 32
_MOST_IN_AN_INTERVAL = 2**30
_PACKETS_PER_INTERVAL = 16
_DEFAULT_LEVELS = (6, 18)  # the default number of intervals is two to a power in this range
_YEAR = 3.2e7  # seconds; a 32nd of it is the longest interval that a model can have
_FINE_CLOCK_TICKS = 256  # an interval this many ticks long need not be a whole number of them


def check_fittable(data: object) -> None:
    """Refuse what no model can be fitted to."""
    if isinstance(data, Series):
        values = data.values[~data.missing]
        if len(values) < MIN_INTERVALS:
            raise BurstkitError(
                f"the series is too short to fit: it has {len(values)} intervals, and at least "
                f"{MIN_INTERVALS} are needed"
            )
        if not values.any():
            raise BurstkitError("the series is all zeros, so there is no traffic to fit")
        return
    if not isinstance(data, Trace):
        raise BurstkitError(
            f"fit takes a Trace or a Series, not {type(data).__name__}; use read(path), "
            "Trace(times, sizes) or Series(counts, interval)"
        )
    if len(data) == 0:
        raise BurstkitError("the trace is empty, so there is nothing to fit")
    if len(data) < MIN_PACKETS:
        raise BurstkitError(
            f"the trace is too short to fit: it has {len(data)} packet(s), and at least "
            f"{MIN_PACKETS} are needed"
        )
    if data.times_ns[0] == data.times_ns[-1]:
        raise BurstkitError("every packet has the same time, so the trace has no rate to fit")
    if data.duration > _YEAR and (silence := gap(data)):
        raise BurstkitError(f"the trace is nearly all silence, so it cannot be fitted: {silence}")
    if _evenly_timed(data) and np.ptp(data.sizes) == 0:
        raise BurstkitError(
            "the gaps between packets and their sizes are constant, so there are no bursts to fit"
        )


def _evenly_timed(data: Trace | Series) -> bool:
    if isinstance(data, Series):
        return data.has_counts and bool(np.ptp(data.counts) == 0)
    # Two nanoseconds allow for times that were rounded from seconds.
    times = data.times_ns
    return bool(np.ptp(np.diff(times[:MIN_PACKETS])) <= 2 and np.ptp(np.diff(times)) <= 2)


def sized(trace: Trace, packet_size: float | None) -> Trace:
    """The trace with one size for all its packets, if one is given. It must have some bytes."""
    if packet_size is not None:
        size = _checks.integer("packet_size", packet_size, 1, MAX_PACKET_SIZE)
        sizes = np.full(len(trace), size, np.uint32)
        rows = Rows(trace.times_ns, sizes, trace._rows.columns)
        return Trace._of(rows, window_ns=trace._window_ns, tcp=trace.tcp)
    if trace.total_bytes == 0:
        raise BurstkitError("every packet has size 0; give packet_size to fit the times alone")
    return trace


def has_coarse_clock(trace: Trace) -> bool:
    """Whether a tick is so long that many packets share one."""
    return 2 * trace.resolution_ns * trace.packet_rate >= NS_PER_SECOND and not _evenly_timed(trace)


def describe(data: Trace | Series) -> dict[str, Any]:
    """The data's totals, for a model's `fit_info`."""
    if isinstance(data, Trace):
        return {"packets": len(data), "bytes": data.total_bytes, "duration": data.duration}
    return {
        "packets": int(data.counts.sum()) if data.has_counts else None,
        "bytes": int(data.bytes.sum()) if data.has_bytes else None,
        "duration": data.duration,
    }


@dataclass(frozen=True)
class Binned:
    """The data in whole intervals. The rates are those of all of it."""

    counts: NDArray[np.int64]
    bytes: NDArray[np.int64] | None  # None if the sizes are unknown or were given as an option
    interval_ns: int
    packet_rate: float
    mean_size: float

    @property
    def interval(self) -> float:
        return self.interval_ns / NS_PER_SECOND

    @property
    def mean_count(self) -> float:
        return self.packet_rate * self.interval

    @property
    def amounts(self) -> NDArray[np.float64]:
        """Each interval's bytes, counted in packets of the mean size."""
        if self.bytes is None or self.bytes.min() == self.bytes.max():
            return self.counts.astype(np.float64)
        return self.bytes / self.mean_size


def bin_for_fit(
    data: Trace | Series,
    interval: float | None,
    packet_size: float | None = None,
    *,
    packets_per_interval: float = _PACKETS_PER_INTERVAL,
) -> Binned:
    """Bin at `interval`, never finer than the data's clock.

    A trace's default interval holds about `packets_per_interval`; a series keeps its own.
    `packet_size` replaces the data's sizes, or cuts a series of bytes alone into packets.
    """
    if packet_size is not None:
        packet_size = _checks.number("packet_size", packet_size)
    if isinstance(data, Trace):
        whole = series = _binned_trace(data, interval, packets_per_interval)
    else:
        data = _measured(data)
        whole = data._with_counts(packet_size)
        series = _at_interval(whole, interval)
    kept = _whole_intervals(series)
    counts = series.counts[:kept]
    if counts.max() > _MOST_IN_AN_INTERVAL:
        raise BurstkitError(
            f"an interval of the data holds {counts.max():,} packets, and this model's hold at "
            "most 2^30; the cycle model, which the default fit then chooses, has no such limit"
        )
    packets = int(whole.counts.sum())
    sized = whole.has_bytes and (packet_size is None or not _counted(data))
    mean_size = int(whole.bytes.sum()) / packets if sized else packet_size or DEFAULT_PACKET_SIZE
    sums = series.bytes[:kept] if sized else None
    if sums is None or np.ptp(sums) == 0:
        check_varies(counts, series.interval)
    return Binned(counts, sums, series.interval_ns, packets / data.duration, mean_size)


def check_varies(counts: NDArray[np.int64], interval: float) -> None:
    if counts.min() == counts.max():
        raise BurstkitError(
            f"the traffic is constant at {counts[0]} packets in every "
            f"{format_duration(interval)}, so there are no bursts to fit"
        )


def _counted(data: Trace | Series) -> bool:
    return isinstance(data, Trace) or data.has_counts


def default_interval_ns(
    packets: int,
    duration: float,
    tick_ns: int,
    packets_per_interval: float = _PACKETS_PER_INTERVAL,
) -> int:
    """The duration over a power of two, so that a tree covers the whole trace and no more."""
    fewest, most = _DEFAULT_LEVELS
    levels = min(max(math.floor(math.log2(packets / packets_per_interval)), fewest), most)
    interval_ns = round(duration * NS_PER_SECOND) // 2**levels + 1
    if interval_ns >= _FINE_CLOCK_TICKS * tick_ns:
        return int(interval_ns)
    return int(max(interval_ns // tick_ns, 1) * tick_ns)


def _interval_on_clock(interval: float, tick_ns: int) -> int:
    """Intervals that held unequal numbers of ticks would show bursts that are not there."""
    interval_ns = _checks.nanoseconds("interval", interval)
    if interval_ns % tick_ns == 0 or interval_ns >= _FINE_CLOCK_TICKS * tick_ns:
        return interval_ns
    used_ns = max(round(interval_ns / tick_ns), 1) * tick_ns
    warn(
        f"the data's clock ticks every {format_duration(tick_ns / NS_PER_SECOND)}, so the interval "
        f"is {format_duration(used_ns / NS_PER_SECOND)} and not {format_duration(interval)}"
    )
    return used_ns


def _measured(series: Series) -> Series:
    """Without the rows that are missing or in an outage, which are not idle time."""
    unknown = unknown_rows(series)
    return series._rows_at(~unknown) if unknown.any() else series


def warn_of_outages(data: Trace | Series) -> None:
    """Missing rows were declared by the user or the file, but an outage is our own finding."""
    if isinstance(data, Series) and (rows := (unknown_rows(data) & ~data.missing).sum()):
        warn(
            f"the series is silent for {format_duration(rows * data.interval)} where it is "
            "usually busy; that was taken as an outage and left out of the fit"
        )


def rows_for_fit(data: Trace | Series, interval: float | None) -> Series:
    """Whole intervals in their places in time, for a model that leaves out unknown rows itself."""
    if isinstance(data, Trace):
        series = _binned_trace(data, interval, _PACKETS_PER_INTERVAL)
    else:
        series = _at_interval(data, interval)
    return series._rows_at(slice(_whole_intervals(series)))


def _whole_intervals(series: Series) -> int:
    # A last interval that the data barely reaches would look like a lull.
    kept = min(len(series), math.floor(series.duration / series.interval + 0.1))
    if kept < MIN_INTERVALS:
        raise BurstkitError(
            f"the data is too short to fit: {format_duration(series.duration)} makes {kept} "
            f"intervals of {format_duration(series.interval)}, and at least {MIN_INTERVALS} "
            "are needed"
        )
    return kept


def _binned_trace(trace: Trace, interval: float | None, packets_per_interval: float) -> Series:
    if interval is None:
        interval_ns = default_interval_ns(
            len(trace), trace.duration, trace.resolution_ns, packets_per_interval
        )
    else:
        interval_ns = _interval_on_clock(interval, trace.resolution_ns)
    # From a multiple of the interval, a late start would leave the first one half empty.
    return trace._bin_from(trace._span_ns[0], interval_ns)


def _at_interval(series: Series, interval: float | None) -> Series:
    own_ns = series.interval_ns
    wanted_ns = own_ns if interval is None else _checks.nanoseconds("interval", interval)
    least_ns = max(wanted_ns, series._origin.resolution_ns)
    factor = min(max(round(least_ns / own_ns), 1), len(series))
    if abs(factor * own_ns - wanted_ns) > factor:
        warn(
            f"the series has intervals of {format_duration(series.interval)} and a clock that "
            f"ticks every {format_duration(max(series.resolution, series.interval))}, so the "
            f"interval is {format_duration(factor * series.interval)} and not "
            f"{format_duration(wanted_ns / NS_PER_SECOND)}"
        )
    return series if factor == 1 else series.aggregate(factor)


def fitted_sizes(
    data: Trace | Series, sizes: str, packet_size: float | None = None
) -> SizeDistribution:
    """Sizes for a model of arrivals alone: the "mean", or the "empirical" distribution.

    A series that knows only its total bytes gives the mean for both.
    """
    _checks.choice("sizes", sizes, ("empirical", "mean"))
    if packet_size is not None:
        packet_size = _checks.number("packet_size", packet_size)
        if _counted(data):
            return constant_size(packet_size)
    if _evenly_timed(data) and (isinstance(data, Trace) or (data.has_bytes and np.ptp(data.bytes))):
        warn(
            "the packets are evenly timed, so all bursts are in their sizes, which this fit "
            f"{'makes equal' if sizes == 'mean' else 'draws independently'}; the default fit "
            "chooses a model that follows them"
        )
    if isinstance(data, Trace):
        if sizes == "mean":
            return constant_size(data.mean_size)
        if data.sizes.max() < 2**20:
            counts = np.bincount(data.sizes)
            return observed_sizes(np.flatnonzero(counts), counts[counts > 0])
        return observed_sizes(*np.unique(data.sizes, return_counts=True))
    if sizes == "empirical" and data._origin.size_counts is not None:
        return observed_sizes(*data._origin.size_counts)
    if not data.has_bytes:
        return constant_size(DEFAULT_PACKET_SIZE)
    measured = _measured(data)._with_counts(packet_size)
    return constant_size(int(measured.bytes.sum()) / int(measured.counts.sum()))


def layout_parameters(interval: float, placement: str) -> dict[str, Any]:
    """The entries that every model of packets per interval has."""
    return {
        "interval_ns": _checks.nanoseconds("interval", interval),
        "placement": _checks.choice("placement", placement, ("uniform", "even")),
    }
