"""Feeds captures to the C++ scanner, and gives what it collects as rows."""

import ipaddress
from collections.abc import Iterator

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._core import capture
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._series import TcpTiming
from burstkit.io._captures.columns import flow_rows, packet_rows, wanted_columns
from burstkit.io._captures.notes import differences_from_wire, reasons_for_skipping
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
        self._settings, self._files = settings, files
        self._of_flows = settings.kind == "flows"
        self._collector = capture.Collector(
            host=None if settings.host is None else _halves(settings.host),
            port=settings.port,
            protocol=settings.protocol,
            inbound=None if settings.direction is None else settings.direction == "in",
            start_ns=settings.start_ns,
            stop_ns=settings.stop_ns,
            length=settings.length,
            mtu=settings.mtu,
            deduplicate=bool(settings.deduplicate),
            columns=bool(settings.columns),
            flows=self._of_flows,
        )
        self.notes: list[str] = []  # why packets were skipped
        self._names: list[str] = []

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
        """The packets of one file. Connections go on across files, so the last gives the rest."""
        self._columns = wanted_columns(self._settings, stream.name)
        self._names.append(stream.name)
        scanner = capture.Scanner(format, np.frombuffer(stream.peek(_HEAD_BYTES), np.uint8))
        buffer, held = np.empty(_BUFFER_BYTES, np.uint8), 0
        while count := stream.read_into(buffer[held:].data):
            filled = held + count
            try:
                used = scanner.scan(buffer[:filled], self._collector)
            except BurstkitError as error:
                raise BurstkitError(
                    f"{stream.name} is damaged or not {format}: {error}; if Wireshark opens it, "
                    "convert it with Wireshark's editcap"
                ) from None
            held = filled - used
            buffer[:held] = buffer[used:filled]
            if held == len(buffer):  # the scanner refuses a record past its limit
                buffer = np.concatenate((buffer, buffer))
            if len(self._collector) >= BLOCK_ROWS:
                yield self._take()
        yield self._take()
        stream.warn_if_cut(held, "record")
        self.notes += reasons_for_skipping(self._collector.take_skipped(), stream.name)
        while self._of_flows and len(self._names) == self._files:
            self._collector.finish_flows(BLOCK_ROWS)
            if not len(self._collector):
                break
            yield self._take()

    def warn(self) -> None:
        """After the last file, say what was skipped and how the capture differs from the wire."""
        for note in self.notes:
            warn(f"skipped: {note}")
        if self._names:
            more = f" and {len(self._names) - 1} more" if self._names[1:] else ""
            findings = self._collector.take_findings()
            for note in differences_from_wire(findings, self._names[0] + more):
                warn(note)

    def _take(self) -> Rows:
        rows = (flow_rows if self._of_flows else packet_rows)(self._collector, self._columns)
        if self._settings.packet_size is not None:
            rows.sizes[:] = self._settings.packet_size
        return rows


def _halves(network: ipaddress.IPv4Network | ipaddress.IPv6Network) -> tuple[int, int, int, int]:
    if network.version == 4:
        network = ipaddress.IPv6Network(f"::ffff:{network[0]}/{96 + network.prefixlen}")
    return (*divmod(int(network[0]), 2**64), *divmod(int(network.netmask), 2**64))
