"""Matplotlib axes in real units. Matplotlib is loaded only when something is drawn."""

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from burstkit._errors import import_extra
from burstkit._units import format_duration
from burstkit.analysis._samples import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

_ROUND_TIMES = (*(10.0**power for power in range(-9, 2)), 60.0, 600.0, 3600.0, 86400.0, 864000.0)


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Label the given axis, or that of a new figure."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot", "plotting")
        ax = cast(Axes, pyplot.subplots(layout="constrained")[1])
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def octave_axes(ax: Axes | None, interval: float | None, ylabel: str) -> Axes:
    """Octaves below and, if the interval is known, the times that they stand for above."""
    ax = axes(ax, "octave", ylabel)
    ax.locator_params(axis="x", integer=True)
    if interval is not None and not ax.child_axes:
        top = ax.secondary_xaxis("top")
        positions = [math.log2(time / interval) for time in _ROUND_TIMES]
        top.set_ticks(positions, [format_duration(time) for time in _ROUND_TIMES])
        top.tick_params(labelsize="small")
    return ax


def draw(
    ax: Axes,
    x: ArrayLike,
    y: Floats,
    style: dict[str, Any],
    intervals: Floats | None = None,
) -> Axes:
    """A curve with a dot at each point, and bars for `intervals`, which are rows of (low, high)."""
    style = {"marker": "."} | style
    if intervals is None:
        ax.plot(x, y, **style)
    else:
        ax.errorbar(x, y, np.abs(intervals.T - y), **style)
    return ax


def per_interval(unit: str | None, interval: float | None, size: int = 1) -> str:
    """A label such as "packets per 100 ms"."""
    if unit is None or interval is None:
        return "value" if size == 1 else f"sum of {size:,} values"
    return f"{unit} per {format_duration(interval * size)}"
