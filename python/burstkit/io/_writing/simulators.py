"""The trace files of ns-2, ns.py and D-ITG."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from burstkit._core import capture, text
from burstkit._errors import BurstkitError, warn
from burstkit.io._content import Block, Content, sum_gaps
from burstkit.io._input import BLOCK_BYTES, Input
from burstkit.io._writing.packets import Packets, clamped, microseconds

_NS2_RECORD = np.dtype([("gap_us", ">u4"), ("size", ">u4")])
_DITG_MIN_PAYLOAD = 16  # its own header


def read_ns2(stream: Input, packet_size: int | None) -> Content:
    """The records that ns-2's Traffic/Trace replays."""

    def gaps() -> Iterator[Block]:
        left = 0
        while data := stream.read(BLOCK_BYTES):
            count, left = divmod(len(data), _NS2_RECORD.itemsize)
            records = np.frombuffer(data, _NS2_RECORD, count)
            sizes = np.full(count, packet_size or records["size"], np.uint32)
            yield Block(records["gap_us"].astype(np.int64) * 1000, sizes)
        stream.warn_if_cut(left, "record")

    return Content(stream.name, "ns2", sum_gaps(gaps(), stream.name), from_gaps=True)


def write_ns2(packets: Packets, file: IO[bytes]) -> None:
    """The gap before each packet in microseconds, then its size."""
    previous_us = 0
    for times_ns, sizes in packets.blocks(-packets.begin_ns):
        times_us = microseconds(times_ns)
        gaps_us = np.diff(times_us, prepend=previous_us)
        if gaps_us.max() >= 2**32:
            raise BurstkitError(
                f"ns-2 holds gaps up to 4,295 s, and the one that ends at "
                f"{times_us[gaps_us.argmax()] / 1e6:,.0f} s is {gaps_us.max() / 1e6:,.0f} s"
            )
        records = np.empty(len(sizes), _NS2_RECORD)
        records["gap_us"], records["size"] = gaps_us, sizes
        file.write(records.tobytes())
        previous_us = int(times_us[-1])


def write_nspy(packets: Packets, file: IO[bytes]) -> None:
    """Flow 0, packet number, seconds and size, for TracePacketGenerator."""
    written = 0
    for times_ns, sizes in packets.blocks(-packets.begin_ns):
        numbers = np.arange(written + 1, written + 1 + len(sizes), dtype=np.int64)
        columns = [
            (np.zeros_like(numbers), 0),
            (numbers, 0),
            (times_ns, 9),
            (sizes.astype(np.int64), 0),
        ]
        file.write(text.format_rows(columns, " ").data)
        written += len(sizes)


def write_ditg(packets: Packets, gaps_file: IO[bytes], sizes_file: IO[bytes]) -> None:
    """Milliseconds before each packet for ITGSend -Ft, and its UDP payload for -Fs."""
    low, reason = capture.MIN_FRAME + _DITG_MIN_PAYLOAD, "D-ITG sends frames of"
    previous_us = delayed = 0
    for times_ns, sizes in clamped(
        packets.blocks(-packets.begin_ns), low, capture.MAX_FRAME, reason
    ):
        # A zero gap aborts D-ITG, so each packet leaves at least 1 us after the one before.
        wanted_us, places = microseconds(times_ns), np.arange(1, len(sizes) + 1)
        times_us = np.maximum.accumulate(np.maximum(wanted_us - places, previous_us)) + places
        # A first packet at time 0 always moves, and that changes no burst.
        delayed += int(np.count_nonzero((times_us > wanted_us) & (times_us > 1)))
        gaps_file.write(text.format_rows([(np.diff(times_us, prepend=previous_us), 3)], " ").data)
        sizes_file.write(
            text.format_rows([(sizes.astype(np.int64) - capture.MIN_FRAME, 0)], " ").data
        )
        previous_us = int(times_us[-1])
    if delayed:
        warn(f"D-ITG takes no zero gap, so {delayed:,} packet(s) were delayed to be 1 us apart")
