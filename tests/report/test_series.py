"""`analyze` and `compare` on weeks of totals."""

import json

import numpy as np
import pytest

import burstkit as bk
from support.cycles import DAY, MONDAY, export, load, series


@pytest.mark.parametrize("hurst", [0.5, 0.8])
@pytest.mark.parametrize("noise", [0.002, 0.1])
def test_h_is_that_of_the_bursts_and_not_of_the_cycle(hurst, noise):
    days = (np.arange(28 * 288) + 0.5) / 288
    bursts = 1 + noise * bk.models.fractional_gaussian_noise(len(days), hurst, seed=1)
    data = bk.Series(np.rint(1e8 * load(days) * bursts), 300)
    profile = bk.analyze(data)
    assert profile.hurst.value == pytest.approx(hurst, abs=0.07)
    assert bk.hurst(data, (3, 8), warn=False).value > 1
    assert "with the cycle removed" in profile.summary()["Memory"]
    assert json.loads(json.dumps(profile.to_dict()))["cycles"]["weekly"] is True


def test_a_series_without_a_cycle_is_analysed_as_it_is():
    data = bk.Series(np.random.default_rng(1).poisson(50, 14 * 288), 300)
    profile = bk.analyze(data)
    assert profile.summary()["Cycles"].startswith("none found; no clear trend")
    assert profile.hurst.value == bk.hurst(data).value
    assert bk.analyze(bk.Series(data.counts, 1)).cycles is None


def test_a_log_that_spans_days_has_its_cycle_on_the_calendar():
    minutes = np.repeat(np.arange(14 * 1440), export(14, 60, mean=3, noise=0))
    times = np.sort(60 * (minutes + np.random.default_rng(1).random(len(minutes))))
    profile = bk.analyze(bk.Trace(times, 500, start_ns=MONDAY), interval=10)
    assert profile.cycles.quiet_days == ("Saturday", "Sunday")
    assert profile.cycles.peak == pytest.approx(15 * 3600, abs=2 * 3600)
    assert profile.hurst.value == pytest.approx(0.5, abs=0.04)
    low, high = profile.hurst.interval
    assert 0.3 < low < 0.5 < high < 0.6


def test_compare_ranks_models_of_a_busy_series_and_draws_them_by_date():
    counts, missing = export(14, 1800, mean=1e10), np.zeros(14 * 48, bool)
    missing[100:148] = True
    data = bk.Series(counts * ~missing, 1800, start_ns=MONDAY, missing=missing)
    flat = bk.models.Poisson(1e10 / 1800, interval=60)
    report = bk.compare(data, {"flat": flat, "cycle": "cycle"}, seeds=3)
    assert report.buffer_error[1] < 1.2 < 3 < report.buffer_error[0]
    assert report.real.packet_rate == pytest.approx(counts[~missing].mean() / 1800)
    assert any("hides the bursts" in limit for limit in report.limits)
    assert "2024-Jan" in report.to_html()


def test_compare_shows_only_what_a_series_measured():
    values = np.random.default_rng(1).integers(10**6, 3 * 10**6, 500)
    counts = str(bk.compare(bk.Series(values, 60), "poisson", seeds=1))
    assert "packets/s" in counts
    assert "bit rate" not in counts
    assert "mean size" not in counts
    sizes = bk.compare(bk.Series(None, 60, bytes=values), "poisson", seeds=1)
    assert "bit rate" in str(sizes)
    assert "packets/s" not in str(sizes)


def test_the_page_of_an_analysis_shows_the_cycle():
    page = bk.analyze(series(3, start_ns=MONDAY + 3 * DAY * 10**9)).to_html()
    assert "cycle and level" in page
    assert "Jan-05" in page
