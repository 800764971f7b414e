"""The exact Poisson sampler."""

import math

import pytest
from scipy import stats

import burstkit as bk
from burstkit._core import random
from support.poisson import assert_poisson


@pytest.mark.parametrize("mean", [1e-4, 0.3, 1, 9.99, 10, 17.5, 57, 1e4, 1e9])
def test_draws_fit_the_distribution(mean):
    assert_poisson(random.poisson(1, 500_000, mean), mean)


def test_a_mean_of_zero_gives_nothing():
    assert not random.poisson(1, 1000, 0).any()


@pytest.mark.parametrize("mean", [-1, math.nan, math.inf])
def test_a_mean_that_is_none_is_refused(mean):
    with pytest.raises(bk.BurstkitError, match="mean"):
        random.poisson(1, 1, mean)


@pytest.mark.parametrize("mean", [10, 16.5, 300, 1e4])
def test_the_log_mass_is_scipys(mean):
    for count in (0, 1, 15, 16, 17, *(round(mean * ratio) for ratio in (0.5, 0.83, 1, 1.2, 3))):
        expected = stats.poisson.logpmf(count, mean)
        assert random.poisson_log_mass(count, mean) == pytest.approx(expected, abs=1e-9)


def test_the_log_mass_keeps_its_digits_at_a_huge_mean():
    stirling = -0.5 * math.log(2 * math.pi * 1e12)
    assert random.poisson_log_mass(1e12, 1e12) == pytest.approx(stirling, abs=1e-11)
