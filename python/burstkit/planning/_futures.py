"""The runs of a model that a plan rests on, and what each of them needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._tasks import run_tasks
from burstkit.models import Model
from burstkit.planning._question import Question
from burstkit.planning._sample import Sample, drawn, even_edges, outline
from burstkit.queue._links import Floats

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Futures:
    model: Model
    horizon_ns: int
    growth: float
    seeds: tuple[int, ...]
    budget: int  # packets to make of each
    threads: int

    @property
    def packets(self) -> float:
        """In a typical future."""
        return self.model.packet_rate * self.growth * self.horizon_ns / NS_PER_SECOND

    def sample(self, seed: int) -> Sample:
        return drawn(self.model._engine_at(self.growth), seed, self.horizon_ns, self.budget)

    def needs(self, description: str, questions: Sequence[Question]) -> tuple[Floats, Floats]:
        """What each future needs, with a column for each question, and its mean load."""

        def figures(seed: int) -> list[float]:
            sample = self.sample(seed)
            return [*(question.need(sample) for question in questions), questions[0].load(sample)]

        table = np.array(self._each(description, figures))
        return table[:, :-1], table[:, -1]

    def packet_rates(self, cells: int) -> Floats:
        """Of each future, in equal parts of the horizon."""
        edges = even_edges(0, self.horizon_ns, cells)
        engine = self.model._engine_at(self.growth)
        counts = self._each("Outlining futures", lambda seed: outline(engine, seed, edges)[1])
        return np.asarray(np.array(counts) * NS_PER_SECOND / np.maximum(np.diff(edges), 1))

    def _each(self, description: str, work: Callable[[int], Outcome]) -> list[Outcome]:
        return run_tasks(description, [partial(work, s) for s in self.seeds], None, self.threads)


def fewest_futures(level: float) -> int:
    """How many it takes for one of them to bound the next with this probability."""
    return math.ceil(level / (1 - level) - 1e-9)


def bound(needs: Floats, level: float) -> Floats:
    """What one more future stays within with probability `level`, along the first axis.

    It is as likely to fall into any of the n + 1 gaps between n others, whatever their spread.
    """
    return np.asarray(np.sort(needs, axis=0)[math.ceil(level * (len(needs) + 1) - 1e-9) - 1])


def central(needs: Floats, level: float) -> tuple[Floats, Floats]:
    """The interval that holds one more future with probability `level`."""
    return -bound(-needs, (1 + level) / 2), bound(needs, (1 + level) / 2)
