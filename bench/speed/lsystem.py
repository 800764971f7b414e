"""The L-System: counts, packets, threads and the fit."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.workloads import aggregate_trace, packet_row, thread_row

_INTERVALS = 2**24
_FIT_PACKETS = 20_000_000


def _fill_fresh_memory(threads: int) -> object:
    """What `generate` pays for its result, whatever it writes there."""
    array = np.empty(2**25 * 12 // 8)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda part: part.fill(1), np.array_split(array, threads)))
    return array


def rows() -> Iterator[Row]:
    model = bk.fit(aggregate_trace(), "lsystem")
    generator = np.random.default_rng(1)
    ours, random, full = (
        1e9 * seconds / _INTERVALS
        for seconds in best_seconds(
            lambda: model.counts(_INTERVALS, seed=1),
            lambda: generator.random(_INTERVALS),
            lambda: np.full(_INTERVALS, 1, np.int32),
        )
    )
    path = "L-System `counts`, 2^24 intervals"
    yield Row(path, "`Generator.random`", ours, random, "ns", "time", 0.35)
    yield Row(path, "`np.full`, the limit", ours, full, "ns", "time")
    yield packet_row("L-System packets", model, 0.6)
    yield thread_row("L-System `counts`", lambda n: model.counts(4 * _INTERVALS, 1, threads=n))
    seconds = 2**25 / model.packet_rate
    yield thread_row("L-System packets", lambda n: model.generate(seconds, 1, threads=n))
    yield replace(thread_row("Filling fresh memory, the limit", _fill_fresh_memory), target=None)

    trace = model.generate(_FIT_PACKETS / model.packet_rate, seed=2)
    times, interval = trace.times, trace.duration / 2**18
    fit, histogram = best_seconds(
        # A fresh Trace, so that nothing it caches is carried from one fit to the next.
        lambda: bk.fit(bk.Trace.from_ns(trace.times_ns, trace.sizes), "lsystem", interval=interval),
        lambda: np.histogram(times, 2**18, (0, trace.duration)),
        repeats=3,
    )
    path = "L-System fit, 20 million packets, 2^18 intervals"
    yield Row(path, "`np.histogram`", fit, histogram, "s", "time", 3)
