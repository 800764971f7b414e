"""Reading and writing files, beside dpkt, libpcap and NumPy."""

import gzip
import json
import lzma
import os
import struct
import subprocess
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import dpkt
import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, compiled_peer, data_dir, peak_megabytes

ROWS = 10**6
_COMMAND = """
import sys
from burstkit.cli import main
sys.argv = {arguments!r}
try:
    main()
except SystemExit as end:
    assert not end.code
"""


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield from _captures(Path(folder))
        yield from _gzipped(Path(folder))
        yield from _tables(Path(folder))
        yield from _memory(Path(folder))


def _repeat_capture(path: Path, copies: int) -> int:
    """Write a real TCP capture several times over, each copy later; returns the packets."""
    data = gzip.decompress((data_dir() / "traces/youtube-tcp.pcap.gz").read_bytes())
    records, offsets, offset = np.frombuffer(data[24:], np.uint8).copy(), [], 0
    while offset < len(records):
        offsets.append(offset)
        offset += 16 + struct.unpack_from("<I", data, 24 + offset + 8)[0]
    places = np.add.outer(offsets, range(4)).ravel()
    seconds = records[places].view("<u4")
    span = seconds.max() - seconds.min() + 1
    with path.open("wb") as file:
        file.write(data[:24])
        for _ in range(copies):
            file.write(records.data)
            seconds += span
            records[places] = seconds.view(np.uint8)
    return copies * len(offsets)


def _with_dpkt(path: Path, decode: bool) -> object:
    """Times and sizes; with `decode`, also the TCP flags that `read` follows."""
    with path.open("rb") as file:
        reader = dpkt.pcap.Reader(file)
        if not decode:
            return [(time, len(frame)) for time, frame in reader]
        decoded = ((time, frame, dpkt.ethernet.Ethernet(frame).data) for time, frame in reader)
        return [(time, len(frame), getattr(ip.data, "flags", 0)) for time, frame, ip in decoded]


def _captures(folder: Path) -> Iterator[Row]:
    small, large, whole = folder / "small.pcap", folder / "large.pcap", folder / "whole.pcap"
    few, many = _repeat_capture(small, 1), _repeat_capture(large, 50)
    ours, decoding, bare = best_seconds(
        partial(bk.read, large),
        partial(_with_dpkt, small, True),
        partial(_with_dpkt, small, False),
        repeats=5,
    )
    each = ours / many * 1e9
    yield Row(
        "read pcap", "dpkt, decoding to TCP", each, decoding / few * 1e9, "ns/packet", "speed", 100
    )
    yield Row("read pcap", "dpkt, records only", each, bare / few * 1e9, "ns/packet", "speed")

    plain, *others = best_seconds(
        partial(bk.read, large),
        partial(bk.read, large, columns=["protocol", "direction", "flow"]),
        partial(bk.read, large, kind="flows"),
        repeats=3,
    )
    for name, seconds in zip(("pcap with three columns", "pcap as flows"), others, strict=True):
        each, bare = seconds / many * 1e9, plain / many * 1e9
        yield Row(f"read {name}", "times and sizes alone", each, bare, "ns/packet", "time")

    trace = bk.read(large)
    trace.write(folder / "large.pcapng")
    trace.between(0, 3000).write(whole, payload=True)
    files = {"pcap": large, "pcapng": folder / "large.pcapng", "pcap of whole packets": whole}
    with compiled_peer("libpcap_loop", "-lpcap") as program:
        for name, path in files.items():
            processor, elapsed, packets, _ = map(
                float, subprocess.check_output([program, path]).split()
            )
            peer = processor if os.environ.get("BURSTKIT_BENCH_CLOCK") == "cpu" else elapsed
            (ours,) = best_seconds(partial(bk.read, path), repeats=5)
            ours, peer = ours / packets * 1e9, peer / packets * 1e9
            yield Row(f"read {name}", "a bare libpcap loop", ours, peer, "ns/packet", "time", 1)
            path.unlink()


def _gzipped(folder: Path) -> Iterator[Row]:
    path = folder / "datacentre.pcap.gz"
    data = lzma.decompress((data_dir() / "traces/datacentre.pcap.xz").read_bytes())
    path.write_bytes(gzip.compress(data, 6))
    # Only a file that `read` opens itself is unpacked on a second thread.
    alone, beside, peer = (
        seconds * 1e3
        for seconds in best_seconds(
            lambda: bk.read(BytesIO(path.read_bytes())),
            partial(bk.read, path),
            partial(subprocess.run, ["gzip", "-dc", path], stdout=subprocess.DEVNULL, check=True),
        )
    )
    yield Row("read gzipped pcap", "`gzip -dc` alone", alone, peer, "ms", "time", 0.6)
    yield Row("read gzipped pcap, two threads", "`gzip -dc` alone", beside, peer, "ms", "time", 0.6)


def _tables(folder: Path) -> Iterator[Row]:
    generator = np.random.default_rng(1)
    trace = bk.Trace(
        np.cumsum(generator.exponential(1e-3, ROWS)), generator.integers(60, 1515, ROWS)
    )
    csv, text, counts = folder / "t.csv", folder / "t.txt", folder / "counts.txt"
    trace.write(text)
    np.savetxt(counts, generator.poisson(20, ROWS), "%d")
    table = np.column_stack([trace.times, trace.sizes])

    ours, peer = best_seconds(
        partial(trace.write, csv),
        partial(np.savetxt, folder / "numpy.csv", table, "%.9f,%d"),
        repeats=3,
    )
    yield Row(
        "write CSV", "numpy.savetxt", ours / ROWS * 1e9, peer / ROWS * 1e9, "ns/row", "speed", 10
    )

    types = [("time", np.float64), ("size", np.uint32)]
    pairs = {
        "CSV": (lambda: bk.read(csv), lambda: np.loadtxt(csv, types, delimiter=",", skiprows=1)),
        "a table with spaces": (lambda: bk.read(text), lambda: np.loadtxt(text, types)),
        "a column of counts": (
            lambda: bk.read(counts, kind="counts", interval=1),
            lambda: np.loadtxt(counts, np.int64),
        ),
    }
    for name, calls in pairs.items():
        ours, peer = (seconds / ROWS * 1e9 for seconds in best_seconds(*calls, repeats=5))
        yield Row(f"read {name}", "numpy.loadtxt", ours, peer, "ns/row", "time", 1)

    lines, dated = folder / "t.jsonl", folder / "dated.csv"
    records = list(zip(trace.times.tolist(), trace.sizes.tolist(), strict=True))
    lines.write_text("".join(f'{{"ts": {t:.9f}, "op": "get", "size": {s}}}\n' for t, s in records))
    stamps = np.datetime64("2024-05-14") + trace.times_ns.astype("m8[ns]")
    dated.write_text("".join(f"{t},{s}\n" for t, s in zip(stamps, trace.sizes, strict=True)))
    others = {
        ("JSON Lines", "json.loads"): (
            lines,
            lambda: [*map(json.loads, lines.read_text().splitlines())],
        ),
        ("CSV with dates", "numpy.loadtxt"): (
            dated,
            lambda: np.loadtxt(dated, [("time", "M8[ns]"), ("size", np.uint32)], delimiter=","),
        ),
    }
    for (name, peer_name), (path, call) in others.items():
        ours, peer = (s / ROWS * 1e9 for s in best_seconds(partial(bk.read, path), call, repeats=3))
        yield Row(f"read {name}", peer_name, ours, peer, "ns/row", "time", 1)


def _memory(folder: Path) -> Iterator[Row]:
    path = folder / "huge.pcap"
    _repeat_capture(path, 1)
    _repeat_capture(path, 2 * 10**9 // path.stat().st_size + 1)
    commands = {"info": [], "queue": ["--utilization", "0.7", "--buffer", "10kB,100kB,1MB"]}
    for name, options in commands.items():
        peak = peak_megabytes(_COMMAND.format(arguments=["burstkit", name, str(path), *options]))
        yield Row(f"{name} on a 2 GB capture", "peak memory", peak, None, "MB", "amount", 200)

    count = 5 * 10**6
    keys = np.arange(count)
    flows = bk.Trace(keys / 1e5, np.full(count, 60), columns={"flow": keys}, kinds={"flow": "key"})
    flows.write(path)
    arguments = ["burstkit", "info", str(path), "--kind", "flows"]
    peak = peak_megabytes(_COMMAND.format(arguments=arguments))
    yield Row("info on five million flows", "peak memory", peak, None, "MB", "amount", 200)
