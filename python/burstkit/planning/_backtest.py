"""How plans from parts of the user's own data fare on the rest of it."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from burstkit import _progress
from burstkit._errors import BurstkitError, held_warnings
from burstkit._table import plain
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.models import forecast
from burstkit.planning._futures import Futures, bound, fewest_futures
from burstkit.planning._measured import held_out
from burstkit.planning._question import Question
from burstkit.planning._sample import even_edges
from burstkit.queue._links import Floats

PARTS = 5
FEWEST_PACKETS = 500  # in a part
_FUTURES = 59
_BUDGET = 2**17


@dataclass(frozen=True, eq=False)
class Backtest:
    """Plans made from each fifth of the data alone, against what the other four fifths needed.

    Attributes
    ----------
    planned, needed
        One value for each fifth that had enough packets, in the unit of the plan.
    part_duration
        The seconds in a fifth.
    """

    __module__ = "burstkit.planning"

    planned: Floats
    needed: Floats
    part_duration: float

    @property
    def held(self) -> int:
        """How many of the plans sufficed."""
        return int((self.planned >= self.needed).sum())

    @property
    def median_ratio(self) -> float:
        """The typical plan over what was needed."""
        return float(np.median(self.planned / self.needed))

    def is_poor(self, confidence: float) -> bool:
        """Whether more plans failed than the confidence allows."""
        trials = len(self.planned)
        return trials - self.held > math.ceil(trials * (1 - confidence) - 1e-9)

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        names = ("planned", "needed", "part_duration", "held", "median_ratio")
        return {name: plain(getattr(self, name)) for name in names}

    def __str__(self) -> str:
        return (
            f"Plans made from {format_duration(self.part_duration)} of this data at a time held on "
            f"the rest of it in {self.held} of {len(self.planned)} trials. The typical plan was "
            f"{self.median_ratio:,.2f} times what was needed."
        )


def backtest(trace: Trace, question: Question, confidence: float, threads: int) -> Backtest | None:
    """None if fewer than three parts of a trace from `end_to_end` can be tried."""
    seeds = tuple(range(1, max(fewest_futures(confidence), _FUTURES) + 1))
    trials = []
    # The warnings would be about the parts.
    with _progress.task("Backtesting", PARTS) as advance, held_warnings():
        for edges in pairwise(even_edges(*trace._span_ns, PARTS).tolist()):
            part, rest = held_out(trace, *edges)
            advance(1)
            if len(part) < FEWEST_PACKETS or not 0 < (needed := question.need(rest)) < math.inf:
                continue
            try:
                model = forecast(part)
            except BurstkitError:  # the part is too regular or too sparse for any model
                continue
            futures = Futures(model, int(rest.ends_ns[-1]), 1.0, seeds, _BUDGET, threads)
            with _progress.shown_by(None):
                needs, _ = futures.needs("", [question])
            trials.append((bound(needs[:, 0], confidence), needed))
    if len(trials) < 3:
        return None
    planned, needs = np.array(trials, np.float64).T
    return Backtest(planned, needs, trace.duration / PARTS)
