"""Signs that a series' cycle changed on the way, so that one profile would blur it."""

from dataclasses import replace

import numpy as np

from burstkit._cycles.clock import DAY, HOUR, clock_changes
from burstkit._cycles.decomposition import Decomposition, decompose
from burstkit._series import Series, block_sums

_RECENT = 21 * DAY
_CHANGED = 0.7  # of the misfit; fewer weeks gain up to 15% just by being fitted more closely
_ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney")  # one for each set of dates
_BETTER_CLOCK = 0.85  # of the misfit


def latest_habit(parts: Decomposition) -> Decomposition:
    """The last three weeks alone, if the cycle has changed so that the older ones would mislead."""
    series = parts.series
    rows = round(_RECENT / series.interval)
    if (
        not rows < 0.75 * len(series)
        or series.interval > HOUR
        or parts.unknown[-rows:].mean() > 0.2
    ):
        return parts
    if not parts.values[-rows:].any():
        return parts
    recent = decompose(series._rows_at(slice(-rows, None)), parts.values[-rows:])
    changed = recent.has_cycle and _misfit(recent, rows) < _CHANGED * _misfit(parts, rows)
    return recent if changed else parts


def likely_zone(parts: Decomposition) -> str | None:
    """A zone whose daylight saving the cycle plainly follows, if the series names none."""
    series = parts.series
    if series.timezone not in (None, "UTC") or not parts.profile.daily or series.interval > HOUR:
        return None
    misfits = {}
    for name in _ZONES:
        origin = replace(series._origin, timezone=name)
        zoned = Series._unchecked(series._counts, series._bytes, series.interval_ns, origin)
        if (clock_changes(zoned, parts.end)[0][1:] < parts.end).any():
            misfits[name] = _misfit(decompose(zoned, parts.values), len(series))
    best = min(misfits, key=misfits.__getitem__, default=None)
    return best if best and misfits[best] < _BETTER_CLOCK * _misfit(parts, len(series)) else None


def _misfit(parts: Decomposition, rows: int) -> float:
    """How far the hours of the last rows typically are from the cycle and their day's level."""
    loads = np.exp(parts.cycle + np.interp(parts.row_times, parts.times, parts.levels))
    hour = round(HOUR / parts.series.interval)
    seen, due = (
        block_sums((each * ~parts.unknown)[-rows:], hour) for each in (parts.values, loads)
    )
    return float(np.abs(seen - due).sum() / seen.sum().clip(1))
