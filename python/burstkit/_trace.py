"""Traffic as single packets."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit import _checks
from burstkit._atomic import PathLike
from burstkit._binning import check_interval_count, refine_tick
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND, Seconds
from burstkit._column import ColumnValues, checked_columns
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._series import Origin, Series, TcpTiming, dated
from burstkit._units import format_duration, format_rate

MAX_PACKET_SIZE = 2**32 - 1


class Trace:
    """Packets, requests or flows in time order.

    Parameters
    ----------
    times
        Arrival times in seconds. They are sorted, with a warning, if they are out of order.
    sizes
        Bytes in each packet, or one size for all. Both arrays are copied.
    start_ns
        The moment that time 0 stands for, in nanoseconds since 1970.
    columns
        Other values of each row, by name.
    kinds
        What some of those columns are: a "number" such as a count of tokens, a "category" such as
        an operation, or a "key" such as a user. Otherwise numbers are taken as numbers, and text as
        a category, or as a key if it has addresses or over 256 different values.

    Examples
    --------
    >>> trace = Trace([0.0, 0.25, 1.5], [60, 1500, 60])
    >>> trace.duration, trace.bin(1.0).bytes
    (1.5, array([1560,   60]))
    >>> calls = Trace([0.0, 0.4], 100, columns={"op": ["get", "put"], "user": [7, 7]},
    ...               kinds={"user": "key"})
    >>> calls.kinds, calls.columns["op"].tolist()
    ({'op': 'category', 'user': 'key'}, ['get', 'put'])
    """

    __module__ = "burstkit"

    _rows: Rows
    _window_ns: tuple[int, int] | None = None  # set when the trace is known to cover [begin, end)
    _begin_ns: int = 0  # of the stream that this is a chunk of
    _tcp: TcpTiming | None = None
    _seed: int | None = None
    _timezone: str | None = None  # that the file was read in, for the series made from it

    def __init__(
        self,
        times: ArrayLike,
        sizes: ArrayLike,
        *,
        start_ns: int = 0,
        columns: Mapping[str, ArrayLike] | None = None,
        kinds: Mapping[str, str] | None = None,
    ) -> None:
        seconds = _checks.vector("times", times).astype(np.float64, copy=False)
        if len(seconds) and seconds.max() > MAX_TIME_NS / NS_PER_SECOND:
            raise BurstkitError(f"times are in seconds, and {seconds.max():g} s is past 146 years")
        # Whole seconds apart, or a large time would lose the precision that it has.
        whole = np.floor(seconds)
        fraction_ns = np.rint((seconds - whole) * NS_PER_SECOND).astype(np.int64)
        times_ns = whole.astype(np.int64) * NS_PER_SECOND + fraction_ns
        self._rows = _checked_rows(times_ns, sizes, columns, kinds)
        self._start_ns = _checks.integer("start_ns", start_ns, -(2**63), 2**63 - 1)
        if self.sizes is sizes or not self.sizes.flags.owndata:
            self._rows = replace(self._rows, sizes=self.sizes.copy())

    @classmethod
    def from_ns(
        cls,
        times_ns: ArrayLike,
        sizes: ArrayLike,
        *,
        start_ns: int = 0,
        columns: Mapping[str, ArrayLike] | None = None,
        kinds: Mapping[str, str] | None = None,
    ) -> "Trace":
        """Build from whole nanoseconds. int64 times and uint32 sizes are not copied."""
        times = _checks.whole_vector("times_ns", times_ns, MAX_TIME_NS)
        rows = _checked_rows(np.ascontiguousarray(times, np.int64), sizes, columns, kinds)
        return cls._of(rows, start_ns=_checks.integer("start_ns", start_ns, -(2**63), 2**63 - 1))

    @classmethod
    def concatenate(cls, chunks: Iterable["Trace"]) -> "Trace":
        """Join chunks that share one time axis, as those of a stream do."""
        parts = list(chunks)
        if not parts:
            return cls([], [])
        if len({part.start_ns for part in parts}) > 1:
            raise BurstkitError("chunks with different start_ns do not share one time axis")
        windows = [part._window_ns for part in parts if part._window_ns]
        covered = len(windows) == len(parts)
        return cls._of(
            _sorted(Rows.join([part._rows for part in parts])),
            start_ns=parts[0].start_ns,
            window_ns=(min(windows)[0], max(end for _, end in windows)) if covered else None,
            tcp=parts[-1]._tcp,
            seed=parts[0]._seed,
            timezone=parts[0]._timezone,
        )

    @classmethod
    def _of(
        cls,
        rows: Rows,
        *,
        start_ns: int = 0,
        window_ns: tuple[int, int] | None = None,
        begin_ns: int = 0,
        tcp: TcpTiming | None = None,
        seed: int | None = None,
        timezone: str | None = None,
    ) -> "Trace":
        """Wrap rows that the library itself has made and sorted, in contiguous arrays."""
        trace = cls.__new__(cls)
        trace._rows, trace._start_ns, trace._timezone = rows, start_ns, timezone
        trace._window_ns, trace._tcp, trace._seed = window_ns, tcp, seed
        trace._begin_ns = window_ns[0] if window_ns else begin_ns
        return trace

    @property
    def times_ns(self) -> NDArray[np.int64]:
        """Arrival times in nanoseconds, the stored form."""
        return self._rows.times_ns

    @property
    def times(self) -> NDArray[np.float64]:
        """Arrival times in seconds, computed on each use."""
        return self.times_ns / NS_PER_SECOND

    @property
    def sizes(self) -> NDArray[np.uint32]:
        """Bytes in each packet."""
        return self._rows.sizes

    @property
    def columns(self) -> Mapping[str, NDArray[Any]]:
        """The other columns by name, each an array with one value for every row."""
        return ColumnValues(self._rows.columns)

    @property
    def kinds(self) -> dict[str, str]:
        """Whether each of `columns` is a "number", a "category" or a "key"."""
        return self._rows.kinds

    @property
    def start_ns(self) -> int:
        """The moment that time 0 stands for, in nanoseconds since 1970."""
        return self._start_ns

    @property
    def seed(self) -> int | None:
        """The seed that made a synthetic trace; None for a measured one."""
        return self._seed

    @property
    def tcp(self) -> TcpTiming | None:
        """Round-trip times and connection durations, if the trace came from a capture."""
        return self._tcp

    @property
    def _span_ns(self) -> tuple[int, int]:
        if self._window_ns:
            return self._window_ns
        return (int(self.times_ns[0]), int(self.times_ns[-1])) if len(self) else (0, 0)

    @property
    def duration(self) -> float:
        """Seconds from the first packet to the last, or the span that a model was asked for."""
        begin, end = self._span_ns
        return (end - begin) / NS_PER_SECOND

    @property
    def total_bytes(self) -> int:
        """The sum of the sizes."""
        return int(self.sizes.sum(dtype=np.uint64))

    @property
    def mean_size(self) -> float:
        """Bytes per packet."""
        if not len(self):
            raise BurstkitError("the trace is empty, so it has no mean size")
        return self.total_bytes / len(self)

    @property
    def packet_rate(self) -> float:
        """Packets per second."""
        if self.duration == 0:
            raise BurstkitError(f"the trace has no rate: its {len(self):,} packet(s) span no time")
        return len(self) / self.duration

    @property
    def bit_rate(self) -> float:
        """Bits per second."""
        return 8 * self.packet_rate * self.mean_size if len(self) else self.packet_rate

    @cached_property
    def resolution_ns(self) -> int:
        """The tick of the clock: the largest step that divides every gap."""
        tick = 0
        for part in self._rows.slices():
            tick = refine_tick(tick, part.times_ns, int(self.times_ns[0]))
        return max(tick, 1)

    def between(self, start: Seconds, stop: Seconds) -> "Trace":
        """The packets from `start` up to `stop` seconds, moved so that `start` is time 0."""
        begin = _checks.nanoseconds("start", start, allow_zero=True)
        end = _checks.nanoseconds("stop", stop)
        if end <= begin:
            raise BurstkitError(f"stop ({stop} s) must be after start ({start} s)")
        rows = self._rows.between(begin, end)
        # Time before a late trace begins, or after it ends, was not seen to be idle.
        covered_begin, covered_end = self._span_ns
        covered_end += self._window_ns is None
        window_begin = max(covered_begin, begin) - begin
        window_end = min(covered_end, end) - begin
        return Trace._of(
            rows.retimed(rows.times_ns - begin),
            start_ns=self._start_ns + begin,
            window_ns=(window_begin, window_end) if window_begin < window_end else (0, 0),
            tcp=self._tcp,
            seed=self._seed,
            timezone=self._timezone,
        )

    def bin(self, interval: Seconds) -> Series:
        """Packets and bytes in each `interval` seconds.

        Intervals start at multiples of `interval` and hold every packet, so the last one may be
        only partly covered.
        """
        interval_ns = _checks.nanoseconds("interval", interval)
        begin, end = self._span_ns
        if not len(self) and begin == end:
            raise BurstkitError("the trace is empty, so there is nothing to bin")
        return self._bin_from(begin - begin % interval_ns, interval_ns)

    def _bin_from(self, first_ns: int, interval_ns: int) -> Series:
        span_ns = self._span_ns[1] - first_ns
        intervals = (span_ns - (self._window_ns is not None)) // interval_ns + 1
        check_interval_count(intervals, interval_ns)
        counts, sums = np.zeros((2, intervals), np.int64)
        self._rows.add_to_bins(counts, sums, first_ns, interval_ns)
        start_ns = dated(self._start_ns, first_ns)
        origin = Origin(span_ns, self.resolution_ns, None, self._tcp, start_ns, self._timezone)
        return Series._unchecked(counts, sums, interval_ns, origin)

    def write(self, path: PathLike, format: str | None = None, **options: Any) -> None:
        """Write to a file, in the format of its suffix or the one named; see `burstkit.write`."""
        from burstkit.io import write

        write(self, path, format, **options)

    def __len__(self) -> int:
        return len(self.times_ns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trace):
            return NotImplemented
        return self._rows == other._rows

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_rows" not in state:  # pickled by version 0.1
            self._rows = Rows(self.__dict__.pop("_times_ns"), self.__dict__.pop("_sizes"))

    def __repr__(self) -> str:
        rate = f", {format_rate(self.bit_rate)}" if self.duration else ""
        seed = "" if self._seed is None else f", seed {self._seed}"
        columns = f", with {', '.join(self.columns)}" if self.columns else ""
        duration = format_duration(self.duration)
        return f"<Trace: {len(self):,} packets in {duration}{rate}{seed}{columns}>"


def _checked_rows(
    times_ns: NDArray[np.int64],
    sizes: Any,
    columns: Mapping[str, ArrayLike] | None,
    kinds: Mapping[str, str] | None,
) -> Rows:
    if np.isscalar(sizes):
        size = _checks.integer("the packet size", sizes, 0, MAX_PACKET_SIZE)
        sizes = np.full(len(times_ns), size, np.uint32)
    sizes = np.ascontiguousarray(_checks.whole_vector("sizes", sizes, MAX_PACKET_SIZE), np.uint32)
    if len(sizes) != len(times_ns):
        raise BurstkitError(f"there are {len(times_ns):,} times but {len(sizes):,} sizes")
    return _sorted(Rows(times_ns, sizes, checked_columns(columns, kinds, len(sizes))))


def _sorted(rows: Rows) -> Rows:
    if late := int(np.count_nonzero(rows.times_ns[1:] < rows.times_ns[:-1])):
        warn(f"{late:,} of {len(rows):,} packets were out of order and have been sorted")
    return rows.in_order() if late else rows
