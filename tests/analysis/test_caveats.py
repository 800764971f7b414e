import numpy as np
import pytest

import burstkit as bk
from burstkit.analysis import caveats
from burstkit.analysis._caveats import data_limits
from support.scaling import exact_fgn, fgn

NOISE = fgn(0.7, 2**14)
TIME = np.arange(2**14)


def found(data):
    return {caveat.kind: caveat.message for caveat in caveats(data)}


@pytest.mark.parametrize("hurst", [0.5, 0.8, 0.95])
def test_stationary_noise_raises_no_doubt(hurst):
    assert not any(caveats(x) for x in exact_fgn(hurst, 2**14, 1, runs=30))


def test_sparse_poisson_counts_raise_no_doubt():
    assert not caveats(np.random.default_rng(1).poisson(0.02, 2**15))


@pytest.mark.parametrize("method", ["wavelet", "whittle", "variance-time"])
@pytest.mark.parametrize("series", [(NOISE + 5).cumsum(), NOISE + TIME / 5000, TIME, TIME**2])
def test_a_cumulative_or_trending_series_is_called_not_stationary(series, method):
    with pytest.warns(bk.BurstkitWarning, match="not stationary") as record:
        bk.hurst(series, method=method)
    assert record[0].filename == __file__


def test_a_ramp_is_measured_with_the_wavelet_that_sees_it():
    # Haar's coefficients of a line grow as 2**(1.5 * octave), so the diagram's slope is 3.
    assert bk.hurst(TIME, warn=False).value == pytest.approx(2, abs=0.01)
    profile = bk.analyze(TIME)
    assert profile.logscale.wavelet == "haar"
    assert [caveat.kind for caveat in profile.caveats] == ["trend"]


def test_a_short_series_is_tested_for_a_trend():
    assert "rising" in found(NOISE[:100] + TIME[:100])["trend"]


def test_paced_traffic_has_no_hurst_parameter():
    jitter = np.random.default_rng(1).uniform(0, 0.001, len(TIME))
    assert "too regular" in found(bk.Trace(0.0137 * TIME + jitter, 100))["regular"]
    assert not found(fgn(0.1, 2**14))


def test_a_second_opinion_says_when_it_stops_at_its_limit():
    with pytest.warns(bk.BurstkitWarning, match="limit of 1.00"):
        bk.hurst(np.convolve(NOISE, np.ones(32), "valid"), (1, 4), method="whittle")


def test_the_direction_of_a_trend():
    assert "rising" in found(NOISE + TIME / 5000)["trend"]
    assert "curved" in found(NOISE + (TIME / 5000 - 1.6) ** 2)["trend"]
    assert "falling" in found(NOISE - TIME / 5000)["trend"]


def test_a_period_is_named_and_not_its_harmonics():
    assert "period of 200 samples" in found(NOISE + 50 * (TIME % 200 == 0))["period"]


def test_an_outage_is_placed():
    counts = np.random.default_rng(1).poisson(20, 10_000)
    counts[3000:3500] = 0
    assert "empty for 50 s from 5 min on" in found(bk.Series(counts, 0.1))["outage"]


def test_too_few_samples():
    assert "200" in found(NOISE[:200])["short"]
    assert "changes only 6" in found(np.isin(TIME, [500, 7001, 9000]) * 1)["short"]


def test_a_coarse_clock():
    trace = bk.Trace(np.sort(np.random.default_rng(1).integers(0, 5000, 20_000)), 100)
    assert "ticks every 1 s" in found(trace.bin(0.3))["clock"]
    assert "ticks every 1 s" in found(trace.bin(1.5))["clock"]
    assert "multiples of 10 samples" in found(trace.bin(0.1).counts)["clock"]
    assert not found(trace)


def test_nasa_has_an_outage_and_a_daily_cycle(data_dir):
    series = bk.Series(np.loadtxt(data_dir / "series/nasa-requests-per-second.txt.gz", int), 1)
    doubts = found(series)
    assert "empty for 1.57 d" in doubts["outage"]
    assert "period of 1 d" in doubts["period"]


def test_a_cycle_keeps_its_period_across_missing_intervals():
    missing = np.random.default_rng(1).random(len(TIME)) < 0.2
    counts = np.random.default_rng(2).poisson(50 + 20 * np.sin(2 * np.pi * TIME / 30))
    assert "period of 30 s" in found(bk.Series(counts * ~missing, missing=missing))["period"]


UNIFORM = np.sort(np.random.default_rng(1).random(20_000))


@pytest.mark.parametrize(
    ("times", "kind", "words"),
    [
        (UNIFORM[:70], "short", "too few packets for a reliable estimate: 70,"),
        (UNIFORM[:5], "short", "too few packets"),
        (100 * np.sqrt(UNIFORM), "trend", "rising"),
        (np.interp(UNIFORM, [0, 0.1, 1], [0, 50, 100]), "trend", "steps from 0.4"),
        (np.append(60 * UNIFORM, 3e8), "outage", "--stop"),
        (60 * UNIFORM + 3 * 86400 * (UNIFORM > 0.5), "outage", "nothing arrives for 3 d"),
    ],
)
def test_the_limits_of_data_for_a_fit(times, kind, words):
    limits = {caveat.kind: caveat.message for caveat in data_limits(bk.Trace(times, 100))}
    assert words in limits[kind]


def test_steady_traffic_sets_no_limit():
    assert not data_limits(bk.Trace(100 * UNIFORM, 100))


def test_evenly_timed_frames_are_judged_by_their_sizes():
    sizes = np.random.default_rng(1).integers(500, 1500, 5000)
    assert not data_limits(bk.Trace(np.arange(5000) / 10, sizes))
    assert "constant" in data_limits(bk.Trace(np.arange(5000) / 10, 1000))[0].message
