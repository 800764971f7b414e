"""Trees as long as the data, whatever its length."""

import numpy as np
import pytest

import burstkit as bk
from burstkit.models import MWM


@pytest.mark.filterwarnings("ignore:the traffic splits more unevenly")
@pytest.mark.parametrize("name", ["lsystem", "cascade", "mwm"])
@pytest.mark.parametrize("intervals", [45, 1025, 1100, 1450, 6000])
def test_every_run_as_long_as_the_data_has_its_rate(name, intervals):
    rng = np.random.default_rng(8)
    counts = rng.poisson(np.where(np.arange(intervals) < intervals / 5, 100, 5))
    model = bk.fit(bk.Series(counts, 0.1), name)
    assert model.tree_duration == pytest.approx(intervals / 10, rel=0.004)
    # The few intervals by which a tree's length is rounded may be the busiest.
    for seed in range(20):
        assert model.counts(intervals, seed).mean() == pytest.approx(counts.mean(), rel=0.03)


@pytest.mark.parametrize("options", [{}, {"multipliers": "empirical"}])
@pytest.mark.parametrize("intervals", [150, 250, 1100, 6000])
def test_an_uneven_mwm_has_the_variance_of_the_data(intervals, options):
    counts = np.random.default_rng(intervals).poisson(np.linspace(50, 200, intervals))
    made = bk.fit(bk.Series(counts, 1), "mwm", **options).counts(2**19, seed=1)
    assert made.var() == pytest.approx(counts.var(), rel=0.03)


@pytest.mark.parametrize(("depth", "length"), [(2, 3), (8, 201), (12, 2064), (20, 3 * 2**18)])
def test_each_uneven_tree_has_the_mean_mass(depth, length):
    counts = MWM(1e4, np.full(depth, 3.0), length=length, interval=1).counts(4 * length, seed=1)
    np.testing.assert_allclose(counts.reshape(4, length).mean(axis=1), 1e4, rtol=1e-4)
