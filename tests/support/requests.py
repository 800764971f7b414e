"""Requests with columns of a known structure."""

from functools import cache

import numpy as np
from scipy.signal import lfilter

import burstkit as bk

KINDS = {"tokens": "number", "op": "category", "user": "key", "plan": "category", "wait": "number"}


def sessions(random, count):
    """Users who come, make a heavy-tailed number of requests over a while, and go."""
    uses = np.minimum(random.zipf(1.9, count), count // 20)
    uses = uses[: np.searchsorted(np.cumsum(uses), count) + 1]
    users = np.repeat(np.arange(len(uses)), uses)[:count]
    moments = random.random(len(uses))[users] + random.random(count) * np.sqrt(uses[users]) / 400
    return users[np.argsort(moments % 1)]


@cache
def requests(count=12_000, seed=1):
    random = np.random.default_rng(seed)
    busy = np.repeat(random.random(count) < 0.5, 60)[:count]
    times = np.cumsum(random.exponential(np.where(busy, 0.01, 0.1)))
    sizes = np.ceil(random.lognormal(np.where(busy, 6, 5), 0.7))
    drift = lfilter([0.6], [1, -0.8], random.normal(size=count))
    is_read = random.random(count) < np.where(sizes > 300, 0.9, 0.2)
    users = sessions(random, count)
    columns = {
        "tokens": np.ceil(np.sqrt(sizes) * np.exp(0.6 * drift + 0.5 * is_read)).astype(int),
        "op": np.where(is_read, "read", random.choice(["write", "trim"], count, p=[0.9, 0.1])),
        "user": np.char.add("secret-", users.astype(str)),
        "plan": np.where(users % 3 == 0, 10, 20),
        "wait": random.exponential(np.where(busy, 2, 1)),
    }
    return bk.Trace(times, sizes, columns=columns, kinds=KINDS)


@cache
def request_model(name="joint"):
    return bk.fit(requests(), name)
