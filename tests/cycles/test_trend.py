"""The posterior of a trend, against the textbook formulas with dense matrices."""

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit._cycles import trend


def test_the_grid_has_the_likelihood_and_the_means_of_the_gaussian_model():
    times = np.delete(np.arange(-14, 0) + 0.5, [4, 5])
    levels = 0.01 * times + np.random.default_rng(1).normal(0, 0.05, len(times))
    grid, offsets = trend._Grid(times, levels, 0.5), []
    for cell in (18, 0, 0), (16, 10, 3), (20, 14, 4):
        noise = trend._NOISES[cell[0]] * levels.std()
        walk, drift = trend._WALKS[cell[1]], trend._DRIFTS[cell[2]]
        swings = noise**2 * 0.5 ** np.abs(times[:, None] - times)
        steps = walk**2 * np.minimum.outer(-times, -times)
        covariance = swings + steps + drift**2 * np.outer(times, times) + 1e3  # any level
        offsets.append(
            stats.multivariate_normal(cov=covariance).logpdf(levels) - grid.evidence[cell]
        )

        weights = np.linalg.solve(covariance, levels)
        found = grid.cases(*np.array(cell)[:, None], np.zeros(1), np.zeros(1))
        due = 1e3 * weights.sum(), drift**2 * times @ weights, swings @ weights
        np.testing.assert_allclose(np.hstack([one[0] for one in found]), np.hstack(due), atol=1e-5)
    assert np.ptp(offsets) < 1e-3


@pytest.mark.parametrize("known", [100, 500])
@pytest.mark.filterwarnings("error")
def test_a_series_that_is_nearly_all_missing_keeps_its_level(known):
    counts = np.random.default_rng(1).poisson(1000, 10_000)
    past = bk.Series(counts, 300, missing=np.arange(10_000) < 10_000 - known)
    runs = [bk.forecast(past).counts(40, seed).mean() for seed in range(5)]
    assert np.median(runs) == pytest.approx(1000, rel=0.05)
