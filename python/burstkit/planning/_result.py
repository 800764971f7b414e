"""A plan, as figures and as words."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from burstkit._table import Table, percent, plain
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.planning._backtest import Backtest
from burstkit.planning._futures import Futures
from burstkit.planning._page import charts
from burstkit.planning._question import Question
from burstkit.queue._links import Floats
from burstkit.report import _html
from burstkit.report._common import Report, wrapped

_SIZED_BY = {"mean": "the mean rate", "poisson": "Poisson", "replay": "a replay of the data"}


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Report):
    """What suffices for a horizon. Print it, or `save` it as a page or as JSON.

    Attributes
    ----------
    rate, buffer, servers
        The link in bit/s and its buffer in bytes, one of them given and one found; or the number
        of servers. What does not apply is None.
    interval
        Where the need itself is likely to lie, at the confidence asked for, as (low, high).
    confidence
        The chance that the plan suffices. It is None if the data cannot support one, and the plan
        then only suffices in the share of the futures that was asked for.
    horizon, growth
        The seconds planned for, and the factor on the load.
    needs
        What each future needed.
    baselines
        What would be chosen from the "mean" rate, from "poisson" arrivals, and from a "replay" of
        the data if the plan had it.
    backtest
        A `Backtest`, or None if there was too little data for one.
    limits
        What the plan cannot know, as sentences.
    """

    __module__ = "burstkit.planning"

    rate: float | None
    buffer: float | None
    servers: int | None
    interval: tuple[float, float]
    confidence: float | None
    horizon: float
    growth: float
    needs: Floats
    baselines: dict[str, float]
    backtest: Backtest | None
    limits: tuple[str, ...]
    _level: float  # the confidence asked for
    _name: str
    _question: Question
    _futures: Futures
    _data: Trace | None

    @property
    def _answer(self) -> float:
        return float(getattr(self, self._question.unknown))

    @property
    def sentence(self) -> str:
        """The plan in plain words."""
        question, level = self._question, percent(self._level)
        load = f" at {self.growth:g} times the load" * (self.growth != 1)
        claim = f"{question.claim(self._answer)} over {format_duration(self.horizon)}{load}"
        low, high = self.interval
        ends = f"from {question.name(low)} to {question.name(high)}"
        if high == np.inf:
            ends = f"at least {question.name(low)}"
        if self.confidence is None:
            return (
                f"{claim} in {level} of the simulated futures, which is not a confidence. "
                f"The middle {level} of them need {ends}."
            )
        return f"{claim}, with {level} confidence. The need will be {ends} ({level} interval)."

    def _table(self) -> Table:
        answers = {"this plan": self._answer} | {_SIZED_BY[k]: v for k, v in self.baselines.items()}
        columns = {
            "sized by": list(answers),
            self._question.unknown: [self._question.name(one) for one in answers.values()],
            "suffices in": [
                f"{np.mean(self.needs <= one) if one < np.inf else 0:.0%}"
                for one in answers.values()
            ],
        }
        return Table(f"Beside simpler methods, on {len(self.needs)} futures", columns)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the words, ready for JSON: inf becomes None."""
        question = self._question
        target = {"loss": question.share}
        if question.delay < np.inf:
            target = {"delay": question.delay, "quantile": 1 - question.share}
        names = [name for name in self.__dataclass_fields__ if not name.startswith("_")]
        return target | {name: plain(getattr(self, name)) for name in ("sentence", *names)}

    def _text(self) -> str:
        tested = [wrapped(f"Backtest: {self.backtest}")] if self.backtest else []
        limits = ["What the plan cannot know:", *(wrapped(one, "  - ") for one in self.limits)]
        return "\n\n".join(
            [wrapped(self.sentence), self._table().text(), *tested, "\n".join(limits)]
        )

    def _repr_html_(self) -> str:
        return _html.bullets([self.sentence]) + self._table().html() + _html.bullets(self.limits)

    def _page(self) -> str:
        tables = [self._table()]
        if (test := self.backtest) is not None:
            columns = {
                name: [self._question.name(one) for one in values]
                for name, values in (
                    ("planned from a fifth", test.planned),
                    ("the rest needed", test.needed),
                )
            }
            columns["held"] = ["yes" if held else "no" for held in test.planned >= test.needed]
            tables.append(Table(f"Backtest: {test.held} of {len(test.planned)} held", columns))
        parts = [
            _html.block("answer", [f"<p>{escape(self.sentence)}</p>"]),
            _html.caution("What the plan cannot know", self.limits),
            _html.block("tables", (_html.block("", [table.html()]) for table in tables)),
            *charts(self._futures, self._question, self._data, self._answer, self._level),
        ]
        subtitle = f"From {len(self.needs)} futures of {format_duration(self.horizon)} each."
        return _html.page(f"Plan for {self._name}", subtitle, parts)
