"""Traffic that follows a daily and weekly cycle, with measured bursts inside it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._cycles.decomposition import Decomposition, decompose
from burstkit._cycles.findings import Cycles
from burstkit._cycles.habits import latest_habit, likely_zone
from burstkit._errors import BurstkitError, warn
from burstkit._series import FRAME_BYTES, Series
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.models._base.model import Model
from burstkit.models._base.sizes import size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.cycle.bursts import Bursts
from burstkit.models._families.cycle.curve import Curve
from burstkit.models._fitting.input import (
    check_fittable,
    describe,
    fitted_sizes,
    layout_parameters,
    rows_for_fit,
    warn_of_outages,
)

_LARGEST_SIZE = 2**30
_FLUID_PACKETS = 2**14  # in a mean interval
_SIMILAR_LEVEL = 0.7  # in the logarithm: within a factor of two
_NOTABLE_TREND = 0.1  # over the whole series, in the logarithm


def _has_cycle_or_trend(data: Data) -> bool:
    try:
        parts = decompose(rows_for_fit(data, None))
    except BurstkitError:
        return False
    change = abs(parts.trend.drift) * parts.end / parts.day
    return parts.has_cycle or (parts.trend.is_clear and change > _NOTABLE_TREND)


def _search(search: Any, family: type[Model]) -> None:
    search.fit(family, {})
    if not search.is_settled:
        search.fit(family, {"surges": "kept"})


class Cycle(Model):
    """A daily and weekly cycle and a level, times bursts drawn from those that were measured.

    Get one from ``fit(series, "cycle")``, whose time 0 is where the series begins, or from
    ``forecast(series)``, whose time 0 is where it ends. A series with no cycle gets none.

    Notes
    -----
    ``fit(data, "cycle", ...)`` takes:

    interval
        The seconds in one row. A series keeps its own by default.
    placement
        How an interval's packets are spread, "uniform" or "even". The data cannot say.
    packet_size
        One size for all packets, in place of the data's.
    surges
        "drawn" lets a measured surge come on any day that is like its own, or on none. "kept"
        repeats it where it was, which `auto` tries if the data's few surges decide its queueing.

    Examples
    --------
    >>> import burstkit as bk
    >>> load = 1000 + 500 * np.sin(np.arange(240) / 24 * 2 * np.pi)
    >>> hours = bk.Series(np.random.default_rng(1).poisson(load), 3600)
    >>> (bk.fit(hours, "cycle").counts(24, seed=1)[[6, 18]] / 500).round()
    array([3., 1.])
    """

    name = "cycle"
    _traits = Traits(
        follows_trends=True, takes=Series, called_for=_has_cycle_or_trend, search=_search
    )

    @classmethod
    def _fit(
        cls,
        data: Trace | Series,
        *,
        interval: float | None = None,
        packet_size: float | None = None,
        placement: str = "uniform",
        surges: str = "drawn",
    ) -> "Cycle":
        kept = _checks.choice("surges", surges, ("drawn", "kept")) == "kept"
        return cls._of(data, partial(_repeated, kept), interval, packet_size, placement)

    @classmethod
    def _forecast(
        cls,
        data: Series,
        *,
        interval: float | None = None,
        packet_size: float | None = None,
        placement: str = "uniform",
    ) -> "Cycle":
        """The futures of a series, at its interval and in phase."""
        check_fittable(data)
        warn_of_outages(data)
        model = cls._of(data, _continued, interval, packet_size, placement)
        model.fit_info["trace"] = describe(data)
        return model

    @classmethod
    def _of(
        cls,
        data: Trace | Series,
        run: Callable[[Curve, Bursts], dict[str, Any]],
        interval: float | None,
        packet_size: float | None,
        placement: str,
    ) -> "Cycle":
        if packet_size is not None:
            packet_size = _checks.number("packet_size", packet_size)
        series = rows_for_fit(data, interval)
        if isinstance(data, Trace):
            warn_of_outages(series)
        # Sizes that are drawn afresh leave only the counts to model.
        drawn = series.has_counts and (
            packet_size is not None
            or isinstance(data, Trace)
            or not (series.has_bytes and series.bytes.any())
        )
        parts = decompose(series, series.counts if drawn else series.bytes)
        if run is _continued and (zone := likely_zone(parts)):
            warn(
                f"the daily cycle moves by an hour when the clocks change in {zone}; give the "
                "time zone of the traffic's users, or the forecast's cycle will be blurred"
            )
        if run is _continued and (recent := latest_habit(parts)) is not parts:
            parts, series = recent, recent.series
            warn(
                "the cycle of the series has changed, so the forecast rests on its last "
                f"{format_duration(series.duration)}; if the clocks changed, give the time zone"
            )
        if series.has_counts:
            least = 0 if drawn else np.ceil(series.bytes / _LARGEST_SIZE)
            packets = np.maximum(series.counts, least, dtype=np.float64)
        else:
            packets = series.bytes / (packet_size or FRAME_BYTES)

        curve = Curve(parts)
        bursts = Bursts(curve, packets)
        parameters = layout_parameters(series.interval, placement)
        parameters |= run(curve, bursts)
        if drawn:
            sizes = fitted_sizes(data, "empirical", packet_size)
            parameters["size_distribution"] = size_parameters(sizes)
        else:
            known = ~parts.unknown
            parameters["mean_size"] = float(series.bytes[known].sum() / packets[known].sum())
        if series.has_counts and not drawn:
            row_sizes = np.rint(series.bytes / np.maximum(packets, 1)).astype(np.int64)
            parameters["row_sizes"] = bursts.kept(row_sizes).tolist()
        return cls._restore(parameters, fit_record(parts, run is _continued))

    @property
    def _is_fluid(self) -> bool:
        """Whether a queue should take its totals: so many packets, placed at random, are smooth."""
        return self.packet_rate * self.interval > _FLUID_PACKETS

    def _details(self) -> dict[str, str]:
        found = self.fit_info.get("cycles")
        return {
            **({"cycles": found} if isinstance(found, str) else {}),
            "finer scales": "not measured; packets are merely spread over each interval",
        }

    def _series_step_ns(self, interval: Seconds | None) -> int:
        step_ns = super()._series_step_ns(interval)
        if step_ns < self._engine.interval_ns:
            warn(
                f"the model was fitted to intervals of {format_duration(self.interval)}, so the "
                f"bursts at {format_duration(step_ns / NS_PER_SECOND)} are not measured ones; for "
                "those, shape a model of a capture with this one"
            )
        return step_ns


def _repeated(keep_surges: bool, curve: Curve, bursts: Bursts) -> dict[str, Any]:
    """The rate, the curve and the bursts of a fit. The load times the bursts averages 1."""
    parts, outline = curve.parts, curve.repeating_outline()
    loads = curve.log_loads(outline)
    pools = bursts.pools(loads, loads, recent=False)
    pools = bursts.with_surges_kept(pools) if keep_surges else pools
    ratios = bursts.mean_ratios(pools)
    if parts.has_cycle:
        # Data seldom holds whole weeks. The extra days bring the long run to the data's mean.
        amounts, per_day = np.exp(loads) * ratios, curve.stretches_per_day
        measured = (parts.row_days[~parts.unknown] * per_day).astype(np.int64)
        lacking = amounts[measured].mean() * len(amounts) - amounts.sum()
        typical = 1 + lacking / amounts[len(curve.outline) * per_day :].sum()
        outline = curve.repeating_outline(float(np.clip(typical, 0.5, 2)))
    unit = float(np.mean(np.exp(curve.log_loads(outline)) * ratios))
    return {
        "packet_rate": bursts.mean_packets / parts.series.interval,
        "curve": curve.of_fit(outline, unit),
        "bursts": bursts.parameters(pools),
    }


def _continued(curve: Curve, bursts: Bursts) -> dict[str, Any]:
    """The same for a forecast, whose rate is that of a week at the last level."""
    level = curve.parts.trend.level
    # All days near the last level are alike. A spike on a far quieter one would not grow with it.
    near = np.abs(curve.outline - level) < _SIMILAR_LEVEL
    loads, measured = map(
        curve.log_loads, (np.full(7, level), np.where(near, level, curve.outline))
    )
    pools = bursts.pools(loads, measured, recent=True)
    unit = float(np.mean(np.exp(loads) * bursts.mean_ratios(pools)))
    return {
        "packet_rate": unit * bursts.scale / curve.parts.series.interval,
        "curve": curve.of_forecast(unit),
        "bursts": bursts.parameters(pools) | bursts.widening(),
    }


def fit_record(parts: Decomposition, future: bool) -> dict[str, Any]:
    """What was found, and the date of time 0 if it is known, for `fit_info`."""
    series, record = parts.series, dict[str, Any](cycles=str(Cycles._of(parts)))
    if future:
        record["forecast"] = {"duration": parts.end}
    if series.start_ns is not None:
        start_ns = series.start_ns + future * len(series) * series.interval_ns
        record["calendar"] = {"start_ns": start_ns, "timezone": series.timezone}
    return record
