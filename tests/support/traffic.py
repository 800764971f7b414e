"""Made-up traffic for tests, from NumPy alone."""

from functools import cache

import numpy as np

import burstkit as bk


@cache
def bursty_trace(packets=40_000, seed=7):
    """Poisson arrivals on a lognormal cascade of rates, with larger packets when it is busy."""
    rng = np.random.default_rng(seed)
    rates = np.ones(1)
    for level in range(13):
        rates = np.repeat(rates, 2) * rng.lognormal(0, 0.05 * 1.18**level, 2 * len(rates))
    rates /= rates.mean()
    cells = np.repeat(np.arange(len(rates)), rng.poisson(rates * packets / len(rates)))
    times = np.sort((cells + rng.random(len(cells))) * 0.015)
    large = rng.random(len(cells)) < rates[cells] / (1 + rates[cells])
    sizes = np.where(large, 1500, rng.choice([40, 64, 576], len(cells)))
    return bk.Trace(times - times[0], sizes)


@cache
def link_trace():
    """The bursty trace as it leaves a link of 20 Mbit/s, stamped where each packet starts."""
    trace = bursty_trace()
    sent_ns = 400 * (np.cumsum(trace.sizes, dtype=np.int64) - trace.sizes)
    return bk.Trace.from_ns(np.maximum.accumulate(trace.times_ns - sent_ns) + sent_ns, trace.sizes)


def short_gaps(trace):
    """The shares of gaps under three lengths, all among the shortest tenth of link_trace's."""
    return (np.diff(trace.times)[:, None] < [3e-5, 1e-4, 4e-4]).mean(axis=0)
