import numpy as np
import pytest

import burstkit as bk
from support.scaling import beta_cascade


@pytest.fixture(scope="package")
def bursty():
    """About 40,000 packets in 41 s, at a rate that follows a cascade."""
    rng = np.random.default_rng(1)
    counts = rng.poisson(10 * beta_cascade(8, 12))
    times = np.sort(np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())) / 100
    return bk.Trace(times - times[0], 500)


@pytest.fixture(scope="package")
def comparison(bursty):
    """A model that is blind to everything under a second, and then a good one."""
    models = [bk.fit(bursty, "lsystem", interval=interval) for interval in (1, 0.01)]
    return bk.compare(bursty, models, seeds=[5, 6, 7])
