"""Cycles, trends and outages are found where they are, and nowhere else."""

import numpy as np
import pytest

import burstkit as bk
from burstkit._cycles.decomposition import decompose
from burstkit._cycles.findings import Cycles
from burstkit._cycles.outages import unknown_rows
from support.cycles import DAY, MONDAY, export, load, series, wander


def found(data):
    return Cycles._of(decompose(data))


@pytest.mark.parametrize("interval", [60, 300, 3600])
def test_the_cycle_and_the_trend_are_those_that_made_the_data(interval):
    cycles = found(series(42, interval, start_ns=MONDAY, growth=0.05))
    assert (cycles.daily, cycles.weekly, cycles.day) == (True, True, DAY)
    assert cycles.swing == pytest.approx(1.6 / 0.4 / 0.6, rel=0.15)
    assert cycles.peak == pytest.approx(15 * 3600, abs=3600)
    assert cycles.quiet_days == ("Saturday", "Sunday")
    assert cycles.growth == pytest.approx(1.05, abs=0.01)


@pytest.mark.parametrize("growth", [0, 0.01, 0.03])
def test_the_interval_of_the_growth_holds_the_truth_whether_or_not_it_is_clear(growth):
    rows, ends = 42 * 24, []
    for seed in range(12):
        swings = np.exp(wander(np.random.default_rng(seed), rows, 36, 0.08))
        counts = np.rint(export(42, 3600, seed, growth=growth) * swings)
        ends.append(found(bk.Series(counts, 3600)).growth_interval)
    low, high = np.transpose(ends) - 1
    assert np.sum((low <= growth) & (growth <= high)) >= 9
    assert np.median(high - low) < 0.08


def test_a_single_dated_week_shows_its_weekend():
    weeks = (series(7, 3600, seed=seed, start_ns=MONDAY) for seed in range(10))
    assert sum(found(week).quiet_days == ("Saturday", "Sunday") for week in weeks) >= 8


def test_the_zone_places_the_peak_on_the_local_clock():
    tokyo = bk.Series(export(14), 300, start_ns=MONDAY - 3 * 3600 * 10**9, timezone="Asia/Tokyo")
    assert found(tokyo).peak == pytest.approx(21 * 3600, abs=3600)


@pytest.mark.parametrize("days", [3, 14])
def test_a_daily_cycle_alone_gets_no_weekly_one(days):
    cycles = found(series(days, weekend=1))
    assert (cycles.daily, cycles.weekly, cycles.growth) == (True, False, None)


def test_daily_totals_can_have_a_weekly_cycle():
    cycles = found(series(70).aggregate(288))
    assert (cycles.daily, cycles.weekly) == (False, True)


@pytest.mark.parametrize("memory", [0.1, 10, 1000])
def test_noise_with_any_memory_seldom_gets_a_cycle_or_a_trend(memory):
    rng = np.random.default_rng(2)
    hours = (rng.poisson(1e4 * np.exp(wander(rng, 14 * 24, memory, 0.3))) for _ in range(30))
    findings = [found(bk.Series(counts, 3600)) for counts in hours]
    assert sum(one.daily or one.weekly for one in findings) <= 1
    assert sum(one.growth is not None for one in findings) <= 1


def test_a_poller_that_loses_time_has_a_shorter_day():
    slow = bk.Series(export(14, interval=305), 300)
    assert found(slow).day == pytest.approx(DAY * 300 / 305, abs=120)
    assert found(series(14)).day == DAY


def test_the_cycle_follows_daylight_saving():
    # Lisbon's clocks went forward at 01:00 UTC on day 90 of 2024, counting from 0.
    days = 84 + (np.arange(14 * 288) + 0.5) / 288
    counts = np.rint(1e4 * load(days + (days > 90 + 1 / 24) / 24))
    start_ns = MONDAY + 84 * DAY * 10**9
    local, utc = (
        decompose(bk.Series(counts, 300, start_ns=start_ns, timezone=zone)).profile.misfit
        for zone in ("Europe/Lisbon", "UTC")
    )
    assert local < 0.005 < 0.02 < utc


@pytest.mark.parametrize("trickle", [0, 7])
def test_an_outage_is_found_to_the_row(trickle):
    counts, down = export(14), np.zeros(14 * 288, bool)
    down[1000:1400] = down[3000] = True
    counts[down] = trickle
    np.testing.assert_array_equal(unknown_rows(bk.Series(counts, 300)), down)


def test_a_row_that_is_low_by_chance_is_no_outage():
    counts = np.random.default_rng(1).gamma(2, 1e6, 500).round()
    assert counts.min() < 0.01 * np.median(counts)
    assert not unknown_rows(bk.Series(counts, 60)).any()


def test_idle_time_is_no_outage():
    rng, days = np.random.default_rng(3), np.arange(21 * 288) / 288
    office = rng.poisson(1000 * ((days % 1 > 0.35) & (days % 1 < 0.75) & (days % 7 < 5)))
    sparse = rng.poisson(0.5, len(days))
    on_and_off = rng.poisson(1000 * (wander(rng, len(days), 12, 1) > -0.5))
    for counts in office, sparse, on_and_off:
        assert not unknown_rows(bk.Series(counts, 300)).any()
