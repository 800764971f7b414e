"""The FIFO beside ns-3's drop-tail link, the memory of many sources, and writing shards."""

import ctypes
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, compiled_peer, peak_megabytes
from bench.workloads import aggregate_trace, thread_row

BUFFER_PACKETS = 50
SOURCES = 10_000


def ns3_row() -> Row:
    trace = aggregate_trace()
    rate = round(trace.bit_rate / 0.7)
    libraries = (f"-lns3-{module}" for module in ("point-to-point", "network", "core"))
    with compiled_peer("ns3_fifo", "-shared", "-fPIC", *libraries) as library:
        function = ctypes.CDLL(str(library)).ns3_fifo
    pointer, theirs = ctypes.c_void_p, (ctypes.c_double * 2)()
    function.argtypes = [
        pointer,
        pointer,
        ctypes.c_size_t,
        ctypes.c_uint64,
        ctypes.c_uint32,
        pointer,
    ]
    function.restype = None
    packets = trace.times_ns.ctypes.data, trace.sizes.ctypes.data, len(trace)
    ours, peer = best_seconds(
        lambda: bk.simulate(trace, rate, buffer_packets=BUFFER_PACKETS),
        lambda: function(*packets, rate, BUFFER_PACKETS, theirs),
    )
    result = bk.simulate(trace, rate, buffer_packets=BUFFER_PACKETS)
    np.testing.assert_allclose((result.loss_ratio, result.mean_wait), list(theirs), rtol=1e-3)
    path, scale = f"FIFO, one buffer of {BUFFER_PACKETS} packets", 1e9 / len(trace)
    beside = "ns-3's point-to-point device, with no IP stack"
    return Row(path, beside, ours * scale, peer * scale, "ns/packet", "speed")


def source_kilobytes(name: str, folder: Path) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        bk.fit(aggregate_trace(), name).save(folder / name)
    code = f"""
import burstkit as bk
model = bk.load({str(folder / name)!r})
streams = [model.stream(seed, chunk_size=1) for seed in range(COUNT)]
for stream in streams:
    next(stream)
"""
    many, one = (peak_megabytes(code.replace("COUNT", str(count))) for count in (SOURCES, 1))
    return 1e3 * (many - one) / SOURCES


def shard_row() -> Row:
    model = bk.fit(aggregate_trace(), "lsystem")
    seconds = 2**20 / model.packet_rate

    def write(threads: int) -> None:
        with TemporaryDirectory() as folder:
            bk.cluster.write_shards(
                model, 8 * seconds, folder, seed=1, shard_duration=seconds, threads=threads
            )

    return replace(thread_row("Eight Parquet shards", write), target=None)


def rows() -> Iterator[Row]:
    if Path("/usr/include/ns3/core-module.h").exists():
        yield ns3_row()
    else:
        print("skipped the row beside ns-3, which needs Debian's libns3-dev", file=sys.stderr)
    with TemporaryDirectory() as folder:
        sizes = {name: source_kilobytes(name, Path(folder)) for name in bk.models.MODEL_NAMES}
    for name in {"lsystem": None, max(sizes, key=sizes.__getitem__): None}:
        largest = ", the largest" * (sizes[name] == max(sizes.values()))
        path = f"Memory per source among {SOURCES:,}: `{name}`{largest}"
        yield Row(path, "", sizes[name], None, "kB", "amount")
    yield shard_row()
