"""Writes the trace files of ns-2, ns.py and D-ITG."""

import numpy as np

from burstkit._core import capture, text
from burstkit._errors import BurstkitError, warn
from burstkit.io._tables.readers.ns2 import NS2_RECORD
from burstkit.io._writing.output import Output
from burstkit.io._writing.packets import Packets, clamped, microseconds

# D-ITG needs room for its own header, and cuts what is longer without a word.
_DITG_PAYLOADS = 16, 64_000


def write_ns2(packets: Packets, output: Output) -> None:
    """The gap before each packet in microseconds, then its size."""
    previous_us = 0
    for rows in packets.blocks(-packets.begin_ns):
        times_us = microseconds(rows.times_ns)
        gaps_us = np.diff(times_us, prepend=previous_us)
        if gaps_us.max() >= 2**32:
            raise BurstkitError(
                f"ns-2 holds gaps up to 4,295 s, and the one that ends at "
                f"{times_us[gaps_us.argmax()] / 1e6:,.0f} s is {gaps_us.max() / 1e6:,.0f} s"
            )
        records = np.empty(len(rows), NS2_RECORD)
        records["gap_us"], records["size"] = gaps_us, rows.sizes
        output.file.write(records.tobytes())
        previous_us = int(times_us[-1])


def write_nspy(packets: Packets, output: Output) -> None:
    """Flow 0, packet number, seconds and size, for TracePacketGenerator."""
    written = 0
    for rows in packets.blocks(-packets.begin_ns):
        numbers = np.arange(written + 1, written + 1 + len(rows), dtype=np.int64)
        columns = [
            (np.zeros_like(numbers), 0),
            (numbers, 0),
            (rows.times_ns, 9),
            (rows.sizes.astype(np.int64), 0),
        ]
        output.file.write(text.format_rows(columns, " ").data)
        written += len(rows)


def write_ditg(packets: Packets, output: Output) -> None:
    """Milliseconds before each packet for ITGSend -Ft, and its UDP payload for -Fs."""
    low, high = (capture.MIN_FRAME + payload for payload in _DITG_PAYLOADS)
    assert output.second_file
    previous_us = delayed = 0
    for rows in clamped(packets.blocks(-packets.begin_ns), low, high, "D-ITG sends frames of"):
        # A zero gap aborts D-ITG, so each packet leaves at least 1 us after the one before.
        wanted_us, places = microseconds(rows.times_ns), np.arange(1, len(rows) + 1)
        times_us = np.maximum.accumulate(np.maximum(wanted_us - places, previous_us)) + places
        # A first packet at time 0 always moves, and that changes no burst.
        delayed += int(np.count_nonzero((times_us > wanted_us) & (times_us > 1)))
        output.file.write(text.format_rows([(np.diff(times_us, prepend=previous_us), 3)], " ").data)
        output.second_file.write(
            text.format_rows([(rows.sizes.astype(np.int64) - capture.MIN_FRAME, 0)], " ").data
        )
        previous_us = int(times_us[-1])
    if delayed:
        warn(f"D-ITG takes no zero gap, so {delayed:,} packet(s) were delayed to be 1 us apart")
