"""Writes pcap and pcapng."""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._core import capture
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit.io._options import option
from burstkit.io._writing.output import Output
from burstkit.io._writing.packets import Packets, clamped, microseconds


def write_capture(packets: Packets, output: Output) -> None:
    """Ethernet, IPv4 and UDP headers, with or without a payload of zeros."""
    is_pcap = output.format == "pcap"
    writer = capture.Writer(
        pcapng=not is_pcap, nanoseconds=not output.microseconds, payload=output.payload
    )
    output.file.write(writer.file_header())
    blocks = packets.blocks(packets.start_ns, 256 if output.payload else 2**14)
    for rows in clamped(blocks, capture.MIN_FRAME, capture.MAX_FRAME, "a UDP frame has"):
        times_ns = rows.times_ns
        if times_ns[0] < 0 or (is_pcap and times_ns[-1] >= (2**32 - 1) * NS_PER_SECOND):
            raise BurstkitError(
                f"{output.format} cannot hold times before 1970 or after 2106; "
                f"{option('from_zero', True)} leaves the trace's start out"
            )
        ticks = microseconds(times_ns) if output.microseconds else times_ns
        output.file.write(writer.records(ticks, rows.sizes, _flows(rows), _replies(rows)).data)


def _flows(rows: Rows) -> NDArray[np.int64] | None:
    """The key that is named flow, or else the only key, as whole numbers."""
    keys = {name: column for name, column in rows.columns.items() if column.kind == "key"}
    column = next(iter(keys.values())) if len(keys) == 1 else keys.get("flow")
    if column is None or column.labels is None:
        return None if column is None else np.ascontiguousarray(column.values)
    used, places = np.unique(column.values, return_inverse=True)
    # Each chunk numbers its labels anew, so the number must come from the text.
    digests = (blake2b(ascii(column.labels[code]).encode(), digest_size=8) for code in used)
    return np.frombuffer(b"".join(each.digest() for each in digests), "<i8")[places]


def _replies(rows: Rows) -> NDArray[np.bool_] | None:
    column = rows.columns.get("direction")
    if column is None or column.labels is None:
        return None
    return np.take(np.array([label == "in" for label in column.labels], bool), column.values)
