"""The readers: a whole trace, or chunks of one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

from burstkit._atomic import PathLike
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.io._options import OptionsBesideKind, ReadOptions, option
from burstkit.io._sources import Sources
from burstkit.io._timeline import ClockWatch, reordered

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _DataFrame(Protocol):
    @property
    def iloc(self) -> Any: ...


class _ArrowTable(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class _LazyFrame(Protocol):
    def collect_schema(self) -> Any: ...


_Frame: TypeAlias = _DataFrame | _ArrowTable | _LazyFrame | Mapping[str, Any]
Source: TypeAlias = PathLike | IO[bytes] | _Frame | Sequence[PathLike | IO[bytes]]


@overload
def read(
    source: Source, *, kind: Literal["counts", "bytes"], **options: Unpack[OptionsBesideKind]
) -> Series: ...
@overload
def read(source: Source, **options: Unpack[ReadOptions]) -> Trace | Any: ...
def read(source: Source, **options: Any) -> Trace | Series:
    r"""Read a capture, a table or a log, finding format and compression from its content.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, a binary file, a list of rotated files in any order,
        or a data frame of pandas, Polars, Dask or any library that speaks Arrow.
    format
        One of ``READ_FORMATS``, if it is not to be detected.
    kind
        What the rows of a table are: packets with their ``"times"`` or ``"gaps"``, or intervals
        with their ``"counts"`` or ``"bytes"``. Needed where the table does not show it.
        ``"flows"`` makes one row of each connection in a capture or a flow log.
    packet_size
        One size in bytes for all packets, in place of any in the file.
    interval
        Seconds that each row of a series stands for. It has no effect on packets.
    start, stop
        Keep this window only, in seconds since the first packet of the file.
    time_column, size_column, count_column
        A column's name, or its number from 1. Gaps are in `time_column`, and bytes per interval
        in `size_column`.
    time_unit
        ns, us, ms, s, min, h, d, excel for a spreadsheet's serial dates, or filetime for Windows'
        100 ns since 1601. The default is the unit in the column's name, or seconds.
    delimiter, decimal, date_order
        Where the table leaves them in doubt: ``","``, ``";"``, ``"|"``, ``"tab"`` or ``"space"``;
        ``"."`` or ``","``; ``"dmy"`` or ``"mdy"``.
    timezone
        The zone of dates that name none, such as ``"Europe/Berlin"``. The default is UTC.
    unit
        The unit of the values, in place of any in their header: ``"bit/s"``, ``"kB"`` or ``"1/s"``.
    cumulative
        Whether the values are a running counter. The default is to see from them.
    where
        Keep the rows that have these values, such as ``{"port": 1}``. A list allows several.
    columns
        Other columns to keep: their names, or by name whether each is a ``"number"``, a
        ``"category"`` or a ``"key"``. A capture offers protocol, direction and flow.
    host, port, protocol
        Keep the packets of a capture that are to or from this address or network and this port,
        and of this IP protocol (a number, or a name such as ``"tcp"``).
    direction
        ``"in"`` keeps packets to `host` and `port`, and ``"out"`` those from them. With neither,
        it is the direction that the capture recorded.
    length
        The size of a captured packet: its length on the ``"wire"`` (the default, except for ATM
        cells), the same without a pseudo-header such as radiotap (``"link"``), or that of its
        ``"ip"`` datagram.
    mtu, deduplicate
        Repair a capture: cut offloaded packets to this MTU in bytes, and with True leave out the
        second copies that a mirror port gives.

    Returns
    -------
    Trace or Series
        A Trace has its first packet at time 0 and that packet's stamp in ``start_ns``. A table
        with one row for each interval gives a Series.

    Examples
    --------
    >>> from io import BytesIO
    >>> trace = read(BytesIO(b"Time (ms);Length\n1000;60\n1002,5;1500\n"))
    >>> trace.times, trace.sizes, trace.start_ns
    (array([0.    , 0.0025]), array([  60, 1500], dtype=uint32), 1000000000)
    >>> read(BytesIO(b"3\n0\n5\n"), kind="counts", interval=0.1)
    <Series: 3 intervals of 100 ms, 8 packets>
    """
    sources = Sources(source, options)
    if sources.is_series:
        return sources.series()
    clock = ClockWatch(sources.name, sources.format)
    rows = Rows.join(clock.watch(sources.blocks()))
    rows = rows.in_order() if clock.late else rows
    times_ns, start_ns = rows.times_ns, clock.runs.first_ns
    times_ns -= start_ns
    return Trace._of(rows, start_ns=start_ns, tcp=sources.tcp_timing(), timezone=sources.timezone)


def read_chunks(source: Source, **options: Unpack[ReadOptions]) -> Iterator[Trace]:
    r"""Read packets in constant memory, as chunks on one time axis, with the options of `read`.

    Joined, the chunks equal what `read` gives. A packet may be up to 1,048,576 places out of
    order. The last chunk of a capture carries its TCP timing.

    Examples
    --------
    >>> from io import BytesIO
    >>> sum(chunk.total_bytes for chunk in read_chunks(BytesIO(b"0.5 60\n0.7 1500\n")))
    1560
    """
    sources = Sources(source, options)
    if sources.is_series:
        sources.close()
        raise BurstkitError(
            f"{sources.name} holds values per interval, not packets; fit a model to it and "
            f"generate packets, or say {option('kind', 'times')} if each row is a packet"
        )
    return _chunks(sources)


def read_lazily(source: Source, **options: Unpack[ReadOptions]) -> Iterator[Trace] | Series:
    r"""Like `read_chunks` for packets and like `read` for a series, when either may come.

    Examples
    --------
    >>> from io import BytesIO
    >>> read_lazily(BytesIO(b"time,packets\n0,3\n2,5\n"))
    <Series: 2 intervals of 2 s, 8 packets>
    """
    sources = Sources(source, options)
    return sources.series() if sources.is_series else _chunks(sources)


def _chunks(sources: Sources) -> Iterator[Trace]:
    clock = ClockWatch(sources.name, sources.format)
    chunk = None
    for rows in reordered(clock.watch(sources.blocks()), sources.name):
        if chunk is not None:
            yield chunk
        start_ns = int(rows.times_ns[0]) if chunk is None else chunk.start_ns
        chunk = Trace._of(
            rows.retimed(rows.times_ns - start_ns), start_ns=start_ns, timezone=sources.timezone
        )
    assert chunk is not None
    chunk._tcp = sources.tcp_timing()
    yield chunk
