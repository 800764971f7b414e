"""Sweeps, sizing and superposition, on 2,000 s of models of a data centre's traffic."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, data_dir
from bench.workloads import thread_row

_SECONDS = 2000
_PARTS = 256
_UTILIZATION = 0.7


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", "a run of")  # too few episodes, which is no matter here
    real = bk.read(data_dir() / "traces/datacentre.pcap.xz")
    model = bk.fit(real)
    trace = model.generate(_SECONDS, seed=1)
    sweep = partial(bk.simulate, trace, utilization=_UTILIZATION)
    in_packets = partial(sweep, buffer_packets=np.arange(20, 641, 20))
    in_bytes = partial(sweep, buffer=np.geomspace(2e3, 10e6, 32), quantiles=[0.99])
    sizing = partial(bk.buffer_for_loss, model, 1e-3, utilization=_UTILIZATION, duration=_SECONDS)
    merged = partial(bk.superpose([bk.fit(real, "lsystem")] * _PARTS).generate, seed=1)
    brief = partial(merged, _SECONDS / _PARTS)

    paths: list[tuple[str, Callable[..., object], int, float, Callable[..., object]]] = [
        ("32 limits in packets, 20 to 640", in_packets, len(trace), 6, in_packets),
        ("32 buffers in bytes with a quantile", in_bytes, len(trace), 7, in_bytes),
        # Threads share seeds, so that row has two of them.
        ("`buffer_for_loss`", partial(sizing, seeds=1), len(trace), 5, partial(sizing, seeds=2)),
        (f"{_PARTS} superposed L-Systems", brief, len(brief()), 1.5, brief),
    ]
    generator = np.random.default_rng(1)
    for path, work, packets, target, shared in paths:
        ours, peer = best_seconds(
            partial(work, threads=1),
            partial(lambda count: np.cumsum(generator.standard_exponential(count)), packets),
            repeats=5,
        )
        beside = "`cumsum(standard_exponential(n))`"
        yield Row(path, beside, 1e9 * ours / packets, 1e9 * peer / packets, "ns", "time", target)
        yield thread_row(path, partial(lambda call, threads: call(threads=threads), shared))
