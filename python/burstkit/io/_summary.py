"""What a file holds, in a few figures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._series import Series
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._options import ReadOptions
from burstkit.io._read import Source
from burstkit.io._sources import Sources
from burstkit.io._timeline import ClockWatch

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Summary:
    """The figures of `summarize`, in seconds and bytes. What the file does not tell is None.

    Attributes
    ----------
    format, read_as
        The file's format, and for a table the column and the unit behind each figure.
    packets, bytes, duration, packet_rate, bit_rate
        The totals, and the mean rates.
    mean_size, min_size, max_size
        The sizes of the packets.
    start_ns, timezone, resolution
        The first time stamp in nanoseconds since 1970, its zone, and the tick of the clock.
    intervals, interval, missing_intervals
        For a series: how many rows it has, how long each is, and how many were not measured.
    tcp_handshakes, median_round_trip_time
        For a capture: the TCP handshakes that were timed, and their median time.
    """

    format: str
    packets: int | None
    bytes: int | None
    duration: float
    packet_rate: float | None
    bit_rate: float | None
    mean_size: float | None
    min_size: int | None = None
    max_size: int | None = None
    start_ns: int | None = None
    resolution: float | None = None
    intervals: int | None = None
    interval: float | None = None
    tcp_handshakes: int | None = None
    median_round_trip_time: float | None = None
    missing_intervals: int | None = None
    timezone: str | None = None
    read_as: dict[str, str] | None = None


def summarize(source: Source, **options: Unpack[ReadOptions]) -> Summary:
    r"""Count the packets and bytes of a file in constant memory; the options are those of `read`.

    Examples
    --------
    >>> from io import BytesIO
    >>> summary = summarize(BytesIO(b"time,size\n0.5,60\n2.5,1500\n"))
    >>> summary.format, summary.packets, summary.duration, summary.bit_rate
    ('csv', 2, 2.0, 6240.0)
    """
    sources = Sources(source, options)
    if sources.is_series:
        return _of_series(sources)
    clock = ClockWatch(sources.name, sources.format, exact_tick=True)
    total, smallest, largest = 0, MAX_PACKET_SIZE, 0
    for sizes in (rows.sizes for rows in clock.watch(sources.blocks())):
        total += int(sizes.sum(dtype=np.uint64))
        smallest, largest = min(smallest, int(sizes.min())), max(largest, int(sizes.max()))
    runs, tcp = clock.runs, sources.tcp_timing()
    duration = (runs.last_ns - runs.first_ns) / NS_PER_SECOND
    handshakes = sources.captures.collector.handshakes if tcp else None
    round_trip = float(np.median(tcp.round_trip_times)) if tcp and handshakes else None
    return Summary(
        sources.format,
        runs.packets,
        total,
        duration,
        *_rates(runs.packets, total, duration),
        min_size=smallest,
        max_size=largest,
        start_ns=runs.first_ns,
        resolution=clock.tick_ns / NS_PER_SECOND or None,
        tcp_handshakes=handshakes,
        median_round_trip_time=round_trip,
        read_as=sources.read_as,
    )


def _of_series(sources: Sources) -> Summary:
    series = sources.series()
    known = ~series.missing
    # The rates are those of the intervals that were measured.
    measured = series if known.all() or not known.any() else series._rows_at(known)
    return Summary(
        sources.format,
        *_sums(series),
        series.duration,
        *_rates(*_sums(measured), measured.duration),
        start_ns=series.start_ns,
        intervals=len(series),
        interval=series.interval,
        missing_intervals=int(series.missing.sum()),
        timezone=series.timezone,
        read_as=sources.read_as,
    )


def _sums(series: Series) -> tuple[int | None, int | None]:
    # An int64 sum could wrap, so add the halves of each value apart.
    packets, total = (
        None
        if values is None
        else (int((values >> 32).sum()) << 32) + int(values.astype(np.uint32).sum(dtype=np.uint64))
        for values in (series._counts, series._bytes)
    )
    return packets, total


def _rates(
    packets: int | None, total: int | None, duration: float
) -> tuple[float | None, float | None, float | None]:
    def ratio(amount: float | None, per: float | None) -> float | None:
        return amount / per if amount is not None and per else None

    bits = None if total is None else 8 * total
    return ratio(packets, duration), ratio(bits, duration), ratio(total, packets)
