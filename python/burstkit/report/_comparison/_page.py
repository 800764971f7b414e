"""The page of a comparison."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from itertools import starmap
from typing import Any

import numpy as np

from burstkit import analysis
from burstkit._series import Series
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate, format_size
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Floats
from burstkit.queue._simulate import unlimited_run
from burstkit.report import _html
from burstkit.report._calendar import WIDE, Timeline
from burstkit.report._charts import Chart, Run
from burstkit.report._common import attempt, median, scale_span
from burstkit.report._comparison import _tables, _verdict
from burstkit.report._comparison._charts import distribution_charts, scaling_charts
from burstkit.report._comparison._columns import column_charts
from burstkit.report._comparison._scores import Scores
from burstkit.report._comparison._verdict import NOTABLE_MISS
from burstkit.report._comparison._yardstick import totals
from burstkit.report._panels import (
    NARROW,
    REAL,
    color,
    draw_runs,
    frame,
    house_style,
    label_with,
    panel,
    tick_time,
)
from burstkit.report._zoom import Zoom, trace_zooms, zoom_panels, zoom_steps

_SHOWN_AT_FIRST = 3
_SHARES: dict[str, Any] = {"ylim": (1e-4, 1), "yscale": "log", "y": percent}


class _Drawn:
    """The curves of `charts`, the queue's tails and the zooms, for the trace and for every run.

    Each run is made again from its seed, so that a comparison need hold none.
    """

    def __init__(self, report: Scores, charts: list[Chart]) -> None:
        yardstick = report._yardstick
        real, rates, levels = yardstick.trace, yardstick.table.rates, yardstick.buffers
        self.timeline = Timeline.of(real, real.duration) if isinstance(real, Series) else None
        tick_ns = real.resolution_ns if isinstance(real, Trace) else real.interval_ns
        steps = zoom_steps(real.duration, yardstick.interval, tick_ns)

        def measure(whole: Trace | Series) -> tuple[dict[Chart | str, Floats], list[Zoom]]:
            traffic = yardstick.comparable(whole)
            run, tails = Run(traffic, yardstick.interval), np.zeros((len(rates), len(levels)))
            if totals(traffic)[0]:
                tails = unlimited_run(traffic, rates, levels, yardstick.threads).tail
            curves: dict[Chart | str, Floats] = {
                "queue": tails,
                **{c: c.curve(run) for c in charts},
            }
            if self.timeline and isinstance(whole, Series):
                curves["timeline"] = self.timeline.pooled(self.timeline.rates(whole))
            return curves, trace_zooms(whole, steps) if isinstance(whole, Trace) else []

        self.real, zooms = measure(yardstick.trace)
        ranked = [report.models[index] for index in report.ranking]
        self._models = list(yardstick.over_runs("Drawing", ranked, report.seeds, measure))
        self.zooms = [zooms, *(runs[0][1] for runs in self._models)]

    def runs(self, key: Chart | str) -> list[Floats]:
        """For each model in ranked order, a row per seed."""
        return [np.array([curves[key] for curves, _ in runs]) for runs in self._models]

    def section(self, heading: str, note: str, charts: list[Chart]) -> str:
        draws = {c: partial(c.draw, real=self.real[c], models=self.runs(c)) for c in charts}
        panels = [panel(chart.title, draw) for chart, draw in draws.items()]
        return _html.section(heading, note, _html.block("grid", panels) if panels else "")


def comparison_page(report: Scores) -> str:
    trace = report._yardstick.comparable(report._yardstick.trace)
    real = Run(trace, report._yardstick.interval)
    note = "A tail that falls short of the real one means that the largest bursts are missing."
    sections = [
        ("Distributions", note, distribution_charts(real, report._yardstick.interval)),
        ("Scaling", *_scaling(report, real)),
    ]
    if charts := column_charts(trace):
        has_keys = isinstance(trace, Trace) and "key" in trace.kinds.values()
        note = "Synthetic keys are made up, so they are compared by how they are used."
        sections.append(("The other columns", note if has_keys else "", charts))
    drawn = _Drawn(report, [chart for *_, charts in sections for chart in charts])
    tables = [_html.block("", [table.html()]) for table in _tables.other_columns(report)]
    with house_style():
        figures = [
            _fans(report, drawn, drawn.timeline) if drawn.timeline else _traffic(report, drawn),
            *starmap(drawn.section, sections),
            *([_html.block("tables", tables)] if tables else []),
            _queues(report, drawn),
        ]
    rows = "packets" if isinstance(trace, Trace) else "intervals"
    subtitle = (
        f"{len(trace):,} {rows} in {format_duration(trace.duration)}. Each model made "
        f"{len(report.seeds)} runs as long as that."
    )
    switches = "".join(
        f"body:has(#show{rank}:not(:checked)) .model{rank} {{ display: none; }}\n"
        for rank in range(len(report.models))
    )
    parts = [*_answer(report), _legend(report), *figures, _models(report)]
    return _html.page(f"Models against {report.name}", subtitle, parts, switches)


def _answer(report: Scores) -> list[str]:
    best = report.names[report.ranking[0]]
    tables = [
        _html.block("ranked", [_tables.ranked(report).html()]),
        _html.block("misses", [_misses(report)]),
    ]
    return [
        _html.block("answer", [f"<p>{escape(_verdict.verdict(report))}</p>"]),
        _html.caution(f"Where not to trust {best}", _verdict.limits(report)),
        _html.block("tables", tables),
    ]


def _misses(report: Scores) -> str:
    """The best model's buffer over the real one's, at each load and loss target."""
    table, best = report._yardstick.table, report.ranking[0]
    ratios = median(report.synthetic[best].buffers_needed) / table.buffers

    def cell(ratio: float, needed: float) -> str:
        kind = "large" if ratio > NOTABLE_MISS else "small" if ratio < 1 / NOTABLE_MISS else "near"
        return f'<td class="{kind}" title="the trace needs {format_size(needed)}">{ratio:.2f}</td>'

    head = "".join(f"<th>{percent(loss)} loss</th>" for loss in table.losses)
    rows = "".join(
        f"<tr><td>{percent(load)}</td>{''.join(map(cell, row, needs))}</tr>"
        for load, row, needs in zip(table.utilizations, ratios, table.buffers, strict=True)
    )
    return (
        "<table><caption>The best model's buffer, divided by the one needed</caption>"
        f"<thead><tr><th>load</th>{head}</tr></thead><tbody>{rows}</tbody></table>"
    )


def _legend(report: Scores) -> str:
    boxes = "".join(
        f'<label style="color: {color(rank)}"><input type="checkbox" id="show{rank}"'
        f"{' checked' if rank < _SHOWN_AT_FIRST else ''}>{escape(report.names[index])}</label>"
        for rank, index in enumerate(report.ranking)
    )
    key = '<span class="note" style="margin: 0">lines are medians; bands span the seeds</span>'
    return f"<nav><span>&#9644; real</span>{boxes}{key}</nav>"


def _traffic(report: Scores, drawn: _Drawn) -> str:
    peaks = np.array([[window.rates.max() for window in row] for row in drawn.zooms])
    # One wild model must not flatten the rest.
    tops = 1.05 * np.clip(peaks[: 1 + _SHOWN_AT_FIRST].max(0), 1, 2 * np.maximum(peaks[0], 1))
    looks = [("real", REAL, "")]
    looks += [(report.names[i], color(r), f"model{r}") for r, i in enumerate(report.ranking)]
    rows = []
    for (name, shade, switch), windows in zip(looks, drawn.zooms, strict=True):
        strips = zoom_panels(windows, shade, format_rate, tops.tolist())
        heading = f'<h3 style="color: {shade}">{escape(name)}</h3>'
        rows.append(_html.block(f"strips {switch}", [heading, _html.block("grid", strips)]))
    note = (
        "Each panel magnifies the yellow part of the one before, around the middle byte. A model "
        f"(here with seed {report.seeds[0]}) should look alike at every level, and not identical."
    )
    return _html.section("The traffic", note, *rows)


def _fans(report: Scores, drawn: _Drawn, timeline: Timeline) -> str:
    def draw(rank: int, runs: Floats, ax: Axes) -> None:
        timeline.draw_fan(ax, runs, 0, color(rank))
        timeline.draw_series(ax)
        timeline.finish(ax, 2 * drawn.real["timeline"].max())

    fans = [
        _html.block(f"model{rank}", [panel(report.names[index], partial(draw, rank, runs), WIDE)])
        for rank, (index, runs) in enumerate(
            zip(report.ranking, drawn.runs("timeline"), strict=True)
        )
    ]
    return _html.section("The traffic", f"{timeline.subject}.", *fans)


def _scaling(report: Scores, real: Run) -> tuple[str, list[Chart]]:
    yardstick = report._yardstick
    if yardstick.diagram is None:
        return "The trace is too short or too regular for this analysis.", []
    octaves = attempt(lambda: analysis.multiscale_diagram(real.packets, warn=False).octaves)
    note = (
        "A logscale diagram shows how bursty the traffic is at each time scale; its slope is "
        "2H - 1. A falling multiscale diagram and a wide spectrum mark a multifractal."
    )
    fitted = {"H is": yardstick.hurst_octaves, "The last two panels are": octaves}
    for what, span in fitted.items():
        if span:
            note += f" {what} fitted from {scale_span(span, yardstick.interval)}."
    trace = yardstick.trace
    unit = "bytes" if isinstance(trace, Series) and not trace.has_counts else "packets"
    return note, scaling_charts(real, unit, yardstick.interval, yardstick.octaves, octaves)


def draw_queue(ax: Axes, report: Scores, kind: str, load: int) -> None:
    """The "loss" or the "wait" against the buffer, at one utilization."""
    field = "loss_ratio" if kind == "loss" else "mean_wait"
    runs = [getattr(report.synthetic[index], field)[:, load] for index in report.ranking]
    real = getattr(report.real, field)[load]
    _draw_by_buffer(ax, report, load, real, runs)
    if kind == "loss":
        frame(ax, xlabel="buffer", ylabel="packet loss", **_SHARES)
        return
    ax.set(xlabel="buffer", ylabel="mean wait")
    if (real > 0).any():
        frame(ax, y=tick_time, ylim=(real[real > 0].min() / 3, real.max() * 5), yscale="log")


def _draw_by_buffer(
    ax: Axes, report: Scores, load: int, real: Floats, runs: Sequence[Floats]
) -> None:
    buffers = report.buffers
    draw_runs(ax, buffers, real, runs)
    ax.set(xscale="log", xlim=(buffers[0], min(5 * report._yardstick.fullest[load], buffers[-1])))
    label_with(ax.xaxis, format_size, 4)


def _queues(report: Scores, drawn: _Drawn) -> str:
    def tail(ax: Axes, load: int) -> None:
        runs = [curves[:, load] for curves in drawn.runs("queue")]
        _draw_by_buffer(ax, report, load, drawn.real["queue"][load], runs)
        frame(ax, xlabel="backlog", ylabel="share of time with more", **_SHARES)

    rows: dict[str, Callable[..., None]] = {
        "Loss": partial(draw_queue, report=report, kind="loss"),
        "Wait": partial(draw_queue, report=report, kind="wait"),
        "Queue tail": tail,
    }
    # A series may never reach the rate of the faster links.
    loads = np.flatnonzero((report.real.mean_wait > 0).any(1)).tolist()
    shares = [percent(share) for share in report.utilizations]
    grids = [
        _html.block(
            "grid four",
            (
                panel(f"{what} at {shares[load]} load", partial(draw, load=load), NARROW)
                for load in loads
            ),
        )
        for what, draw in rows.items()
    ]
    links = ", ".join(map(format_rate, report._yardstick.table.rates))
    note = (
        f"A drop-tail FIFO queue on links of {links}. Load is the real trace's mean rate over the "
        "link's. The tails are of a queue with no limit."
    )
    if len(loads) < len(shares):
        note += " Loads at which the real traffic never waits are not drawn."
    table = _html.block("tables", [_html.block("", [_tables.loss_and_wait(report).html()])])
    return _html.section("In a queue", note, *grids, table)


def _models(report: Scores) -> str:
    def describe(index: int) -> str:
        name, model = report.names[index], report.models[index]
        figures = "; ".join(f"{key} {text}" for key, text in model.summary().items())
        return f"{name}: {figures.removeprefix(f'model {name}; ')}"

    note = (
        "Buffer error: at each load, find the buffer that holds packet loss to each target; take "
        "the median over seeds, then the geometric mean of the factors by which it misses the "
        f"buffer that the trace needs. Seeds: {', '.join(map(str, report.seeds))}."
    )
    return _html.section("Models and method", note, _html.bullets(map(describe, report.ranking)))
