"""Packets and bytes per interval from a compiled model, without keeping the packets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._binning import check_interval_count
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._memory import check_fits
from burstkit._series import MAX_TOTAL, Origin, Series, zone

if TYPE_CHECKING:
    from burstkit._core.models import Engine

_CROWDED = 2**16  # packets in a mean interval; with fewer, a burst fits in 32 bits


def make_totals(
    engine: "Engine", seed: int, window_ns: tuple[int, int], step_ns: int, columns: int
) -> NDArray[np.int64]:
    """A row of counts and, with two columns, one of bytes. The last step may be cut short."""
    begin_ns, end_ns = window_ns
    whole, rest_ns = divmod(end_ns - begin_ns, step_ns)
    totals = np.zeros((columns, whole + (rest_ns > 0)), np.int64)
    engine.add_totals(seed, begin_ns, step_ns, list(totals[:, :whole]))
    if rest_ns:
        engine.add_totals(seed, end_ns - rest_ns, rest_ns, list(totals[:, whole:]))
    return totals


def make_counts(
    engine: "Engine", seed: int, start_ns: int, intervals: int, threads: int
) -> NDArray[np.signedinteger[Any]]:
    """Of the model's own intervals, as int32 unless one needs int64."""
    step_ns = engine.interval_ns
    first, interval = (start_ns + step_ns // 2) // step_ns, step_ns / NS_PER_SECOND
    if abs(first * step_ns - start_ns) > 1 + start_ns * 1e-15:
        raise BurstkitError(f"start must be a multiple of the interval, {interval} s")
    remedy = "take them in windows with start=, or use stream()"
    check_fits(4 * intervals, f"{intervals:,} counts", remedy)
    try:
        counts = np.empty(intervals, np.int32)
    except MemoryError as error:
        raise BurstkitError(f"the counts do not fit in memory; {remedy}") from error
    if engine.packet_rate * interval < _CROWDED:
        engine.counts(seed, first, counts, threads)
        return counts
    window = (first * step_ns, (first + intervals) * step_ns)
    if window[1] > MAX_TIME_NS:
        raise BurstkitError("the intervals asked for reach past the limit of 146 years")
    wide: NDArray[np.int64] = make_totals(engine, seed, window, step_ns, 1)[0]
    return wide if wide.max(initial=0) >= 2**31 else wide.astype(np.int32)


def make_series(
    engine: "Engine", seed: int, window_ns: tuple[int, int], step_ns: int, calendar: Any
) -> Series:
    """`calendar` is from `fit_info`: the date of time 0 and its zone, if the model has them."""
    begin_ns, end_ns = window_ns
    # Seconds that were meant as a whole number of intervals may have been rounded.
    nearest_ns = begin_ns + round((end_ns - begin_ns) / step_ns) * step_ns
    if nearest_ns > begin_ns and abs(nearest_ns - end_ns) <= 1 + end_ns * 1e-15:
        end_ns = nearest_ns
    check_interval_count(-((begin_ns - end_ns) // step_ns), step_ns)
    counts, sums = make_totals(engine, seed, (begin_ns, end_ns), step_ns, 2)
    if max(counts.sum(dtype=np.float64), sums.sum(dtype=np.float64)) > MAX_TOTAL:
        raise BurstkitError(f"the series would add up to more than {MAX_TOTAL:.3g}; take less")
    dated = isinstance(calendar, Mapping) and isinstance(calendar.get("start_ns"), int)
    start_ns = calendar["start_ns"] + begin_ns if dated else None
    timezone = calendar.get("timezone") if dated else None
    if timezone is not None:
        zone(timezone)
    origin = Origin(end_ns - begin_ns, start_ns=start_ns, timezone=timezone)
    return Series._unchecked(counts, sums, step_ns, origin)
