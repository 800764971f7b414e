"""From data to a plan."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._errors import BurstkitError, warn
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit._units import format_rate
from burstkit.models import Cycle, Model, forecast
from burstkit.planning import _backtest, _limits
from burstkit.planning._futures import Futures, bound, central
from burstkit.planning._measured import as_poisson, end_to_end, replayed
from burstkit.planning._question import Question
from burstkit.planning._result import Plan
from burstkit.planning._seeds import future_seeds
from burstkit.planning._series._plan import SeriesQuestion, plan_series
from burstkit.planning._series._result import SeriesPlan
from burstkit.queue._links import Floats
from burstkit.queue._servers import WorkLike
from burstkit.queue._traffic import Seeds

_BUDGET = (2**19, 2**22)  # packets to make of each future; the more for a strict target
_MISSED = 200  # packets lost or late that a sample should hold at the target
_MOST_UNSAMPLED = 2**24
_MOST_SPANS = 10**6  # of the data, in the horizon


@overload
def plan(data: Series | Cycle, horizon: Seconds, **options: Any) -> SeriesPlan: ...
@overload
def plan(data: Trace | Sequence[Trace] | Model, horizon: Seconds, **options: Any) -> Plan: ...
def plan(  # type: ignore[misc]
    data: Trace | Sequence[Trace] | Series | Model,
    horizon: Seconds,
    *,
    loss: float | None = None,
    delay: Seconds | None = None,
    quantile: float | None = None,
    buffer: float | str | None = None,
    rate: float | None = None,
    work: WorkLike | None = None,
    confidence: float = 0.9,
    growth: float = 1.0,
    seeds: Seeds | None = None,
    backtest: bool = True,
    threads: int | None = None,
    name: str = "the traffic",
) -> Plan | SeriesPlan:
    """The rate, buffer or number of servers that will meet a target, with a stated confidence.

    It forecasts the traffic, finds what each of many futures needs, and takes what suffices in
    that share of them. The same arguments always give the same plan.

    A series cannot show loss or delay, so it needs no target and gives a `SeriesPlan`: the rate
    that its peak will stay under, its 95th percentile, and when a link of `rate` will be too small.

    Parameters
    ----------
    data
        A capture, a list of captures of one source, a series, or a model from `forecast`.
    horizon
        The seconds to plan for. The target applies to that time as a whole.
    loss
        The share of packets that may be lost. Give `buffer` to find the rate, or `rate` to find
        the buffer.
    delay, quantile
        In place of `loss`: the seconds that a packet may wait, and the share of packets (0.99)
        that must wait no longer. A dropped packet counts as late.
    buffer
        Bytes, or text with a unit: "1MB", or "50ms" for what the link sends in that time.
    rate
        The link's rate in bit/s.
    work
        With `delay`, find a number of servers. It is the seconds for a request, as for `simulate`.
    confidence
        From 0.5 to 0.99.
    growth
        A planned rise, as a factor on the load: 1.5 is half as much again.
    seeds
        The futures to try, or how many; by default 119 to 199.
    backtest
        Whether to try plans from parts of the data on the rest of it.
    threads
        None is all processors. The plan does not depend on it.
    name
        What the page calls the traffic.

    Examples
    --------
    >>> gaps = np.random.default_rng(1).exponential(0.001, 5000)
    >>> capture = Trace(np.cumsum(gaps), 1000)
    >>> made = plan(capture, 10, loss=0.01, buffer=10_000, backtest=False)
    >>> round(made.baselines["mean"] / 1e6), round(made.rate / 1e6), made.confidence
    (8, 9, 0.9)
    """
    horizon_ns, threads = _checks.nanoseconds("horizon", horizon), _checks.thread_count(threads)
    if not 0.5 <= _checks.number("confidence", confidence) <= 0.99:
        raise BurstkitError(f"confidence must be from 0.5 to 0.99, not {confidence}")
    if _checks.number("growth", growth) < 1:
        raise BurstkitError(f"growth is a factor of 1 or more: 1.3 for 30% more load, not {growth}")
    if isinstance(data, Series | Cycle):
        if work is not None:
            raise BurstkitError("a plan for servers needs single requests, and a series has none")
        link = None if rate is None else _checks.number("rate", rate)
        targeted = any(each is not None for each in (loss, delay, buffer))
        seconds = horizon_ns / NS_PER_SECOND
        asked = SeriesQuestion(seconds, link, float(confidence), float(growth), targeted)
        return plan_series(data, asked, seeds, backtest, threads, name)
    question = Question.of(loss, delay, quantile, rate, buffer, work)
    captures = [] if isinstance(data, Model) else _captures(data, question)
    model = data if isinstance(data, Model) else forecast(captures)
    futures = _futures(model, horizon_ns, float(growth), seeds, question, confidence, threads)
    if doubt := _limits.doubt(futures, question):  # said before the long work
        warn(f"the plan states no confidence: {doubt}")

    table, loads = futures.needs("Trying futures", [question])
    needs = table[:, 0]
    answer = _checked(float(bound(needs, confidence)), question)
    whole = end_to_end(captures) if captures else None
    tested = None
    if whole is not None and backtest:
        tested = _backtest.backtest(whole, question, confidence, threads)
    limits = _findings(question, loads, confidence, tested)
    limits += _limits.limits(futures, question, confidence, captures)
    if backtest and tested is None:
        lack = "a model alone" if whole is None else "so little data"
        limits.append(f"With {lack}, it could not be backtested.")
    if doubt:
        limits.insert(0, f"No confidence is stated: {doubt}.")

    finds_rate = question.unknown == "rate"
    low, high = central(needs, confidence)
    return Plan(
        rate=answer if finds_rate else question.rate,
        buffer=float(question.bytes_at(answer))
        if finds_rate
        else None
        if question.work
        else answer,
        servers=int(answer) if question.work else None,
        interval=(float(low), float(high)),
        confidence=None if doubt else float(confidence),
        horizon=horizon_ns / NS_PER_SECOND,
        growth=futures.growth,
        needs=needs,
        baselines=_baselines(futures, question, whole),
        backtest=tested,
        limits=tuple(limits),
        _level=float(confidence),
        _name=name,
        _question=question,
        _futures=futures,
        _data=whole,
    )


def _captures(data: Any, question: Question) -> list[Trace]:
    captures: list[Trace] = list(data) if isinstance(data, list | tuple) else [data]
    if not captures:
        raise BurstkitError("the list of captures is empty")
    for capture in captures:
        if not isinstance(capture, Trace):
            raise BurstkitError(
                "a plan is made from a Trace, a list of them, one Series or a forecast, not from "
                f"{type(capture).__name__}; burstkit.read makes a Trace from a file"
            )
        if question.work:  # a missing column is refused before the long work
            question.work.of(capture._rows[:1])
    return [_only(capture, question.work.factors if question.work else ()) for capture in captures]


def _only(capture: Trace, names: Collection[str]) -> Trace:
    """Columns that the question does not use would only slow the forecast down."""
    columns = {name: one for name, one in capture._rows.columns.items() if name in names}
    return Trace._of(replace(capture._rows, columns=columns), window_ns=capture._window_ns)


def _futures(
    model: Model,
    horizon_ns: int,
    growth: float,
    seeds: Seeds | None,
    question: Question,
    confidence: float,
    threads: int,
) -> Futures:
    packets = model.packet_rate * growth * horizon_ns / NS_PER_SECOND
    if not model.seekable and packets > _MOST_UNSAMPLED:
        raise BurstkitError(
            f"a future has {packets:,.0f} packets, and a {model.name} model cannot be sampled; "
            "plan from the capture, or from a forecast of it"
        )
    if horizon_ns / NS_PER_SECOND > _MOST_SPANS * (_limits.span_seen(model) or math.inf):
        raise BurstkitError(f"the horizon may be at most {_MOST_SPANS:,} times the data's span")
    if not question.timed and question.buffer < model.mean_size:
        raise BurstkitError(
            f"a buffer of {question.buffer:g} bytes cannot hold a packet of the mean size, "
            f'{model.mean_size:,.0f} bytes. Give a larger buffer, or a time with its unit: "50ms"'
        )
    chosen = future_seeds(seeds, packets, confidence)
    budget = int(np.clip(_MISSED / max(question.share, 1e-18), *_BUDGET))
    return Futures(model, horizon_ns, growth, chosen, budget, threads)


def _checked(answer: float, question: Question) -> float:
    if answer == 0:
        raise BurstkitError("the futures hold next to no traffic; give a longer horizon")
    if answer < math.inf:
        return answer
    if question.work:
        raise BurstkitError("a million servers are too few; work is given in seconds")
    raise BurstkitError(
        "no rate meets the target: too many packets overflow the buffer alone, or by arriving at "
        "the same instant, as they seem to on a coarse clock. Give a larger buffer"
    )


def _baselines(futures: Futures, question: Question, whole: Trace | None) -> dict[str, float]:
    model = futures.model
    rows = futures.sample(futures.seeds[0]).rows if whole is None else whole._rows
    packet_rate = (model if whole is None else whole).packet_rate * futures.growth
    if not len(rows):
        return {}
    # On too slow a link the backlog grows with the run, which must then not outlast the horizon.
    packets = futures.budget if question.rate is None else min(futures.budget, futures.packets)
    poisson = as_poisson(rows, packet_rate, math.ceil(packets))
    replay = None if whole is None else replayed(whole, futures.growth)
    mean = question.by_the_mean(replay or poisson, futures.horizon_ns / NS_PER_SECOND)
    found = {"mean": mean, "poisson": question.need(poisson, 1e-3)}
    if question.rate is not None:  # nor may a shorter run understate it
        found["poisson"] = max(found["poisson"], mean)
    return found if replay is None else found | {"replay": question.need(replay, 1e-4)}


def _findings(
    question: Question, loads: Floats, confidence: float, tested: _backtest.Backtest | None
) -> list[str]:
    """What the work itself showed to be wrong with the plan."""
    found = []
    if question.rate is not None and (over := np.mean(loads > question.rate)) >= 1 - confidence:
        found.append(
            f"In {over:.0%} of the futures the mean load is above {format_rate(question.rate)}. "
            "The buffer then only stores the excess until the horizon ends: plan for a faster link."
        )
    if tested is not None and tested.is_poor(confidence):
        found.append(
            "The backtest failed more often than the confidence allows. This source varies "
            "more than a short capture shows, so leave a margin or capture for longer."
        )
    return found
