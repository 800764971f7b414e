"""Made-up monitoring exports whose cycle, trend and noise are known."""

import numpy as np
from scipy.signal import lfilter

import burstkit as bk

DAY, WEEK = 86400, 7 * 86400
MONDAY = 1_704_067_200 * 10**9  # 1 January 2024, at midnight UTC


def wander(rng, rows, memory, deviation):
    """Gaussian noise that forgets its past in `memory` rows."""
    kept = np.exp(-1 / memory)
    noise = lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(rows + 2000))
    return deviation * noise[2000:]


def load(days, daily=0.6, weekend=0.6, growth=0.0):
    """The busiest hour is 15:00 and the quietest 03:00; day 0 is a Monday."""
    week = np.where((days - 3 / 24) % 7 >= 5, weekend, 1)
    return (1 + daily * np.cos(2 * np.pi * (days - 15 / 24))) * week * (1 + growth) ** (days / 7)


def export(days, interval=300, seed=1, mean=1e4, noise=0.08, **shape):
    """Counts per interval that follow `load`, with bursts that last about half an hour."""
    rng, rows = np.random.default_rng(seed), round(days * DAY / interval)
    bursts = np.exp(wander(rng, rows, 1800 / interval, noise))
    return rng.poisson(mean * load((np.arange(rows) + 0.5) * interval / DAY, **shape) * bursts)


def series(days, interval=300, *, start_ns=None, **options):
    return bk.Series(export(days, interval, **options), interval, start_ns=start_ns)
