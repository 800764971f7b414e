"""A plan, as figures and as words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._table import Table, percent
from burstkit._trace import Trace
from burstkit.planning._common import BasePlan
from burstkit.planning._futures import Futures
from burstkit.planning._page import charts
from burstkit.planning._question import Question

_SIZED_BY = {"mean": "the mean rate", "poisson": "Poisson", "replay": "a replay of the data"}


@dataclass(frozen=True, eq=False, repr=False)
class Plan(BasePlan):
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
    _question: Question
    _futures: Futures
    _data: Trace | None

    @property
    def _answer(self) -> float:
        return float(getattr(self, self._question.unknown))

    def _sentences(self) -> list[str]:
        question, level = self._question, percent(self._level)
        claim = f"{question.claim(self._answer)} over {self._scope}"
        low, high = self.interval
        ends = f"from {question.name(low)} to {question.name(high)}"
        if high == np.inf:
            ends = f"at least {question.name(low)}"
        if self.confidence is None:
            return [
                f"{claim} in {level} of the simulated futures, which is not a confidence. "
                f"The middle {level} of them need {ends}."
            ]
        return [f"{claim}, with {level} confidence. The need will be {ends} ({level} interval)."]

    def _table(self) -> Table:
        question = self._question
        return self._beside_baselines(question.unknown, self._answer, question.name, _SIZED_BY)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the words, ready for JSON: inf becomes None."""
        question = self._question
        target = {"loss": question.share}
        if question.delay < np.inf:
            target = {"delay": question.delay, "quantile": 1 - question.share}
        return target | super().to_dict()

    def _page(self) -> str:
        drawn = charts(self._futures, self._question, self._data, self._answer, self._level)
        trial = ("planned from a fifth", "the rest needed")
        return self._page_with(self._question.name, trial, drawn)
