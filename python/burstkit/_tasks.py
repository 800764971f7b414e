"""Independent tasks, run on local threads or on any executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Executor, Future
from contextvars import ContextVar
from functools import partial
from itertools import islice
from threading import Event
from typing import Any, TypeVar

from burstkit import _progress
from burstkit._errors import BurstkitError

Outcome = TypeVar("Outcome")

# Each task carries its model, so submitting them all at once could fill a scheduler's memory.
_IN_FLIGHT = 1024

_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


def checked_executor(executor: Any) -> Executor | None:
    """None, or something to submit tasks to; a Dask client gives its executor."""
    if hasattr(executor, "get_executor"):
        # Dask would otherwise answer a repeated task from its cache, and write no file.
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise BurstkitError(f"executor must be a concurrent.futures.Executor: {executor!r}")
    checked: Executor | None = executor
    return checked


def cancellation_point() -> None:
    """End the calling task if its run has failed or been interrupted."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise futures.CancelledError


def run_tasks(
    description: str,
    tasks: Sequence[Callable[[], Outcome]],
    executor: Executor | None,
    threads: int,
) -> list[Outcome]:
    """The outcomes, in order. The first failure cancels the tasks that have not begun."""
    if executor is not None:
        return _gather(description, tasks, executor)
    if len(tasks) == 1:
        return [tasks[0]()]
    # Ctrl-C reaches this thread alone, so the others are told to stop at their next chunk.
    stop = Event()
    with futures.ThreadPoolExecutor(threads, initializer=partial(_stop.set, stop)) as pool:
        try:
            return _gather(description, tasks, pool)
        finally:
            stop.set()


def _gather(
    description: str, tasks: Sequence[Callable[[], Outcome]], executor: Executor
) -> list[Outcome]:
    waiting: Iterator[tuple[int, Callable[[], Outcome]]] = enumerate(tasks)
    running: dict[Future[Outcome], int] = {}
    outcomes: dict[int, Outcome] = {}
    try:
        with _progress.task(description, len(tasks)) as advance:
            while len(outcomes) < len(tasks):
                for index, task in islice(waiting, _IN_FLIGHT - len(running)):
                    running[executor.submit(task)] = index
                # On some systems, Ctrl-C does not break a wait that has no timeout.
                done = futures.wait(running, 0.1, futures.FIRST_COMPLETED).done
                for future in sorted(done, key=running.__getitem__):
                    outcomes[running.pop(future)] = future.result()
                    advance(1)
    finally:
        for future in running:
            future.cancel()
    return [outcomes[index] for index in range(len(tasks))]
