"""Packets from a compiled model: all at once, or in chunks."""

import logging
import secrets
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._memory import check_fits
from burstkit._trace import Trace
from burstkit._units import format_duration

if TYPE_CHECKING:
    from burstkit._core.models import Engine

Arrays = tuple[NDArray[np.int64], NDArray[np.uint32]]

_BYTES_PER_PACKET = 12
_USE_STREAM = "use stream() to take the packets in chunks"
_WORTH_THREADS = 2**18  # packets
_THREADED_SPAN = 2**21  # packets that a threaded stream makes at a time


def chosen_seed(seed: int | None) -> int:
    """The seed given, or a fresh one, which is logged."""
    if seed is not None:
        return _checks.integer("seed", seed, 0, 2**64 - 1)
    drawn = secrets.randbits(53)  # survives a JSON reader that makes every number a double
    logging.getLogger("burstkit").info("no seed was given; using seed %d", drawn)
    return drawn


def window_ns(start: float, duration: float | None) -> tuple[int, int]:
    """The span [start, start + duration) in nanoseconds; None runs to the end of time."""
    begin = _checks.nanoseconds("start", start, allow_zero=True)
    if duration is None:
        return begin, MAX_TIME_NS
    end = begin + _checks.nanoseconds("duration", duration)
    if end > MAX_TIME_NS:
        raise BurstkitError("start plus duration is past the limit of 146 years")
    return begin, end


def _check_room(packets: float, remedy: str = _USE_STREAM) -> None:
    check_fits(packets * _BYTES_PER_PACKET, f"about {packets:,.0f} packets", remedy)


def _allocate(packets: int) -> Arrays:
    _check_room(packets)
    return np.empty(packets, np.int64), np.empty(packets, np.uint32)


def make_packets(engine: "Engine", seed: int, begin_ns: int, end_ns: int, threads: int) -> Arrays:
    """Every packet of [begin_ns, end_ns)."""
    expected = engine.packet_rate * (end_ns - begin_ns) / NS_PER_SECOND
    _check_room(expected)
    try:
        if threads > 1 and engine.access != "sequential" and expected > _WORTH_THREADS:
            run = engine.plan(seed, begin_ns, end_ns, threads)
            times, sizes = _allocate(run.size)
            run.write(times, sizes)
            return times, sizes
        return _read_all(engine, seed, begin_ns, end_ns, expected)
    except MemoryError as error:
        raise BurstkitError(f"the packets do not fit in memory; {_USE_STREAM}") from error


def _read_all(engine: "Engine", seed: int, begin_ns: int, end_ns: int, expected: float) -> Arrays:
    source = engine.open(seed, begin_ns)
    # Pages that are never written cost nothing, so a generous guess is cheaper than counting first.
    room = int(1.25 * expected) + 1024
    times, sizes = np.empty(room, np.int64), np.empty(room, np.uint32)
    done = 0
    while (done := done + source.read(times[done:], sizes[done:], end_ns)) == len(times):
        _check_room(done)
        times.resize(2 * done, refcheck=False)
        sizes.resize(2 * done, refcheck=False)
    times.resize(done, refcheck=False)
    sizes.resize(done, refcheck=False)
    return times, sizes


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
    """

    def __init__(
        self,
        engine: "Engine",
        seed: int,
        start: float,
        duration: float | None,
        chunk_size: int,
        threads: int,
    ) -> None:
        begin_ns, end_ns = window_ns(start, duration)
        self.seed = seed
        self.start = float(start)
        self.duration = None if duration is None else float(duration)
        self.packet_rate = engine.packet_rate
        self.bit_rate = 8 * engine.packet_rate * engine.mean_size
        self._lock, self._broken = threading.Lock(), False
        _check_room(chunk_size, "give the stream a smaller chunk_size")
        # Threads share out whole intervals, so a span must hold several.
        crowded = engine.packet_rate * engine.interval_ns / NS_PER_SECOND > _THREADED_SPAN / 8
        if threads > 1 and engine.access == "seekable" and not crowded:
            spans = _spans(engine, seed, begin_ns, end_ns, threads)
            self._chunks = _rechunked(spans, chunk_size)
        else:
            self._chunks = _chunks(engine, seed, begin_ns, end_ns, chunk_size)

    def __next__(self) -> Trace:
        with self._lock:
            # A generator that has raised would look like one that has come to its end.
            if self._broken:
                raise BurstkitError(
                    "the stream was interrupted and has lost packets; open another with the same "
                    "seed, and with start= to pass over what was read"
                )
            self._broken = True
            arrays = next(self._chunks, None)
            self._broken = False
        if arrays is None:
            raise StopIteration
        return Trace._unchecked(*arrays, seed=self.seed)

    def __repr__(self) -> str:
        length = "endless" if self.duration is None else format_duration(self.duration)
        return f"<Stream: {length}, seed {self.seed}>"


def _chunks(
    engine: "Engine", seed: int, begin_ns: int, end_ns: int, chunk_size: int
) -> Iterator[Arrays]:
    source = engine.open(seed, begin_ns)
    while True:
        times, sizes = _allocate(chunk_size)
        count = source.read(times, sizes, end_ns)
        if count:
            yield times[:count], sizes[:count]
        if count < chunk_size:
            return


def _spans(
    engine: "Engine", seed: int, begin_ns: int, end_ns: int, threads: int
) -> Iterator[Arrays]:
    step_ns = max(int(_THREADED_SPAN / engine.packet_rate * NS_PER_SECOND), 1)
    for time_ns in range(begin_ns, end_ns, step_ns):
        yield make_packets(engine, seed, time_ns, min(time_ns + step_ns, end_ns), threads)


def _rechunked(spans: Iterator[Arrays], chunk_size: int) -> Iterator[Arrays]:
    held: list[Arrays] = []
    missing = chunk_size
    for times, sizes in spans:
        while len(times) >= missing:
            yield _joined([*held, (times[:missing], sizes[:missing])])
            times, sizes, held, missing = times[missing:], sizes[missing:], [], chunk_size
        if len(times):
            held.append((times, sizes))
            missing -= len(times)
    if held:
        yield _joined(held)


def _joined(parts: list[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([t for t, _ in parts]), np.concatenate([s for _, s in parts])
