"""A series against the calendar, and the fan of a model's runs beside it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._cycles.clock import DAY, HOUR, WEEK
from burstkit._series import DEFAULT_PACKET_SIZE, Series, zone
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
    of_means: bool  # or else of peaks

    @classmethod
    def of(cls, series: Series, span: float, *, of_means: bool = False) -> "Timeline":
        step = span / _MOST_POINTS
        if step > HOUR / 6:
            step = next((each for each in _ROUND_STEPS if each >= step), step)
        return cls(series, span, math.ceil(step / series.interval), of_means)

    @property
    def of_bytes(self) -> bool:
        """Rates are in bit/s, or in packets/s if that is all that was measured."""
        return self.series.has_bytes and bool(self.series.bytes.any())

    @property
    def bits_per_unit(self) -> float:
        return 1.0 if self.of_bytes else 8.0 * DEFAULT_PACKET_SIZE

    def rates(self, series: Series) -> Floats:
        """The rate in each row of the series, or of a run."""
        return (8.0 * series.bytes if self.of_bytes else series.counts) / series.interval

    @property
    def subject(self) -> str:
        """What a point shows, for a title."""
        step = f"each {format_duration(self.rows * self.series.interval)}"
        if self.rows == 1 or self.of_means:
            return f"The mean rate in {step}"
        return f"The busiest {format_duration(self.series.interval)} in {step}"

    def pooled(self, values: Floats) -> Floats:
        """One value for each point, passing over NaN."""
        firsts = np.arange(0, len(values), self.rows)
        if not self.of_means:
            return np.fmax.reduceat(values, firsts)
        known = np.add.reduceat(~np.isnan(values), firsts, dtype=np.float64)
        return np.add.reduceat(np.nan_to_num(values), firsts) / np.where(known, known, np.nan)

    def x(self, seconds: Floats | float) -> Floats:
        """Matplotlib counts dates in days since 1970."""
        start_ns = self.series.start_ns
        return np.asarray(
            seconds if start_ns is None else (start_ns / NS_PER_SECOND + seconds) / DAY
        )

    def points(self, count: int, start: float = 0.0) -> Floats:
        return self.x(start + (np.arange(count) + 0.5) * self.rows * self.series.interval)

    def draw_series(self, ax: Axes) -> None:
        """The measured rates, with gaps where rows are missing, and the axes' labels."""
        from matplotlib import dates

        shown = self.pooled(np.where(self.series.missing, np.nan, self.rates(self.series)))
        ax.plot(self.points(len(shown)), shown, color=REAL, linewidth=0.8, label="measured")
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
        """The median of the runs' points, within bands that hold half and nine tenths of them."""
        x = self.points(runs.shape[1], start)
        look: dict[str, Any] = {"color": shade, "gid": gid or None}
        low, lower, middle, upper, high = np.quantile(runs, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        ax.fill_between(x, low, high, alpha=0.2, linewidth=0, label="90% of runs", **look)
        ax.fill_between(x, lower, upper, alpha=0.3, linewidth=0, label="half of runs", **look)
        ax.plot(x, middle, linewidth=0.7, label="median", **look)

    def finish(self, ax: Axes, top: float = math.inf) -> None:
        """Once all is drawn, label the rates and the curves."""
        ax.set_ylim(0, 1.12 * min(ax.get_ylim()[1], top))
        label_with(ax.yaxis, format_rate if self.of_bytes else "{:,.6g}/s".format)
        ax.legend(loc="upper left", ncols=6)
