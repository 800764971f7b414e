"""Futures of a series, against the weeks that its made-up source went on to give."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from support.cycles import DAY, MONDAY, WEEK, export, load, series


def futures(past, rows, seeds=19, start=0):
    model = bk.forecast(past)
    return np.array([model.counts(rows, seed, start=start) for seed in range(seeds)], float)


SOURCES = {
    "both cycles": {},
    "a daily cycle": {"weekend": 1},
    "no cycle": {"daily": 0, "weekend": 1},
    "a trend": {"growth": 0.1},
    "no bursts": {"noise": 0},
}


@pytest.mark.parametrize("source", SOURCES)
def test_nineteen_futures_cover_nine_hours_in_ten_and_beat_a_replay(source):
    covers, errors = [], []
    for seed in range(5):
        # The data ends in mid-afternoon, on a day that is not the first of its week.
        counts = export(24, 1800, seed, **SOURCES[source])[127:][: 3 * 336]
        runs = futures(bk.Series(counts[:672], 1800), 336).reshape(19, -1, 2).sum(axis=2)
        replay, came = counts[336:].reshape(2, -1, 2).sum(axis=2)
        covers.append(np.mean((runs.min(axis=0) <= came) & (came <= runs.max(axis=0))))
        spread = np.abs(runs[:, None] - runs).mean() * 19 / 18
        errors.append((np.abs(runs - came).mean() - spread / 2) / np.abs(replay - came).mean())
    assert 0.82 < np.mean(covers) < 0.97
    assert np.mean(errors) < 0.7


def test_a_trend_goes_on_and_doubt_grows_with_the_horizon():
    past = series(42, 3600, growth=0.03)
    soon, later = (futures(past, 168, 39, weeks * WEEK).mean(axis=1) for weeks in (0, 6))
    assert np.median(later) / np.median(soon) == pytest.approx(1.03**6, rel=0.04)
    assert np.std(np.log(later)) > 2 * np.std(np.log(soon))


def test_poisson_rows_get_little_more_than_their_sampling_error():
    past = bk.Series(np.random.default_rng(1).poisson(500, 4032), 300)
    totals = futures(past, 2016, 39).sum(axis=1)
    honest = np.sqrt(500 * 2016 * 1.5)  # of the week's own count, and of the measured mean
    assert 0.7 * honest < totals.std() < 2.5 * honest


def test_constant_rows_stay_constant():
    assert futures(bk.Series(np.full(100, 12345), 60), 100) == pytest.approx(12345, abs=2)


def test_futures_go_beyond_the_highest_measured_burst():
    past = bk.Series(np.rint(1000 * (1 + np.random.default_rng(1).pareto(2.5, 4032))), 300)
    beyond = futures(past, 4032, 299).max(axis=1) > 1.1 * past.counts.max()
    assert 0.15 < beyond.mean() < 0.6  # for the source itself it is about 0.45


def test_a_future_keeps_the_local_clock_through_daylight_saving():
    # Lisbon's clocks went forward on day 90 of 2024, counting from 0.
    start_ns = MONDAY + 70 * DAY * 10**9
    past = bk.Series(export(14, noise=0), 300, start_ns=start_ns, timezone="Europe/Lisbon")
    week = bk.forecast(past).series(WEEK, seed=1, start=WEEK)
    assert (week.start_ns, week.timezone) == (MONDAY + 91 * DAY * 10**9, "Europe/Lisbon")
    expected = 1e4 * load((np.arange(2016) + 0.5) / 288 + 1 / 24)
    assert np.median(np.abs(week.counts / expected - 1)) < 0.02


@pytest.mark.filterwarnings("error")
def test_a_cycle_that_moves_with_the_clocks_asks_for_the_zone():
    # Europe's clocks went forward at 01:00 UTC on day 90 of 2024, counting from 0.
    counts, change, start_ns = export(22, 1800), 13 * 48 + 2, MONDAY + 77 * DAY * 10**9
    bk.forecast(bk.Series(counts, 1800, start_ns=start_ns))
    moved = np.delete(counts, [change, change + 1])
    bk.forecast(bk.Series(moved, 1800, start_ns=start_ns, timezone="Europe/Lisbon"))
    with pytest.warns(bk.BurstkitWarning, match="clocks change in Europe"):
        bk.forecast(bk.Series(moved, 1800, start_ns=start_ns))


def test_a_series_that_ends_in_an_outage_does_not_stay_down():
    counts = export(14)
    counts[-200:] = 0
    with pytest.warns(bk.BurstkitWarning, match="outage"):
        runs = futures(bk.Series(counts, 300), 2016)
    assert runs.mean() == pytest.approx(export(7).mean(), rel=0.04)


def test_a_series_that_ends_in_a_long_weekend_does_not_stay_on_holiday():
    counts = export(31, 1800)  # to a Wednesday night
    counts[-3 * 48 :] //= 2
    runs = futures(bk.Series(counts, 1800), 336)
    assert np.median(runs / export(38, 1800)[31 * 48 :]) > 0.8


def test_a_cycle_that_has_changed_is_continued_as_it_is_now():
    counts = export(63, 1800)
    counts[: 28 * 48] = np.roll(counts[: 28 * 48], 110)
    with pytest.warns(bk.BurstkitWarning, match="rests on its last 21 d"):
        runs = futures(bk.Series(counts[:-336], 1800), 336)
    assert np.corrcoef(np.median(runs, axis=0), counts[-336:])[0, 1] > 0.95


def test_a_day_that_ends_at_night_is_not_followed_by_endless_night():
    counts = export(7, weekend=1)
    runs = futures(bk.Series(counts[:324], 300), 288)
    assert np.median(runs.mean(axis=1)) == pytest.approx(counts.mean(), rel=0.2)
    assert 0.9 < np.median(runs.max(axis=1)) / counts[324:612].max() < 1.5


def test_a_far_future_is_reached_at_once_and_is_the_same_in_any_window():
    model, century = bk.forecast(series(3, 60, mean=5)), 36500 * DAY
    whole = model.generate(7200, seed=2, start=century, threads=2)
    halves = [model.generate(3600, seed=2, start=century + hour) for hour in (0, 3600)]
    assert bk.Trace.concatenate(halves) == whole
    np.testing.assert_array_equal(whole.bin(60).counts, model.counts(120, 2, start=century))


@settings(max_examples=40)
@given(
    rows=st.sampled_from([32, 50, 200, 1500]),
    interval=st.sampled_from([1e-6, 0.7, 307, 3600, 5 * 3600, 13 * 3600, DAY, WEEK]),
    mean=st.sampled_from([0.02, 3, 1e5, 1e11]),
    gaps=st.sampled_from([0, 0.3, 0.9]),
    column=st.sampled_from(["counts", "bytes"]),
    zone=st.sampled_from([None, "America/New_York"]),
)
@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
def test_any_series_has_futures_near_its_level_or_is_told_why_not(
    rows, interval, mean, gaps, column, zone
):
    rng = np.random.default_rng(rows)
    values = rng.poisson(mean * load(np.arange(rows) * interval / DAY) * rng.gamma(9, 1 / 9, rows))
    missing = rng.random(rows) < gaps
    calendar = {"start_ns": zone and MONDAY + 60 * DAY * 10**9, "timezone": zone}
    past = bk.Series(**{column: values}, interval=interval, missing=missing, **calendar)
    known = values[~missing]
    if len(known) < 32 or not 1e-5 < known.sum() / rows / interval < 1e11:
        with suppress(bk.BurstkitError):
            bk.forecast(past)
        return
    for model in bk.forecast(past), bk.fit(past, "cycle"):
        runs = [getattr(model.series(past.duration, seed), column) for seed in range(9)]
        assert known.sum() < 30 or 0.3 < np.median(np.mean(runs, axis=1)) / known.mean() < 3
