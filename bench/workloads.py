"""The traffic and the rows that several topics share."""

from collections.abc import Callable
from functools import cache

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, data_dir


@cache
def aggregate_trace() -> bk.Trace:
    """Bellcore's pAug89, its first 100,001 packets."""
    return bk.read(data_dir() / "traces/bellcore-paug89-100k.tl")


def packet_row(path: str, model: bk.Model, target: float, packets: int = 2**23) -> Row:
    """`generate` beside NumPy making the times of a Poisson process, per packet."""
    seconds = packets / model.packet_rate
    made = len(model.generate(seconds, seed=1))
    generator = np.random.default_rng(1)
    ours, peer = best_seconds(
        lambda: model.generate(seconds, seed=1),
        lambda: np.cumsum(generator.standard_exponential(made)),
    )
    beside = "`cumsum(standard_exponential(n))`"
    return Row(path, beside, 1e9 * ours / made, 1e9 * peer / made, "ns", "time", target)


def thread_row(path: str, work: Callable[[int], object]) -> Row:
    """Two threads beside one."""
    two, one = best_seconds(lambda: work(2), lambda: work(1), repeats=21)
    return Row(f"{path}, two threads", "one thread", 1e3 * two, 1e3 * one, "ms", "speed", 1.8)
