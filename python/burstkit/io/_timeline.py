"""Puts packets in time order, and warns of what is wrong with their clock."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._formats import CAPTURE_FORMATS
from burstkit._rows import Rows
from burstkit._series import refine_tick
from burstkit.io._content import BLOCK_ROWS, format_ns
from burstkit.io._options import option

REORDER_PACKETS = 2**20  # how far back a stream can still place a late packet
_COARSE_NS = 1_000_000
_ENDS = 8  # stamps kept from each end, among which strays are sought
_STRAY_FACTOR, _STRAY_NS = 100, 3600 * NS_PER_SECOND


class ClockWatch:
    """Sees the packets in the order of the file, in constant memory."""

    def __init__(self, name: str, format: str, *, exact_tick: bool = False) -> None:
        self._name, self._format, self._exact_tick = name, format, exact_tick
        self.packets = self.late = self.tick_ns = 0
        self._ties = self._previous_ns = 0
        # The earliest and latest (stamp, packet number), in order.
        self._ends: list[tuple[int, int]] = []

    @property
    def first_ns(self) -> int:
        return self._ends[0][0]

    @property
    def last_ns(self) -> int:
        return self._ends[-1][0]

    def watch(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        """Pass the blocks on, and warn after the last."""
        for block in blocks:
            self._observe(block)
            yield block
        if self.late:
            may_be_gaps = 4 * self.late > self.packets and self._format not in CAPTURE_FORMATS
            hint = f"; if the times are gaps, say {option('kind', 'gaps')}"
            warn(
                f"{self.late:,} of {self.packets:,} packets in {self._name} were out of order and "
                f"have been sorted{hint if may_be_gaps else ''}"
            )
        self._warn_of_strays()
        self._warn_if_coarse()

    def _observe(self, block: Rows) -> None:
        times = block.times_ns
        previous_ns = self._previous_ns if self.packets else int(times[0])
        late = int(np.count_nonzero(times[1:] < times[:-1]))
        self.late += late + (int(times[0]) < previous_ns)
        if self._exact_tick or not 0 < self.tick_ns < _COARSE_NS:
            self.tick_ns = refine_tick(self.tick_ns, times, previous_ns)
            self._ties += int(np.count_nonzero(times[1:] == times[:-1]))

        count = len(times)
        places = (
            [*range(count)] if count <= 2 * _ENDS else [*range(_ENDS), *range(count - _ENDS, count)]
        )
        if late and count > 2 * _ENDS:
            places = np.argpartition(times, (_ENDS, count - _ENDS))[places].tolist()
        numbers = (self.packets + place + 1 for place in places)
        self._ends = sorted([*self._ends, *zip(times[places].tolist(), numbers, strict=True)])
        del self._ends[_ENDS:-_ENDS]
        self.packets, self._previous_ns = self.packets + count, int(times[-1])
        if self.last_ns - self.first_ns > MAX_TIME_NS:
            raise BurstkitError(f"the times in {self._name} span more than 146 years")

    def _warn_of_strays(self) -> None:
        """A stray lies an hour or more from the rest, and a hundred times their whole span."""
        ends = self._ends
        most = min(_ENDS - 1, (self.packets - 1) // 3 or self.packets // 3)
        for early, late in sorted(np.ndindex(most + 1, most + 1), key=sum)[1:]:
            first_ns, last_ns = ends[early][0], ends[-1 - late][0]
            far_ns = max(_STRAY_FACTOR * (last_ns - first_ns), _STRAY_NS)
            before_ns = first_ns - ends[early - 1][0] if early else far_ns
            after_ns = ends[-late][0] - last_ns if late else far_ns
            if min(before_ns, after_ns) < far_ns:
                continue
            if early:
                self._warn_of_stray(
                    ends[early - 1], early, f"{format_ns(before_ns)} before", "start"
                )
            if late:
                self._warn_of_stray(ends[-late], late, f"{format_ns(after_ns)} after", "stop")
            return

    def _warn_of_stray(self, stray: tuple[int, int], count: int, where: str, remedy: str) -> None:
        stamp_ns, number = stray
        seconds = f"{stamp_ns / NS_PER_SECOND:.6f}".rstrip("0").rstrip(".")
        date = f" ({np.datetime64(stamp_ns // NS_PER_SECOND, 's')})" if stamp_ns > 6e17 else ""
        others = f", and {count - 1} more lie beyond it" if count > 1 else ""
        warn(
            f"packet {number:,} of {self._name} has the time stamp {seconds} s{date}, far from the "
            f"rest: {where} them{others}; {option(remedy)} can leave it out"
        )

    def _warn_if_coarse(self) -> None:
        """Evenly paced packets also have a long tick, but they never share a stamp."""
        shared = self._ties >= max(self.packets / 100, 3)
        if self.tick_ns >= _COARSE_NS and (shared or self._format == "weblog"):
            tick = format_ns(self.tick_ns)
            whole = " (whole seconds)" if self.tick_ns == NS_PER_SECOND else ""
            warn(
                f"{self._name} has a coarse clock, with a resolution of {tick}{whole}: packets "
                f"that share a stamp are not a real burst, and no scale below {tick} is fitted"
            )


def reordered(blocks: Iterable[Rows], name: str) -> Iterator[Rows]:
    """Sort a stream by holding its latest packets back."""
    held: deque[Rows] = deque()
    count, released_ns = 0, None
    for block in map(Rows.in_order, blocks):
        count += len(block)
        first_ns = int(block.times_ns[0])
        if released_ns is not None and first_ns < released_ns:
            raise BurstkitError(
                f"{name} is too far out of order to stream: the packet stamped "
                f"{first_ns / NS_PER_SECOND:.6f} s belongs more than {REORDER_PACKETS:,} packets "
                f"earlier; sort the file, read it whole, or leave it out with {option('start')}"
            )
        overlap = [block]
        while held and held[-1].times_ns[-1] > first_ns:
            last = held.pop()
            keep = int(np.searchsorted(last.times_ns, first_ns, "right"))
            overlap.insert(0, last[keep:])
            if keep:
                held.append(last[:keep])
        held.extend((Rows.merge(overlap) if overlap[1:] else block).slices(BLOCK_ROWS))
        while count - len(held[0]) >= REORDER_PACKETS:
            count, released_ns = count - len(held[0]), int(held[0].times_ns[-1])
            yield held.popleft()
    yield from held
