"""The local clock, which people's habits follow through daylight saving."""

from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._series import Series, zone

Floats = NDArray[np.float64]

HOUR, DAY, WEEK = 3600, 86400, 7 * 86400


def _local(stamp: int, local: tzinfo) -> datetime:
    # Not datetime.fromtimestamp, which on Windows refuses dates before 1970.
    return (datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=stamp)).astimezone(local)


def clock_changes(series: Series, until: float) -> tuple[Floats, Floats]:
    """When the local clock changes, and by how much it is then ahead of where it began.

    Both are in seconds, from the series' start to `until`. The first entry is the start itself.
    """
    times, shifts = [0.0], [0.0]
    if series.start_ns is None or series.timezone is None:
        return np.array(times), np.array(shifts)
    start, local = series.start_ns // NS_PER_SECOND, zone(series.timezone)

    def offset(seconds: int) -> float:
        ahead = _local(start + seconds, local).utcoffset()
        return ahead.total_seconds() if ahead else 0.0

    first = offset(0)
    for week in range(0, int(until), WEEK):
        if offset(week + WEEK) - first != shifts[-1]:
            hours = range(week, week + WEEK + 1, HOUR)
            changed = next(hour for hour in hours if offset(hour) - first != shifts[-1])
            times.append(changed)
            shifts.append(offset(week + WEEK) - first)
    return np.array(times), np.array(shifts)


def local_times(series: Series, times: Floats) -> Floats:
    """Seconds from the series' start as its local clock counts them."""
    changes, shifts = clock_changes(series, times.max())
    return times + shifts[np.maximum(np.searchsorted(changes, times, "right") - 1, 0)]


def moment(series: Series, seconds: float) -> datetime | None:
    """The date and time so long after the series' start; None if it has no stamps."""
    if series.start_ns is None:
        return None
    stamp = series.start_ns // NS_PER_SECOND + round(seconds)
    return _local(stamp, zone(series.timezone or "UTC"))
