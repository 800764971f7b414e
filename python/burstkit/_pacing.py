"""Traffic on the wall clock, for a load tool that sends the requests."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from burstkit import _checks
from burstkit._chunks import Traffic, check_traffic, checked_chunks
from burstkit._errors import BurstkitError, warn
from burstkit._trace import Trace
from burstkit._units import format_duration

_SLICE = 512  # rows turned into Python values at a time, which holds up the sender briefly


@dataclass(frozen=True)
class Arrival:
    """A request that is due, from a `Pacer`.

    Attributes
    ----------
    time
        The seconds after the first request at which it was due.
    size, columns
        Its size, and its other columns by name.
    lateness
        The seconds after its time at which it was handed over.
    """

    __module__ = "burstkit.adapters"

    time: float
    size: int
    columns: dict[str, Any]
    lateness: float


class Pacer:
    """Hands out each row of some traffic when its time comes, as an `Arrival`.

    Take them with ``for`` or ``async for``. Any number of threads, greenlets or tasks may share one
    pacer, and each row goes to one of them. The first row goes as soon as it is asked for.
    Every time is counted from then, so a late row is neither dropped nor delays the later ones.

    Parameters
    ----------
    traffic
        A trace, or chunks of one, such as a model's stream, which may be endless.
    tolerance
        A row that is handed over more than this many seconds after its time is late. The first
        gets a warning, and so does each that is ten times as late as the last to get one.
    sleep
        What ``for`` waits with, if not `time.sleep`. gevent needs its own unless it has patched
        that, as it has in Locust.

    Attributes
    ----------
    sent, late
        The rows handed over so far, and how many of them were late.
    max_lateness
        The greatest lateness so far, in seconds.

    Examples
    --------
    >>> calls = Trace([5, 5.03], [700, 90], columns={"tokens": [12, 250]})
    >>> for call in Pacer(calls, tolerance=10):
    ...     print(call.time, call.size, call.columns)
    0.0 700 {'tokens': 12}
    0.03 90 {'tokens': 250}
    """

    __module__ = "burstkit.adapters"

    def __init__(
        self,
        traffic: Trace | Iterable[Trace],
        *,
        tolerance: _checks.Seconds = 0.05,
        sleep: Callable[[float], object] | None = None,
    ) -> None:
        check_traffic(traffic)
        if sleep is not None and not callable(sleep):
            raise BurstkitError("sleep must be a function of the seconds, such as gevent.sleep")
        self._tolerance = self._warn_above = _checks.number("tolerance", tolerance)
        self._sleep, self._rows, self._lock = sleep, _schedule(traffic), threading.Lock()
        self._origin: float | None = None
        self.sent = self.late = 0
        self.max_lateness = 0.0

    def __iter__(self) -> "Pacer":
        return self

    def __next__(self) -> Arrival:
        if (claimed := self._claim()) is None:
            raise StopIteration
        while (left := claimed[0] - time.perf_counter()) > 0:  # a sleep may end early
            (self._sleep or time.sleep)(left)
        return self._hand_over(claimed[1], -left)

    def __aiter__(self) -> "Pacer":
        return self

    async def __anext__(self) -> Arrival:
        import asyncio

        if (claimed := self._claim()) is None:
            raise StopAsyncIteration
        await asyncio.sleep(0)  # even when behind, so that the requests already taken can leave
        while (left := claimed[0] - time.perf_counter()) > 0:
            await asyncio.sleep(left)
        return self._hand_over(claimed[1], -left)

    def __str__(self) -> str:
        return (
            f"{self.sent:,} sent, {self.late:,} of them over {format_duration(self._tolerance)} "
            f"late; the latest by {format_duration(self.max_lateness)}"
        )

    def _claim(self) -> "tuple[float, _Row] | None":
        """The next row, and its time on the clock. Nobody waits while holding the lock."""
        with self._lock:
            row = next(self._rows, None)
            if self._origin is None:  # only now, since the first chunk takes time to make
                self._origin = time.perf_counter()
            return None if row is None else (self._origin + row[0], row)

    def _hand_over(self, row: "_Row", lateness: float) -> Arrival:
        with self._lock:
            self.sent += 1
            self.late += lateness > self._tolerance
            self.max_lateness = max(self.max_lateness, lateness)
            if is_news := lateness > self._warn_above:
                self._warn_above = 10 * lateness
        if is_news:
            warn(
                f"the load test is {format_duration(lateness)} behind its schedule at "
                f"{format_duration(row[0])}, so the server does not see the bursts as they are; "
                "add senders if all are waiting for replies, or free the processor"
            )
        return Arrival(*row, lateness)


_Row = tuple[float, int, dict[str, Any]]


def _schedule(traffic: Traffic) -> Iterator[_Row]:
    """Each row, with its seconds from the first."""
    begin_ns = None
    for chunk in checked_chunks(traffic):
        begin_ns = int(chunk.times_ns[0]) if begin_ns is None else begin_ns
        for rows in chunk._rows.slices(_SLICE):
            times = ((rows.times_ns - begin_ns) / _checks.NS_PER_SECOND).tolist()
            columns = {name: column.as_list() for name, column in rows.columns.items()}
            for i, size in enumerate(rows.sizes.tolist()):
                yield times[i], size, {name: values[i] for name, values in columns.items()}
