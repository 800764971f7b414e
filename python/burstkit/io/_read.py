"""Plain tables, Wireshark exports and little-endian microsecond pcap."""

import csv
import gzip
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from burstkit._atomic import PathLike
from burstkit._errors import BurstkitError
from burstkit._trace import Trace


def read(source: PathLike, *, kind: str | None = None, packet_size: int | None = None) -> Trace:
    """Read a trace, with its first packet at time 0."""
    data = Path(source).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    times, sizes = _pcap(data) if data.startswith(b"\xd4\xc3\xb2\xa1") else _table(data.decode())
    if sizes is None and packet_size is None:
        raise BurstkitError(f"{source} has no sizes; give packet_size (--packet-size)")
    if kind == "gaps":
        times = np.cumsum(times)
    start = int(times.min())
    return Trace.from_ns(times - start, packet_size or sizes, start_ns=start)


def read_chunks(source: PathLike, **options: Any) -> Iterator[Trace]:
    """Read a trace as chunks on one time axis."""
    yield read(source, **options)


def _pcap(data: bytes) -> tuple[Any, Any]:
    times, sizes, offset = [], [], 24
    while offset + 16 <= len(data):
        seconds, micros, captured, size = struct.unpack_from("<IIII", data, offset)
        times.append(seconds * 10**9 + micros * 1000)
        sizes.append(size)
        offset += 16 + captured
    return np.array(times), np.array(sizes)


def _table(text: str) -> tuple[Any, Any]:
    lines = text.splitlines()
    if "Length" in lines[0]:
        rows = list(csv.DictReader(lines))
        stamps, sizes = [row["Time"] for row in rows], np.array([int(r["Length"]) for r in rows])
        if ":" in stamps[0]:
            return np.array(stamps, "datetime64[ns]").astype(np.int64), sizes
        return np.rint(np.array(stamps, float) * 1e9).astype(np.int64), sizes
    delimiter = "," if "," in lines[0] else None
    table = np.loadtxt(lines[lines[0][:1].isalpha() :], delimiter=delimiter, ndmin=2)
    return np.rint(table[:, 0] * 1e9).astype(np.int64), table[:, 1] if table.shape[1] > 1 else None
