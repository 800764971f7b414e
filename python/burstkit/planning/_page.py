"""The figures on a plan's page."""

from dataclasses import replace
from functools import partial

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate
from burstkit.analysis._axes import Axes
from burstkit.planning._futures import Futures, bound, central
from burstkit.planning._measured import replayed
from burstkit.planning._question import Question
from burstkit.report import _html
from burstkit.report._panels import REAL, clock_ticks, color, frame, house_style, panel

_WIDE = (9.0, 3.2, 0.95, 0.45, 0.3, 0.3)
_CELLS = 80
_EXAMPLES = 2
_BUDGET = 2**17  # packets of each future: enough for a line, and quick


def charts(
    futures: Futures, question: Question, data: Trace | None, answer: float, level: float
) -> list[str]:
    step = format_duration(futures.horizon_ns / NS_PER_SECOND / _CELLS)
    varied, *_ = question.around(answer)
    what = "Servers" if question.work else "Rate"
    with house_style():
        fan = panel(
            f"Mean load in each {step}", partial(_fan, futures, question, data, level), _WIDE
        )
        draw = partial(_trade, futures, question, data, answer, level)
        trade = panel(f"What the same target takes with another {varied}", draw, _WIDE)
    note = "The bursts within each step are far higher than these means, and they decide the plan."
    return [
        _html.section("The futures", note, fan),
        _html.section(f"{what} against {varied}", "", trade),
    ]


def _fan(futures: Futures, question: Question, data: Trace | None, level: float, ax: Axes) -> None:
    horizon = futures.horizon_ns / NS_PER_SECOND
    unit = 1 if question.work else 8 * futures.model.mean_size
    rates, edges = unit * futures.packet_rates(_CELLS), np.linspace(0, horizon, _CELLS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    for share, alpha in ((level, 0.15), (0.5, 0.3)):
        band = central(rates, share)
        label = f"{percent(share)} of futures"
        ax.fill_between(middles, *band, color=color(0), alpha=alpha, linewidth=0, label=label)
    ax.plot(middles, np.median(rates, axis=0), color=color(0), label="median")
    for index, run in enumerate(rates[:_EXAMPLES]):
        label = "" if index else "single futures"
        ax.plot(middles, run, color=color(1), linewidth=0.6, alpha=0.8, label=label)
    top, shown = 1.3 * central(rates, level)[1].max(), 0.0
    if data is not None:
        shown = min(data.duration, horizon)
        bars = np.linspace(-shown, 0, max(round(shown / edges[1]), 1) + 1)
        counts, _ = np.histogram(data.times - data.duration, bars)
        seen = unit * counts / np.diff(bars)
        ax.stairs(seen, bars, baseline=None, color=REAL, linewidth=1.4, label="the data")
        top = max(top, 1.1 * seen.max())
    name = "{:,.4g}/s".format if question.work else format_rate
    frame(ax, y=name, xlim=(-shown, horizon), ylim=(0, top or 1), xlabel="time after the data ends")
    clock_ticks(ax.xaxis, horizon)
    _legend(ax)


def _trade(
    futures: Futures, question: Question, data: Trace | None, answer: float, level: float, ax: Axes
) -> None:
    varied, name, here, questions = question.around(answer)
    x = [getattr(one, varied) for one in questions]
    needs, _ = replace(futures, budget=_BUDGET).needs(f"Varying the {varied}", questions)
    band, label = central(needs, level), f"{percent(level)} of futures"
    ax.fill_between(x, *band, color=color(0), alpha=0.15, linewidth=0, label=label)
    ax.plot(x, bound(needs, level), color=color(0), label=f"suffices in {percent(level)}")
    ax.plot(x, bound(needs, 0.5), color=color(0), linestyle=":", label="median")
    if data is not None:
        replay = replayed(data, futures.growth)
        ax.plot(x, [one.need(replay) for one in questions], color=REAL, label="replay")
        ax.axhline(
            questions[0].by_the_mean(replay, replay.duration),
            color=REAL,
            linewidth=0.8,
            linestyle="--",
            label="mean",
        )
    ax.plot(here, question.rate or answer, "o", color=color(1), label="this plan")
    # A few quiet futures may need almost nothing, which is no reason for a log scale.
    low, high = bound(needs, 0.5).min(), ax.dataLim.intervaly[1]
    scale = {"yscale": "log"} if high > 20 * low > 0 else {"ylim": (0, None)}
    frame(ax, name, questions[0].name, xscale="log", xlabel=varied, **scale)
    _legend(ax)


def _legend(ax: Axes) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=6)
