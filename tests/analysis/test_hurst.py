import numpy as np
import pytest

import burstkit as bk
from burstkit.analysis import autocovariance, caveats, distribution
from support.scaling import TUNING_FAMILIES, exact_fgn, fgn


def errors_and_coverage(hurst, estimates):
    errors = np.array([estimate.value for estimate in estimates]) - hurst
    return errors, np.mean([e.interval[0] < hurst < e.interval[1] for e in estimates])


@pytest.mark.parametrize("hurst", [0.5, 0.65, 0.8, 0.95])
def test_automatic_octaves_on_exact_fgn(hurst):
    runs = exact_fgn(hurst, 2**16, seed=round(100 * hurst), runs=200)
    estimates = [bk.hurst(x, warn=False) for x in runs]
    errors, coverage = errors_and_coverage(hurst, estimates)
    assert abs(errors.mean()) < 0.01
    assert np.sqrt(np.mean(errors**2)) < 0.006
    assert 0.9 <= coverage < 1
    assert np.median([np.ptp(estimate.interval) for estimate in estimates]) < 0.016


@pytest.mark.parametrize("method", ["whittle", "variance-time"])
@pytest.mark.parametrize("hurst", [0.6, 0.9])
def test_second_opinions_on_exact_fgn(method, hurst):
    estimates = [
        bk.hurst(x, (1, 8), method=method, warn=False) for x in exact_fgn(hurst, 2**12, 1, 50)
    ]
    errors, coverage = errors_and_coverage(hurst, estimates)
    assert abs(errors.mean()) < 0.012
    assert errors.std() < 0.035
    assert coverage >= 0.85


def test_a_thousand_samples_of_white_noise():
    rng = np.random.default_rng(1)
    estimates = [bk.hurst(rng.normal(size=1000), warn=False) for _ in range(200)]
    errors, coverage = errors_and_coverage(0.5, estimates)
    assert abs(errors.mean()) < 0.01
    assert coverage >= 0.9
    assert np.median([np.ptp(estimate.interval) for estimate in estimates]) < 0.15


@pytest.mark.parametrize("method", ["wavelet", "whittle", "variance-time"])
def test_automatic_octaves_skip_short_range_dependence(method):
    smoothed = np.convolve(fgn(0.7, 2**17), np.ones(8), "valid")
    estimate = bk.hurst(smoothed, method=method)
    assert estimate.octaves[0] >= 5
    assert estimate.value == pytest.approx(0.7, abs=0.05)


def test_automatic_octaves_get_clear_of_counting_noise():
    rng = np.random.default_rng(1)
    counts = (rng.poisson(np.maximum(30 + 6 * x, 0)) for x in exact_fgn(0.8, 2**16, 1, 20))
    errors, _ = errors_and_coverage(0.8, [bk.hurst(x, warn=False) for x in counts])
    assert abs(errors.mean()) < 0.04


def test_paug(paug):
    estimate = bk.hurst(paug.bin(0.01), (5, 15))
    assert estimate.value == pytest.approx(0.80, abs=0.02)
    assert estimate.octaves == (5, 15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"octaves": (3, 3)}, "last octave"),
        ({"octaves": (0, 4)}, "first octave"),
        ({"octaves": (2, 40), "method": "whittle"}, "last octave"),
        ({"octaves": 4, "method": "variance-time"}, "pair"),
        ({"method": "rescaled-range"}, "method must be one of"),
        ({"wavelet": "sym4"}, "wavelet must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.hurst(fgn(0.7, 1024), **options)


def test_busy_or_idle_is_a_series_and_a_mask_is_not_ignored():
    busy = np.random.default_rng(1).random(4096) < 0.5
    assert bk.hurst(busy).value == bk.hurst(busy * 1).value
    with pytest.raises(bk.BurstkitError, match="masked"):
        bk.hurst(np.ma.array(np.arange(4096), mask=busy))


@pytest.mark.parametrize("name", [*list(TUNING_FAMILIES)[:4], "fGn cubed", "Poisson clusters"])
def test_intervals_hold_the_truth_though_the_diagram_bends(name):
    family, hurst = TUNING_FAMILIES[name]
    rng = np.random.default_rng(1)
    runs = [family(2**16, rng, hurst) for _ in range(20)]
    estimates = [bk.hurst(x, warn=False) for x in runs]
    assert errors_and_coverage(hurst, estimates)[1] >= 0.85
    assert np.median([np.ptp(estimate.interval) for estimate in estimates]) < 0.4
    assert sum(bool(caveats(x)) for x in runs[:8]) <= 2
    for method in ("whittle", "variance-time"):
        estimates = [bk.hurst(x, method=method, warn=False) for x in runs[:8]]
        assert errors_and_coverage(hurst, estimates)[1] >= 0.75


@pytest.mark.parametrize("name", list(TUNING_FAMILIES)[1:4])
def test_a_floor_or_short_memory_costs_little_accuracy(name):
    family, hurst = TUNING_FAMILIES[name]
    rng = np.random.default_rng(2)
    estimates = [bk.hurst(family(2**16, rng, hurst), warn=False) for _ in range(15)]
    assert abs(np.median(errors_and_coverage(hurst, estimates)[0])) < 0.06
    assert np.median([np.ptp(estimate.interval) for estimate in estimates]) < 0.22


def test_short_memory_that_passes_for_a_line_in_a_short_series():
    family, hurst = TUNING_FAMILIES["fGn + 0.5 AR(1) of 0.8"]
    rng = np.random.default_rng(1)
    estimates = [bk.hurst(family(2**12, rng, hurst), warn=False) for _ in range(40)]
    assert errors_and_coverage(hurst, estimates)[1] >= 0.85


def test_the_octaves_that_were_chosen_give_the_same_value_again():
    series = fgn(0.8, 2**14) + fgn(0.5, 2**14, seed=2)
    estimate = bk.hurst(series)
    assert estimate.octaves[0] > 1
    assert bk.hurst(series, estimate.octaves, warn=False).value == estimate.value


def test_long_memory_is_not_ruled_out_under_counting_noise():
    rng = np.random.default_rng(1)
    runs = (rng.poisson(3 * np.exp(0.3 * x)) for x in exact_fgn(0.65, 2**15, 1, 20))
    assert errors_and_coverage(0.65, [bk.hurst(x, warn=False) for x in runs])[1] >= 0.85


def test_plain_poisson_counts_keep_a_narrow_interval():
    rng = np.random.default_rng(1)
    estimates = [bk.hurst(rng.poisson(5, 2**14)) for _ in range(20)]
    assert errors_and_coverage(0.5, estimates)[1] >= 0.85
    assert np.median([np.ptp(estimate.interval) for estimate in estimates]) < 0.03


@pytest.mark.parametrize("method", ["wavelet", "whittle", "variance-time"])
def test_given_octaves_that_bend_widen_the_interval(method):
    bent = bk.hurst(fgn(0.8, 2**16) + fgn(0.5, 2**16, seed=2), (1, 12), method=method)
    assert bent.value < 0.75
    assert bent.interval[1] > 0.8


@pytest.mark.parametrize("interval", [0.001, 0.01, 0.1])
def test_paug_with_automatic_octaves(paug, interval):
    estimate = bk.hurst(paug.bin(interval), warn=False)
    assert estimate.value == pytest.approx(0.8, abs=0.05)
    assert 0.55 < estimate.interval[0] < 0.8 < estimate.interval[1] < 1


@pytest.mark.parametrize("run", [1, 300])
def test_missing_intervals_are_not_idle(run):
    counts = (1000 + 100 * fgn(0.8, 2**16)).round()
    missing = np.repeat(np.random.default_rng(1).random(2**16) < 0.05, run)[: 2**16]
    series = bk.Series(counts * ~missing, missing=missing)
    assert [caveat.kind for caveat in caveats(series)] == ["missing"]
    assert bk.hurst(series, warn=False).value == pytest.approx(0.8, abs=0.02)
    assert distribution(series).values[0] > 0
    whole = autocovariance(counts, max_lag=20).values
    np.testing.assert_allclose(autocovariance(series, max_lag=20).values, whole, rtol=0.05)
