"""`forecast`: a model in which each seed is one plausible future."""

import inspect
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError, held_warnings
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.models._base.model import Model
from burstkit.models._columns.fit import fit_columns
from burstkit.models._composite.days import with_cycle
from burstkit.models._composite.shaped import Shaped, gap_parameters
from burstkit.models._families.cycle.model import Cycle
from burstkit.models._fitting.input import MIN_PACKETS, describe, sized
from burstkit.models._forecast.doubt import Prior, wander_curve
from burstkit.models._registry import checked_fitter, fit

_FULLEST_LINK = 0.99


class Forecast(Shaped):
    """The futures of a trace; made by `forecast`.

    Its `packet_rate` and `bit_rate` are the data's. Each seed strays from them in its own way.
    """

    name = "forecast"

    def __init__(self, base: Model, capture: Trace, prior: Prior | None = None) -> None:
        gaps = gap_parameters(base, capture)
        utilization = gaps["ns_per_byte"] * base.bit_rate / (8 * NS_PER_SECOND)
        curve = wander_curve(capture, _FULLEST_LINK / max(utilization, 1e-9), prior or Prior())
        Model.__init__(self, {"base": base._document(), "level": 1, "curve": curve, "gaps": gaps})

    def _details(self) -> dict[str, str]:
        curve = self._parameters["curve"]
        span = format_duration(curve["step_ns"] / NS_PER_SECOND)
        # Two neighbouring steps differ by twice the deviation.
        change = percent(float(f"{2 * np.median(curve.get('deviations', 0)):.2g}"))
        futures = f"one for each seed; the load of the next {span} differs by about {change}"
        if self._may_be_a_quiet_spell:
            futures += ", and may surge far beyond so few packets"
        return {"futures": futures, **super()._details()}

    @property
    def _surge(self) -> float:
        return float(self._parameters["curve"].get("surge", {}).get("load", 0))

    @property
    def _may_be_a_quiet_spell(self) -> bool:
        """Whether the size of the surges comes mostly from how few packets were seen."""
        return self._surge > 2 * Prior.surge

    @property
    def _looks_steady(self) -> bool:
        """Whether the futures have next to no surges."""
        return self._surge < Prior.surge / 4


def forecast(data: Trace | Series | Sequence[Trace], **options: Any) -> Model:
    """A model of the traffic that comes after the data, in which each seed is one future.

    Every run of a `fit` is like the data. The futures differ as captures of one source do: in
    their load, in how it wanders and surges, and in how fast their bursts are. Time 0 is where the
    data ends. Data that spans days has its daily and weekly cycles and its trend carried on.

    Parameters
    ----------
    data
        A trace, a series of days or weeks, or a list of separate captures of one source.
    **options
        For traces, those of ``fit(data, "joint")``, such as `packet_size` and `spread`. For a
        series, `interval`, `packet_size` and `placement`.

    Examples
    --------
    >>> import numpy as np
    >>> gaps = np.random.default_rng(1).pareto(1.5, 5000) / 1000
    >>> future = forecast(Trace(np.cumsum(gaps), np.full(5000, 1000)))
    >>> len({len(future.generate(60, seed=seed)) for seed in range(3)})
    3
    """
    if isinstance(data, Series):
        known = list(inspect.signature(Cycle._forecast).parameters)[1:]
        if unknown := sorted(set(options) - set(known)):
            raise BurstkitError(
                f"the forecast of a series has no option {unknown[0]!r}; its options are "
                + ", ".join(known)
            )
        return Cycle._forecast(data, **options)
    captures: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not captures or not all(isinstance(capture, Trace) for capture in captures):
        given = ", ".join(sorted({type(each).__name__ for each in captures})) or "an empty list"
        raise BurstkitError(f"forecast takes a Trace, a list of them, or one Series, not {given}")
    if not captures[1:] and (
        cycled := with_cycle(captures[0], partial(_bursts_of, options=options), True)
    ):
        return cycled
    joined = captures[0] if len(captures) == 1 else _end_to_end(captures)
    base = _bursts_of(joined, options)
    joined = sized(joined, options.get("packet_size"))
    future = Forecast(base, joined)
    future.fit_info = {
        **base.fit_info,
        "forecast": {"duration": joined.duration, "captures": len(captures)},
    }
    return future


def _bursts_of(capture: Trace, options: dict[str, Any]) -> Model:
    gaps_ns = np.diff(capture.times_ns)
    if len(capture) < MIN_PACKETS or np.ptp(gaps_ns) > 2 or np.ptp(capture.sizes) or not gaps_ns[0]:
        return fit(capture, "joint", **options)
    # `fit` refuses a constant rate, which has no bursts but does have a future. The span takes in
    # the gap after the last packet, so that the beat is kept where one tree meets the next.
    span_ns = int(capture.times_ns[0]), int(capture.times_ns[-1] + gaps_ns[-1])
    with held_warnings():  # it takes the beat for a coarse clock
        base = checked_fitter("joint", options)(
            Trace._of(capture._rows, window_ns=span_ns), **options
        )
    base.fit_info["trace"] = describe(capture)
    if not capture.columns:
        return base
    return fit_columns(sized(capture, options.get("packet_size"))._rows, base)


def _end_to_end(captures: list[Trace]) -> Trace:
    """One trace, whose largest scales then hold the differences between the captures."""
    parts, now_ns = [], 0
    for number, capture in enumerate(captures, 1):
        if len(capture) < 2 or capture.times_ns[0] == capture.times_ns[-1]:
            raise BurstkitError(f"capture {number} needs packets at two times or more")
        begin_ns, end_ns = capture._span_ns
        tick_ns, first_ns = capture.resolution_ns, int(capture.times_ns[0])
        parts.append(capture._rows.retimed(capture.times_ns - first_ns + now_ns))
        # The pause after it is long enough to send any packet, so the join sets no peak rate.
        pause_ns = int(capture.sizes.max() / max(capture.total_bytes, 1) * (end_ns - begin_ns))
        now_ns += (end_ns - begin_ns + pause_ns) // tick_ns * tick_ns + tick_ns
    return Trace._of(Rows.join(parts))
