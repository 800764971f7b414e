"""Independent tasks, run on local threads or on any executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from burstkit import _progress
from burstkit._errors import BurstkitError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each task carries its model, so submitting them all at once could fill a scheduler's memory.
_IN_FLIGHT = 1024
_PATIENCE = 0.1  # seconds; on some systems, Ctrl-C does not break a wait that has no timeout


@dataclass
class _Run:
    stopped: bool = False  # not an Event, whose lock a signal's exception could leave held


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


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
    run = _run.get()
    if run is not None and run.stopped:
        raise futures.CancelledError


def begun(task: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """Start a brief task on a thread of its own, and give a function that waits for the outcome.

    Where the thread leaves none, the caller's runs the task, and meets any error itself. That also
    serves a process that has no threads to spare, or has lost them in a fork.
    """
    outcomes: list[Outcome] = []

    def attempt() -> None:
        with suppress(Exception):
            outcomes.append(task())

    def outcome() -> Outcome:
        thread.join()
        return outcomes.pop() if outcomes else task()

    thread = Thread(target=attempt)
    try:
        thread.start()
    except RuntimeError:
        return task
    return outcome


def map_ahead(
    function: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """As `map`, with so many of the next outcomes `begun`."""
    tasks = (begun(partial(function, item)) for item in items)
    running = deque(islice(tasks, threads))
    while running:
        outcome = running.popleft()()
        running.extend(islice(tasks, 1))
        yield outcome


def run_tasks(
    description: str,
    tasks: Sequence[Callable[[], Outcome]],
    executor: Executor | None,
    threads: int,
) -> list[Outcome]:
    """The outcomes, in order. The first failure cancels the tasks that have not begun."""
    if executor is None and len(tasks) == 1:
        return [tasks[0]()]
    # A signal's exception may land in this thread at any point, and could leave a lock of a future
    # or a pool held for ever. So a thread that gets no signals handles those, and this one waits
    # on a SimpleQueue, which is safe to interrupt.
    run, outcomes = _Run(), dict[int, Outcome]()
    news: SimpleQueue[tuple[int, Outcome] | BaseException] = SimpleQueue()

    def coordinate() -> None:
        _run.set(run)
        try:
            # Local threads start only when given a task.
            with futures.ThreadPoolExecutor(threads, initializer=partial(_run.set, run)) as local:
                _gather(tasks, local if executor is None else executor, run, news.put)
        except BaseException as error:
            news.put(error)

    coordinator = Thread(target=coordinate, daemon=True)
    with _progress.task(description, len(tasks)) as advance:
        try:
            coordinator.start()
            while len(outcomes) < len(tasks):
                try:
                    item = news.get(timeout=_PATIENCE)
                except Empty:
                    continue
                if isinstance(item, BaseException):
                    raise item
                outcomes[item[0]] = item[1]
                advance(1)
        finally:
            run.stopped = True
            if coordinator.is_alive():
                coordinator.join()
    return [outcomes[index] for index in range(len(tasks))]


def _gather(
    tasks: Sequence[Callable[[], Outcome]],
    executor: Executor,
    run: _Run,
    deliver: Callable[[tuple[int, Outcome]], None],
) -> None:
    waiting = enumerate(tasks)
    running: dict[Future[Outcome], int] = {}
    try:
        while not run.stopped:
            for index, task in islice(waiting, _IN_FLIGHT - len(running)):
                cancellation_point()
                running[executor.submit(task)] = index
            if not running:
                return
            done = futures.wait(running, _PATIENCE, futures.FIRST_COMPLETED).done
            for future in sorted(done, key=running.__getitem__):
                deliver((running.pop(future), future.result()))
    finally:
        run.stopped = True
        for future in running:
            future.cancel()
