"""What a plan cannot know, in words."""

from collections.abc import Sequence

from burstkit._checks import NS_PER_SECOND
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis._caveats import data_limits
from burstkit.models import Forecast, Model
from burstkit.planning._futures import Futures
from burstkit.planning._question import Question

# Plans were checked for horizons of this many times the data's span: docs/background/plans.md.
VALIDATED_SPANS = 10
_FAR_SPANS = 3 * VALIDATED_SPANS
_RAREST_CHECKED, _SUREST_CHECKED = 1e-3, 0.9
_FEWEST_MISSED = 10  # packets that a sample must hold at the target, to tell it from none
_DAY = 86400


def span_seen(model: Model) -> float | None:
    """The seconds of data behind a forecast; None for any other model."""
    known = model.fit_info.get("forecast")
    seconds = known.get("duration") if isinstance(known, dict) else None
    return seconds if isinstance(seconds, int | float) and seconds > 0 else None


def doubt(futures: Futures, question: Question) -> str | None:
    """Why the share of futures in which a plan holds cannot be called a confidence, if so."""
    seen, horizon = span_seen(futures.model), futures.horizon_ns / NS_PER_SECOND
    if seen is None:
        return (
            "the model is not a forecast, so its runs differ by their seeds only and leave out "
            "all doubt about the traffic. Plan from the capture, or from a forecast of it"
        )
    if horizon > _FAR_SPANS * seen:
        return (
            f"the horizon is {horizon / seen:,.0f} times the {format_duration(seen)} of data, and "
            f"plans were validated up to {VALIDATED_SPANS} times. Capture at least "
            f"{format_duration(horizon / VALIDATED_SPANS)}, or plan for "
            f"{format_duration(VALIDATED_SPANS * seen)}"
        )
    if futures.packets > futures.budget and question.share * futures.budget < _FEWEST_MISSED:
        return (
            f"futures this long are sampled, and {futures.budget:,} packets of each cannot resolve "
            f"a share as small as {question.share:g}"
        )
    return None


def limits(
    futures: Futures, question: Question, confidence: float, captures: Sequence[Trace]
) -> list[str]:
    seen, horizon = span_seen(futures.model) or 0, futures.horizon_ns / NS_PER_SECOND
    found = []
    if isinstance(futures.model, Forecast) and futures.model._may_be_a_quiet_spell:
        found.append(
            "So few packets from so few senders may be a quiet spell, so the plan allows for a "
            "large surge. A capture of 10,000 packets or more gives a much narrower plan."
        )
    if isinstance(futures.model, Forecast) and futures.model._looks_steady:
        found.append(
            "The data looks steady, and the confidence holds only if the source stays so. Real "
            "sources that looked like this often surged or followed the time of day, and most "
            "plans for those were too small."
        )
    if 0 < seen < 14 * _DAY:
        cycle = "a daily or weekly cycle" if seen < 2 * _DAY else "a weekly cycle"
        found.append(
            f"{format_duration(seen)} of data cannot show {cycle}. The plan is for times like "
            "those captured, so capture the busiest."
        )
    if VALIDATED_SPANS * 1.05 < horizon / (seen or horizon) <= _FAR_SPANS:
        found.append(
            f"The horizon is {horizon / seen:,.0f} times the data's span, and plans were "
            f"validated up to {VALIDATED_SPANS} times."
        )
    if question.share < _RAREST_CHECKED / 2:
        found.append(
            f"Plans were validated for targets down to {_RAREST_CHECKED:.1%} of the packets. A "
            "stricter one rests on bursts that are rarer than the data can vouch for."
        )
    if confidence > _SUREST_CHECKED:
        found.append(
            f"Plans were validated for a confidence of up to {_SUREST_CHECKED:.0%}. A higher one "
            "rests on the largest surges, whose size was learned from a handful of real cases."
        )
    messages = (caveat.message for capture in captures for caveat in data_limits(capture))
    found += [f"In the data itself: {message}." for message in dict.fromkeys(messages)]
    found.append(
        "A capture cannot show a change in its source. On real sources that took no part in "
        "tuning the method, plans at 90% held less than half of the time. So capture at several "
        "times, the busiest among them."
    )
    growth = "no growth" + " beyond that given" * (futures.growth != 1)
    if isinstance(cycles := futures.model.fit_info.get("cycles"), str):
        found.append(
            f"It carries on what the data shows: {cycles}. That was checked for horizons of up to "
            "4 times the data's span."
        )
        growth = "no other change in load" + " than the growth given" * (futures.growth != 1)
    reaction = "TCP slows down at a full queue, and may send faster on a faster link"
    if question.work:
        reaction = "real clients retry, give up, or wait for an answer before they ask again"
    found.append(
        f"It allows for {growth} and no new kind of traffic. It takes senders not to react: "
        f"{reaction}."
    )
    return found
