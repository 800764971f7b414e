"""What can feed a queue: a trace, chunks of one, a series, or a model."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, runtime_checkable

from burstkit import _checks
from burstkit._chunks import with_progress
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._tasks import cancellation_point
from burstkit._trace import Trace
from burstkit.queue._fluid import flow_of

Traffic = Trace | Iterable[Trace] | Series
Seeds = int | Iterable[int]

MAX_SEEDS = 100_000


@runtime_checkable
class TrafficModel(Protocol):
    """What the queue needs of a model; every burstkit model is one."""

    def stream(self, *, seed: int, duration: float, load: float) -> Iterable[Trace]:
        """Chunks on one time axis. A `bit_rate` attribute on the result allows `utilization=`."""
        ...


class Run(Iterator[Trace]):
    """One seed's stream, with its attributes, that ends when its task is cancelled."""

    def __init__(self, stream: Iterable[Trace]) -> None:
        self._stream, self._chunks = stream, iter(stream)

    def __next__(self) -> Trace:
        cancellation_point()
        return next(self._chunks)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def check_traffic(traffic: object) -> None:
    """Refuse at once what is not packets, or would never end."""
    if isinstance(traffic, Trace | Series):
        return
    if isinstance(traffic, TrafficModel):
        raise BurstkitError(
            "a model is not packets yet: pass model.stream(seed=..., duration=...), "
            "or call simulate_model"
        )
    if isinstance(traffic, str | bytes) or not isinstance(traffic, Iterable):
        raise BurstkitError(
            "the queue takes a Trace, an iterable of Trace chunks or a Series, not "
            f"{type(traffic).__name__}; burstkit.read makes a Trace from a file"
        )
    if getattr(traffic, "duration", 0) is None:
        raise BurstkitError("the stream is endless, so the queue would never finish: set duration=")


def chunks_of(traffic: Traffic) -> Iterator[Trace]:
    """The chunks that hold packets; an error if there are none."""
    if isinstance(traffic, Series):
        raise BurstkitError(
            "servers and per_packet need single packets, and this traffic is totals per interval; "
            "fit a model to it, and queue the model's stream"
        )
    empty = True
    for chunk in with_progress("Queueing", traffic):
        empty = False
        yield chunk
    if empty and isinstance(traffic, Run):
        raise BurstkitError("the traffic is empty, so its loss is unknown: give a longer duration")
    if empty:
        used_up = " or already used up" if isinstance(traffic, Iterator) else ""
        raise BurstkitError(f"the traffic is empty{used_up}, so there is nothing to queue")


def mean_bit_rate(traffic: Traffic) -> float:
    """The rate that `utilization` refers to, found without using up an iterator."""
    if isinstance(traffic, Series):
        flow = flow_of(traffic)
        return 8 * float(flow.bytes.mean()) / flow.interval
    rate: Any = getattr(traffic, "bit_rate", None)
    if rate is None and isinstance(traffic, Sequence):
        chunks = list(chunks_of(traffic))
        span_ns = int(chunks[-1].times_ns[-1] - chunks[0].times_ns[0])
        bits = 8 * sum(chunk.total_bytes for chunk in chunks)
        rate = bits * _checks.NS_PER_SECOND / span_ns if span_ns > 0 else 0
    if rate is None:
        raise BurstkitError(
            "the mean rate of these chunks is unknown until they are used up, "
            "so give rate= in place of utilization="
        )
    if not rate > 0:
        raise BurstkitError("the traffic has no mean rate, so give rate= in place of utilization=")
    return float(rate)


def seed_list(seeds: Seeds) -> tuple[int, ...]:
    """Distinct seeds; a count n stands for 1 to n."""
    if not isinstance(seeds, Iterable):
        return tuple(range(1, _checks.integer("the number of seeds", seeds, 1, MAX_SEEDS) + 1))
    listed = zip(range(MAX_SEEDS + 1), seeds, strict=False)
    chosen = tuple(_checks.integer("a seed", seed, 0, 2**64 - 1) for _, seed in listed)
    if not 1 <= len(chosen) <= MAX_SEEDS:
        raise BurstkitError(f"give from 1 to {MAX_SEEDS:,} seeds")
    if len(set(chosen)) < len(chosen):
        raise BurstkitError("the seeds must differ: a repeated one only repeats its traffic")
    return chosen
