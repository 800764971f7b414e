"""Queueing figures for a model, with their uncertainty over seeds."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks, _table
from burstkit._errors import BurstkitError
from burstkit._units import format_duration
from burstkit.queue._links import Floats, Links, buffer_limits, link_rates
from burstkit.queue._replicas import Replicas
from burstkit.queue._result import MEASURES, SETTINGS, QueueMeasures, QueueResult
from burstkit.queue._simulate import Experiment
from burstkit.queue._traffic import Seeds, TrafficModel

_SHARES = ("loss_ratio", "byte_loss_ratio", "tail")


@dataclass(frozen=True, eq=False, repr=False)
class QueueEstimate(QueueMeasures):
    """The figures of a `QueueResult`, each as its mean over seeds.

    Attributes
    ----------
    seeds, runs
        The seeds, and the QueueResult of each.
    duration
        Seconds of traffic per seed.
    confidence
        The level of the intervals.
    """

    __module__ = "burstkit.queue"

    seeds: tuple[int, ...]
    runs: tuple[QueueResult, ...]
    duration: float
    confidence: float

    def interval(self, figure: str = "loss_ratio") -> tuple[Floats, Floats]:
        """Student's confidence interval (low, high) for a figure's mean; NaN with one seed.

        It is too narrow if a few seeds hold nearly all of the loss, and empty if none has any.
        """
        from scipy.special import stdtrit

        mean = getattr(self, _checks.choice("figure", figure, MEASURES))
        count = len(self.runs)
        if count == 1:
            return mean * np.nan, mean * np.nan
        spread = np.std([getattr(run, figure) for run in self.runs], axis=0, ddof=1)
        margin = stdtrit(count - 1, (1 + self.confidence) / 2) * spread / np.sqrt(count)
        ceiling = 1 if figure in _SHARES else np.inf
        return np.maximum(mean - margin, 0), np.minimum(mean + margin, ceiling)

    @property
    def loss_interval(self) -> tuple[Floats, Floats]:
        """The confidence interval (low, high) for `loss_ratio`."""
        return self.interval("loss_ratio")

    def to_dict(self) -> dict[str, Any]:
        """The means, and under "intervals" their bounds, ready for JSON: inf and NaN are None."""
        intervals = {
            name: dict(zip(("low", "high"), map(_table.plain, self.interval(name)), strict=True))
            for name in MEASURES
        }
        figures = self._plain("duration", "confidence", *SETTINGS, *MEASURES)
        return {"seeds": list(self.seeds), **figures, "intervals": intervals}

    def _title(self) -> str:
        seeds = f"{len(self.seeds):,} seed{'s' * (len(self.seeds) > 1)}"
        return f"QueueEstimate: the mean over {seeds} of {format_duration(self.duration)} each"

    def _loss_columns(self) -> dict[str, list[str]]:
        columns = super()._loss_columns()
        if len(self.runs) > 1:
            bounds = (_table.cells(_table.percent, bound) for bound in self.loss_interval)
            ranges = [f"{low} to {high}" for low, high in zip(*bounds, strict=True)]
            columns[f"{100 * self.confidence:g}% interval"] = ranges
        return columns


def simulate_model(
    model: TrafficModel,
    duration: float,
    *,
    rate: ArrayLike | None = None,
    buffer: ArrayLike | None = None,
    utilization: ArrayLike | None = None,
    buffer_packets: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    tail_levels: ArrayLike | None = None,
    seeds: Seeds = 10,
    load: float = 1.0,
    confidence: float = 0.95,
    threads: int | None = None,
    executor: Executor | None = None,
) -> QueueEstimate:
    """Stream a model into the same queues once per seed, and give means with intervals.

    Parameters
    ----------
    model
        Any burstkit model.
    duration
        Seconds of traffic per seed. Each run starts with empty queues.
    rate, buffer, utilization, buffer_packets, quantiles, tail_levels
        As for `simulate`. `utilization` refers to the model's mean rate at this `load`.
    seeds
        The seeds, or a count n for the seeds 1 to n.
    load
        Scales the model's traffic, as in its `stream`.
    confidence
        The level of the intervals.
    threads
        Seeds to run at a time; None is all processors.
    executor
        Runs the seeds in place of local threads: a process pool or a cluster, say.

    Examples
    --------
    >>> from burstkit import Trace
    >>> class Bursts:
    ...     def stream(self, *, seed, duration, load):
    ...         yield Trace(np.zeros(8 + 2 * seed), 1000)
    >>> estimate = simulate_model(Bursts(), 1.0, rate=1e6, buffer=6000, seeds=[1, 2])
    >>> float(estimate.loss_ratio.round(2))
    0.45
    """
    replicas = Replicas(model, duration, seeds, load, threads, executor)
    if _checks.number("confidence", confidence) >= 1:
        raise BurstkitError(f"confidence must be between 0 and 1, not {confidence}")
    rates = link_rates(replicas.sample(), rate, utilization)
    links = Links.of(rates, *buffer_limits(buffer, buffer_packets))
    runs = replicas.map(partial(Experiment.of(links, quantiles, tail_levels).run, threads=1))
    return QueueEstimate(
        seeds=replicas.seeds,
        runs=tuple(runs),
        duration=replicas.duration,
        confidence=float(confidence),
        **{name: getattr(runs[0], name) for name in SETTINGS},
        **{name: np.mean([getattr(run, name) for run in runs], axis=0) for name in MEASURES},
    )
