"""Feeds captures to the C++ scanner, and gives what it collects as rows."""

import ipaddress
from collections.abc import Iterator

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._core import capture
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._series import TcpTiming
from burstkit.io._captures.columns import filtered, flow_rows, packet_rows, wanted_columns
from burstkit.io._captures.notes import SKIPPED, differences_from_wire
from burstkit.io._content import BLOCK_ROWS
from burstkit.io._input import Input
from burstkit.io._options import Settings

_BUFFER_BYTES = 2**20  # the scan is so quick that smaller reads would show Python's overhead
_HEAD_BYTES = 2**17  # room for the largest ERF record


def is_erf(stream: Input) -> bool:
    """ERF has no mark, so its first records must make sense."""
    head = stream.peek(_HEAD_BYTES)
    return b"\0" in head[:512] and capture.is_erf(np.frombuffer(head, np.uint8))


class CaptureReader:
    """Reads the capture files of one trace, following TCP connections from each to the next."""

    def __init__(self, settings: Settings, files: int = 1) -> None:
        self._settings, self._files_left = settings, files
        self._of_flows = settings.kind == "flows"
        self.collector = capture.Collector(
            host=None if settings.host is None else _halves(settings.host),
            port=settings.port,
            protocol=settings.protocol,
            inbound=None if settings.direction is None else settings.direction == "in",
            start_ns=settings.start_ns,
            stop_ns=settings.stop_ns,
            length=settings.length,
            mtu=settings.mtu,
            deduplicate=bool(settings.deduplicate),
            columns=bool(settings.columns or settings.where),
            flows=self._of_flows,
        )
        self.notes: list[str] = []  # why packets were skipped

    def tcp_timing(self) -> TcpTiming:
        """What the handshakes and closes seen so far show."""
        round_trips_ns, durations_ns = self.collector.tcp_timing_ns()
        return TcpTiming(round_trips_ns / NS_PER_SECOND, durations_ns / NS_PER_SECOND)

    def blocks(self, stream: Input, format: str) -> Iterator[Rows]:
        """The packets of one file. Connections go on across files, so the last gives the rest."""
        self._columns = wanted_columns(self._settings, stream.name)
        self._files_left -= 1
        scanner = capture.Scanner(format, np.frombuffer(stream.peek(_HEAD_BYTES), np.uint8))
        buffer, held = np.empty(_BUFFER_BYTES, np.uint8), 0
        while count := stream.read_into(buffer[held:].data):
            filled = held + count
            try:
                used = scanner.scan(buffer[:filled], self.collector)
            except BurstkitError as error:
                raise BurstkitError(
                    f"{stream.name} is damaged or not {format}: {error}; if Wireshark opens it, "
                    "convert it with Wireshark's editcap"
                ) from None
            held = filled - used
            buffer[:held] = buffer[used:filled]
            if held == len(buffer):  # the scanner refuses a record past its limit
                buffer = np.concatenate((buffer, buffer))
            if len(self.collector) >= BLOCK_ROWS:
                yield self._take()
        yield self._take()
        stream.warn_if_cut(held, "record")
        for why, count in self.collector.take_skipped().items():
            if count:
                self.notes.append(f"{count:,} packet(s) in {stream.name} {SKIPPED[why]}")
        while self._of_flows and not self._files_left:
            self.collector.finish_flows(BLOCK_ROWS)
            if not len(self.collector):
                break
            yield self._take()

    def warn(self, name: str) -> None:
        """After the last file, say what was skipped and how the capture differs from the wire."""
        for note in self.notes:
            warn(f"skipped: {note}")
        for note in differences_from_wire(self.collector.take_findings(), name):
            warn(note)

    def _take(self) -> Rows:
        rows = (flow_rows if self._of_flows else packet_rows)(self.collector, self._columns)
        return filtered(rows, self._settings)


def _halves(network: ipaddress.IPv4Network | ipaddress.IPv6Network) -> tuple[int, int, int, int]:
    if network.version == 4:
        network = ipaddress.IPv6Network(f"::ffff:{network[0]}/{96 + network.prefixlen}")
    return (*divmod(int(network[0]), 2**64), *divmod(int(network.netmask), 2**64))
