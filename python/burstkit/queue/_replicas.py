"""Doing the same work on a model's traffic for each of several seeds."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import TypeVar

from burstkit import _checks, _progress
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit.queue._traffic import Seeds, TrafficModel, seed_list

Outcome = TypeVar("Outcome")
Work = Callable[[Iterable[Trace]], Outcome]


@dataclass(frozen=True)
class Replicas:
    model: TrafficModel
    duration: float
    seeds: tuple[int, ...]
    load: float
    threads: int
    executor: Executor | None

    @classmethod
    def of(
        cls,
        model: object,
        duration: object,
        seeds: Seeds,
        load: float,
        threads: int | None,
        executor: Executor | None,
    ) -> "Replicas":
        if not isinstance(model, TrafficModel):
            raise BurstkitError(f"{type(model).__name__} is not a model; simulate takes a Trace")
        if executor is not None and not hasattr(executor, "submit"):
            raise BurstkitError(f"executor must be a concurrent.futures.Executor: {executor!r}")
        return cls(
            model,
            _checks.number("duration", duration),
            seed_list(seeds),
            _checks.number("load", load),
            _checks.thread_count(threads),
            executor,
        )

    def sample(self) -> Iterable[Trace]:
        """The first seed's stream."""
        return self.model.stream(seed=self.seeds[0], duration=self.duration, load=self.load)

    def map(self, work: Work[Outcome]) -> list[Outcome]:
        """The outcome for each seed, in order. `work` must pickle if the executor needs that."""
        if self.executor is not None:
            return self._gather(self.executor, work, None)
        if len(self.seeds) == 1:
            return [work(self.sample())]
        # Ctrl-C reaches this thread alone, so the others are told to stop at their next chunk.
        stop = Event()
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return self._gather(pool, work, stop)
            finally:
                stop.set()

    def _gather(self, pool: Executor, work: Work[Outcome], stop: Event | None) -> list[Outcome]:
        futures: list[Future[Outcome]] = []
        outcomes: list[Outcome] = []
        try:
            for seed in self.seeds:
                run = partial(_run_seed, work, self.model, seed, self.duration, self.load, stop)
                futures.append(pool.submit(run))
            with _progress.task("Queueing seeds", len(futures)) as advance:
                for future in futures:
                    # On some systems, Ctrl-C does not break a wait that has no timeout.
                    while not future.done():
                        wait([future], timeout=0.1)
                    outcomes.append(future.result())
                    advance(1)
        finally:
            for future in futures[len(outcomes) :]:
                future.cancel()
        return outcomes


def _run_seed(
    work: Work[Outcome],
    model: TrafficModel,
    seed: int,
    duration: float,
    load: float,
    stop: Event | None,
) -> Outcome:
    def chunks() -> Iterator[Trace]:
        for chunk in model.stream(seed=seed, duration=duration, load=load):
            if stop is not None and stop.is_set():
                raise CancelledError
            yield chunk

    try:
        return work(chunks())
    except BurstkitError as error:
        raise BurstkitError(f"with seed {seed}: {error}") from error
