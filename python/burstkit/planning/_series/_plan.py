"""From a series, or a forecast of one, to a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from burstkit._cycles.clock import DAY, moment
from burstkit._cycles.outages import unknown_rows
from burstkit._errors import BurstkitError, held_warnings, warn
from burstkit._series import Series
from burstkit._tasks import run_tasks
from burstkit._units import format_duration, format_rate
from burstkit.models import Model, forecast
from burstkit.models._fitting.input import rows_for_fit
from burstkit.planning._futures import bound, central, fewest_futures
from burstkit.planning._limits import span_seen
from burstkit.planning._seeds import future_seeds
from burstkit.planning._series._figures import bit_rates, first_above, percentile_95
from burstkit.planning._series._result import RollingBacktest, SeriesPlan
from burstkit.queue._fluid import caution
from burstkit.queue._links import Floats
from burstkit.queue._traffic import Seeds
from burstkit.report._calendar import Timeline

_FAR_SPANS = 4  # times the data's span: the longest horizon that bench/series.py checks
_MOST_ROWS = 2**30  # in all futures together
_TRIALS = 5
_LONE_SURGE = 2  # times the peak of every other day


@dataclass(frozen=True)
class SeriesQuestion:
    horizon: float
    link: float | None
    confidence: float
    growth: float
    has_target: bool  # of loss or delay, which a series cannot speak to


def plan_series(
    data: Series | Model,
    question: SeriesQuestion,
    seeds: Seeds | None,
    backtest: bool,
    threads: int,
    name: str,
) -> SeriesPlan:
    model = data if isinstance(data, Model) else forecast(data)
    past = _past(data, model)
    level, interval, link = question.confidence, model.interval, question.link
    horizon = max(math.ceil(question.horizon / interval - 1e-9), 1) * interval
    chosen = future_seeds(seeds, rows := horizon / interval, level)
    if rows * len(chosen) > _MOST_ROWS:
        raise BurstkitError(
            f"{len(chosen):,} futures of {rows:,.0f} intervals are past the limit of "
            f"{_MOST_ROWS:,} in all; plan for a shorter time, or from series.aggregate()"
        )
    shown = past._rows_at(slice(-math.ceil(max(2 * horizon, 14 * DAY) / interval), None))
    timeline = Timeline.of(shown, shown.duration + horizon)

    def measure(seed: int) -> Floats:
        rates = bit_rates(model.series(horizon, seed, load=question.growth))
        until = first_above(rates, interval, link or math.inf)
        figures = rates.max(), percentile_95(rates, interval), until
        return np.concatenate((figures, timeline.pooled(rates) / timeline.bits_per_unit))

    table = np.array(
        run_tasks("Trying futures", [partial(measure, s) for s in chosen], None, threads)
    )
    peaks, bills, untils = table[:, :3].T
    measured = bit_rates(past)[~unknown_rows(past)]
    tested = _backtest(past, horizon, level) if backtest and len(measured) else None
    doubt = _doubt(model, horizon)
    if doubt:
        warn(f"the plan states no confidence: {doubt}")
    limits = [f"No confidence is stated: {doubt}."] * bool(doubt)
    limits += _limits(model, past, question, tested)
    return SeriesPlan(
        rate=float(bound(peaks, level)),
        interval=_pair(central(peaks, level)),
        percentile_95=float(bound(bills, level)),
        percentile_95_interval=_pair(central(bills, level)),
        link=link,
        chance_too_small=link and float(np.mean(peaks > link)),
        suffices_until=link and -float(bound(-untils, level)),
        too_small_after=link and float(bound(untils, 0.5)),
        confidence=None if doubt else level,
        horizon=horizon,
        growth=question.growth,
        needs=peaks.copy(),
        baselines={
            method: question.growth * float(figure(measured))
            for method, figure in (("mean", np.mean), ("replay", np.max))
            if len(measured)
        },
        backtest=tested,
        limits=tuple(limits),
        _level=level,
        _name=name,
        _timeline=timeline,
        _runs=table[:, 3:],
    )


def _pair(ends: Sequence[Floats]) -> tuple[float, float]:
    return float(ends[0]), float(ends[1])


def _past(data: Series | Model, model: Model) -> Series:
    """The rows that lead up to time 0. A model alone has just one, which is missing."""
    if isinstance(data, Series):
        return rows_for_fit(data, None)
    first = model.series(model.interval, 0)
    start_ns = first.start_ns and first.start_ns - first.interval_ns
    return Series(
        [1], model.interval, bytes=[1], start_ns=start_ns, timezone=first.timezone, missing=[True]
    )


def _backtest(past: Series, horizon: float, level: float) -> RollingBacktest | None:
    """On the last few spans, each of which has at least a third of the data before it."""
    rows = max(min(round(horizon / past.interval), len(past) // 6), 1)
    seeds, trials = range(1, max(fewest_futures(level), 39) + 1), []
    for now in range(len(past) - rows, len(past) // 3 - 1, -rows)[:_TRIALS]:
        came = bit_rates(past._rows_at(slice(now, now + rows)))
        try:
            with held_warnings():  # they would be about the part
                model = forecast(past._rows_at(slice(now)))
        except BurstkitError:  # the part is too short or too empty
            continue
        if (came > 0).any():
            peaks = [bit_rates(model.series(rows * past.interval, seed)).max() for seed in seeds]
            trials.append((bound(np.array(peaks), level), np.nanmax(came)))
    if len(trials) < 3:
        return None
    planned, needed = np.array(trials[::-1], np.float64).T
    return RollingBacktest(planned, needed, rows * past.interval)


def _doubt(model: Model, horizon: float) -> str | None:
    """Why the share of futures in which a plan holds cannot be called a confidence, if so."""
    if (seen := span_seen(model)) is None:
        return (
            "the model is not a forecast, so its runs repeat the measured days. Plan from the "
            "series, or from a forecast of it"
        )
    if horizon > _FAR_SPANS * seen:
        return (
            f"the horizon is {horizon / seen:,.0f} times the {format_duration(seen)} of data, and "
            f"plans were checked up to {_FAR_SPANS} times"
        )
    return None


def _limits(
    model: Model, past: Series, question: SeriesQuestion, tested: RollingBacktest | None
) -> list[str]:
    found, seen = [caution(past)], span_seen(model) or math.inf
    if question.has_target:
        found.append(
            "For that reason the buffer and the target for loss or delay were not used. The plan "
            "is for a link that carries the mean of every interval."
        )
    if question.link and (bit_rates(past) > question.link).any():
        found.append(
            f"The measured traffic is already above {format_rate(question.link)} at times."
        )
    found += _lone_surge(past)
    if seen < 14 * DAY:
        cycle = "cannot show a daily or weekly" if seen < 2 * DAY else "may not show a weekly"
        found.append(f"{format_duration(seen)} of data {cycle} cycle; two weeks would.")
    if 1 < question.horizon / seen <= _FAR_SPANS:
        found.append(
            f"The horizon is {question.horizon / seen:,.1f} times the data's span. Such plans "
            "held as stated for steady demand, but often failed before a great event."
        )
    if tested and tested.is_poor(question.confidence):
        found.append("The backtest failed more often than the confidence allows: leave a margin.")
    cycles = model.fit_info.get("cycles")
    return [
        *found,
        f"It carries on the cycles and trend of the data ({cycles}). It knows of no season, "
        "holiday or event that the data does not hold, nor of demand that a full link hid.",
    ]


def _lone_surge(past: Series) -> list[str]:
    """A plan that one event decides says so, since a wrapped counter looks just the same."""
    rates = np.nan_to_num(bit_rates(past))
    top, near = int(np.argmax(rates)), math.ceil(DAY / 2 / past.interval)
    others = np.delete(rates, slice(max(top - near, 0), top + near + 1)).max(initial=0)
    if past.duration < 3 * DAY or not 0 < _LONE_SURGE * others < rates[top]:
        return []
    date = moment(past, top * past.interval)
    when = f"on {date:%Y-%m-%d at %H:%M %Z}" if date else f"in row {top + 1:,}"
    return [
        f"The peak rests on one surge {when}, which is {rates[top] / others:,.1f} times any other "
        "day's peak. If that was a fault of the monitor, remove it and plan again."
    ]
