from itertools import pairwise

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit.analysis import variance_time
from burstkit.models import MWM, Roots, fractional_gaussian_noise
from support.scaling import cascade
from support.traffic import bursty_trace

SHAPES = np.array([0.3, 0.8, 2, 5, 12, 30])


def leaves(model, count, seed=1):
    """The first counts, or the first gaps in nanoseconds."""
    if model.on == "counts":
        return model.counts(count, seed).astype(float)
    return np.diff(next(model.stream(seed, chunk_size=count + 1)).times_ns).astype(float)


def left_shares(values, scale):
    halves = values.reshape(-1, 2, 2 ** (scale - 1)).sum(axis=2)
    return halves[:, 0] / halves.sum(axis=1)


def finely_resolved(on, shapes=None, **options):
    """A model whose leaves are so large that rounding them does not show."""
    return MWM(1e7 if on == "counts" else 1, shapes, on=on, interval=1, **options)


@pytest.mark.parametrize("on", ["counts", "gaps"])
@pytest.mark.parametrize("scale", [1, 5, 13])
def test_each_scale_splits_by_its_own_beta(on, scale):
    shapes = np.full(scale, 200.0)
    shapes[-1] = 0.7
    shares = left_shares(leaves(finely_resolved(on, shapes), 2**21), scale)[:20_000]
    assert stats.kstest(shares, stats.beta(0.7, 0.7).cdf).pvalue > 0.001


@pytest.mark.parametrize("side", [0, 1])
def test_nearly_empty_children_are_as_likely_as_beta_says_on_both_sides(side):
    children = leaves(finely_resolved("gaps", [0.1]), 2**19)[side::2] / 2e9
    for share in (1e-7, 1e-4, 1e-2):
        test = stats.binomtest(
            int((children < share).sum()), 2**18, stats.beta.cdf(share, 0.1, 0.1)
        )
        assert test.pvalue > 0.001


@pytest.mark.parametrize("on", ["counts", "gaps"])
def test_known_shapes_are_recovered(on):
    truth = MWM(1e4, SHAPES, on=on)
    data = truth.generate(100, 1) if on == "gaps" else bk.Series(truth.counts(2**20, 1), 0.1)
    fitted = bk.fit(data, "mwm", scales=6)
    assert (fitted.on, fitted.parameters["binomial_scales"]) == (on, 0)
    np.testing.assert_allclose(fitted.shapes, SHAPES, rtol=0.04)
    assert fitted.packet_rate == pytest.approx(1e4, rel=1e-3)


def test_shapes_are_recovered_from_a_cascade_made_by_numpy():
    rng = np.random.default_rng(1)
    values = cascade(
        18, lambda masses: rng.beta(*[3 if len(masses) > 2**15 else 40] * 2, len(masses))
    )
    fitted = bk.fit(bk.Series(np.rint(1e4 * values), 1), "mwm")
    np.testing.assert_allclose(fitted.shapes[:5], [3, 3, 40, 40, 40], rtol=0.07)


def test_the_fit_solves_eqs_13_to_15():
    counts = bursty_trace().bin(0.1).counts[:1024]
    roots, *details = pywt.wavedec(counts.astype(float), "haar", level=6)
    energies = [np.mean(each**2) for each in details]
    variances = [energies[0] / np.mean(roots**2)]
    for coarse, fine in pairwise(energies):
        variances.append(2 * variances[-1] / (1 + variances[-1]) * fine / coarse)
    fitted = bk.fit(bk.Series(counts, 0.1), "mwm", scales=6, roots="lrd")
    np.testing.assert_allclose(1 / (2 * fitted.shapes + 1), variances[::-1])
    assert fitted.roots.variation == pytest.approx(roots.std() / roots.mean())


@given(st.integers(64, 3000), st.sampled_from(["beta", "empirical"]))
@settings(max_examples=15)
def test_a_fit_has_the_variance_of_all_the_gaps_at_any_length(length, multipliers):
    gaps = 1 + np.random.default_rng(length).poisson(np.linspace(5, 50, length))
    trace = bk.Trace.from_ns(np.cumsum([0, *gaps]), 100)
    fitted = bk.fit(trace, "mwm", on="gaps", multipliers=multipliers)
    variance = np.prod(1 + fitted.multiplier_variances) - 1
    assert variance == pytest.approx(gaps.var() / gaps.mean() ** 2, rel=1e-6)


@pytest.mark.parametrize("on", ["counts", "gaps"])
@pytest.mark.parametrize("roots", ["fixed", "lrd"])
def test_a_hurst_parameter_gives_the_wavelet_energies_of_eq_6(on, roots):
    hurst, variation = 0.7, 0.8
    model = MWM.from_hurst(1e4, hurst, variation, scales=5, on=on, roots=roots)
    values = leaves(model, 2**20) / (1e3 if on == "counts" else 1e5)
    for scale in range(1, 6 if roots == "fixed" else 10):
        halves = values.reshape(-1, 2, 2 ** (scale - 1)).sum(axis=2)
        energy = np.mean((halves[:, 0] - halves[:, 1]) ** 2) / 2**scale
        expected = variation**2 * 2 ** ((2 * hurst - 1) * (scale - 1)) * (2 - 2 ** (2 * hurst - 1))
        assert energy == pytest.approx(expected, rel=0.08)


def test_a_fit_may_take_its_scaling_from_a_hurst_parameter():
    series = bursty_trace().bin(0.1)
    counts = bk.fit(series, "mwm", hurst=0.7, roots="lrd").counts(2**18, seed=1)
    assert bk.hurst(counts, (2, 9), wavelet="haar", warn=False).value == pytest.approx(
        0.7, abs=0.02
    )
    assert counts.std() == pytest.approx(series.counts.std(), rel=0.1)


def test_empirical_multipliers_are_drawn_and_recovered():
    truth = finely_resolved("counts", multipliers=[[0.1, -0.1, 0.1, 0.9], [0.5]])
    values = leaves(truth, 2**16)
    found, times = np.unique(left_shares(values, 1).round(3), return_counts=True)
    assert found.tolist() == [0.05, 0.45, 0.55, 0.95]
    assert stats.chisquare(times, np.array([1, 3, 3, 1]) * 2**12).pvalue > 0.001
    fitted = bk.fit(bk.Series(values, 1), "mwm", multipliers="empirical", scales=2)
    fine, coarse = fitted.parameters["multipliers"]
    np.testing.assert_allclose(fine[:94] + fine[98:], [0.1] * 94 + [0.9] * 30, rtol=1e-4)
    np.testing.assert_allclose(coarse, 0.5, rtol=1e-4)


def test_a_sample_of_any_length_keeps_its_variance():
    sample = np.random.default_rng(1).uniform(-1, 1, 1001)
    model = MWM(1, multipliers=[sample])
    assert model.multiplier_variances[0] == pytest.approx(np.mean(sample**2))


def test_binomial_scales_have_multipliers_of_one_magnitude():
    values = leaves(finely_resolved("counts", [4, 1.5], binomial_scales=1), 4096)
    assert set(left_shares(values, 2).round(4)) == {0.25, 0.75}
    assert len(set(left_shares(values, 1).round(4))) > 1000


@pytest.mark.parametrize("depth", [3, 11, 14])
def test_fixed_trees_conserve_packets_and_time(depth):
    shapes = np.full(depth, 0.4)
    totals = leaves(MWM(2.5, shapes), 2**16).reshape(-1, 2**depth).sum(axis=1)
    assert np.abs(totals - 0.25 * 2**depth).max() <= 2**depth // 2048
    spans = leaves(MWM(1e3, shapes, on="gaps"), 2**16).reshape(-1, 2**depth).sum(axis=1)
    np.testing.assert_allclose(spans, 1e6 * 2**depth, rtol=1e-6)


@pytest.mark.parametrize("on", ["counts", "gaps"])
@pytest.mark.parametrize("depth", [2, 12])
def test_random_roots_have_their_variation(on, depth):
    model = MWM(1e3, np.full(depth, 9.0), on=on, roots=Roots("lrd", 0.5, 0.4))
    masses = leaves(model, 2**22).reshape(-1, 2**depth).sum(axis=1)
    assert masses.std() / masses.mean() == pytest.approx(0.4, rel=0.08)
    assert abs(np.corrcoef(masses[1:], masses[:-1])[0, 1]) < 4 / np.sqrt(len(masses))


@given(
    st.sampled_from([1e-3, 1, 1e6, 1e11]),
    st.sampled_from([1e-3, 0.2, 1e9]),
    st.integers(1, 15),
    st.sampled_from(["fixed", "lrd"]),
    st.integers(1, 59_999),
)
def test_gaps_can_be_sought_at_any_rate_and_burstiness(rate, shape, depth, roots, packet):
    model = MWM(rate, np.full(depth, shape), on="gaps", roots=Roots(roots, 0.8, 0.5))
    times = next(model.stream(1, chunk_size=60_000)).times_ns
    assert (np.diff(times) >= 0).all()
    later = model._engine.open(1, int(times[packet]))
    expected = times[np.searchsorted(times, times[packet]) :]
    found = np.empty_like(expected)
    later.read(found, np.empty(len(found), np.uint32), 2**62)
    np.testing.assert_array_equal(found, expected)


def test_the_slowest_gaps_end_at_the_limit_of_time():
    chunks = list(MWM(1e-8, [1.0] * 40, on="gaps", binomial_scales=30).stream(1))
    assert all(chunk.times_ns[-1] < 2**62 for chunk in chunks)
    assert 20 <= len(bk.Trace.concatenate(MWM(1e-8, [9.0], on="gaps").stream(1))) <= 70


def test_sources_on_gaps_do_not_start_in_step():
    model = MWM(1, [2.0], on="gaps")
    firsts = [model.generate(1, seed).times[0] for seed in range(300)]
    assert stats.kstest(firsts, "uniform").pvalue > 0.001


def test_the_data_and_options_choose_gaps_or_counts():
    trace = bursty_trace()
    assert bk.fit(trace, "mwm").on == "gaps"
    assert bk.fit(trace, "mwm", on="gaps", interval=0.5).interval == 0.5
    assert bk.fit(trace, "mwm", interval=0.1).on == "counts"
    assert bk.fit(trace, "mwm", placement="even").on == "counts"
    assert bk.fit(bk.Trace(trace.times.round(1), 100), "mwm").on == "counts"
    with_an_outage = bk.Trace(trace.times + 100 * (trace.times > 50), 100)
    assert bk.fit(with_an_outage, "mwm").on == "counts"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MWM(1), "either shapes or multipliers"),
        (lambda: MWM(1, [0]), "shapes must be from"),
        (lambda: MWM(1, [1] * 41), "1 to 40 scales"),
        (lambda: MWM(1, [1], binomial_scales=2), "binomial_scales"),
        (lambda: MWM(1, [1], on="gaps", placement="even"), "placement applies"),
        (lambda: MWM(1, [1] * 3, length=4), "length must be whole and from 5 to 8"),
        (lambda: MWM(1, [1] * 3, on="gaps", length=5), "length only on counts"),
        (lambda: MWM(1, multipliers=[[1.5]]), "from -1 to 1"),
        (lambda: MWM(1, multipliers=0.5), "one sample for each scale"),
        (lambda: MWM(1e3, [0.01] * 30), r"2\^30 packets"),
        (lambda: MWM.from_hurst(1, 0.3, 1), "hurst must be"),
        (lambda: MWM.from_hurst(1, 0.6, 9, scales=2, roots="fixed"), "more scales"),
        (lambda: bk.fit(bursty_trace().bin(0.1), "mwm", on="gaps"), "no gaps"),
        (lambda: bk.fit(bursty_trace(), "mwm", scales=30), "scales must be"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(bk.BurstkitError, match=message):
        build()


@pytest.mark.parametrize("options", [{}, {"multipliers": "empirical"}])
def test_every_run_follows_the_variance_time_curve_of_paug_gaps(paug, options):
    real = variance_time(np.diff(paug.times)).moments[:11]
    model = bk.fit(paug, "mwm", **options)
    for seed in range(1, 6):
        gaps = np.diff(model.generate(paug.duration, seed).times)
        np.testing.assert_allclose(variance_time(gaps).moments[:11], real, rtol=0.15)


def test_on_paug_gaps_fgn_goes_negative_and_the_mwm_does_not(paug):
    gaps = np.diff(paug.times)
    made = leaves(bk.fit(paug, "mwm"), len(gaps))
    for series in gaps, made:
        assert variance_time(series).hurst(0, 14) == pytest.approx(0.78, abs=0.015)
    noise = gaps.mean() + gaps.std() * fractional_gaussian_noise(len(gaps), 0.79, seed=1)
    assert np.mean(noise < 0) == pytest.approx(0.29, abs=0.03)
    assert made.min() >= 0


def test_the_queue_tail_of_paug_lies_among_twenty_synthetic_ones(paug):
    def tail(trace):
        levels = 434 * np.array([10, 30, 100, 300, 1000])
        return bk.simulate(trace, rate=500 * 434 * 8, tail_levels=levels).tail

    model = bk.fit(paug, "mwm", scales=16, roots="lrd")
    model = model.with_roots(Roots("lrd", 0.5, model.roots.variation))
    tails = np.array([tail(next(model.stream(seed, chunk_size=15 * 2**16))) for seed in range(20)])
    assert (tails.min(axis=0) <= tail(paug)).all()
    assert (tail(paug) <= tails.max(axis=0)).all()


@pytest.mark.filterwarnings("ignore:the packets are evenly timed")
def test_constant_values_are_named_as_the_reason_that_hurst_cannot_be_set():
    frames = bk.Trace(np.arange(1000) / 25, np.arange(1000) + 1)
    with pytest.raises(bk.BurstkitError, match="the gaps are constant"):
        bk.fit(frames, "mwm", on="gaps", hurst=0.8)
