"""The multi-scale fit: known parameters, awkward data, and the paper's checks on pAug."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit.models import MMPP, MarkovChain

PAPER_SCALES = [0.1, 0.2, 0.4]


def sums(counts, block):
    return counts[: len(counts) // block * block].reshape(-1, block).sum(axis=1)


def distance(first, second, block=1):
    return stats.ks_2samp(sums(first, block), sums(second, block), method="asymp").statistic


def series_of(model, intervals=2**16):
    return bk.Series(model.counts(intervals, seed=1), model.interval)


def assert_valid(model, series):
    for chain in model.chains:
        assert np.isfinite(chain.rates).all()
        np.testing.assert_allclose(chain.transitions.sum(axis=1), 1)
        assert (chain.stationary > 0).all()
    assert model.packet_rate == pytest.approx(series.counts.sum() / series.duration)


@pytest.mark.parametrize("tuning", ["joint", "none"])
def test_a_known_chain_is_recovered_with_its_number_of_states(tuning):
    moves = [[0.9, 0.08, 0.02], [0.05, 0.8, 0.15], [0.2, 0.1, 0.7]]
    known = MarkovChain(moves, [50, 400, 1200])
    (found,) = bk.fit(series_of(MMPP(known)), "mmpp", scales=1, tuning=tuning).chains
    assert len(found) == 3
    np.testing.assert_allclose(found.rates, known.rates, rtol=0.03)
    np.testing.assert_allclose(found.transitions, known.transitions, atol=0.015)


def test_a_fast_and_a_slow_chain_are_told_apart():
    fast = MarkovChain([[0.7, 0.3], [0.3, 0.7]], [0, 300])
    slow = MarkovChain([[0.999, 0.001], [0.001, 0.999]], [100, 900])
    fitted = bk.fit(series_of(MMPP([fast, slow]), 2**18), "mmpp", scales=[0.1, 6.4])

    def spread_and_memory(chain):
        centred = chain.rates - chain.mean_rate
        variance = chain.stationary @ centred**2
        lag_one = chain.stationary * centred @ chain.transitions @ centred / variance
        return np.sqrt(variance), 1 / (1 - lag_one)

    for found, known in zip(fitted.chains, (fast, slow), strict=True):
        np.testing.assert_allclose(spread_and_memory(found), spread_and_memory(known), rtol=0.25)


def test_poisson_traffic_needs_one_state():
    series = bk.Series(np.random.default_rng(1).poisson(30, 2**15), 0.1)
    assert bk.fit(series, "mmpp").states == 1


def test_states_follow_the_tolerance_and_the_limit():
    rng = np.random.default_rng(1)
    series = bk.Series(rng.poisson(rng.gamma(2, 50, 2**14)), 0.1)
    loose, tight = (bk.fit(series, "mmpp", scales=1, tolerance=t).states for t in (0.1, 0.005))
    assert loose < tight
    assert bk.fit(series, "mmpp", scales=1, max_states=3).states <= 3 < tight
    assert bk.fit(series, "mmpp", max_states=1).states == 1


@pytest.mark.parametrize("period", [2, 3, 7.6, 12.3])
def test_a_cycle_is_found_and_reproduced(period):
    wave = 30 + 15 * np.cos(2 * np.pi * np.arange(2**14) / period)
    series = bk.Series(np.random.default_rng(1).poisson(wave), 0.1)
    model = bk.fit(series, "mmpp")
    assert model.fit_info["cycle"] == pytest.approx(period / 10, rel=0.01)
    made, lag = model.counts(2**17, seed=1), round(period)
    real, ours = (np.corrcoef(each[lag:], each[:-lag])[0, 1] for each in (series.counts, made))
    assert ours == pytest.approx(real, abs=0.1)
    assert bk.fit(series, "mmpp", cycle="none").fit_info["cycle"] is None


@pytest.mark.parametrize("scales", ["auto", 1, 5, PAPER_SCALES])
@pytest.mark.parametrize("level", [1, 100, 10**7])
def test_a_near_constant_series_gives_a_valid_model_and_a_warning(level, scales):
    counts = np.full(4096, level)
    counts[[5, 2000, 4095]] += [1, -1, 1]
    series = bk.Series(counts, 0.1)
    with pytest.warns(bk.BurstkitWarning, match="smoother than any MMPP"):
        model = bk.fit(series, "mmpp", scales=scales, tolerance=1e-9)
    assert_valid(model, series)
    assert model.counts(2**16, seed=1).var() == pytest.approx(level, rel=0.1)


@settings(max_examples=12)
@given(
    st.integers(32, 700),
    st.sampled_from([0, 3, 10**6]),
    st.lists(
        st.tuples(st.integers(-40, 40), st.integers(1, 7), st.integers(1, 10**7)),
        min_size=1,
        max_size=4,
    ),
)
def test_any_few_bursts_give_a_valid_model(length, floor, bursts):
    counts = np.full(length, floor)
    for start, width, height in bursts:
        counts[start % length :][:width] += height
    series = bk.Series(counts, 0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        assert_valid(bk.fit(series, "mmpp"), series)


def test_a_rate_that_single_runs_miss_is_reported():
    counts = np.random.default_rng(1).poisson(np.where(np.arange(3000) < 10, 2000, 0.03))
    with pytest.warns(bk.BurstkitWarning, match="rate only in the long run"):
        bk.fit(bk.Series(counts, 0.1), "mmpp")


def test_traffic_that_is_mostly_idle_stays_idle():
    known = MarkovChain([[0.99, 0.01, 0], [0.2, 0.5, 0.3], [0.1, 0.2, 0.7]], [0, 300, 9000])
    series = series_of(MMPP(known), 2**14)
    made = bk.fit(series, "mmpp").counts(2**19, seed=2)
    assert max(distance(series.counts, made, block) for block in (1, 8)) < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": "many"}, "auto"),
        ({"scales": 0}, "from 1 to 8"),
        ({"scales": 0.4}, "list of seconds"),
        ({"scales": []}, "from 1 to 8"),
        ({"scales": [0, 0.1]}, "above zero"),
        ({"scales": [0.1, 0.25]}, "multiples"),
        ({"scales": [0.1, 0.1]}, "different"),
        ({"scales": [0.1, 1e300]}, "too short"),
        ({"scales": 8}, "too short"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_states": 10**6}, "max_states"),
        ({"cycle": True}, "cycle"),
        ({"tuning": "some"}, "tuning"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.fit(bk.Series(np.random.default_rng(1).poisson(9, 500), 0.1), "mmpp", **options)


@pytest.mark.parametrize("binned", [False, True])
@pytest.mark.parametrize("scales", ["auto", PAPER_SCALES])
def test_paug_has_its_distribution_at_each_scale_and_its_hurst_parameter(paug, scales, binned):
    series = paug.bin(0.1)
    model = bk.fit(series if binned else paug, "mmpp", interval=0.1, scales=scales)
    real, made = series.counts[:-1], model.counts(2**20, seed=1)
    blocks = [round(scale / 0.1) for scale in model.fit_info["scales"]]
    assert blocks == ([1, 2, 4] if scales == PAPER_SCALES else [1, 11, 122])
    for block, reported in zip(blocks, model.fit_info["kolmogorov_distances"], strict=True):
        assert distance(real, made, block) <= 0.05
        assert distance(real, made, block) == pytest.approx(reported, abs=0.025)
        assert sums(made, block).var() == pytest.approx(sums(real, block).var(), rel=0.1)
    octaves = (1, round(np.log2(blocks[-1])) + 1)
    real_hurst, our_hurst = (bk.hurst(each, octaves, warn=False).value for each in (real, made))
    assert our_hurst == pytest.approx(real_hurst, abs=0.05)


def test_paug_has_its_loss_and_mean_wait(paug):
    model = bk.fit(paug, "mmpp", interval=0.1)
    link = {"rate": paug.bit_rate / 0.7, "buffer": [10_000, 30_000]}
    real = bk.simulate(paug, **link)
    ours = bk.simulate(model.stream(1, 5 * paug.duration), **link)
    np.testing.assert_allclose(ours.loss_ratio, real.loss_ratio, rtol=0.3)
    np.testing.assert_allclose(ours.mean_wait, real.mean_wait, rtol=0.3)
