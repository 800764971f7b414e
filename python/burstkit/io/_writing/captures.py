"""Writes pcap and pcapng."""

from burstkit._checks import NS_PER_SECOND
from burstkit._core import capture
from burstkit._errors import BurstkitError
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
        output.file.write(writer.records(ticks, rows.sizes).data)
