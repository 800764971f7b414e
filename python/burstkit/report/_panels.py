"""Figures as inline SVG, for any page. Matplotlib is loaded only when one is drawn."""

import io
import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from html import escape
from typing import Any

import numpy as np

from burstkit._table import percent
from burstkit._units import format_duration
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Floats
from burstkit.report._common import median

Namer = Callable[[float], str]

REAL = "#1a1d23"
# Okabe and Ito's colours, which stay apart in colour blindness, and three more.
_COLORS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b52ab",
    "#8c613c",
    "#8a8f98",
)
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a8f98",
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={list(_COLORS)})",
    "axes.axisbelow": True,
    "axes.labelcolor": "#444a55",
    "axes.formatter.useoffset": False,
    "grid.color": "#e8eaee",
    "xtick.color": "#8a8f98",
    "ytick.color": "#8a8f98",
    "xtick.labelcolor": "#444a55",
    "ytick.labelcolor": "#444a55",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
}
# Inches: the figure's width and height, then its left, bottom, right and top margins.
SQUARE = (3.9, 2.9, 0.76, 0.45, 0.2, 0.25)
NARROW = (3.0, 2.5, 0.76, 0.45, 0.17, 0.08)
STRIP = (3.9, 1.3, 0.82, 0.25, 0.2, 0.08)


def color(rank: int) -> str:
    return _COLORS[rank % len(_COLORS)]


def house_style() -> AbstractContextManager[None]:
    """The same look whatever the user's own Matplotlib settings."""
    from matplotlib import style

    return style.context(["default", _STYLE])


def panel(title: str, draw: Callable[[Axes], object], shape: Sequence[float] = SQUARE) -> str:
    """One captioned figure, drawn in `house_style`. The title is text, and is escaped."""
    from matplotlib import figure, rc_context, ticker

    width, height, left, bottom, right, top = shape
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    canvas, text = figure.Figure((width, height)), io.StringIO()
    ax = canvas.add_axes(box)
    draw(ax)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            label_with(axis, tick_number)
    with rc_context({"svg.hashsalt": str(zlib.crc32(title.encode()))}):  # for repeatable ids
        canvas.savefig(text, format="svg", transparent=True)
    caption = f"<figcaption>{escape(title)}</figcaption>"
    return f"<figure>{caption}{_inline(text.getvalue(), title)}</figure>"


def _inline(svg: str, title: str) -> str:
    view_box, body = re.findall(r'(viewBox="[^"]*").*?</metadata>(.*)', svg, re.S)[0]
    body = re.sub(r'<g id="(model\d+)">', r'<g class="\1">', body)
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # they would repeat from figure to figure
    body = re.sub(r"; font-family: [^;\"]*", "", body)
    body = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d{4}\b", r"\1", body))
    return f'<svg role="img" aria-label="{escape(title)}" {view_box}>{body}'


def label_with(axis: Any, name: Namer, ticks: int = 5) -> None:
    """Put units on the ticks of `ax.xaxis` or `ax.yaxis`."""
    from matplotlib import ticker

    axis.set_major_formatter(lambda value, _: name(value))
    if axis.get_scale() != "log":
        axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        return
    low, high = sorted(axis.get_view_interval())
    room = 12 if axis.axis_name == "x" else 100  # labels side by side need more of it
    subs = (1.0,) if high > room * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=ticks + 1))
    axis.set_minor_locator(ticker.NullLocator())


def frame(ax: Axes, x: Namer | None = None, y: Namer | None = None, **settings: Any) -> None:
    """Apply Matplotlib's `settings`, then name the ticks of each axis that is given a function."""
    ax.set(**settings)
    if x:
        label_with(ax.xaxis, x)
    if y:
        label_with(ax.yaxis, y, 7 if y is percent and ax.get_yscale() == "log" else 5)


def tick_number(value: float) -> str:
    """Short enough for labels to stand side by side."""
    return f"{value:,g}" if abs(value) < 1e5 else re.sub(r"e\+0*", "e", f"{value:.3g}")


def tick_time(seconds: float) -> str:
    """Decades stay in seconds, where 100 s would become 1.67 min."""
    return f"{tick_number(round(seconds))} s" if seconds >= 60 else format_duration(seconds)


def clock_ticks(axis: Any, span: float) -> None:
    """Ticks from 0 to `span` seconds that are round in the unit that suits the span."""
    from matplotlib import ticker

    units = {"min": 60, "h": 3600, "d": 86400}
    fitting = [unit for unit, seconds in units.items() if span >= 2 * seconds]
    size = units[fitting[-1]] if fitting else 1
    counts = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, span / size)
    ticks = [count for count in counts if count * size <= span]
    labels = [f"{tick:g} {fitting[-1]}" if fitting else tick_time(tick) for tick in ticks]
    axis.set_ticks([tick * size for tick in ticks], labels)


def draw_runs(ax: Axes, x: Floats, real: Floats, models: Sequence[Floats]) -> None:
    """The real curve, and each model's median with a band from its lowest seed to its highest."""
    ax.plot(x, real, color=REAL, linewidth=1.8, zorder=5)
    for rank, runs in enumerate(models):
        look: dict[str, Any] = {"color": color(rank), "gid": f"model{rank}"}
        low, high = np.fmin.reduce(runs), np.fmax.reduce(runs)
        ax.fill_between(x, low, high, alpha=0.16, linewidth=0, **look)
        ax.plot(x, median(runs), zorder=4 - rank / len(models), **look)
