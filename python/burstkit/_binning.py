"""Packets counted into intervals, a chunk at a time."""

from collections import Counter
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit._units import format_duration

if TYPE_CHECKING:
    from burstkit._series import TcpTiming

Integers = NDArray[np.int64]

MAX_INTERVALS = 2**26  # half a gigabyte for each of counts and bytes


class Chunk(Protocol):
    """What binning needs of a `Trace`."""

    _rows: Rows
    _start_ns: int
    _window_ns: tuple[int, int] | None
    _tcp: "TcpTiming | None"
    _timezone: str | None

    @property
    def _span_ns(self) -> tuple[int, int]: ...


class Binner:
    """Bins that grow with a stream of chunks."""

    def __init__(self, interval_ns: int) -> None:
        self._interval_ns = interval_ns
        self._counts, self._sums = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self.begin_ns: int | None = None
        self._first_packet_ns: int | None = None
        self.start_ns = self.end_ns = self._length = self.tick_ns = 0
        self._size_counts: Counter[int] = Counter()

    def add(self, chunk: Chunk) -> None:
        rows, (begin, end) = chunk._rows, chunk._span_ns
        if not len(rows) and begin == end:
            return
        if self.begin_ns is None:
            self.begin_ns, self.start_ns = begin - begin % self._interval_ns, chunk._start_ns
        if begin < self.begin_ns or chunk._start_ns != self.start_ns:
            raise BurstkitError("the chunks do not follow one another on one time axis")
        self.end_ns = max(self.end_ns, end)
        last_ns = end - (chunk._window_ns is not None)
        if len(rows):
            last_ns = max(last_ns, int(rows.times_ns[-1]))
        self._grow((last_ns - self.begin_ns) // self._interval_ns + 1)
        if not len(rows):
            return
        rows.add_to_bins(self._counts, self._sums, self.begin_ns, self._interval_ns)
        if self._first_packet_ns is None:
            self._first_packet_ns = int(rows.times_ns[0])
        self.tick_ns = refine_tick(self.tick_ns, rows.times_ns, self._first_packet_ns)
        sizes, counts = np.unique(rows.sizes, return_counts=True)
        self._size_counts.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))

    def _grow(self, length: int) -> None:
        check_interval_count(length, self._interval_ns)
        if length > len(self._counts):
            # Zeros cost no memory until they are written.
            counts, sums = np.zeros((2, min(2 * length, MAX_INTERVALS)), np.int64)
            counts[: self._length] = self._counts[: self._length]
            sums[: self._length] = self._sums[: self._length]
            self._counts, self._sums = counts, sums
        self._length = max(self._length, length)

    def totals(self) -> tuple[Integers, Integers]:
        """The packets and the bytes in each bin."""
        return self._counts[: self._length], self._sums[: self._length]

    def size_counts(self) -> tuple[Integers, Integers] | None:
        """Each size that occurred, and how often."""
        sizes, counts = np.array(sorted(self._size_counts.items()), np.int64).reshape(-1, 2).T
        return (sizes.copy(), counts.copy()) if len(sizes) else None


def refine_tick(tick_ns: int, times_ns: Integers, reference_ns: int) -> int:
    """The largest step that divides `tick_ns` and each time since the reference; start from 0."""
    if tick_ns == 1:
        return 1
    offsets = times_ns - reference_ns
    tick_ns = int(np.gcd.reduce(offsets[:256], initial=tick_ns))
    # Dividing by one number is many times faster than a gcd per packet.
    if tick_ns == 0 or (tick_ns > 1 and (offsets // tick_ns * tick_ns != offsets).any()):
        return int(np.gcd.reduce(offsets, initial=tick_ns))
    return tick_ns


def check_interval_count(intervals: int, interval_ns: int) -> None:
    """Refuse to bin into more intervals than the limit, before anything is allocated."""
    if intervals > MAX_INTERVALS:
        span = format_duration(intervals * interval_ns / NS_PER_SECOND)
        raise BurstkitError(
            f"{span} at {format_duration(interval_ns / NS_PER_SECOND)} makes {intervals:,} "
            f"intervals, and the limit is {MAX_INTERVALS:,}; use a longer interval, or look for "
            "a time stamp far from the others"
        )
