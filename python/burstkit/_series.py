"""Traffic as one value per interval."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timezone as fixed_zone
from datetime import tzinfo
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from burstkit import _checks
from burstkit._binning import Binner, Chunk
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._errors import BurstkitError
from burstkit._units import format_duration

Scalar = TypeVar("Scalar", np.int64, np.float64)

MAX_VALUE = 2**53
MAX_TOTAL = 2**62  # so that no sum overflows an int64
DEFAULT_PACKET_SIZE = 1000  # bytes, when neither the data nor the user gives a size
FRAME_BYTES = 1500  # bytes with no counts are cut into packets of at most this size
_EARLIEST_DATE_NS = 10 * 365 * 86400 * NS_PER_SECOND  # earlier stamps count from a boot or from 0


@dataclass(frozen=True)
class TcpTiming:
    """What the TCP handshakes and closes in a capture showed, in seconds."""

    round_trip_times: NDArray[np.float64]
    connection_durations: NDArray[np.float64]


@dataclass(frozen=True)
class Origin:
    """What is known of the measurement behind a Series, beyond its values."""

    span_ns: int | None = None  # from the start of the first interval to the end of the data
    resolution_ns: int = 1
    size_counts: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None
    tcp: TcpTiming | None = None
    start_ns: int | None = None
    timezone: str | None = None
    missing: NDArray[np.bool_] | None = None  # None if no row is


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
    start_ns
        When the first interval begins, in nanoseconds since 1970.
    timezone
        The name of the zone whose clock the traffic's users keep, such as "Europe/Lisbon".
    missing
        True for each interval that was not measured. Fits leave those out, whatever they hold.

    Examples
    --------
    >>> Series([3, 0, 5, 2], 0.1).aggregate(2).counts
    array([3, 7])
    """

    __module__ = "burstkit"

    def __init__(
        self,
        counts: ArrayLike | None = None,
        interval: Seconds = 1.0,
        *,
        bytes: ArrayLike | None = None,
        start_ns: int | None = None,
        timezone: str | None = None,
        missing: ArrayLike | None = None,
    ) -> None:
        self._interval_ns = _checks.nanoseconds("interval", interval)
        self._counts = _column("counts", counts)
        self._bytes = _column("bytes", bytes)
        lengths = {len(column) for column in (self._counts, self._bytes) if column is not None}
        if not lengths:
            raise BurstkitError("a Series needs counts, bytes or both")
        if len(lengths) > 1:
            raise BurstkitError(f"counts and bytes differ in length: {sorted(lengths)}")
        if start_ns is not None:
            start_ns = _checks.integer("start_ns", start_ns, -(2**63), 2**63 - 1)
        if timezone is not None:
            zone(timezone)
        self._origin = Origin(
            start_ns=start_ns, timezone=timezone, missing=_mask(missing, len(self))
        )

    @classmethod
    def from_chunks(cls, chunks: Iterable[Chunk], interval: Seconds) -> "Series":
        """Bin chunks on one time axis as `Trace.bin` would their whole, holding one at a time.

        The series also keeps how often each packet size occurred, for the models that fit it.

        Examples
        --------
        >>> from burstkit import Trace
        >>> Series.from_chunks([Trace([0.0, 0.4], 100), Trace([0.6, 2.0], 100)], 1.0).counts
        array([3, 0, 1])
        """
        interval_ns = _checks.nanoseconds("interval", interval)
        bins, tcp, timezone = Binner(interval_ns), None, None
        for chunk in chunks:
            bins.add(chunk)
            tcp, timezone = chunk._tcp or tcp, chunk._timezone
        if bins.begin_ns is None:
            raise BurstkitError("the trace is empty, so there is nothing to bin")
        span_ns, start_ns = bins.end_ns - bins.begin_ns, dated(bins.start_ns, bins.begin_ns)
        origin = Origin(span_ns, bins.tick_ns or 1, bins.size_counts(), tcp, start_ns, timezone)
        return Series._unchecked(*bins.totals(), interval_ns, origin)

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

    @property
    def start_ns(self) -> int | None:
        """When the first interval begins, in nanoseconds since 1970; None if that is unknown."""
        return self._origin.start_ns

    @property
    def timezone(self) -> str | None:
        """The zone whose clock the daily cycle follows; None if that is unknown."""
        return self._origin.timezone

    @property
    def missing(self) -> NDArray[np.bool_]:
        """Whether each interval was not measured, so that its traffic is unknown and not idle."""
        mask = self._origin.missing
        return np.zeros(len(self), np.bool_) if mask is None else mask

    def _rows_at(self, rows: slice | NDArray[np.bool_]) -> "Series":
        """A run of rows, which keeps its place in time, or scattered rows closed up."""
        counts, sums = (None if c is None else c[rows] for c in (self._counts, self._bytes))
        start_ns, missing = None, self.missing[rows]
        if isinstance(rows, slice) and self.start_ns is not None:
            start_ns = self.start_ns + rows.indices(len(self))[0] * self._interval_ns
        origin = replace(
            self._origin, span_ns=None, start_ns=start_ns, missing=_mask(missing, len(missing))
        )
        return Series._unchecked(counts, sums, self._interval_ns, origin)

    def _with_counts(self, packet_size: float | None = None) -> "Series":
        if self.has_counts:
            return self
        counts = np.ceil(self.bytes / (packet_size or FRAME_BYTES)).astype(np.int64)
        return Series._unchecked(counts, self._bytes, self._interval_ns, self._origin)

    def _with_bytes(self, packet_size: float | None = None) -> "Series":
        if self.has_bytes and self.bytes.any() and packet_size is None:
            return self
        sums = _column("bytes", np.rint(self.counts * float(packet_size or DEFAULT_PACKET_SIZE)))
        return Series._unchecked(self._counts, sums, self._interval_ns, self._origin)

    def aggregate(self, factor: int) -> "Series":
        """Sum each `factor` neighbouring intervals; a short last group is dropped.

        A sum is missing if any of its intervals is.
        """
        factor = _checks.integer("factor", factor, 1, max(len(self), 1))
        groups = len(self) // factor
        counts, sums = (
            None if column is None else block_sums(column, factor)
            for column in (self._counts, self._bytes)
        )
        known = self._origin
        span_ns = known.span_ns and min(known.span_ns, groups * factor * self._interval_ns)
        missing = known.missing
        if missing is not None:
            missing = _mask(missing[: groups * factor].reshape(-1, factor).any(axis=1), groups)
        origin = replace(known, span_ns=span_ns, missing=missing)
        return Series._unchecked(counts, sums, self._interval_ns * factor, origin)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        columns = {"packets": self._counts, "bytes": self._bytes}
        totals = [f"{v.sum():,} {name}" for name, v in columns.items() if v is not None]
        if self._origin.missing is not None:
            totals.append(f"{self.missing.sum():,} missing")
        interval = format_duration(self.interval)
        return f"<Series: {len(self):,} intervals of {interval}, {', '.join(totals)}>"


def dated(start_ns: int, time_ns: int) -> int | None:
    """A trace's time in nanoseconds since 1970; None for a trace that has no date."""
    return start_ns + time_ns if start_ns + time_ns >= _EARLIEST_DATE_NS else None


def zone(name: str) -> tzinfo:
    """The time zone of this name."""
    from zoneinfo import ZoneInfo

    try:
        return fixed_zone.utc if name == "UTC" else ZoneInfo(name)
    except (LookupError, ValueError, TypeError, OSError) as error:
        raise BurstkitError(
            f"there is no time zone named {name!r}; write it like UTC or Europe/Lisbon"
        ) from error


def _mask(missing: ArrayLike | None, length: int) -> NDArray[np.bool_] | None:
    if missing is None:
        return None
    mask = np.asarray(missing)
    if mask.dtype != np.bool_ or mask.shape != (length,):
        raise BurstkitError(f"missing must be True or False for each of the {length:,} intervals")
    return mask if mask.any() else None


def block_sums(values: NDArray[Scalar], size: int) -> NDArray[Scalar]:
    """Sums over blocks of `size` values; a short last block is dropped."""
    return np.asarray(values[: len(values) // size * size].reshape(-1, size).sum(axis=1))


def _column(name: str, values: ArrayLike | None) -> NDArray[np.int64] | None:
    if values is None:
        return None
    column = _checks.whole_vector(name, values, MAX_VALUE).astype(np.int64, copy=False)
    if (total := column.sum(dtype=np.float64)) > MAX_TOTAL:
        raise BurstkitError(f"{name} must add up to at most {MAX_TOTAL:.3g}, not {total:.3g}")
    return column
