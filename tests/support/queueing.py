"""A slow, exact queue that shares no idea with the real one, and traffic to feed both."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import burstkit as bk


def reference_waits(trace, rate, buffer=math.inf, buffer_packets=math.inf):
    """Each wait as a Fraction of a second, or None for a drop, from a list of departures."""
    bytes_per_second = Fraction(rate) / 8
    services, waits = [], []  # (start, end) of the packets in the system
    for time_ns, size in zip(trace.times_ns.tolist(), trace.sizes.tolist(), strict=True):
        now = Fraction(time_ns, 10**9)
        services = [(start, end) for start, end in services if end > now]
        start = services[-1][1] if services else now
        waiting = sum(begins > now for begins, _ in services) + (start > now)
        if (start - now) * bytes_per_second + size <= buffer and waiting <= buffer_packets:
            services.append((start, start + size / bytes_per_second))
            waits.append(start - now)
        else:
            waits.append(None)
    return waits


def pareto_trace(count, seed=1):
    """Heavy-tailed gaps and mixed sizes."""
    random = np.random.default_rng(seed)
    gaps = np.minimum(random.pareto(1.3, count), 2000) * 1e-4
    return bk.Trace(np.cumsum(gaps), random.choice([40, 576, 1500], count))


def poisson_trace(count, sizes, seed=1):
    """1,000 packets a second."""
    return bk.Trace(np.cumsum(np.random.default_rng(seed).exponential(1e-3, count)), sizes)


def cut(trace, size):
    return [
        bk.Trace.from_ns(trace.times_ns[first : first + size], trace.sizes[first : first + size])
        for first in range(0, len(trace), size)
    ]


@dataclass
class ToyStream:
    seed: int
    duration: float | None
    bit_rate: float

    def __iter__(self):
        random, second = np.random.default_rng(self.seed), 0
        while self.duration is None or second < self.duration:
            count = random.poisson(self.bit_rate / 8000)
            yield bk.Trace(second + np.sort(random.random(count)), 1000)
            second += 1


class ToyModel:
    """Poisson arrivals of 1,000 B at 8 Mbit/s."""

    def stream(self, *, seed, duration=None, load=1.0):
        return ToyStream(seed, duration, 8e6 * load)
