"""M/G/infinity and its cascade against theory and against Kant's results."""

import math

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.analysis import local_hurst, logscale_diagram
from burstkit.models import MGInfinity

SLOTS = 400_000  # the paper's ten million arrivals


def within_sampling_error(samples, expected):
    error = np.std(samples, axis=0, ddof=1) / math.sqrt(len(samples))
    return (np.abs(np.mean(samples, axis=0) - expected) < 4 * error).all()


def mean_queue(model, utilization, seed, slots=SLOTS):
    stream = model.stream(seed, slots * model.interval)
    return float(bk.simulate(stream, model.bit_rate / utilization).mean_queue_packets)


@pytest.mark.parametrize(("mean", "hurst"), [(0.7, 0.8), (25, 0.97)])
def test_slots_are_poisson_from_the_first(mean, hurst):
    model = MGInfinity(mean, hurst, correlation=0.75)
    law = stats.poisson(mean)
    edges = np.unique(law.ppf([0.005, *np.arange(1, 10) / 10, 0.995]))
    runs = np.array([model.counts(2049, seed)[[0, 1000, 2048]] for seed in range(2500)])
    for slot in runs.T:
        observed = np.bincount(np.searchsorted(edges, slot))
        expected = len(slot) * np.diff([0, *law.cdf(edges), 1])
        assert stats.chisquare(observed, expected).pvalue > 0.001


@pytest.mark.parametrize(
    ("mean", "hurst", "correlation"),
    [(25, 0.8, 0.5), (25, 0.8, 0.805), (2, 0.6, 0.3), (3000, 0.9, 0.7), (25, 0.8, 0)],
)
def test_the_autocorrelation_is_the_power_law(mean, hurst, correlation):
    model = MGInfinity(mean, hurst, correlation=correlation)
    lags = np.array([1, 2, 3, 10, 100, 2047, 2049, 5000, 40_000])
    # Mean square differences do not depend on where long memory has put a run's mean.
    runs = (model.counts(2**17, seed).astype(float) for seed in range(100, 124))
    squares = [[np.mean((run[lag:] - run[:-lag]) ** 2) for lag in lags] for run in runs]
    assert within_sampling_error(squares, 2 * mean * (1 - correlation * lags ** (2 * hurst - 2.0)))


def test_memory_reaches_across_a_trillion_slots():
    model = MGInfinity(25, 0.99, correlation=0.9, interval=1e-6)
    pairs = np.array([[model.counts(1, s, start=t)[0] for t in (0, 1e6)] for s in range(600)])
    assert within_sampling_error(np.prod(pairs - 25, axis=1), 25 * 0.9 * 1e12**-0.02)


@pytest.mark.parametrize(
    ("levels", "cascade_levels"), [(1, 1), (8, 3), (11, 11), (14, 14), (14, 1)]
)
def test_the_cascade_keeps_each_pool(levels, cascade_levels):
    plain = MGInfinity(25).counts(2**16, seed=1)
    model = MGInfinity(25, levels=levels, cascade_levels=cascade_levels)
    shared = model.counts(2**16, seed=1)
    assert shared.min() >= 0
    assert (shared != plain).mean() > 0.5
    np.testing.assert_array_equal(*(c.reshape(-1, 2**levels).sum(1) for c in (plain, shared)))
    np.testing.assert_array_equal(model.counts(9000, 1, start=2345.6), shared[23456:32456])


def test_each_level_splits_uniformly_within_its_spread():
    spreads = [1.0, 0.3, 0.6]
    counts = MGInfinity(50_000, levels=3, spread=spreads).counts(2**14, seed=1)
    for level, spread in enumerate(spreads):
        halves = counts.reshape(-1, 2, 4 >> level).sum(2)
        halves = halves[halves.sum(1) > 5000]
        law = stats.uniform((1 - spread) / 2, spread)
        assert stats.kstest(halves[:, 0] / halves.sum(1), law.cdf).pvalue > 0.001


def test_rounding_alternates():
    left, right = MGInfinity(25, levels=1, spread=0).counts(4096, seed=1).reshape(-1, 2).T
    odd = (left + right) % 2
    np.testing.assert_array_equal(left - right, odd * (-1) ** np.arange(2048))


def test_packets_fall_uniformly_below_the_cascade():
    counts = MGInfinity(25, levels=13, cascade_levels=1).counts(2**18, seed=1)
    for size in 1, 64, 2048:
        cells = counts.reshape(-1, 4096 // size, size).sum(2)
        statistic = stats.chisquare(cells, axis=1).statistic.sum()
        assert 0.001 < stats.chi2(cells.size - len(cells)).cdf(statistic) < 0.999


def test_the_diagram_gives_the_hurst_parameter():
    model = MGInfinity(25, 0.8)
    values = [bk.hurst(model.counts(SLOTS, seed), (5, 14), warn=False).value for seed in range(5)]
    assert 0.79 < np.mean(values) < 0.82


def test_the_cascade_has_the_slope_of_theory():
    model = MGInfinity(1000, levels=6)
    slope = logscale_diagram(model.counts(2**20, 1), wavelet="haar").fit(1, 6).slope
    assert slope == pytest.approx(math.log2(1.5), abs=0.02)


@pytest.mark.parametrize("levels", [4, 6, 8])
def test_local_hurst_dips_where_the_cascade_ends(levels):
    curve = local_hurst(MGInfinity(25, levels=levels).counts(SLOTS, seed=1))
    # Octave L compares blocks of 2^(L-1) and 2^L slots; counting single slots as 1, that is L + 1.
    assert curve.octaves[np.argmin(curve.values)] == levels
    assert curve.values.min() < 0


def test_mean_queues_at_ninety_percent_are_the_papers():
    plain = [mean_queue(MGInfinity(25), 0.9, seed) for seed in range(3)]
    assert 40 < np.median(plain) < 95
    for spread, expected in (0.25, 230), (0.5, 660), (1, 1950):
        model = MGInfinity(25, levels=8, spread=spread)
        queues = [mean_queue(model, 0.9, seed) for seed in range(3)]
        assert np.mean(queues) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("options", [{}, {"levels": 9}, {"cascade_levels": 1}])
def test_a_target_queue_is_met_on_other_seeds(options):
    model = MGInfinity(25).with_mean_queue(300, 0.7, **options)
    queues = [mean_queue(model, 0.7, seed, 2**17) for seed in (1, 2, 3)]
    assert np.median(queues) == pytest.approx(300, rel=0.2)
    assert model.levels == options.get("levels", model.levels)
    assert len(model.spreads) == options.get("cascade_levels", model.levels)


def test_a_fixed_spread_leaves_the_levels_to_choose():
    assert MGInfinity(25).with_mean_queue(660, 0.9, spread=0.5).levels == 8


@pytest.mark.parametrize(("target", "options"), [(0.01, {}), (1e4, {"levels": 2})])
def test_a_queue_out_of_reach_is_reported(target, options):
    with pytest.warns(bk.BurstkitWarning, match="nearest cascade gives a mean queue"):
        MGInfinity(25).with_mean_queue(target, **options)


def test_known_parameters_are_recovered():
    plain = MGInfinity(25, 0.75, correlation=0.6).counts(2**17, seed=5)
    model = bk.fit(bk.Series(plain, 0.1), "mginf")
    assert (model.hurst, model.correlation) == pytest.approx((0.75, 0.6), abs=0.03)
    assert model.levels == 0

    trace = MGInfinity(25, 0.75, levels=6, spread=0.6).generate(10_000, seed=5)
    model = bk.fit(trace, "mginf", interval=0.1)
    assert model.levels == 6
    assert model.spreads[0] == pytest.approx(0.6, abs=0.05)
    assert model.hurst == pytest.approx(0.75, abs=0.05)
    assert model.correlation == pytest.approx(0.5, abs=0.15)


def test_the_fit_has_the_queue_of_a_real_trace(paug):
    model = bk.fit(paug, "mginf")
    real = bk.simulate(paug, utilization=0.7).mean_queue_packets
    runs = (model.generate(paug.duration, seed) for seed in range(1, 10))
    made = [bk.simulate(run, utilization=0.7).mean_queue_packets for run in runs]
    assert np.mean(made) == pytest.approx(real, rel=0.5)
    assert model.fit_info["mean_queue"] == pytest.approx(real, rel=0.03)


def test_a_hurst_parameter_out_of_range_is_reported():
    jitter = np.diff(np.random.default_rng(1).integers(0, 20, 4096))
    with pytest.warns(bk.BurstkitWarning, match="between 0.5 and 1"):
        assert bk.fit(bk.Series(25 + jitter, 0.1), "mginf").hurst == 0.51


@pytest.mark.parametrize("seed", [3, 5])
def test_few_pools_leave_the_hurst_parameter_open(seed):
    counts = MGInfinity(200, 0.75, levels=5, spread=0.8).counts(2048, seed)
    with pytest.warns(bk.BurstkitWarning, match="does not determine the mginf model's hurst"):
        bk.fit(bk.Series(counts, 0.1), "mginf", interval=0.1, levels=5, spread=0.8)


def test_a_rate_that_single_runs_miss_is_reported():
    series = bk.Series(MGInfinity(0.3, 0.95, correlation=0.8).counts(4096, seed=3), 1)
    with pytest.warns(bk.BurstkitWarning, match="rate only in the long run"):
        bk.fit(series, "mginf", hurst=0.95, correlation=0.8, levels=0, mean_queue=44)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MGInfinity(25, 0.8, correlation=0.81), "above 0.8051"),
        (lambda: MGInfinity(25, 0.5), "hurst"),
        (lambda: MGInfinity(25, levels=21), "levels"),
        (lambda: MGInfinity(25, levels=2, spread=1.1), "spread"),
        (lambda: MGInfinity(25, levels=2, spread=[1, 1, 1]), "lists 3 levels"),
        (lambda: MGInfinity(25, levels=2, cascade_levels=3), "cascade_levels"),
        (lambda: MGInfinity(1000, levels=20), "lower the load"),
        (lambda: MGInfinity(25).counts(1, load=1e6), "lower the load"),
        (lambda: MGInfinity(25).with_mean_queue(10, utilization=1), "utilization"),
        (lambda: MGInfinity(25).with_mean_queue(0), "mean_queue"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(bk.BurstkitError, match=message):
        build()


def test_slots_of_a_day_fit_and_overfull_ones_are_refused():
    counts = MGInfinity(25, levels=2).counts(2048, seed=1)
    assert bk.fit(bk.Series(counts, 86400), "mginf").interval == 86400
    with pytest.raises(bk.BurstkitError, match="use a shorter interval"):
        bk.fit(bk.Series(counts * 10**6, 1), "mginf")
