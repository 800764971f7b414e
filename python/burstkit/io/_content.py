"""What every reader gives: blocks of packets in the order of the file, or a series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from burstkit._checks import MAX_TIME_NS
from burstkit._errors import BurstkitError
from burstkit._series import Series

BLOCK_ROWS = 2**16
MAX_STAMP_NS = MAX_TIME_NS - 1  # so that the difference of two stamps fits an int64


class Block(NamedTuple):
    """Some packets, with the times that the file gives them."""

    times_ns: NDArray[np.int64]
    sizes: NDArray[np.uint32]

    def part(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Block":
        """The packets that an index selects."""
        return Block(self.times_ns[which], self.sizes[which])


@dataclass(frozen=True)
class Content:
    """One opened input."""

    name: str
    format: str
    traffic: Iterator[Block] | Series
    from_gaps: bool = False  # so its times count from the end of the file before


class Pile:
    """An array that grows. A list of blocks, joined at the end, would need twice the memory."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._array, self.length = np.empty(0, dtype), 0

    def add(self, values: NDArray[Any]) -> None:
        """Append the values."""
        end = self.length + len(values)
        if end > len(self._array):
            # Room costs nothing until it is written, so grow fast while the array is small.
            larger = np.empty(end * (16 if end < 2**20 else 2), self._array.dtype)
            larger[: self.length] = self._array[: self.length]
            self._array = larger
        self._array[self.length : end] = values
        self.length = end

    def finish(self) -> NDArray[Any]:
        """Give the spare room back, and the array."""
        self._array.resize(self.length, refcheck=False)
        return self._array


def join_blocks(blocks: Iterable[Block]) -> Block:
    """All the packets in one block."""
    times, sizes = Pile(np.int64), Pile(np.uint32)
    for block in blocks:
        times.add(block.times_ns)
        sizes.add(block.sizes)
    return Block(times.finish(), sizes.finish())


def sum_gaps(blocks: Iterable[Block], name: str) -> Iterator[Block]:
    """Turn the gap before each packet into its time."""
    elapsed_ns = 0
    for gaps_ns, sizes in blocks:
        if not len(sizes):
            continue
        if elapsed_ns + gaps_ns.sum(dtype=np.float64) >= MAX_STAMP_NS:
            raise BurstkitError(f"the gaps in {name} add up to more than 146 years")
        times_ns = np.cumsum(gaps_ns)
        times_ns += elapsed_ns
        elapsed_ns = int(times_ns[-1])
        yield Block(times_ns, sizes)
