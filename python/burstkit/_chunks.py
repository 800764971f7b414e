"""Traffic that comes whole or in chunks, taken in one way."""

from collections.abc import Iterable, Iterator

from burstkit import _progress
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._trace import Trace

Traffic = Trace | Iterable[Trace]


def check_traffic(traffic: object) -> None:
    """Refuse at once what `checked_chunks` would refuse only when it is read."""
    if isinstance(traffic, str | bytes) or not isinstance(traffic, Trace | Iterable):
        raise BurstkitError(
            f"traffic must be a Trace or its chunks, not {type(traffic).__name__}; "
            "model.stream(seed=...) gives a model's, and burstkit.read a file's"
        )


def checked_chunks(traffic: Traffic) -> Iterator[Trace]:
    """The chunks that hold packets, which must follow one another on one time axis."""
    start_ns, reached_ns = None, 0
    for chunk in [traffic] if isinstance(traffic, Trace) else traffic:
        if not isinstance(chunk, Trace):
            raise BurstkitError(f"each chunk must be a Trace, not {type(chunk).__name__}")
        if not len(chunk):
            continue
        if start_ns not in (None, chunk.start_ns):
            raise BurstkitError("chunks with different start_ns do not share one time axis")
        if chunk.times_ns[0] < reached_ns:
            raise BurstkitError("the chunks do not follow one another in time order")
        start_ns, reached_ns = chunk.start_ns, chunk.times_ns[-1]
        yield chunk


def with_progress(description: str, traffic: Traffic) -> Iterator[Trace]:
    """The same chunks, while a task reports how much of their duration is done."""
    reached_ns = None
    with _progress.task(description, getattr(traffic, "duration", None)) as advance:
        for chunk in checked_chunks(traffic):
            yield chunk
            begin_ns = chunk.times_ns[0] if reached_ns is None else reached_ns
            reached_ns = chunk.times_ns[-1]
            advance(int(reached_ns - begin_ns) / NS_PER_SECOND)
