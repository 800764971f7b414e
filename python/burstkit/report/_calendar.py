"""A series against the calendar, and the fan of a model's runs beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._cycles.clock import DAY, HOUR, WEEK
from burstkit._series import Series, zone
from burstkit._units import format_duration, format_rate
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Floats
from burstkit.report._panels import REAL, clock_ticks, label_with

WIDE = (12.0, 3.0, 0.9, 0.45, 0.25, 0.1)  # a shape for `panel`
_MOST_POINTS = 1400
_ROUND_STEPS = (HOUR, 3 * HOUR, DAY, WEEK)  # longer steps than a few hours would beat with a day


@dataclass(frozen=True)
class Timeline:
    """A time axis that begins with a series, and on which a point stands for `rows` of its rows."""

    series: Series
    span: float
    rows: int

    @classmethod
    def of(cls, series: Series, span: float) -> "Timeline":
        step = span / _MOST_POINTS
        if step > HOUR / 6:
            step = next((each for each in _ROUND_STEPS if each >= step), step)
        return cls(series, span, math.ceil(step / series.interval))

    @property
    def subject(self) -> str:
        """What a point shows, for a title."""
        interval = format_duration(self.series.interval)
        if self.rows == 1:
            return f"each {interval}"
        return f"the busiest {interval} in each {format_duration(self.rows * self.series.interval)}"

    def peaks(self, values: Floats) -> Floats:
        """The highest of each point's rows, passing over NaN."""
        return np.fmax.reduceat(values, np.arange(0, len(values), self.rows))

    def x(self, seconds: Floats | float) -> Floats:
        """Matplotlib counts dates in days since 1970."""
        start_ns = self.series.start_ns
        return np.asarray(
            seconds if start_ns is None else (start_ns / NS_PER_SECOND + seconds) / DAY
        )

    def points(self, count: int, start: float = 0.0) -> Floats:
        return self.x(start + (np.arange(count) + 0.5) * self.rows * self.series.interval)

    def draw_series(self, ax: Axes, rates: Floats) -> None:
        """The measured rates, with gaps where rows are missing, and the axes' labels."""
        from matplotlib import dates

        peaks = self.peaks(np.where(self.series.missing, np.nan, rates))
        ax.plot(self.points(len(peaks)), peaks, color=REAL, linewidth=0.8, label="measured")
        ax.set_xlim(*self.x(np.array([0, self.span])))
        if self.series.start_ns is None:
            clock_ticks(ax.xaxis, self.span)
            ax.set_xlabel("time from the first row; the series has no dates")
            return
        local = zone(self.series.timezone or "UTC")
        locator = dates.AutoDateLocator(local, maxticks=14)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, local))  # type: ignore[no-untyped-call]
        ax.set_xlabel(self.series.timezone or "UTC")

    def draw_fan(self, ax: Axes, runs: Floats, start: float, shade: str, gid: str = "") -> None:
        """The median of the runs' peaks, within bands that hold half and nine tenths of them."""
        x = self.points(runs.shape[1], start)
        look: dict[str, Any] = {"color": shade, "gid": gid or None}
        low, lower, middle, upper, high = np.quantile(runs, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        ax.fill_between(x, low, high, alpha=0.2, linewidth=0, label="90% of runs", **look)
        ax.fill_between(x, lower, upper, alpha=0.3, linewidth=0, label="half of runs", **look)
        ax.plot(x, middle, linewidth=0.7, label="median", **look)


def rates_of(series: Series) -> tuple[Floats, Callable[[float], str]]:
    """Each row in bit/s, or in packets/s if that is all that was measured, and how to write one."""
    if series.has_bytes and series.bytes.any():
        return 8.0 * series.bytes / series.interval, format_rate
    return series.counts / series.interval, "{:,.6g}/s".format


def label_rates(ax: Axes, name: Callable[[float], str]) -> None:
    """Call once all is drawn."""
    ax.set_ylim(0, 1.12 * ax.get_ylim()[1])
    label_with(ax.yaxis, name)
    ax.legend(loc="upper left", ncols=6)
