"""Packets from a compiled model: all at once, or in chunks."""

import json
import logging
import math
import os
import threading
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND, Seconds
from burstkit._column import Column, Label
from burstkit._core.models import Engine
from burstkit._errors import BurstkitError
from burstkit._memory import check_fits
from burstkit._rows import Rows, rechunked
from burstkit._tasks import map_ahead
from burstkit._trace import Trace
from burstkit._units import format_duration

_USE_STREAM = "use stream() to take the packets in chunks"
_LEAST_WINDOW = 2**19  # packets that a thread makes for a stream at a time
_MOST_AHEAD = 2**23  # the same for all its threads
_MOST_INTERVALS = 2**26  # in a window, which Ctrl-C cannot cut short


def chosen_seed(seed: int | None) -> int:
    """The seed given, or a fresh one, which is logged."""
    if seed is not None:
        return _checks.integer("seed", seed, 0, 2**64 - 1)
    # Of 53 bits, to survive a JSON reader that makes every number a double.
    drawn = int.from_bytes(os.urandom(8), "big") >> 11
    logging.getLogger("burstkit").info("no seed was given; using seed %d", drawn)
    return drawn


def window_ns(start: Seconds, duration: Seconds | None) -> tuple[int, int]:
    """The span [start, start + duration) in nanoseconds; None runs to the end of time."""
    begin = _checks.nanoseconds("start", start, allow_zero=True)
    if duration is None:
        return begin, MAX_TIME_NS
    end = begin + _checks.nanoseconds("duration", duration)
    if end > MAX_TIME_NS:
        raise BurstkitError("start plus duration is past the limit of 146 years")
    return begin, end


class _Shape:
    """The columns of an engine's rows, and room for some."""

    def __init__(self, engine: Engine) -> None:
        self._columns = {
            name: (kind, np.int64 if is_whole else np.float64, _labels(labels))
            for name, kind, is_whole, labels in engine.columns
        }

    def check_room(self, rows: float, remedy: str = _USE_STREAM) -> None:
        check_fits(rows * (12 + 8 * len(self._columns)), f"about {rows:,.0f} packets", remedy)

    def empty(self, length: int, apart: bool = True) -> Rows:
        """Only columns that are `apart` can be resized. The others share one allocation, which
        malloc keeps for the next chunk: several it would hand back, and every page would fault."""
        shared = np.empty((len(self._columns), 0 if apart else length))
        columns = {
            name: Column(kind, np.empty(length, dtype) if apart else shared[i].view(dtype), labels)
            for i, (name, (kind, dtype, labels)) in enumerate(self._columns.items())
        }
        return Rows(np.empty(length, np.int64), np.empty(length, np.uint32), columns)


def _labels(spelled: list[tuple[str, bool]]) -> tuple[Label, ...] | None:
    try:
        return tuple(json.loads(text) if is_json else text for text, is_json in spelled) or None
    except (ValueError, RecursionError) as error:
        raise BurstkitError(f"a category's label in the model is damaged: {error}") from error


def _values(rows: Rows) -> list[NDArray[Any]]:
    return [column.values for column in rows.columns.values()]


class Reader:
    """One run of a model, read onward from a time."""

    def __init__(self, engine: Engine, seed: int, begin_ns: int) -> None:
        self._source, self._shape = engine.open(seed, begin_ns), _Shape(engine)

    def _fill(self, rows: Rows, end_ns: int) -> int:
        return self._source.read(rows.times_ns, rows.sizes, end_ns, _values(rows))

    def chunks(self, end_ns: int, length: int) -> Iterator[Rows]:
        """The packets before end_ns, `length` at a time. The last chunk is short, or empty."""
        while (count := self._fill(rows := self._shape.empty(length, False), end_ns)) == length:
            yield rows
        yield rows[:count]

    def whole(self, end_ns: int, expected: float) -> Rows:
        """The packets before end_ns, of which there are about `expected`."""
        # Pages that are never written cost nothing, so a generous guess is cheaper than a count.
        rows, done, full = self._shape.empty(int(1.25 * expected) + 1024), 0, True
        while full:
            done += self._fill(rows[done:], end_ns)
            if full := done == len(rows):
                self._shape.check_room(done)
            arrays: list[NDArray[Any]] = [rows.times_ns, rows.sizes, *_values(rows)]
            for array in arrays:
                array.resize(2 * done if full else done, refcheck=False)
        return rows


def make_rows(engine: Engine, seed: int, begin_ns: int, end_ns: int, threads: int) -> Rows:
    """Every packet of [begin_ns, end_ns)."""
    expected, shape = engine.packet_rate * (end_ns - begin_ns) / NS_PER_SECOND, _Shape(engine)
    shape.check_room(expected)
    try:
        if run := engine.plan(seed, begin_ns, end_ns, threads):
            shape.check_room(run.size)
            rows = shape.empty(run.size)
            run.write(rows.times_ns, rows.sizes, _values(rows))
            return rows
        return Reader(engine, seed, begin_ns).whole(end_ns, expected)
    except MemoryError as error:
        raise BurstkitError(f"the packets do not fit in memory; {_USE_STREAM}") from error


class Stream(Iterator[Trace]):
    """Chunks of one synthetic trace, on one time axis. Made by `Model.stream`.

    Threads may share a stream; each chunk goes to one of them. A stream that was interrupted while
    it made a chunk cannot go on.

    Attributes
    ----------
    seed
        The seed, given or drawn.
    start, duration
        The span in seconds. The duration is None if the stream is endless.
    packet_rate, bit_rate
        The model's mean rates at the stream's load.
    kinds
        The other columns that each chunk has, as in `Trace.kinds`.
    """

    def __init__(
        self,
        engine: Engine,
        seed: int,
        start: Seconds,
        duration: Seconds | None,
        chunk_size: int,
        threads: int,
    ) -> None:
        begin_ns, end_ns = window_ns(start, duration)
        self.seed, self._begin_ns = seed, begin_ns
        self.start = float(_checks.in_seconds(start))
        self.duration = None if duration is None else float(_checks.in_seconds(duration))
        self.packet_rate = engine.packet_rate
        self.kinds = {name: kind for name, kind, *_ in engine.columns}
        self.bit_rate = 8 * engine.packet_rate * engine.mean_size
        self._lock, self._broken, self._unread = threading.Lock(), False, True
        self._engine, self._chunk_size, self._threads = engine, chunk_size, threads
        _Shape(engine).check_room(chunk_size, "give the stream a smaller chunk_size")
        self._chunks = _chunks(engine, seed, begin_ns, end_ns, chunk_size, threads)

    def _with_random_phase(self) -> "Stream":
        """The stream for one of several sources, which must not burst in step."""
        engine, span = self._engine.with_random_phase(), (self.start, self.duration)
        return Stream(engine, self.seed, *span, self._chunk_size, self._threads)

    def __next__(self) -> Trace:
        with self._lock:
            # A generator that has raised would look like one that has come to its end.
            if self._broken:
                raise BurstkitError(
                    "the stream was interrupted and has lost packets; open another with the same "
                    "seed, and with start= to pass over what was read"
                )
            self._broken, self._unread = True, False
            rows = next(self._chunks, None)
            self._broken = False
        if rows is None:
            raise StopIteration
        return Trace._of(rows, begin_ns=self._begin_ns, seed=self.seed)

    def __repr__(self) -> str:
        length = "endless" if self.duration is None else format_duration(self.duration)
        return f"<Stream: {length}, seed {self.seed}>"


def _chunks(
    engine: Engine, seed: int, begin_ns: int, end_ns: int, length: int, threads: int
) -> Iterator[Rows]:
    """On threads, the next few windows are made while the caller works on this one."""
    (step_ns, waste), per_ns = engine.cuts, engine.packet_rate / NS_PER_SECOND
    wanted = max(_LEAST_WINDOW, min(16 * waste, _MOST_AHEAD / threads), 2 * waste)
    span_ns = math.ceil(wanted / per_ns / step_ns) * step_ns
    packets = math.ceil(span_ns * per_ns)
    threads = min(threads, round(_MOST_AHEAD / packets))
    longest_ns = min((end_ns - begin_ns) // 2, _MOST_INTERVALS * engine.interval_ns)
    if threads < 2 or engine.access != "seekable" or span_ns > longest_ns:
        yield from filter(len, Reader(engine, seed, begin_ns).chunks(end_ns, length))
        return

    def window(time_ns: int) -> Iterator[Rows]:
        # What a burst puts beyond the usual room is left for the caller's thread.
        reader = Reader(engine, seed, max(time_ns, begin_ns))
        rest = reader.chunks(min(time_ns + span_ns, end_ns), 3 * packets // 2)
        return chain([next(rest)], rest)

    times_ns = range(begin_ns - begin_ns % step_ns, end_ns, span_ns)
    yield from rechunked(chain.from_iterable(map_ahead(window, times_ns, threads)), length)
