"""A decomposition in words and plain figures."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from burstkit._cycles.clock import DAY, HOUR, WEEK, moment
from burstkit._cycles.decomposition import Decomposition
from burstkit._units import format_duration

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_QUIET_DAY = 0.95  # of the median day


@dataclass(frozen=True, repr=False)
class Cycles:
    """The cycles and the trend of some traffic. Print it for a sentence.

    Attributes
    ----------
    daily, weekly
        Whether each cycle was found.
    day
        The seconds in a day by the data's clock. A poller that loses time makes it fewer than
        86,400. None without a cycle.
    swing
        The cycle's highest load over its lowest.
    peak
        When a typical day is busiest, in seconds after local midnight; None without stamps.
    quiet_days
        The days of the week with less traffic than most; none are named without stamps.
    growth
        The factor by which the level grows in a week; None unless a trend is clear.
    growth_interval
        Where that factor lies with 90% probability, whether or not a trend is clear. A forecast
        carries all of this doubt. None for under three days without a cycle.
    left_out
        The seconds that were missing, or in an outage.
    """

    __module__ = "burstkit.report"

    daily: bool
    weekly: bool
    day: float | None
    swing: float
    peak: float | None
    quiet_days: tuple[str, ...]
    growth: float | None
    growth_interval: tuple[float, float] | None
    left_out: float

    @classmethod
    def _of(cls, parts: Decomposition) -> "Cycles":
        week = np.exp(parts.profile.week)
        busiest = (np.argmax(week.mean(axis=0)) + 0.5) / week.shape[1]
        when = moment(parts.series, 0)
        peak, quiet_days = None, []
        if when is not None:
            since = when.hour * HOUR + when.minute * 60 + when.second
            days_ahead, peak = divmod(since + parts.origin + busiest * DAY, DAY)
            totals = week.mean(axis=1)
            quiet = np.flatnonzero(totals < _QUIET_DAY * np.median(totals))
            weekdays = np.sort((quiet + when.weekday() + int(days_ahead)) % 7)
            quiet_days = [_DAYS[weekday] for weekday in weekdays]
        drifts = np.quantile(parts.trend.drifts, [0.05, 0.5, 0.95]) * (not parts.may_hide_cycle)
        low, growth, high = np.exp(drifts * WEEK / parts.day).tolist()
        return cls(
            daily=parts.profile.daily,
            weekly=parts.profile.weekly,
            day=parts.day if parts.has_cycle else None,
            swing=float(week.max() / week.min()),
            peak=float(peak) if parts.profile.daily and peak is not None else None,
            quiet_days=tuple(quiet_days),
            growth=growth if parts.trend.is_clear and not parts.may_hide_cycle else None,
            growth_interval=None if parts.may_hide_cycle else (low, high),
            left_out=float(parts.unknown.sum() * parts.series.interval),
        )

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        found = " and ".join(name for name in ("daily", "weekly") if getattr(self, name))
        words = [f"{found}, with a peak {self.swing:.2g} times the lull" if found else "none found"]
        if self.peak is not None:
            words.append(f"busiest near {round(self.peak / HOUR) % 24:02d}:00")
        if self.quiet_days:
            words.append(f"quieter on {' and '.join(self.quiet_days)}")
        if self.day not in (None, DAY):
            words.append(f"the rows' clock slips, so a day lasts {format_duration(self.day or 0)}")
        words.append(self._trend())
        if self.left_out:
            words.append(f"{format_duration(self.left_out)} missing or down, and left out")
        return "; ".join(words)

    def _trend(self) -> str:
        ends = [round(each - 1, 3) + 0.0 for each in self.growth_interval or ()]
        if not any(ends):
            return "no clear trend"
        low, high = (f"{each:+.1%}" for each in ends)
        if self.growth is None:
            return f"no clear trend, but perhaps {low} to {high} a week"
        way = "grows" if self.growth > 1 else "falls"
        return f"the level {way} {abs(self.growth - 1):.1%} a week, or from {low} to {high}"
