"""What every reader gives: blocks of packets in the order of the file, or a series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


def join_blocks(blocks: Iterable[Block]) -> Block:
    """All the packets in one block."""
    # A bytearray grows in place, where a list of blocks and a copy would double the memory.
    times, sizes = bytearray(), bytearray()
    for block in blocks:
        times += np.ascontiguousarray(block.times_ns).data
        sizes += np.ascontiguousarray(block.sizes).data
    return Block(np.frombuffer(times, np.int64), np.frombuffer(sizes, np.uint32))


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
