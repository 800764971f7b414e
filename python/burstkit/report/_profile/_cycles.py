"""The part of an analysis that concerns daily and weekly cycles."""

import numpy as np

from burstkit._cycles.clock import DAY
from burstkit._cycles.decomposition import Decomposition, decompose
from burstkit._cycles.flattening import flattened
from burstkit._series import Series
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Samples
from burstkit.report import _html
from burstkit.report._calendar import WIDE, Timeline
from burstkit.report._common import attempt
from burstkit.report._panels import color, panel


def decomposition_of(series: Series | None) -> Decomposition | None:
    """Of the column that is analysed; None unless the series spans enough days to show a cycle."""
    if series is None or series.duration < 2 * DAY:
        return None
    whole = series._rows_at(slice(int(series.duration / series.interval + 1e-6)))
    return attempt(lambda: decompose(whole, whole.values))


def without_cycle(samples: Samples, parts: Decomposition | None) -> Samples:
    if parts is None or not parts.has_cycle:
        return samples
    return Samples(flattened(parts), samples.interval, samples.unit, samples.resolution)


def cycles_section(parts: Decomposition | None) -> str:
    if parts is None:
        return ""
    timeline = Timeline.of(parts.series, parts.end, of_means=True)

    def draw(ax: Axes) -> None:
        timeline.draw_series(ax)
        level = np.exp(np.interp(parts.row_times, parts.times, parts.trend.smoothed))
        load, known = level * np.exp(parts.cycle), ~parts.unknown
        shown = timeline.pooled(
            load * timeline.rates(parts.series)[known].sum() / load[known].sum()
        )
        label = "cycle and level" if parts.has_cycle else "level"
        ax.plot(timeline.points(len(shown)), shown, color=color(1), linewidth=0.9, label=label)
        timeline.finish(ax)

    note = (
        "A cycle passes for long-range dependence, so memory and scaling are measured on what "
        "remains once the cycle and any clear trend are divided out."
        if parts.has_cycle
        else "No daily or weekly cycle stands out from the noise."
    )
    return _html.section("Cycles", note, panel(timeline.subject, draw, WIDE))
