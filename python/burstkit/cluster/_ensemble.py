"""One function over many realisations of a model."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TypeVar

from burstkit._checks import Seconds
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit.models import Model
from burstkit.queue._replicas import Replicas

Outcome = TypeVar("Outcome")


def ensemble(
    model: Model,
    duration: Seconds,
    function: Callable[[Iterable[Trace]], Outcome],
    *,
    seeds: int | Iterable[int] = 10,
    load: float = 1.0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> list[Outcome]:
    """Call a function on the model's stream for each seed, and give the results in that order.

    Parameters
    ----------
    model, duration, load
        The traffic: ``model.stream(seed, duration, load=load)``.
    function
        Takes the stream, whose `seed` says which it is. An executor of processes must be able to
        pickle the function and its result.
    seeds
        The seeds, or a count n for the seeds 1 to n.
    threads
        Seeds to run at a time; None is all processors.
    executor
        Runs the seeds in place of local threads: a process pool, or a cluster from `connect`.

    Examples
    --------
    >>> import burstkit as bk
    >>> model = bk.fit(bk.Series([20, 30, 10, 25] * 256, 0.1), "lsystem")
    >>> packets = ensemble(model, 60, lambda stream: sum(map(len, stream)), seeds=3)
    >>> packets == [len(model.generate(60, seed)) for seed in (1, 2, 3)]
    True
    """
    if not callable(function):
        raise BurstkitError(f"function must be callable, not {type(function).__name__}")
    replicas = Replicas(model, duration, seeds, load, threads, executor, needs_packets=True)
    return replicas.map(function)
