"""Doing the same work on a model's traffic for each of several seeds."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._tasks import checked_executor, run_tasks
from burstkit.queue._traffic import Run, Seeds, Traffic, TrafficModel, check_traffic, seed_list

Outcome = TypeVar("Outcome")
Work = Callable[[Any], Outcome]  # takes a run


class Replicas:
    """A model's run for each seed. The threads go to the seeds, which leaves one for each."""

    threads_each = 1

    def __init__(
        self,
        model: object,
        duration: object,
        seeds: Seeds,
        load: float,
        threads: int | None,
        executor: Executor | None,
        needs_packets: bool,
    ) -> None:
        if not isinstance(model, TrafficModel):
            raise BurstkitError(f"{type(model).__name__} is not a model; simulate takes a Trace")
        # A model that knows only totals, and has legions of packets, is queued by its totals.
        fluid = getattr(model, "_is_fluid", False) and not needs_packets
        self._make: Callable[..., Any] = getattr(model, "series" if fluid else "stream")
        self.duration, self.seeds = _checks.number("duration", duration), seed_list(seeds)
        self.load = _checks.number("load", load)
        self.threads, self.executor = _checks.thread_count(threads), checked_executor(executor)

    def sample(self) -> Traffic:
        """The first seed's run."""
        run: Traffic = self._make(seed=self.seeds[0], duration=self.duration, load=self.load)
        return run

    def map(self, work: Work[Outcome]) -> list[Outcome]:
        """The outcome for each seed, in order. `work` must pickle if the executor needs that."""
        run = partial(_run_seed, work, self._make, self.duration, self.load)
        tasks = [partial(run, seed) for seed in self.seeds]
        return run_tasks("Running seeds", tasks, self.executor, self.threads)


def _run_seed(
    work: Work[Outcome], make: Callable[..., Any], duration: float, load: float, seed: int
) -> Outcome:
    try:
        run = make(seed=seed, duration=duration, load=load)
        return work(run if isinstance(run, Series) else Run(run))
    except BurstkitError as error:
        raise BurstkitError(f"with seed {seed}: {error}") from error


class Replay:
    """Given traffic in the place of `Replicas`: a single run that can be had again and again."""

    seeds = (0,)

    def __init__(self, traffic: Traffic, threads: int | None) -> None:
        check_traffic(traffic)
        if isinstance(traffic, Iterator):
            raise BurstkitError(
                "the search reads the traffic several times, and an iterator can be read once: "
                "pass a Trace, a list of chunks or a model"
            )
        self._traffic = traffic
        self.threads = self.threads_each = _checks.thread_count(threads)

    def sample(self) -> Traffic:
        return self._traffic

    def map(self, work: Callable[[Traffic], Outcome]) -> list[Outcome]:
        return [work(self._traffic)]


def runs_of(
    traffic: Traffic | TrafficModel,
    duration: _checks.Seconds | None,
    seeds: Seeds | None,
    load: float | None,
    threads: int | None,
    executor: Executor | None,
    needs_packets: bool = False,
) -> Replicas | Replay:
    """The runs that a search passes over."""
    if isinstance(traffic, TrafficModel):
        seeds, load = 10 if seeds is None else seeds, 1.0 if load is None else load
        return Replicas(traffic, duration, seeds, load, threads, executor, needs_packets)
    replay = Replay(traffic, threads)
    if any(option is not None for option in (duration, seeds, load, executor)):
        raise BurstkitError("duration, seeds, load and executor are options for a model only")
    return replay
