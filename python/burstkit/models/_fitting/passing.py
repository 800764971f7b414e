"""Chunks of packets as data for a fit: held if they are few, and otherwise read once."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import cast

import numpy as np

from burstkit._chunks import checked_chunks
from burstkit._errors import BurstkitError
from burstkit._memory import available_bytes
from burstkit._rows import Rows
from burstkit._series import Origin, Series, block_sums
from burstkit._trace import Trace
from burstkit.models._fitting.input import sized

_MOST_HELD = 2**23  # packets
BYTES_PER_PACKET = 200  # a generous bound on what a packet-level fit in memory needs
_HEAD_PACKETS = 2**19
_MOST_BINS = 2**17


def most_held() -> int:
    """The packets that a fit keeps in memory, unless it is given a whole Trace."""
    return max(min(available_bytes() // BYTES_PER_PACKET, _MOST_HELD), _HEAD_PACKETS)


def gathered(data: Trace | Series | Iterable[Trace]) -> "Trace | Series | Passing":
    """Chunks as one trace, if they are few enough to hold. Other data is left as it is."""
    if isinstance(data, Trace | Series) or not isinstance(data, Iterable):
        return data
    if getattr(data, "duration", 0) is None:
        raise BurstkitError("the stream is endless, so it cannot be fitted; give it a duration")
    chunks = iter(data)
    if not isinstance(first := next(chunks, Trace([], [])), Trace):
        return cast(Trace, data)  # for check_fittable to refuse
    held, packets, most, rest = [], 0, most_held(), checked_chunks(chain([first], chunks))
    for chunk in rest:
        held.append(chunk)
        if (packets := packets + len(chunk)) > most:
            return Passing(held, rest)
    return Trace.concatenate(held)


class Passing:
    """A trace too long to hold.

    Attributes
    ----------
    head
        Its first half a million packets, with their columns.
    """

    def __init__(self, held: list[Trace], rest: Iterator[Trace]) -> None:
        ends = np.cumsum([len(chunk) for chunk in held])
        head = Rows.join(chunk._rows for chunk in held[: ends.searchsorted(_HEAD_PACKETS) + 1])
        self.head = Trace._of(Rows.join([head[:_HEAD_PACKETS]]))
        self._chunks = chain((held.pop(0) for _ in range(len(held))), rest)
        self._begin_ns = self._last_ns = int(self.head.times_ns[0])
        self._interval_ns = self.head.resolution_ns
        self._bins = np.zeros((2, _MOST_BINS), np.int64)

    def rows(self, packet_size: float | None) -> Iterator[Rows]:
        """The one pass. `packet_size` replaces the sizes."""
        for chunk in self._chunks:
            rows = (chunk if packet_size is None else sized(chunk, packet_size))._rows
            self._last_ns = int(rows.times_ns[-1])
            while self._last_ns - self._begin_ns >= _MOST_BINS * self._interval_ns:
                self._interval_ns *= 2
                for row in self._bins:
                    row[:] = np.pad(block_sums(row, 2), (0, _MOST_BINS // 2))
            rows.add_to_bins(self._bins[0], self._bins[1], self._begin_ns, self._interval_ns)
            yield rows

    @property
    def series(self) -> Series:
        """The totals of what has passed."""
        span_ns = self._last_ns - self._begin_ns
        counts, sums = self._bins[:, : span_ns // self._interval_ns + 1]
        origin = Origin(span_ns, self.head.resolution_ns)
        return Series._unchecked(counts, sums, self._interval_ns, origin)
