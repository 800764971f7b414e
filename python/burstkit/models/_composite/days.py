"""Traces that span days: the bursts are fitted without the cycle, and then shaped by it."""

from collections.abc import Callable

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._cycles.clock import DAY, Floats
from burstkit._cycles.decomposition import decompose
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.models._base.model import Model
from burstkit.models._composite.shaped import Shaped, following
from burstkit.models._families.cycle.curve import Curve
from burstkit.models._families.cycle.model import Cycle
from burstkit.models._fitting.input import describe, has_coarse_clock, rows_for_fit, warn_of_outages

_STEP = 300  # seconds
_LONGEST = 3653 * DAY  # a longer trace has a stray stamp
_FEWEST_PACKETS_A_DAY = 100
_FINE_GAP = 0.1  # of the mean gap; shaping keeps the shortest gaps as they are


def with_cycle(trace: Trace, fit_bursts: Callable[[Trace], Model], future: bool) -> Model | None:
    """A fit or a forecast that follows the trace's cycle; None if it has none."""
    days = trace.duration / DAY
    if not 2 <= days <= _LONGEST / DAY or len(trace) < _FEWEST_PACKETS_A_DAY * days:
        return None
    if trace.resolution_ns > _STEP * NS_PER_SECOND:
        return None
    rows = rows_for_fit(trace, _STEP)
    counts = Series._unchecked(rows.counts, None, rows.interval_ns, rows._origin)
    parts = decompose(counts)
    if not parts.has_cycle:
        return None
    if not future:
        warn_of_outages(counts)
    cycle = Cycle._forecast(counts) if future else Cycle._fit(counts)
    loads = Curve(parts).measured_loads() * ~parts.unknown
    loads /= loads[~parts.unknown].mean()
    base = fit_bursts(_steadied(trace, loads, rows.interval_ns))
    curve = {"kind": "cycle", "step_ns": rows.interval_ns, "cycle": cycle._parameters["curve"]}
    level = cycle.packet_rate / base.packet_rate
    fit_info = base.fit_info | cycle.fit_info | {"trace": describe(trace)}
    if choice := fit_info.get("auto"):
        choice["summary"] += ", for the bursts without the cycle"
    return Shaped._restore(following(base, curve, level, level * loads.max()), fit_info)


def _steadied(trace: Trace, loads: Floats, step_ns: int) -> Trace:
    """The same packets on a clock that runs as fast as the load, and stops in an outage."""
    times_ns, tick_ns = trace.times_ns - trace._span_ns[0], trace.resolution_ns
    if has_coarse_clock(trace):  # its ticks would not survive shaping, so each is spread out
        offsets_ns = np.random.default_rng(0).integers(0, tick_ns, len(trace))
        times_ns, tick_ns = np.sort(times_ns + offsets_ns), 1
    loads = np.append(loads, loads[-1])  # for a last step that the trace barely reaches
    edges = np.arange(len(loads) + 1) * float(step_ns)
    gaps = np.diff(times_ns)
    warped = np.diff(np.interp(times_ns, edges, np.append(0, np.cumsum(loads)) * step_ns))
    fine = gaps < _FINE_GAP * gaps.mean()
    ticks = np.rint(np.cumsum(np.where(fine, gaps, warped)) / tick_ns).astype(np.int64)
    return Trace._of(trace._rows.retimed(np.append(0, ticks) * tick_ns), tcp=trace.tcp)
