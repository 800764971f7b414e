import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import MWM, Cascade

VARIANCES = [0.07, 0.03, 0.01, 0.002, 0.0005]
SIZE_VARIANCES = [0.004, 0.002, 0.001]


def test_shares_follow_the_truncated_normal():
    law = stats.truncnorm(-2, 2, 0.5, 0.25)
    pairs = Cascade(1e7, [law.var()], interval=1).counts(2**17, seed=1).reshape(-1, 2)
    assert stats.kstest(pairs[:, 0] / pairs.sum(axis=1), law.cdf).pvalue > 0.001


def test_both_cascades_are_recovered():
    truth = Cascade(200, [0.01, 0.005, 0.002], 600, size_variances=SIZE_VARIANCES)
    trace = truth.generate(2**16 * 0.1, seed=1)
    trace = bk.Trace.from_ns(np.append(0, trace.times_ns[1:]), trace.sizes)  # keeps the grid
    fitted = bk.fit(trace, "cascade", interval=0.1, scales=3)
    np.testing.assert_allclose(fitted.variances, truth.variances, rtol=0.06)
    np.testing.assert_allclose(fitted.size_variances, SIZE_VARIANCES, rtol=0.08)
    assert fitted.mean_size == pytest.approx(600, rel=0.002)


def test_variances_near_the_limit_are_recovered():
    series = bk.Series(Cascade(1e4, VARIANCES).counts(2**19, seed=1), 0.1)
    fitted = bk.fit(series, "cascade", scales=5)
    np.testing.assert_allclose(fitted.variances, VARIANCES, rtol=0.04)
    assert fitted.size_variances is None


@pytest.mark.parametrize("mean", [0.003, 0.3, 7.25])
def test_rounding_adds_no_noise_at_long_scales(mean):
    counts = Cascade(mean, [0] * 4, interval=1).counts(2**22, seed=1).reshape(-1, 2048)
    assert np.abs(counts.cumsum(axis=1) - mean * np.arange(1, 2049)).max() < 1.01
    error = 0.5 / np.sqrt(len(counts))
    assert counts.sum(axis=1).mean() == pytest.approx(2048 * mean, abs=4 * error)


def test_sizes_stay_in_range_and_keep_their_mean():
    model = Cascade(10, [0], 1200, size_variances=[0.05] * 12, size_range=(64, 1500))
    sizes = model.generate(2**14 * 0.1, seed=1).sizes
    assert (len(sizes), sizes.min(), sizes.max()) == (2**14, 64, 1500)
    assert sizes.mean() == pytest.approx(1200, rel=1e-5)


def test_sizes_stay_in_range_under_a_crown():
    options = {"size_variances": [0.05] * 4, "size_range": (64, 1500), "length": 11}
    sizes = Cascade(10, [0] * 4, 1200, **options).generate(10_000, seed=1).sizes
    assert (sizes.min(), sizes.max()) == (64, 1500)
    assert sizes.mean() == pytest.approx(1200, rel=0.002)


def test_sizes_are_independent_of_counts():
    model = Cascade(500, [0.02], 600, size_variances=[0.02])
    series = model.generate(2000, seed=1).bin(0.1)
    busy = series.counts > 0
    sizes = series.bytes[busy] / series.counts[busy]
    assert abs(np.corrcoef(series.counts[busy], sizes)[0, 1]) < 0.04


def test_traffic_beyond_the_uniform_is_capped_with_a_warning():
    series = bk.Series(MWM(1e3, [0.2, 0.2, 5]).counts(2**14, seed=1), 0.1)
    with pytest.warns(bk.BurstkitWarning, match="more unevenly than a truncated normal"):
        fitted = bk.fit(series, "cascade", scales=3)
    np.testing.assert_allclose(fitted.variances, [1 / 12, 1 / 12, 1 / 44], rtol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variances": [0.09]}, "variances must be from 0 to 0.083"),
        ({"variances": []}, "1 to 40 scales"),
        ({"size_variances": [0.01], "size_range": (40, 500)}, r"sizes\.mean must be"),
        ({"size_variances": [0.01], "size_range": (40,)}, "two sizes"),
        ({"packet_rate": 1e11}, r"2\^30 packets"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        Cascade(**{"packet_rate": 100, "variances": [0.01], **options})
