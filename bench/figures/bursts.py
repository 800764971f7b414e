"""Pictures that explain bursts across scales, on Bellcore's Ethernet trace."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

import burstkit as bk
from bench.harness import data_dir
from burstkit._units import format_duration
from burstkit.report._panels import REAL, color, frame, tick_time

_BARS = 200
_UTILIZATION = 0.7


@cache
def _traces() -> list[tuple[str, bk.Trace, str]]:
    path = data_dir() / "traces/bellcore-paug89-gaps.txt.gz"
    real = bk.read(path, kind="gaps", packet_size=434)
    poisson = bk.fit(real, "poisson").generate(real.duration, seed=1)
    return [("real", real, REAL), ("Poisson", poisson, color(1))]


def zoom(figure: Figure) -> None:
    intervals = (0.01, 0.1, 1, 10)
    grid = figure.subplots(2, len(intervals), sharex="col", sharey="col")
    for axes, (label, trace, shade) in zip(grid, _traces(), strict=True):
        for ax, interval in zip(axes, intervals, strict=True):
            rates = trace.bin(interval).counts[:_BARS] / interval
            ax.stairs(rates, np.arange(_BARS + 1) * interval, fill=True, color=shade)
            ax.set_title(f"{label}, bars of {format_duration(interval)}", color=shade)
            ax.set_xlim(0, _BARS * interval)
            ax.grid(visible=False)
        axes[0].set_ylabel("packets/s")
    for ax in grid[1]:
        ax.set_xlabel("seconds")


def backlog(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    rate, buffers = _traces()[0][1].bit_rate / _UTILIZATION, np.geomspace(1e3, 2e7, 120)
    for label, trace, shade in _traces():
        ahead = np.cumsum(trace.sizes) - trace.times * rate / 8
        queued = ahead - np.minimum.accumulate(ahead - trace.sizes)
        name = f"{label}: at most {queued.max() / 1000:,.0f} kB"
        left.plot(trace.times[::100] / 60, queued[::100] / 1e6, color=shade, label=name)
        loss = np.asarray(bk.simulate(trace, rate, buffers).loss_ratio)
        right.plot(buffers[loss > 0], 100 * loss[loss > 0], color=shade, label=label)
    frame(left, y="{:g} MB".format, xlabel="minutes", title="Waiting in an unlimited buffer")
    left.legend()
    right.set(xscale="log", yscale="log", xlabel="buffer", title="Lost from a limited buffer")
    right.set_xticks([1e3, 1e4, 1e5, 1e6, 1e7], ["1 kB", "10 kB", "100 kB", "1 MB", "10 MB"])
    right.minorticks_off()
    frame(right, y="{:g}%".format, ylim=(0.01, 50))
    right.legend()


def wavelet(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    counts, width = _traces()[0][1].bin(1).counts[:64], 8
    edges = np.arange(len(counts) + 1)
    left.stairs(counts, edges, fill=True, color="#c9cdd4")
    for pair, (first, second) in enumerate(counts.reshape(-1, 2, width).mean(axis=2)):
        middle = (2 * pair + 1) * width
        left.hlines([first, second], [middle - width, middle], [middle, middle + width], REAL)
        left.vlines(middle, first, second, color(0), linewidth=4)
    left.set(xlim=(0, len(counts)), xlabel="seconds", ylabel="packets/s", xticks=edges[::width])
    left.set_title(f"The steps (blue) between neighbouring blocks of {width} s")
    left.grid(visible=False)
    for label, trace, shade in _traces():
        diagram = bk.analysis.logscale_diagram(trace.bin(0.01), wavelet="haar")
        right.plot(diagram.scales, diagram.log_moments, "o-", color=shade, label=label)
    right.set(xscale="log", xlabel="time scale", ylabel="log2 of the energy")
    frame(right, x=tick_time, title="The energy of such steps at each scale")
    right.legend()


FIGURES = {"zoom": zoom, "backlog": backlog, "wavelet": wavelet}
