import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit import analysis
from support.scaling import beta_cascade, binomial_cascade, cascade, fgn

counts = st.lists(st.integers(0, 50), min_size=4, max_size=80).map(np.array)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_central_moments_of_block_means(order):
    noise = fgn(0.7, 2**16)
    curve = analysis.variance_time(noise, order=order)
    means = noise.reshape(-1, 32).mean(1)
    assert curve.moments[5] == pytest.approx(np.mean(np.abs(means - means.mean()) ** order))
    assert curve.hurst(0, 7) == pytest.approx(0.7, abs=0.02)


def test_variance_time_of_the_paug_gaps(paug):
    # Crouse, Riedi, Ribeiro and Baraniuk read 0.79 from their plot.
    assert analysis.variance_time(np.diff(paug.times)).hurst(0, 14) == pytest.approx(0.79, abs=0.02)


def test_local_hurst_dips_just_above_a_redistribution():
    mass = (fgn(0.8, 2**17) + 10).reshape(-1, 2, 32).mean(2)
    shares = np.random.default_rng(1).uniform(0.3, 0.7, len(mass))
    halves = mass.sum(1, keepdims=True) * np.column_stack([shares, 1 - shares])
    local = analysis.local_hurst(np.repeat(halves.ravel(), 32))
    assert local.octaves[local.values.argmin()] == 6
    assert local.values[6:9].mean() == pytest.approx(0.8, abs=0.06)


def test_index_of_dispersion_of_poisson_batches():
    batches = 3 * np.random.default_rng(1).poisson(2, 2**16)
    np.testing.assert_allclose(analysis.index_of_dispersion(batches).values[:5], 3, rtol=0.08)


@given(counts)
def test_autocovariance_is_the_sum_of_lagged_products(values):
    assume(np.ptp(values))
    centred = values - values.mean()
    naive = np.correlate(centred, centred, "full")[len(values) - 1 :] / len(values)
    result = analysis.autocovariance(values, max_lag=len(values) - 1)
    np.testing.assert_allclose(result.values, naive, atol=1e-9)


@pytest.mark.filterwarnings("ignore:ks_2samp")
@given(counts, counts)
def test_distributions_agree_with_numpy_and_scipy(first, second):
    a, b = (x[: len(x) // 2 * 2].reshape(-1, 2).sum(1) for x in (first, second))
    pairs = analysis.distribution(first, octave=1)
    np.testing.assert_allclose(pairs.pmf, [np.mean(a == value) for value in pairs.values])
    np.testing.assert_allclose(pairs.exceedance([-1, 40]), [1, np.mean(a > 40)], atol=1e-12)
    both = analysis.quantile_quantile(first, second, octave=1)
    assert both.distance == pytest.approx(stats.ks_2samp(a, b).statistic)
    inner = slice(1, 50)  # at the ends and the middle, a quantile falls exactly on a step
    expected = np.quantile(b, both.probabilities[inner], method="inverted_cdf")
    np.testing.assert_array_equal(both.second[inner], expected)


def test_quantiles_need_a_common_interval():
    with pytest.raises(bk.BurstkitError, match="1 s and 2 s"):
        analysis.quantile_quantile(bk.Series([1, 2], 1), bk.Series([1, 2], 2))


def test_splits_of_a_cascade_do_not_depend_on_mass():
    results = [analysis.split_dependence(beta_cascade(3, 11, seed)) for seed in range(40)]
    assert np.mean([result.dependent for result in results]) <= 0.1
    assert np.mean([result.variances[0] for result in results]) == pytest.approx(1 / 28, rel=0.03)
    assert not analysis.split_dependence(binomial_cascade(0.3, 11)).dependent


def test_splits_that_even_out_under_load_are_found():
    rng = np.random.default_rng(1)

    def shares(masses):
        shapes = np.where(masses > np.median(masses), 12, 3)
        return rng.beta(shapes, shapes)

    result = analysis.split_dependence(cascade(13, shares))
    assert result.dependent
    np.testing.assert_allclose(result.variances[0][[0, -1]], [1 / 28, 1 / 100], rtol=0.2)
    np.testing.assert_allclose(result.means[0], 0.5, atol=0.03)
