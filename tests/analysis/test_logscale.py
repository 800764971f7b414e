import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import digamma, zeta

import burstkit as bk
from burstkit.analysis import logscale_diagram
from support.scaling import beta_cascade, exact_fgn, fgn


@pytest.mark.parametrize("wavelet", ["haar", "db3", "db5"])
def test_order_two_is_the_estimator_of_veitch_and_abry(wavelet):
    smooth = fgn(0.7, 3001)
    diagram = logscale_diagram(smooth, wavelet=wavelet)
    low, high = pywt.Wavelet(wavelet).filter_bank[:2]
    expected = []
    for _ in diagram.octaves:
        smooth, detail = (np.convolve(smooth, taps, "valid")[::2] for taps in (low, high))
        half = len(detail) / 2
        expected.append(np.log2(np.mean(detail**2)) - (digamma(half) - np.log(half)) / np.log(2))
    np.testing.assert_allclose(diagram.log_moments, expected, atol=1e-6)
    sigmas = np.sqrt(zeta(2, diagram.counts / 2)) / np.log(2)
    line = np.polyfit(diagram.octaves[1:], expected[1:], 1, w=1 / sigmas[1:])
    fit = diagram.fit(2)
    np.testing.assert_allclose([fit.slope, fit.intercept], line, atol=1e-5)


@pytest.mark.parametrize("q", [0.5, 2, 5])
def test_every_octave_is_unbiased_and_covered_at_any_order(q):
    rng = np.random.default_rng(1)
    diagrams = [logscale_diagram(rng.normal(size=512), q=q) for _ in range(400)]
    truth = np.log2(np.mean(np.abs(rng.normal(size=10**6)) ** q))
    errors = np.array([d.log_moments for d in diagrams]) - truth
    assert (np.abs(errors.mean(0)) < 4 * errors.std(0) / 20).all()
    covered = np.mean([(d.intervals[:, 0] < truth) & (truth < d.intervals[:, 1]) for d in diagrams])
    assert 0.93 < covered < 0.985


@pytest.mark.parametrize("q", [-2, 1, 4])
def test_the_slope_of_fgn_is_proportional_to_the_order(q):
    slope = logscale_diagram(fgn(0.8, 2**16), q=q).fit(4, 11).slope
    assert slope / q == pytest.approx(0.3, abs=0.03)


def test_a_trend_below_the_vanishing_moments_changes_nothing():
    noise, time = fgn(0.7, 4096), np.linspace(0, 30, 4096)
    tilted = logscale_diagram(noise + time**2)
    np.testing.assert_allclose(tilted.log_moments, logscale_diagram(noise).log_moments, atol=1e-6)


def test_goodness_of_fit_accepts_a_line_and_rejects_a_knee():
    lines = [logscale_diagram(x).fit(4).goodness for x in exact_fgn(0.8, 2**13, 1, runs=100)]
    assert np.mean(np.array(lines) < 0.05) < 0.12
    assert logscale_diagram(fgn(0.9, 2**15) + 3 * fgn(0.5, 2**15, seed=2)).fit().goodness < 1e-6


def test_slope_intervals_widen_for_bursty_series():
    # Haar energies of a beta(p, p) cascade grow by 1 - log2(1 + 1 / (2p + 1)) an octave.
    truth = 1 - np.log2(1 + 1 / 7)
    fits = [logscale_diagram(beta_cascade(3, 13, s), wavelet="haar").fit(1, 7) for s in range(60)]
    assert np.mean([fit.interval[0] < truth < fit.interval[1] for fit in fits]) > 0.75
    gaussian = logscale_diagram(fgn(0.9, 2**13), wavelet="haar").fit(1, 7)
    assert np.median([np.ptp(fit.interval) for fit in fits]) > 2 * np.ptp(gaussian.interval)


def test_linear_ranges_find_a_knee_and_leave_a_line_whole():
    rng = np.random.default_rng(1)
    sizes = 2 ** (0.4 * np.maximum(np.arange(16, 0, -1) - 6.5, 0))
    details = [rng.normal(0, size, 2**level) for level, size in enumerate(sizes)]
    kneed = pywt.waverec([np.zeros(1), *details], "haar")
    assert logscale_diagram(kneed, wavelet="haar").linear_ranges() == [(1, 6), (7, 15)]
    assert logscale_diagram(rng.normal(size=2**16)).linear_ranges() == [(1, 13)]


@given(st.integers(20, 3000), st.dictionaries(st.integers(0, 2999), st.integers(1, 10**9)))
def test_sparse_series_give_finite_answers_or_a_clear_error(length, spikes):
    values = np.zeros(length)
    values[[place % length for place in spikes]] = list(spikes.values())
    try:
        diagram = logscale_diagram(values)
    except bk.BurstkitError:
        assert np.ptp(values[5:-5]) == 0
        return
    assert np.isfinite([*diagram.intervals.ravel(), *diagram.fit().interval]).all()
    covered = [j for first, last in diagram.linear_ranges() for j in range(first, last + 1)]
    assert covered == list(diagram.octaves)


def test_a_trace_is_binned_and_its_partial_last_interval_left_out():
    times = np.sort(np.random.default_rng(1).uniform(0, 100.005, 10_000))
    trace = bk.Trace(times - times[0], 100)
    diagram = logscale_diagram(trace)
    assert diagram.scales[0] == 0.02
    whole = logscale_diagram(trace.bin(0.01).counts[:-1])
    np.testing.assert_array_equal(diagram.log_moments, whole.log_moments)
