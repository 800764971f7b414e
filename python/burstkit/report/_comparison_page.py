"""The page of a comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from burstkit import _progress
from burstkit._table import percent
from burstkit._units import format_duration, format_rate, format_size
from burstkit.analysis._axes import octave_axes
from burstkit.analysis._samples import Floats
from burstkit.report import _html, _panels, _tables
from burstkit.report._common import scale_name
from burstkit.report._curves import MULTISCALE_ORDERS, Grid
from burstkit.report._panels import NARROW, REAL, color, draw_runs, label_with, panel, tick_time
from burstkit.report._verdict import NOTABLE_MISS
from burstkit.report._yardstick import median
from burstkit.report._zoom import Zoom, trace_zooms, zoom_steps

if TYPE_CHECKING:
    from burstkit.report._comparison import Comparison

_SHOWN_AT_FIRST = 3
_LEAST_SHARE = 1e-4  # the foot of the axes of loss and of the queue's tail


@dataclass(frozen=True, eq=False)
class _Drawn:
    """What the figures show. The models are in ranked order, and each curve has a row per seed."""

    grid: Grid
    real: dict[str, Floats]
    models: list[dict[str, Floats]]
    zooms: list[list[Zoom]]  # the real trace's, then each model's first seed

    @classmethod
    def of(cls, report: "Comparison") -> "_Drawn":
        """Each run is made again from its seed, so that a comparison need hold none."""
        yardstick = report._yardstick
        trace, grid = yardstick.trace, Grid.of(yardstick)
        steps = zoom_steps(trace.duration, yardstick.interval, trace.resolution_ns)
        drawn = cls(grid, grid.curves(trace), [], [trace_zooms(trace, steps)])
        with _progress.task("Drawing", len(report.models) * len(report.seeds)) as advance:
            for index in report.ranking:
                runs = []
                for seed in report.seeds:
                    with _progress.shown_by(None):
                        run = report.models[index].generate(
                            trace.duration, seed, threads=yardstick.threads
                        )
                        runs.append(grid.curves(run))
                    if len(runs) == 1:
                        drawn.zooms.append(trace_zooms(run, steps))
                    advance(1)
                drawn.models.append({key: np.array([run[key] for run in runs]) for key in runs[0]})
        return drawn

    def runs(self, key: str) -> list[Floats]:
        return [curves[key] for curves in self.models]

    def draw(self, ax: Axes, x: Floats, key: str) -> None:
        draw_runs(ax, x, self.real[key], self.runs(key))


def comparison_page(report: "Comparison") -> str:
    drawn, trace = _Drawn.of(report), report._yardstick.trace
    with _panels.house_style():
        figures = [
            _traffic(report, drawn),
            _distributions(drawn),
            _scaling(report, drawn),
            _queues(report, drawn),
        ]
    subtitle = (
        f"{len(trace):,} packets in {format_duration(trace.duration)}, "
        f"{format_rate(trace.bit_rate)}. Each model made {len(report.seeds)} runs as long as that."
    )
    switches = "".join(
        f"body:has(#show{rank}:not(:checked)) .model{rank} {{ display: none; }}\n"
        for rank in range(len(report.models))
    )
    parts = [*_answer(report), _legend(report), *figures, _models(report)]
    return _html.page(f"Models against {report.name}", subtitle, parts, switches)


def _answer(report: "Comparison") -> list[str]:
    best = escape(report.names[report.ranking[0]])
    tables = [
        _html.block("ranked", [_tables.ranked(report).html()]),
        _html.block("misses", [_misses(report)]),
    ]
    return [
        _html.block("answer", [f"<p>{escape(report.verdict)}</p>"]),
        _html.block(
            "caution", [f"<h3>Where not to trust {best}</h3>", _html.bullets(report.limits)]
        ),
        _html.block("tables", tables),
    ]


def _misses(report: "Comparison") -> str:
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
        f"<table><caption>Buffer by {escape(report.names[best])} over the buffer needed</caption>"
        f"<thead><tr><th>load</th>{head}</tr></thead><tbody>{rows}</tbody></table>"
    )


def _legend(report: "Comparison") -> str:
    boxes = "".join(
        f'<label style="color: {color(rank)}"><input type="checkbox" id="show{rank}"'
        f"{' checked' if rank < _SHOWN_AT_FIRST else ''}>{escape(report.names[index])}</label>"
        for rank, index in enumerate(report.ranking)
    )
    key = '<span class="note" style="margin: 0">lines are medians; bands span the seeds</span>'
    return f"<nav><span>&#9644; real</span>{boxes}{key}</nav>"


def _traffic(report: "Comparison", drawn: _Drawn) -> str:
    peaks = np.array([[window.rates.max() for window in row] for row in drawn.zooms])
    # One wild model must not flatten the rest.
    tops = 1.05 * np.clip(peaks[: 1 + _SHOWN_AT_FIRST].max(0), 1, 2 * np.maximum(peaks[0], 1))
    looks = [("real", REAL, "")]
    looks += [(report.names[i], color(r), f"model{r}") for r, i in enumerate(report.ranking)]
    rows = []
    for (name, shade, switch), windows in zip(looks, drawn.zooms, strict=True):
        strips = _panels.zoom_panels(windows, shade, format_rate, tops=tops.tolist())
        heading = f'<h3 style="color: {shade}">{escape(name)}</h3>'
        rows.append(_html.block(f"strips {switch}", [heading, _html.block("grid", strips)]))
    note = (
        "Each panel magnifies the yellow part of the one before, around the middle byte. A model "
        f"(here with seed {report.seeds[0]}) should look alike at every level, and not identical."
    )
    return _html.section("The traffic", note, *rows)


def _distributions(drawn: _Drawn) -> str:
    grid, interval = drawn.grid, drawn.grid.yardstick.interval

    def tail(octave: int, ax: Axes) -> None:
        drawn.draw(ax, grid.tail_levels[octave], f"tail {octave}")
        rarest = interval * 2**octave / grid.yardstick.trace.duration
        ax.set(xlabel="x", ylabel="share of intervals with more than x")
        ax.set_xlim(0, grid.tail_levels[octave][-1])
        _share_axis(ax, min(rarest, 0.01))
        label_with(ax.xaxis, format_size)

    def quantiles(ax: Axes) -> None:
        drawn.draw(ax, drawn.real["quantiles"], "quantiles")
        ax.set(xlabel="real", ylabel="synthetic")
        ax.set_ylim(0, 1.6 * np.fmax.reduce(drawn.real["quantiles"], initial=1))
        label_with(ax.xaxis, format_size)
        label_with(ax.yaxis, format_size)

    def shares(key: str, x: Floats, name: Callable[[float], str], ax: Axes) -> None:
        drawn.draw(ax, x, key)
        ax.set(xlabel="x", ylabel=f"share of {key} up to x", xlim=(x[0], x[-1]))
        ax.set_xscale("log" if x[0] else "linear")
        label_with(ax.xaxis, name)
        label_with(ax.yaxis, percent)

    panels = [
        *(panel(f"Bytes in {scale_name(j, interval)}", partial(tail, j)) for j in grid.tail_levels),
        panel(f"Quantiles of the bytes in {scale_name(grid.middle_octave, interval)}", quantiles),
        panel("Packet sizes", partial(shares, "sizes", grid.sizes, format_size)),
        panel("Gaps between packets", partial(shares, "gaps", grid.gaps, tick_time)),
    ]
    note = "A tail that falls short of the real one means that the largest bursts are missing."
    return _html.section("Distributions", note, _html.block("grid", panels))


def _scaling(report: "Comparison", drawn: _Drawn) -> str:
    grid, yardstick = drawn.grid, report._yardstick
    interval, octaves = yardstick.interval, np.arange(1.0, yardstick.octaves + 1)
    if yardstick.diagram is None:
        return _html.section("Scaling", "The trace is too short or too regular for this analysis.")

    def autocovariance(ax: Axes) -> None:
        drawn.draw(ax, grid.lags.astype(np.float64) * interval, "autocovariance")
        ax.set(xlabel="lag", ylabel="packets\N{SUPERSCRIPT TWO}", xscale="log")
        label_with(ax.xaxis, tick_time)

    def packet_energies(ax: Axes) -> None:
        drawn.draw(octave_axes(ax, interval, "log2 wavelet energy"), octaves, "logscale")

    def byte_energies(ax: Axes) -> None:
        runs = [report.synthetic[index].log_energies for index in report.ranking]
        ax = octave_axes(ax, interval, "log2 wavelet energy")
        draw_runs(ax, octaves, report.real.log_energies, runs)

    def dispersion(ax: Axes) -> None:
        drawn.draw(octave_axes(ax, interval, "variance / mean"), octaves - 1, "dispersion")
        ax.set_yscale("log")

    def multiscale(ax: Axes) -> None:
        drawn.draw(ax, MULTISCALE_ORDERS, "multiscale")
        ax.set(xlabel="order q", ylabel="exponent h(q)")

    def spectrum(ax: Axes) -> None:
        def line(alphas: Floats, dimensions: Floats, **look: Any) -> None:
            rising = alphas.argsort()
            ax.plot(alphas[rising], dimensions[rising], **look)

        line(drawn.real["alphas"], drawn.real["dimensions"], marker=".", color=REAL, zorder=5)
        for rank, curves in enumerate(drawn.models):
            alphas, dimensions = curves["alphas"], curves["dimensions"]
            for run in zip(alphas, dimensions, strict=True):
                line(*run, color=color(rank), alpha=0.16, gid=f"model{rank}")
            line(median(alphas), median(dimensions), color=color(rank), gid=f"model{rank}")
        ax.set(xlabel="singularity exponent", ylabel="dimension")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], -0.2))

    panels = [
        panel(f"Autocovariance of the packets in {format_duration(interval)}", autocovariance),
        panel("Logscale diagram of packets", packet_energies),
        panel("Logscale diagram of bytes", byte_energies),
        panel("Index of dispersion of packets", dispersion),
        panel("Linear multiscale diagram of packets", multiscale),
        panel("Multifractal spectrum of packets", spectrum),
    ]
    note = (
        "A logscale diagram shows how bursty the traffic is at each time scale; its slope is "
        "2H - 1. A falling multiscale diagram and a wide spectrum mark a multifractal."
    )
    fitted = {"H is": yardstick.hurst_octaves, "The last two panels are": grid.octaves}
    for what, span in fitted.items():
        if span:
            note += f" {what} fitted from {' to '.join(scale_name(j, interval) for j in span)}."
    return _html.section("Scaling", note, _html.block("grid", panels))


def draw_queue(ax: Axes, report: "Comparison", kind: str, load: int) -> None:
    """The "loss" or the "wait" against the buffer, at one utilization."""
    field = "loss_ratio" if kind == "loss" else "mean_wait"
    runs = [getattr(report.synthetic[index], field)[:, load] for index in report.ranking]
    real = getattr(report.real, field)[load]
    _draw_by_buffer(ax, report, load, real, runs)
    ax.set(xlabel="buffer", ylabel="packet loss" if kind == "loss" else "mean wait")
    if kind == "loss":
        _share_axis(ax, _LEAST_SHARE)
    elif (real > 0).any():
        ax.set(ylim=(real[real > 0].min() / 3, real.max() * 5), yscale="log")
        label_with(ax.yaxis, tick_time)


def _draw_by_buffer(
    ax: Axes, report: "Comparison", load: int, real: Floats, runs: Sequence[Floats]
) -> None:
    buffers = report.buffers
    draw_runs(ax, buffers, real, runs)
    ax.set(xscale="log", xlim=(buffers[0], min(5 * report._yardstick.fullest[load], buffers[-1])))
    label_with(ax.xaxis, format_size, 4)


def _share_axis(ax: Axes, least: float) -> None:
    ax.set(ylim=(least, 1), yscale="log")
    label_with(ax.yaxis, percent, 7)


def _queues(report: "Comparison", drawn: _Drawn) -> str:
    def tail(ax: Axes, load: int) -> None:
        runs = [curves[:, load] for curves in drawn.runs("queue")]
        _draw_by_buffer(ax, report, load, drawn.real["queue"][load], runs)
        ax.set(xlabel="backlog b", ylabel="share of time above b")
        _share_axis(ax, _LEAST_SHARE)

    rows: dict[str, Callable[..., None]] = {
        "Loss": partial(draw_queue, report=report, kind="loss"),
        "Wait": partial(draw_queue, report=report, kind="wait"),
        "Queue tail": tail,
    }
    grids = [
        _html.block(
            "grid four",
            (
                panel(f"{what} at {percent(share)} load", partial(draw, load=load), NARROW)
                for load, share in enumerate(report.utilizations)
            ),
        )
        for what, draw in rows.items()
    ]
    links = ", ".join(map(format_rate, report._yardstick.table.rates))
    note = (
        f"A drop-tail FIFO queue on links of {links}. Load is the real trace's mean rate over the "
        "link's. The tails are of a queue with no limit."
    )
    table = _html.block("tables", [_html.block("", [_tables.loss_and_wait(report).html()])])
    return _html.section("In a queue", note, *grids, table)


def _models(report: "Comparison") -> str:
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
