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
from burstkit.queue._links import Floats
from burstkit.queue._replicas import Replicas
from burstkit.queue._resolution import judge_waits
from burstkit.queue._result import MEASURES, SETTINGS, QueueMeasures, QueueResult
from burstkit.queue._servers import WorkLike, queues_for
from burstkit.queue._simulate import known_load, measure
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
    note
        What the intervals leave out, if the model came from data.
    """

    __module__ = "burstkit.queue"

    seeds: tuple[int, ...]
    runs: tuple[QueueResult, ...]
    duration: float
    confidence: float

    def interval(self, figure: str = "loss_ratio") -> tuple[Floats, Floats]:
        """Student's confidence interval (low, high) for a figure's mean; NaN with one seed.

        Where a seed saw no loss, the upper end allows for episodes too rare to have been seen.
        """
        from scipy.special import stdtrit

        mean = getattr(self, _checks.choice("figure", figure, MEASURES))
        count = len(self.runs)
        if count == 1:
            return mean * np.nan, mean * np.nan
        spread = np.std([getattr(run, figure) for run in self.runs], axis=0, ddof=1)
        margin = stdtrit(count - 1, (1 + self.confidence) / 2) * spread / np.sqrt(count)
        if figure not in _SHARES:
            return np.maximum(mean - margin, 0), mean + margin
        high = mean + np.maximum(margin, self._unseen(figure))
        return np.maximum(mean - margin, 0), np.minimum(high, 1)

    def _unseen(self, figure: str) -> Floats:
        """A bound on a share that some seed did not see at all; zero elsewhere.

        Episodes are rare and independent, so if none is seen, -log(1 - confidence) or fewer were
        to be expected: the rule of three. Each is taken to cost as many packets as the longest
        queue held, since a burst that overflows must be at least that large.
        """
        packets = sum(run.packets for run in self.runs)
        seconds = sum(run._duration for run in self.runs)
        longest = np.nan_to_num(np.max([run.max_wait for run in self.runs], axis=0))
        served_per_second = packets / max(seconds, 1e-9) / np.maximum(self.utilization, 1e-18)
        bound = -np.log1p(-self.confidence) * (1 + longest * served_per_second) / packets
        if figure == "tail":
            bound = np.expand_dims(bound, -1)
        else:
            bound = bound * (np.isfinite(self.buffer) | np.isfinite(self.buffer_packets))
        return np.asarray(bound * (np.min([getattr(r, figure) for r in self.runs], axis=0) == 0))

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
        figures = self._plain("duration", "confidence", "note", *SETTINGS, *MEASURES)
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
    duration: _checks.Seconds,
    *,
    rate: ArrayLike | None = None,
    buffer: ArrayLike | None = None,
    utilization: ArrayLike | None = None,
    buffer_packets: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    tail_levels: ArrayLike | None = None,
    servers: ArrayLike | None = None,
    work: WorkLike | None = None,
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
    rate, buffer, utilization, buffer_packets, quantiles, tail_levels, servers, work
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
    pooled = servers is not None or work is not None
    replicas = Replicas(model, duration, seeds, load, threads, executor, needs_packets=pooled)
    if _checks.number("confidence", confidence) >= 1:
        raise BurstkitError(f"confidence must be between 0 and 1, not {confidence}")
    stream = replicas.sample()
    links = queues_for(stream, rate, utilization, buffer, buffer_packets, servers, work)
    runs = replicas.map(partial(measure, links.probing(quantiles, tail_levels)))
    judge_waits(runs, known_load(stream, links))
    return QueueEstimate(
        note=f"{_scope(model)} {runs[0].note}".strip(),
        seeds=replicas.seeds,
        runs=tuple(runs),
        duration=replicas.duration,
        confidence=float(confidence),
        **{name: getattr(runs[0], name) for name in SETTINGS},
        **{name: np.mean([getattr(run, name) for run in runs], axis=0) for name in MEASURES},
    )


def _scope(model: TrafficModel) -> str:
    fitted = getattr(model, "fit_info", {})
    if "forecast" in fitted:
        return (
            "These are means over the forecast's futures, and the interval is that of the mean. A "
            "single future can be far worse; `plan` gives what suffices in most of them."
        )
    return bool(fitted) * (
        "The interval covers the seeds only: it takes the fit for the truth. Traffic that was not "
        "captured will differ far more; `forecast` and `plan` allow for that."
    )
