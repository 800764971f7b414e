"""What the writers share: packets in slices of bounded size, rounding and clamping."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._trace import Trace
from burstkit.io._content import BLOCK_ROWS, MAX_STAMP_NS


class Packets:
    """A trace or a stream of chunks, checked to be on one time axis."""

    def __init__(self, traffic: Trace | Iterable[Trace], from_zero: bool) -> None:
        chunks = self._checked([traffic] if isinstance(traffic, Trace) else traffic)
        first = next(chunks, Trace([], []))
        self._chunks = chain([first], chunks)
        # Where the traffic begins on its own axis, which for a window of a stream is not 0.
        self.begin_ns = first._begin_ns
        self.start_ns = -self.begin_ns if from_zero else first.start_ns
        self.columns = first._rows.columns  # of the first chunk; the others have the same kinds
        # Whether no later chunk can have values of another type, as one read from text may.
        self.is_settled = isinstance(traffic, Trace) or first.seed is not None

    def blocks(self, offset_ns: int, rows: int = BLOCK_ROWS) -> Iterator[Rows]:
        """The packets, with `offset_ns` added to their times; no block is empty."""
        for chunk in self._chunks:
            if (
                len(chunk)
                and int(chunk.times_ns[-1]) + max(offset_ns, self.start_ns) > MAX_STAMP_NS
            ):
                raise BurstkitError("the trace runs past the year 2116, which cannot be written")
            for part in chunk._rows.slices(rows):
                yield part.retimed(part.times_ns + offset_ns)

    @staticmethod
    def _checked(chunks: Iterable[Trace]) -> Iterator[Trace]:
        start_ns, last_ns, kinds = None, 0, None
        for chunk in chunks if isinstance(chunks, Iterable) else [chunks]:
            if not isinstance(chunk, Trace):
                raise BurstkitError(
                    f"write takes a Trace, its chunks or a Series, not {type(chunk).__name__}"
                )
            start_ns = chunk.start_ns if start_ns is None else start_ns
            if chunk.start_ns != start_ns or (len(chunk) and chunk.times_ns[0] < last_ns):
                raise BurstkitError("the chunks do not follow one another on one time axis")
            kinds = chunk.kinds if kinds is None else kinds
            if len(chunk) and chunk.kinds != kinds:
                raise BurstkitError(f"the chunks have different columns: {kinds} and {chunk.kinds}")
            last_ns = int(chunk.times_ns[-1]) if len(chunk) else last_ns
            yield chunk


def microseconds(times_ns: NDArray[np.int64]) -> NDArray[np.int64]:
    """Round times, never gaps, so that the error does not add up."""
    return (times_ns + 500) // 1000


def clamped(blocks: Iterable[Rows], low: int, high: int, reason: str) -> Iterator[Rows]:
    """Bring sizes within what a format can hold, and say how many were changed."""
    raised = lowered = 0
    for rows in blocks:
        raised += int(np.count_nonzero(rows.sizes < low))
        lowered += int(np.count_nonzero(rows.sizes > high))
        yield replace(rows, sizes=np.clip(rows.sizes, low, high))
    changes = [f"{raised:,} smaller packet(s) were written as {low} bytes"] * bool(raised)
    changes += [f"{lowered:,} larger packet(s) were written as {high:,} bytes"] * bool(lowered)
    if changes:
        warn(f"{reason} {low} to {high:,} bytes, so {' and '.join(changes)}")
