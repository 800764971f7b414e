"""The Poisson model against theory."""

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import Poisson
from support.poisson import assert_poisson


@pytest.mark.parametrize("mean", [1e-4, 2.5e-4, 0.7, 57, 1e5, 1.6e7, 1.7e7, 1e9])
def test_counts_are_poisson_inside_and_outside_the_table(mean):
    assert_poisson(Poisson(mean, interval=1).counts(2**20, seed=1), mean)


@pytest.mark.parametrize("interval", [0.001, 0.1, 100])
def test_gaps_are_independent_exponentials_whatever_the_interval(interval):
    gaps = np.diff(Poisson(200, interval=interval).generate(1000, seed=1).times)
    assert stats.kstest(gaps, "expon", args=(0, 1 / 200)).pvalue > 1e-3
    assert abs(np.corrcoef(gaps[1:], gaps[:-1])[0, 1]) < 4 / np.sqrt(len(gaps))


def test_counts_have_no_memory_across_blocks():
    counts = Poisson(50).counts(2**20, seed=1)
    for lag in (1, 16, 2048):
        assert abs(np.corrcoef(counts[lag:], counts[:-lag])[0, 1]) < 4 / np.sqrt(len(counts))


def test_the_mean_wait_is_that_of_m_d_1():
    result = bk.simulate(Poisson(700, sizes=125).stream(1, 3000), rate=1e6)
    assert result.mean_wait == pytest.approx(0.001 * 0.7 / (2 * 0.3), rel=0.02)


def test_a_fit_recovers_the_rate():
    fitted = bk.fit(Poisson(300, sizes=200).generate(500, seed=1), "poisson")
    assert fitted.packet_rate == pytest.approx(300, abs=4 * np.sqrt(300 / 500))
    assert fitted.mean_size == 200


@pytest.mark.parametrize(("rate", "message"), [(0, "rate"), (np.nan, "rate"), (1e11, "1e9")])
def test_an_impossible_rate_is_refused(rate, message):
    with pytest.raises(bk.BurstkitError, match=message):
        Poisson(rate)
