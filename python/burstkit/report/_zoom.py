"""Traffic against time at three magnifications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Floats, Integers
from burstkit.report._common import round_numbers
from burstkit.report._panels import STRIP, Namer, clock_ticks, label_with, panel

_BARS = 240
_MAGNIFICATIONS = (10, 30)  # from one level to the next, at least and at most


@dataclass(frozen=True, eq=False)
class Zoom:
    """One window: the bars' edges in seconds, and the amount per second in each."""

    edges: Floats
    rates: Floats


def _round_step(least_ns: float) -> int:
    """The next 1, 2 or 5 of whichever is the largest unit of time that it fills."""
    seconds = max(unit for unit in (0, 60, 3600, 86400) if unit * NS_PER_SECOND <= 2 * least_ns)
    unit_ns = max(seconds * NS_PER_SECOND, 1)
    count = max(least_ns / unit_ns, 1)
    return int(round_numbers(count, count, (1, 2, 5))[0].round()) * unit_ns


def zoom_steps(duration: float, finest: float, tick_ns: int) -> list[int]:
    """Round bar widths in nanoseconds, from the whole duration down towards `finest` seconds."""
    widest = duration / _BARS * NS_PER_SECOND
    factor = np.clip(math.sqrt(widest / NS_PER_SECOND / finest), *_MAGNIFICATIONS)
    wanted = (max(widest / factor**level / 1.4, 1) for level in range(3))
    steps = map(_round_step, wanted)
    return sorted({-(-step // tick_ns) * tick_ns for step in steps}, reverse=True)


def zooms(
    times_ns: Integers, amounts: NDArray[np.number], span_ns: tuple[int, int], steps: list[int]
) -> list[Zoom]:
    """Windows centred on the middle of the traffic, which even in a sparse trace is busy."""
    begin, end = span_ns
    totals = np.concatenate(([0], np.cumsum(amounts, dtype=np.float64)))
    centre = (begin + end) // 2
    if totals[-1] > 0 and amounts.min() >= 0:
        centre = int(times_ns[np.searchsorted(totals, totals[-1] / 2) - 1])
    windows = []
    for level, step in enumerate(steps):
        whole = max((end - begin) // step, 1)
        bars = min(whole, _BARS) if level else whole
        first = min(max((centre - begin) // step - bars // 2, 0), whole - bars)
        edges = (first + np.arange(bars + 1)) * step
        sums = np.diff(totals[np.searchsorted(times_ns, begin + edges)])
        windows.append(Zoom(edges / NS_PER_SECOND, sums * NS_PER_SECOND / step))
    return windows


def trace_zooms(trace: Trace, steps: list[int]) -> list[Zoom]:
    """In bit/s."""
    return zooms(trace.times_ns, 8.0 * trace.sizes, trace._span_ns, steps)


def zoom_panels(
    windows: list[Zoom], shade: str, name: Namer, tops: Sequence[float] = (), timed: bool = True
) -> list[str]:
    """A panel per window, with the next window marked in it; `name` writes a rate."""
    name_time = format_duration if timed else "{:,.0f} samples".format

    def draw(level: int, ax: Axes) -> None:
        edges = windows[level].edges
        ax.stairs(windows[level].rates, edges - edges[0], fill=True, color=shade, linewidth=0)
        for inner in windows[level + 1 : level + 2]:
            begin, end = inner.edges[[0, -1]] - edges[0]
            ax.axvspan(begin, end, color="#f0c808", alpha=0.35, linewidth=0, zorder=0)
        ax.set_xlim(0, np.ptp(edges))
        if tops:
            ax.set_ylim(0, tops[level])
        ax.grid(axis="x", visible=False)
        label_with(ax.yaxis, name, 4)
        if timed:
            clock_ticks(ax.xaxis, np.ptp(edges))

    def title(edges: Floats) -> str:
        return f"{name_time(np.ptp(edges))} in steps of {name_time(edges[1] - edges[0])}"

    return [panel(title(one.edges), partial(draw, i), STRIP) for i, one in enumerate(windows)]
