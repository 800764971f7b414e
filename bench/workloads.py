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


def monitoring_export(
    days: int, seed: int, interval: int = 300, *, mean: float = 1e4, growth: float = 0.0
) -> bk.Series:
    """Made-up counts with both cycles, long-range dependent bursts, and `growth` each week."""
    times = np.arange(days * 86400 // interval) * interval / 86400
    load = (1 - 0.6 * np.cos(2 * np.pi * times)) * np.where(times % 7 < 5, 1, 0.6)
    bursts = np.exp(0.12 * bk.models.fractional_gaussian_noise(len(times), 0.85, seed=seed))
    counts = np.random.default_rng(seed).poisson(mean * load * bursts * (1 + growth) ** (times / 7))
    return bk.Series(counts, interval)
