"""Curves that are taken at the same points for any traffic, and drawn one over another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit.analysis._axes import Axes
from burstkit.analysis._samples import Floats, Samples, from_series
from burstkit.report._common import attempt
from burstkit.report._panels import Namer, draw_runs, frame, tick_time

POINTS = 80
_TAIL_BLOCKS = 128  # at the coarsest scale whose distribution is shown


class Run:
    """Some traffic, real or synthetic, with its packets and bytes in each whole interval."""

    def __init__(self, traffic: Trace | Series, interval: float) -> None:
        self.traffic = traffic
        series = traffic.bin(interval) if isinstance(traffic, Trace) else traffic
        self.packets, self.bytes = from_series(series, "packets"), from_series(series, "bytes")

    @property
    def trace(self) -> Trace:
        if not isinstance(self.traffic, Trace):
            raise BurstkitError("a series has no single packets")
        return self.traffic


def measured(measure: Callable[[], ArrayLike], length: int) -> Floats:
    """What `measure` gives, cut or padded with NaN to a length; all NaN if the traffic is thin."""
    values = attempt(measure)
    known = np.asarray([] if values is None else values, np.float64)[:length]
    return np.pad(known, (0, length - len(known)), constant_values=math.nan)


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel of a comparison: `measure` gives a run's curve at `x`; `look` is for `frame`."""

    title: str
    x: Floats
    measure: Callable[[Run], ArrayLike]
    look: dict[str, Any] = field(default_factory=dict)

    def curve(self, run: Run) -> Floats:
        return measured(lambda: self.measure(run), len(self.x))

    def draw(self, ax: Axes, real: Floats, models: Sequence[Floats]) -> None:
        """Each of `models` has a row per seed."""
        draw_runs(ax, self.x, real, models)
        frame(ax, **self.look)


def shares_chart(
    title: str, what: str, x: Floats, values: Callable[[Trace], ArrayLike], name: Namer
) -> Chart:
    """The empirical CDF of the `values` of a trace, on a log axis unless x starts at 0."""

    def shares(run: Run) -> Floats:
        ordered = np.sort(values(run.trace))
        return np.searchsorted(ordered, x, side="right") / max(len(ordered), 1)

    look = {"xlabel": what, "ylabel": f"share up to this {what}", "x": name, "y": percent}
    return Chart(
        title, x, shares, look | {"xlim": x[[0, -1]], "xscale": "log" if x[0] else "linear"}
    )


def gaps_chart(trace: Trace) -> Chart:
    """From the shortest gaps that matter to the longest."""
    gaps = np.diff(trace.times_ns)
    shortest = np.quantile(gaps[gaps > 0], 0.001) if gaps.any() else 1
    x = np.geomspace(shortest / 4, 2 * max(gaps.max(), 1), 2 * POINTS) / NS_PER_SECOND
    return shares_chart(
        "Gaps between packets", "gap", x, lambda t: np.diff(t.times_ns) / NS_PER_SECOND, tick_time
    )


def shown_octaves(samples: Samples) -> list[int]:
    """The finest, a middle and the coarsest scale at which to show a distribution; may repeat."""
    coarsest = max((len(samples) // _TAIL_BLOCKS).bit_length() - 1, 0)
    return [0, coarsest // 2, coarsest]
