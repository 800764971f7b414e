"""A plan from a series, as figures, words and a page."""

import math
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from burstkit._cycles.clock import moment
from burstkit._table import Table, percent, plain
from burstkit._units import format_duration, format_rate
from burstkit.analysis._axes import Axes
from burstkit.planning._backtest import Backtest
from burstkit.planning._series._figures import billed_rows
from burstkit.queue._links import Floats
from burstkit.report import _html
from burstkit.report._calendar import WIDE, Timeline
from burstkit.report._common import Report, wrapped
from burstkit.report._panels import REAL, color, house_style, panel


class RollingBacktest(Backtest):
    """Plans made from the rows before each of the last few spans, against that span's peak."""

    def __str__(self) -> str:
        return (
            f"Plans for the next {format_duration(self.part_duration)}, made from the earlier rows "
            f"alone, held in {self.held} of {len(self.planned)} trials. The typical plan was "
            f"{self.median_ratio:,.2f} times the peak that came."
        )


@dataclass(frozen=True, eq=False, repr=False)
class SeriesPlan(Report):
    """What a series says of the rates to come. Print it, or `save` it as a page or as JSON.

    Rates are in bit/s, and are means over the series' interval. Times are in seconds after its end.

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
    interval: tuple[float, float]
    percentile_95: float
    percentile_95_interval: tuple[float, float]
    link: float | None
    chance_too_small: float | None
    suffices_until: float | None
    too_small_after: float | None
    confidence: float | None
    horizon: float
    growth: float
    needs: Floats
    baselines: dict[str, float]
    backtest: Backtest | None
    limits: tuple[str, ...]
    _level: float  # the confidence asked for
    _name: str
    _timeline: Timeline  # begins with the last of the past
    _runs: Floats  # each future's points on it

    def _rate(self, rate: float) -> str:
        """With the packets per second too, if those are what was measured."""
        packets = float(f"{rate / self._timeline.bits_per_unit:.3g}")
        return format_rate(rate) + f" or {packets:,.12g} packets/s" * (not self._timeline.of_bytes)

    def _when(self, seconds: float, word: str = "after") -> str:
        past = self._timeline.series
        date = moment(past, past.duration + seconds)
        after = f"{word} {format_duration(seconds)}" if seconds else "at once"
        return f"{after} ({date:%a %Y-%m-%d %H:%M %Z})" if date else after

    @property
    def sentence(self) -> str:
        """The plan in plain words."""
        return " ".join(self._sentences())

    def _sentences(self) -> list[str]:
        level, row = percent(self._level), self._timeline.series.interval
        sure = f"with {level} confidence"
        if self.confidence is None:
            sure = f"in {level} of the simulated futures, which is not a confidence"
        load = f" at {self.growth:g} times the load" * (self.growth != 1)
        peak, bill = (
            f"{level} interval {format_rate(low)} to {format_rate(high)}"
            for low, high in (self.interval, self.percentile_95_interval)
        )
        sentences = [
            f"Over the next {format_duration(self.horizon)}{load}, the busiest "
            f"{format_duration(row)} stays under {self._rate(self.rate)}, {sure} ({peak}).",
            f"The 95th percentile of {format_duration(billed_rows(row) * row)} means, which "
            f"transit is billed by, stays under {self._rate(self.percentile_95)} ({bill}).",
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
        names = {"mean": "the mean rate", "replay": "the measured peak"}
        rates = {"this plan": self.rate} | {names[k]: v for k, v in self.baselines.items()}
        columns = {
            "sized by": list(rates),
            "rate": [format_rate(rate) for rate in rates.values()],
            "suffices in": [f"{np.mean(self.needs <= rate):.0%}" for rate in rates.values()],
        }
        return Table(f"Beside simpler methods, on {len(self.needs)} futures", columns)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the words, ready for JSON: inf becomes None."""
        names = [name for name in self.__dataclass_fields__ if not name.startswith("_")]
        return {name: plain(getattr(self, name)) for name in ("sentence", *names)}

    def _text(self) -> str:
        tested = [wrapped(f"Backtest: {self.backtest}")] if self.backtest else []
        limits = ["What the plan cannot know:", *(wrapped(one, "  - ") for one in self.limits)]
        parts = [*map(wrapped, self._sentences()), self._table().text(), *tested, "\n".join(limits)]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return _html.bullets(self._sentences()) + self._table().html() + _html.bullets(self.limits)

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
        first, *others = map(escape, self._sentences())
        with house_style():
            fan = panel(self._timeline.subject, self._draw, WIDE)
        parts = [
            _html.block("answer", [f"<p>{first}</p>", *(f"<div>{one}</div>" for one in others)]),
            _html.section("The past and the futures", str(self.backtest or ""), fan),
            _html.caution("What the plan cannot know", self.limits),
            _html.block("tables", [_html.block("", [self._table().html()])]),
        ]
        subtitle = f"From {len(self.needs)} futures of {format_duration(self.horizon)} each."
        return _html.page(f"Plan for {self._name}", subtitle, parts)
