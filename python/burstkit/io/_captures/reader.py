"""Feeds captures to the C++ scanner, and says what it skipped."""

import ipaddress
from collections.abc import Iterator

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._core import capture
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._series import TcpTiming
from burstkit.io._content import BLOCK_ROWS
from burstkit.io._input import Input
from burstkit.io._options import Settings, option

_BUFFER_BYTES = 2**20  # the scan is so quick that smaller reads would show Python's overhead
_SKIPPED = {
    "without_time": "have no time stamp",
    "time_out_of_range": "are stamped after the year 2116",
    "without_ip": "have no IP header to take a length from",
    "unknown_link": "are of a link type whose headers cannot be decoded",
    "without_direction": f"have no recorded direction; give {option('host')} to set one",
}


def is_erf(stream: Input) -> bool:
    """ERF has no mark, so its first records must make sense."""
    head = stream.peek(2**17)  # room for the largest record
    return b"\0" in head[:512] and capture.is_erf(np.frombuffer(head, np.uint8))


class CaptureReader:
    """Reads the capture files of one trace, following TCP connections from each to the next."""

    def __init__(self, settings: Settings) -> None:
        self._packet_size = settings.packet_size
        self._collector = capture.Collector(
            host=None if settings.host is None else _halves(settings.host),
            port=settings.port,
            protocol=settings.protocol,
            inbound=None if settings.direction is None else settings.direction == "in",
            start_ns=settings.start_ns,
            stop_ns=settings.stop_ns,
            ip_length=None if settings.length is None else settings.length == "ip",
        )
        self.notes: list[str] = []  # why packets were skipped

    @property
    def timed_packets(self) -> int:
        """The packets seen so far, whether or not the filters kept them."""
        return self._collector.timed_packets

    @property
    def handshakes(self) -> int:
        """All that were timed; past half a million, `tcp_timing` holds a sample of them."""
        return self._collector.handshakes

    def tcp_timing(self) -> TcpTiming:
        """What the handshakes and closes seen so far show."""
        round_trips_ns, durations_ns = self._collector.tcp_timing_ns()
        return TcpTiming(round_trips_ns / NS_PER_SECOND, durations_ns / NS_PER_SECOND)

    def blocks(self, stream: Input, format: str) -> Iterator[Rows]:
        """The packets of one file."""
        scanner = capture.Scanner(format)
        buffer, held = np.empty(_BUFFER_BYTES, np.uint8), 0
        while count := stream.read_into(buffer[held:].data):
            filled = held + count
            try:
                used = scanner.scan(buffer[:filled], self._collector)
            except BurstkitError as error:
                raise BurstkitError(f"{stream.name} is damaged or not {format}: {error}") from None
            held = filled - used
            buffer[:held] = buffer[used:filled]
            if held == len(buffer):  # the scanner refuses a record past its limit
                buffer = np.concatenate((buffer, buffer))
            if len(self._collector) >= BLOCK_ROWS:
                yield self._take()
        yield self._take()
        stream.warn_if_cut(held, "record")
        for reason, packets in self._collector.take_skipped().items():
            if packets:
                self.notes.append(f"{packets:,} packet(s) in {stream.name} {_SKIPPED[reason]}")

    def warn_of_skipped(self) -> None:
        """Issue the notes as warnings."""
        for note in self.notes:
            warn(f"skipped: {note}")

    def _take(self) -> Rows:
        times_ns, sizes = self._collector.take()
        if self._packet_size is not None:
            sizes[:] = self._packet_size
        return Rows(times_ns, sizes)


def _halves(network: ipaddress.IPv4Network | ipaddress.IPv6Network) -> tuple[int, int, int, int]:
    if network.version == 4:
        network = ipaddress.IPv6Network(f"::ffff:{network[0]}/{96 + network.prefixlen}")
    return (*divmod(int(network[0]), 2**64), *divmod(int(network.netmask), 2**64))
