"""Traffic as one value per interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._units import format_duration

MAX_INTERVALS = 2**26  # half a gigabyte for each of counts and bytes
_MAX_VALUE = 2**53


@dataclass(frozen=True)
class TcpTiming:
    """What the TCP handshakes and closes in a capture showed, in seconds."""

    round_trip_times: NDArray[np.float64]
    connection_durations: NDArray[np.float64]


@dataclass(frozen=True)
class Origin:
    """What is known of the packets behind a Series and lost by binning them."""

    span_ns: int | None = None  # from the start of the first interval to the end of the data
    resolution_ns: int = 1
    size_counts: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None
    tcp: TcpTiming | None = None


class Series:
    """Packets and bytes per interval; either may be missing.

    Parameters
    ----------
    counts
        Packets in each interval.
    interval
        The length of one interval in seconds, kept to the nanosecond.
    bytes
        Bytes in each interval.

    Examples
    --------
    >>> Series([3, 0, 5, 2], 0.1).aggregate(2).counts
    array([3, 7])
    """

    __module__ = "burstkit"

    def __init__(
        self,
        counts: ArrayLike | None = None,
        interval: float = 1.0,
        *,
        bytes: ArrayLike | None = None,
    ) -> None:
        self._interval_ns = _checks.nanoseconds("interval", interval)
        self._counts = _column("counts", counts)
        self._bytes = _column("bytes", bytes)
        self._origin = Origin()
        lengths = {len(column) for column in (self._counts, self._bytes) if column is not None}
        if not lengths:
            raise BurstkitError("a Series needs counts, bytes or both")
        if len(lengths) > 1:
            raise BurstkitError(f"counts and bytes differ in length: {sorted(lengths)}")

    @classmethod
    def _unchecked(
        cls,
        counts: NDArray[np.int64] | None,
        bytes: NDArray[np.int64] | None,
        interval_ns: int,
        origin: Origin,
    ) -> "Series":
        series = cls.__new__(cls)
        series._counts, series._bytes = counts, bytes
        series._interval_ns, series._origin = interval_ns, origin
        return series

    @property
    def has_counts(self) -> bool:
        """Whether the packets per interval are known."""
        return self._counts is not None

    @property
    def has_bytes(self) -> bool:
        """Whether the bytes per interval are known."""
        return self._bytes is not None

    @property
    def counts(self) -> NDArray[np.int64]:
        """Packets in each interval."""
        if self._counts is None:
            raise BurstkitError("this Series has bytes per interval but no packet counts")
        return self._counts

    @property
    def bytes(self) -> NDArray[np.int64]:
        """Bytes in each interval."""
        if self._bytes is None:
            raise BurstkitError("this Series has packet counts but no bytes per interval")
        return self._bytes

    @property
    def values(self) -> NDArray[np.int64]:
        """The counts, or the bytes if there are no counts."""
        return self.counts if self.has_counts else self.bytes

    @property
    def interval(self) -> float:
        """The length of one interval in seconds."""
        return self._interval_ns / NS_PER_SECOND

    @property
    def interval_ns(self) -> int:
        """The length of one interval in nanoseconds."""
        return self._interval_ns

    @property
    def duration(self) -> float:
        """Seconds covered. The last interval of a binned trace may be only partly covered."""
        span_ns = self._origin.span_ns
        return (len(self) * self._interval_ns if span_ns is None else span_ns) / NS_PER_SECOND

    @property
    def resolution(self) -> float:
        """The tick of the clock that stamped the packets, in seconds; 1 ns if it is unknown."""
        return self._origin.resolution_ns / NS_PER_SECOND

    def aggregate(self, factor: int) -> "Series":
        """Sum each `factor` neighbouring intervals; a short last group is dropped."""
        factor = _checks.integer("factor", factor, 1, max(len(self), 1))
        groups = len(self) // factor
        counts, sums = (
            None if column is None else column[: groups * factor].reshape(groups, factor).sum(1)
            for column in (self._counts, self._bytes)
        )
        known = self._origin
        span_ns = known.span_ns and min(known.span_ns, groups * factor * self._interval_ns)
        origin = Origin(span_ns, known.resolution_ns, known.size_counts, known.tcp)
        return Series._unchecked(counts, sums, self._interval_ns * factor, origin)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        columns = {"packets": self._counts, "bytes": self._bytes}
        totals = [f"{v.sum():,} {name}" for name, v in columns.items() if v is not None]
        interval = format_duration(self.interval)
        return f"<Series: {len(self):,} intervals of {interval}, {', '.join(totals)}>"


def _column(name: str, values: ArrayLike | None) -> NDArray[np.int64] | None:
    if values is None:
        return None
    return _checks.whole_vector(name, values, _MAX_VALUE).astype(np.int64, copy=False)


def check_interval_count(intervals: int, interval_ns: int) -> None:
    """Refuse to bin into more intervals than the limit, before anything is allocated."""
    if intervals > MAX_INTERVALS:
        span = format_duration(intervals * interval_ns / NS_PER_SECOND)
        raise BurstkitError(
            f"{span} at {format_duration(interval_ns / NS_PER_SECOND)} makes {intervals:,} "
            f"intervals, and the limit is {MAX_INTERVALS:,}; use a longer interval, or look for "
            "a time stamp far from the others"
        )
