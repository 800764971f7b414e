"""A plan from a series, as figures, words and a page."""

import math
from dataclasses import dataclass

import numpy as np

from burstkit._cycles.clock import moment
from burstkit._table import Table, percent
from burstkit._units import format_duration, format_rate
from burstkit.analysis._axes import Axes
from burstkit.planning._backtest import Backtest
from burstkit.planning._common import BasePlan
from burstkit.planning._series._figures import billed_rows
from burstkit.queue._links import Floats
from burstkit.report import _html
from burstkit.report._calendar import WIDE, Timeline
from burstkit.report._panels import REAL, color, house_style, panel

_SIZED_BY = {"mean": "the mean rate", "replay": "the measured peak"}


class RollingBacktest(Backtest):
    """Plans made from the rows before each of the last few spans, against that span's peak."""

    def __str__(self) -> str:
        return (
            f"Plans for the next {format_duration(self.part_duration)}, made from the earlier rows "
            f"alone, held in {self.held} of {len(self.planned)} trials. The typical plan was "
            f"{self.median_ratio:,.2f} times the peak that came."
        )


@dataclass(frozen=True, eq=False, repr=False)
class SeriesPlan(BasePlan):
    """What a series says of the rates to come. Print it, or `save` it as a page or as JSON.

    Rates are in bit/s, and are means over the series' interval. Times are in seconds after its end.
    If the series has only counts, each stands for 1,000 bytes, and the words give counts a second.

    Attributes
    ----------
    rate, interval
        The rate that the peak will stay under, and where the peak itself is likely to lie.
    percentile_95, percentile_95_interval
        The same for the 95th percentile of five-minute means, in the dearest 30 days.
    link, chance_too_small
        The rate that was given, if any, and the share of futures whose peak is above it.
    suffices_until, too_small_after
        How long that link is enough with the confidence asked for, and in half of the futures.
        Each is inf if it is enough for the whole horizon, and None without a link.
    confidence, horizon, growth, backtest, limits
        As in `Plan`.
    needs
        The peak of each future.
    baselines
        The "mean" rate of the data, and its peak, which a "replay" would plan for.
    """

    __module__ = "burstkit.planning"

    rate: float
    percentile_95: float
    percentile_95_interval: tuple[float, float]
    link: float | None
    chance_too_small: float | None
    suffices_until: float | None
    too_small_after: float | None
    _timeline: Timeline  # begins with the last of the past
    _runs: Floats  # each future's points on it

    def _rate(self, rate: float) -> str:
        """In the unit that was measured."""
        if self._timeline.of_bytes:
            return format_rate(rate)
        return f"{float(f'{rate / self._timeline.bits_per_unit:.3g}'):,.12g} a second"

    def _when(self, seconds: float, word: str = "after") -> str:
        past = self._timeline.series
        date = moment(past, past.duration + seconds)
        after = f"{word} {format_duration(seconds)}" if seconds else "at once"
        return f"{after} ({date:%a %Y-%m-%d %H:%M %Z})" if date else after

    def _sentences(self) -> list[str]:
        level, row = percent(self._level), self._timeline.series.interval
        sure = f"with {level} confidence"
        if self.confidence is None:
            sure = f"in {level} of the simulated futures, which is not a confidence"
        peak, bill = (
            f"{level} interval {self._rate(low)} to {self._rate(high)}"
            for low, high in (self.interval, self.percentile_95_interval)
        )
        billed = ", which transit is billed by," * self._timeline.of_bytes
        sentences = [
            f"Over the next {self._scope}, the busiest {format_duration(row)} stays under "
            f"{self._rate(self.rate)}, {sure} ({peak}).",
            f"The 95th percentile of {format_duration(billed_rows(row) * row)} means{billed} "
            f"stays under {self._rate(self.percentile_95)} ({bill}).",
        ]
        if self.link is None or self.suffices_until is None or self.too_small_after is None:
            return sentences
        outcome = f"is too small at some time in {self.chance_too_small:.0%} of the futures"
        if self.too_small_after < math.inf:
            outcome = f"will most likely first be too small {self._when(self.too_small_after)}"
        if self.suffices_until == math.inf:
            return [
                *sentences,
                f"A link of {format_rate(self.link)} is enough, {sure}. It {outcome}.",
            ]
        when = self._when(self.suffices_until, "within")
        soonest = f"In {percent(1 - self._level)} of the futures it is too small {when}"
        return [*sentences, f"A link of {format_rate(self.link)} {outcome}. {soonest}."]

    def _table(self) -> Table:
        return self._beside_baselines("rate", self.rate, self._rate, _SIZED_BY)

    def _draw(self, ax: Axes) -> None:
        timeline = self._timeline
        now, unit = timeline.series.duration, timeline.bits_per_unit
        timeline.draw_series(ax)
        timeline.draw_fan(ax, self._runs, now, color(0))
        ends = timeline.x(np.array([now, timeline.span]))
        lines = [("peak stays under", self.rate, color(1)), ("the link", self.link, REAL)]
        room = 3 * ax.get_ylim()[1] * unit  # a line far above would flatten the rest
        for label, rate, shade in lines:
            if rate is not None and rate < room:
                ax.plot(ends, [rate / unit] * 2, "--", color=shade, linewidth=1, label=label)
        timeline.finish(ax)

    def _page(self) -> str:
        with house_style():
            fan = panel(self._timeline.subject, self._draw, WIDE)
        chart = _html.section("The past and the futures", "", fan)
        span = format_duration(self.backtest.part_duration if self.backtest else 0)
        return self._page_with(self._rate, (f"planned for {span}", "the peak that came"), [chart])
