"""Puts packets in time order, and warns of what is wrong with their clock."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from burstkit._binning import refine_tick
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._formats import CAPTURE_FORMATS
from burstkit._rows import Rows
from burstkit._series import dated
from burstkit.io._content import BLOCK_ROWS, format_ns
from burstkit.io._options import option
from burstkit.io._runs import Runs

REORDER_PACKETS = 2**20  # how far back a stream can still place a late packet
_COARSE_NS = 1_000_000


class ClockWatch:
    """Sees the packets in the order of the file, in constant memory."""

    def __init__(self, name: str, format: str, *, exact_tick: bool = False) -> None:
        self._name, self._format, self._exact_tick = name, format, exact_tick
        self.runs = Runs()
        self.late = self.tick_ns = self._ties = self._previous_ns = 0

    def watch(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        """Pass the blocks on, and warn after the last."""
        for block in blocks:
            self._observe(block)
            yield block
        if self.late:
            is_table, packets = self._format not in CAPTURE_FORMATS, self.runs.packets
            may_be_gaps = is_table and 4 * self.late > packets and not dated(self.runs.first_ns, 0)
            hint = f"; if the times are gaps, say {option('kind', 'gaps')}"
            warn(
                f"{self.late:,} of {packets:,} packets in {self._name} were out of order and "
                f"have been sorted{hint if may_be_gaps else ''}"
            )
        self.runs.warn_if_far_apart(self._name)
        self._warn_if_coarse()

    def _observe(self, block: Rows) -> None:
        times = block.times_ns
        previous_ns = self._previous_ns if self.runs.packets else int(times[0])
        late = int(np.count_nonzero(times[1:] < times[:-1]))
        self.late += late + (int(times[0]) < previous_ns)
        if self._exact_tick or not 0 < self.tick_ns < _COARSE_NS:
            self.tick_ns = refine_tick(self.tick_ns, times, previous_ns)
            self._ties += int(np.count_nonzero(times[1:] == times[:-1]))
        self.runs.add(times, in_order=not late)
        self._previous_ns = int(times[-1])
        if self.runs.last_ns - self.runs.first_ns > MAX_TIME_NS:
            raise BurstkitError(f"the times in {self._name} span more than 146 years")

    def _warn_if_coarse(self) -> None:
        """Evenly paced packets also have a long tick, but they never share a stamp."""
        shared = self._ties >= max(self.runs.packets / 100, 3)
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
