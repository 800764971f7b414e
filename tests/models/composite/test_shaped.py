"""Models that follow a load curve. test_contract.py covers seeking, threads and files."""

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import Poisson
from support import cycles
from support.cycles import DAY, MONDAY
from support.traffic import link_trace, short_gaps

LOADS = np.array([1, 2.5, 0.1, 0, 0.5, 3])


@pytest.fixture(scope="module")
def joint():
    return bk.fit(link_trace(), "joint")


def curve_for(model, loads, interval):
    return bk.Series(
        np.rint(np.multiply(loads, model.packet_rate * interval)).astype(int), interval
    )


def fastest(trace):
    """The highest bit rate between two packets."""
    return (8e9 * trace.sizes[:-1] / np.maximum(np.diff(trace.times_ns), 1e-9)).max()


def test_each_intervals_mean_follows_the_curve_and_then_repeats(joint):
    curve = curve_for(joint, LOADS, 5)
    shaped = joint.shaped(curve)
    runs = np.array([shaped.series(60, seed, interval=5).counts for seed in range(60)])
    error = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert (np.abs(runs.mean(axis=0) - np.tile(curve.counts, 2)) <= 4 * error).all()
    assert (error <= 0.15 * np.tile(curve.counts, 2)).all()
    assert shaped.packet_rate == pytest.approx(curve.counts.mean() / 5)


def test_long_intervals_follow_the_curve_in_every_run(joint):
    interval = 8 * joint.tree_duration
    curve = bk.Series(bytes=np.array([10, 25, 5]) * 10**7, interval=interval)
    made = joint.shaped(curve).generate(curve.duration, seed=1).bin(interval)
    np.testing.assert_allclose(made.bytes[:3], curve.bytes, rtol=0.04)


@pytest.mark.parametrize("load", [0.2, 2])
def test_sizes_fine_scales_and_the_peak_rate_stay(joint, load):
    plain = joint.generate(200, seed=1)
    shaped = joint.shaped(curve_for(joint, [load], 1000)).generate(200 / load, seed=1)
    assert stats.ks_2samp(shaped.sizes, plain.sizes).statistic < 0.01
    np.testing.assert_allclose(short_gaps(shaped), short_gaps(plain), rtol=0.1)
    assert fastest(shaped) <= 1.001 * fastest(link_trace())
    assert fastest(joint.generate(50, seed=1, load=2)) > 1.5 * fastest(link_trace())


def test_a_mostly_idle_source_gets_busier_by_pausing_less():
    rng = np.random.default_rng(1)
    gaps = np.where(
        rng.random(30_000) < 0.01, rng.exponential(5, 30_000), rng.gamma(2, 2e-4, 30_000)
    )
    joint = bk.fit(bk.Trace(np.cumsum(gaps), np.full(len(gaps), 100)), "joint")
    busier = joint.shaped(curve_for(joint, [4], 10_000)).generate(1000, seed=1)
    assert busier.packet_rate == pytest.approx(4 * joint.packet_rate, rel=0.1)
    assert np.median(np.diff(busier.times)) == pytest.approx(np.median(gaps), rel=0.2)


def test_poisson_stays_poisson_at_any_load():
    rates = np.array([20, 200_000])
    trace = Poisson(3).shaped(bk.Series(rates * 2, 2)).generate(4, seed=1)
    for rate, times in zip(rates, np.split(trace.times, [np.sum(trace.times < 2)]), strict=True):
        assert stats.kstest(np.diff(times) * rate, "expon").pvalue > 0.01


def test_totals_come_without_packets_however_high_the_load():
    curve = bk.Series(np.array([2, 9, 4]) * 10**10, 300)
    totals = Poisson(1e4, 100).shaped(curve).series(900, seed=1, interval=300)
    np.testing.assert_allclose(totals.counts, curve.counts, rtol=1e-3)
    np.testing.assert_array_equal(totals.bytes, 100 * totals.counts)


@pytest.mark.parametrize("interval", [100, 70])
def test_totals_are_those_of_the_packets_however_they_cut_the_steps(joint, interval):
    shaped = joint.shaped(curve_for(joint, [1, 0, 2], 100))
    totals, binned = shaped.series(700, 1, interval=interval), shaped.generate(700, 1).bin(interval)
    np.testing.assert_array_equal(totals.counts, binned.counts)
    np.testing.assert_allclose(totals.bytes, binned.bytes, rtol=0.005)


@pytest.mark.parametrize("interval", [None, 100])
def test_a_busy_links_totals_follow_its_export_and_need_none_of_its_packets(joint, interval):
    export = bk.Series(bytes=cycles.export(2, mean=2e11), interval=300)  # 2e11 packets
    totals = joint.shaped(export, peak_rate=4e10).series(2 * DAY, seed=1, interval=interval)
    assert totals.interval == (interval or 300)
    np.testing.assert_allclose(totals.bytes.reshape(576, -1).sum(axis=1), export.bytes, rtol=0.002)


def test_a_faster_link_is_assumed_to_carry_the_whole_curve(joint):
    curve = curve_for(joint, [100], 10)
    with pytest.warns(bk.BurstkitWarning, match="is assumed"):
        shaped = joint.shaped(curve)
    assert len(shaped.generate(10, seed=1)) == pytest.approx(curve.counts[0], rel=0.02)


@pytest.mark.parametrize("measured", ["counts", "bytes", "both"])
def test_each_seed_follows_a_future_of_a_forecast(joint, measured, tmp_path):
    counts = cycles.export(14, 1800, mean=1e6, noise=0.2)
    # Packets that are smaller at night give the bytes a cycle of their own.
    sizes = np.rint(500 * cycles.load(np.arange(672) / 48, daily=0.3, weekend=1)).astype(int)
    columns = {"counts": counts, "bytes": counts * sizes}
    columns = columns if measured == "both" else {measured: columns[measured]}
    future = bk.forecast(bk.Series(**columns, interval=1800, start_ns=MONDAY))
    joint.shaped(future, peak_rate=1e8).save(tmp_path / "shaped.json")
    shaped, column = bk.load(tmp_path / "shaped.json"), list(columns)[-1]
    assert shaped.series(DAY, 1).start_ns == MONDAY + 14 * DAY * 10**9
    wanted, made = (
        np.log([getattr(model.series(2 * DAY, seed), column) for seed in range(40)])
        for model in (future, shaped)
    )
    assert np.abs(made.mean(axis=0) - wanted.mean(axis=0)).mean() < 0.06
    assert made.std(axis=0).mean() == pytest.approx(wanted.std(axis=0).mean(), rel=0.2)
    halves = [shaped.generate(10, seed=1, start=start) for start in (1790, 1800)]
    assert bk.Trace.concatenate(halves) == shaped.generate(20, seed=1, start=1790)


def test_a_run_is_the_same_across_the_start_of_a_new_run_of_the_base(joint):
    with pytest.warns(bk.BurstkitWarning, match="fill the link"):  # such short steps hold no pause
        shaped = joint.shaped(curve_for(joint, LOADS, 0.05))
    whole = shaped.generate(120, seed=1)
    assert fastest(whole) <= 1.001 * joint.peak_rate
    parts = [shaped.generate(10, seed=1, start=start) for start in range(0, 120, 10)]
    assert bk.Trace.concatenate(parts) == whole
    counts = shaped.series(120, seed=1, interval=60).counts
    np.testing.assert_allclose(counts, whole.bin(60).counts, rtol=0.005)  # drops are estimated


def test_a_full_link_loses_packets_and_keeps_its_rate(joint):
    load = 0.98 * joint.peak_rate / joint.bit_rate
    with pytest.warns(bk.BurstkitWarning, match="fill the link"):
        shaped = joint.shaped(curve_for(joint, [load, 1], 10))
    trace = shaped.generate(40, seed=1)
    assert fastest(trace) <= 1.001 * joint.peak_rate
    assert shaped.generate(40, seed=1, threads=2) == trace
    assert shaped.counts(int(40 / shaped.interval), seed=1).sum() == pytest.approx(
        len(trace), abs=50
    )
    for interval in 10, 8:
        totals = shaped.series(40, seed=1, interval=interval)
        np.testing.assert_allclose(totals.bytes, trace.bin(interval).bytes, rtol=0.005)


def test_a_curve_above_the_link_needs_a_faster_one(joint):
    curve = curve_for(joint, [1, 100], 1)
    with pytest.warns(bk.BurstkitWarning, match="above the link's peak rate"):
        assert joint.shaped(curve).peak_rate == pytest.approx(200 * joint.bit_rate, rel=0.01)
    given = joint.shaped(curve, peak_rate=1e9)
    assert fastest(given.generate(2, seed=1)) <= 1.01e9
    with pytest.raises(bk.BurstkitError, match="above the link's peak rate of 20"):
        joint.shaped(curve, peak_rate=2e7)


def test_missing_rows_are_bridged_and_the_date_is_kept():
    curve = bk.Series([1000, 0, 3000], 1, missing=[False, True, False], start_ns=10**18)
    totals = Poisson(10).shaped(curve).series(3, seed=1, interval=1)
    np.testing.assert_allclose(totals.counts, [1000, 2000, 3000], rtol=0.12)
    assert totals.start_ns == 10**18


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (np.ones(3), "shaped by a Series.*not ndarray"),
        (bk.Series([0, 0], 1), "no traffic"),
        (bk.Series([10**12], 1), "check the unit"),
    ],
)
def test_a_bad_curve_is_refused(curve, message):
    with pytest.raises(bk.BurstkitError, match=message):
        Poisson(10).shaped(curve)
