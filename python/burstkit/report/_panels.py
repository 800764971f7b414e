"""Figures as inline SVG, and what is drawn in both kinds of page."""

import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure

from burstkit._units import format_duration
from burstkit.analysis._samples import Floats
from burstkit.report._yardstick import median
from burstkit.report._zoom import Zoom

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


@contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's own Matplotlib settings."""
    with style.context(["default", _STYLE]):
        yield


def panel(title: str, draw: Callable[[Axes], object], shape: Sequence[float] = SQUARE) -> str:
    """One captioned figure. Text from users goes in the page and never through here."""
    width, height, left, bottom, right, top = shape
    figure = Figure((width, height))
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    ax = figure.add_axes(box)
    draw(ax)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log" and isinstance(
            axis.get_major_formatter(), ticker.LogFormatter
        ):
            label_with(axis, "{:g}".format)
    caption = f"<figcaption>{escape(title)}</figcaption>"
    return f"<figure>{caption}{_inline_svg(figure, title)}</figure>"


def _inline_svg(figure: Figure, title: str) -> str:
    text = io.StringIO()
    with style.context({"svg.hashsalt": str(zlib.crc32(title.encode()))}):  # for repeatable ids
        figure.savefig(text, format="svg", transparent=True)
    view_box, body = re.findall(r'(viewBox="[^"]*").*?</metadata>(.*)', text.getvalue(), re.S)[0]
    body = re.sub(r'<g id="(model\d+)">', r'<g class="\1">', body)
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # they would repeat from figure to figure
    body = re.sub(r"; font-family: [^;\"]*", "", body)
    body = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d{4}\b", r"\1", body))
    return f'<svg role="img" aria-label="{escape(title)}" {view_box}>{body}'


def label_with(axis: Axis, name: Callable[[float], str], ticks: int = 5) -> None:
    """Put units on the ticks themselves."""
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: name(value)))
    if axis.get_scale() != "log":
        axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        return
    low, high = sorted(axis.get_view_interval())
    room = 12 if isinstance(axis, XAxis) else 100  # labels side by side need more of it
    subs = (1.0,) if high > room * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=ticks + 1))
    axis.set_minor_locator(ticker.NullLocator())


def tick_time(seconds: float) -> str:
    """Decades stay in seconds, where 100 s would become 1.67 min."""
    return f"{seconds:,.0f} s" if seconds >= 60 else format_duration(seconds)


def _clock_ticks(axis: Axis, span: float) -> None:
    """Ticks from 0 to `span` seconds that are round in the unit that suits the span."""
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


def zoom_panels(
    windows: list[Zoom],
    shade: str,
    name_rate: Callable[[float], str],
    *,
    timed: bool = True,
    tops: Sequence[float] | None = None,
) -> list[str]:
    """A panel per window, with the next window marked in it."""
    name_time = format_duration if timed else "{:,.0f} samples".format

    def one(level: int) -> str:
        window = windows[level]

        def draw(ax: Axes) -> None:
            times = window.edges - window.edges[0]
            ax.stairs(window.rates, times, fill=True, color=shade, linewidth=0)
            for inner in windows[level + 1 : level + 2]:
                ends = inner.edges[[0, -1]] - window.edges[0]
                ax.axvspan(ends[0], ends[1], color="#f0c808", alpha=0.35, linewidth=0, zorder=0)
            ax.set_xlim(0, times[-1])
            if tops is not None:
                ax.set_ylim(0, tops[level])
            ax.grid(axis="x", visible=False)
            label_with(ax.yaxis, name_rate, 4)
            if timed:
                _clock_ticks(ax.xaxis, times[-1])

        span = name_time(window.edges[-1] - window.edges[0])
        return panel(f"{span} in steps of {name_time(window.step)}", draw, STRIP)

    return [one(level) for level in range(len(windows))]
