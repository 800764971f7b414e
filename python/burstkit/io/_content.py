"""What every reader gives: blocks of rows in the order of the file, or a series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit._units import format_duration

BLOCK_ROWS = 2**16
MAX_STAMP_NS = MAX_TIME_NS - 1  # so that the difference of two stamps fits an int64


@dataclass(frozen=True)
class Content:
    """One opened input. Rows have the times that the file gives them."""

    name: str
    format: str
    traffic: Iterator[Rows] | Series
    from_gaps: bool = False  # so its times count from the end of the file before
    read_as: dict[str, str] | None = None  # the column and the unit behind each figure
    timezone: str | None = None  # of rows, if the file names one


def format_ns(nanoseconds: float) -> str:
    """A duration, for a message."""
    return format_duration(nanoseconds / NS_PER_SECOND)


def moved(rows: Rows, offset_ns: int, name: str) -> Rows:
    """The same rows, later."""
    if not offset_ns or not len(rows):
        return rows
    times_ns = rows.times_ns + offset_ns
    if np.abs(times_ns).max() > MAX_STAMP_NS:
        raise BurstkitError(f"the times in {name} run past the year 2116, or 146 years")
    return rows.retimed(times_ns)


def sum_gaps(blocks: Iterable[Rows], name: str) -> Iterator[Rows]:
    """Turn the gap before each packet into its time."""
    elapsed_ns = 0
    for block in filter(len, blocks):
        if elapsed_ns + block.times_ns.sum(dtype=np.float64) >= MAX_STAMP_NS:
            raise BurstkitError(f"the gaps in {name} add up to more than 146 years")
        times_ns = np.cumsum(block.times_ns)
        times_ns += elapsed_ns
        elapsed_ns = int(times_ns[-1])
        yield block.retimed(times_ns)
