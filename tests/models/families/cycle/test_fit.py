"""A fit to a series keeps its cycle, and leaves out what was not measured."""

import numpy as np
import pytest

import burstkit as bk
from support.cycles import DAY, MONDAY, WEEK, export, load, series

DAYS = (np.arange(14 * 288) + 0.5) / 288


def runs(model, rows, seeds=20):
    return np.array([model.counts(rows, seed) for seed in range(seeds)])


def test_auto_follows_the_cycle_with_new_bursts():
    data = series(14)
    model = bk.fit(data)
    assert model.name == "cycle"
    assert model.fit_info["auto"]["buffer_error"] < 1.15
    made = runs(model, len(data)) / (1e4 * load(DAYS))
    assert made.reshape(-1, 7, 4, 72).mean(axis=(0, 3)) == pytest.approx(1, abs=0.06)
    steps = np.diff(np.vstack([data.counts / load(DAYS), made]))
    assert np.median(np.corrcoef(steps)[0, 1:]) < 0.25


def test_auto_gives_no_cycle_to_traffic_without_one():
    flat = bk.Series(np.random.default_rng(1).poisson(500, 14 * 288), 300)
    assert bk.fit(flat, models=["poisson", "cycle"]).name == "poisson"
    hours = runs(bk.fit(flat, "cycle"), len(flat)).reshape(-1, 24, 12).mean(axis=(0, 2))
    assert hours == pytest.approx(500, rel=0.01)


def test_the_night_is_not_given_the_days_noise():
    data = series(14, weekend=1, daily=0.9, noise=0)
    steps = [np.diff(counts, append=0) for counts in (data.counts, *runs(bk.fit(data), len(data)))]
    for hour in 3, 15:
        rows = np.abs(DAYS % 1 - hour / 24) < 0.02
        real, *made = (np.std(each[rows]) for each in steps)
        assert np.mean(made) == pytest.approx(real, rel=0.15)


@pytest.mark.parametrize("name", ["cycle", "lsystem", "poisson"])
def test_missing_rows_and_outages_are_not_learned_as_idle_time(name):
    counts, missing = export(14, weekend=1), np.zeros(14 * 288, bool)
    missing[576:1152] = missing[::11] = True
    counts[missing] = counts[2016:2304] = 0
    with pytest.warns(bk.BurstkitWarning, match="taken as an outage"):
        model = bk.fit(bk.Series(counts, 300, missing=missing), name)
    assert model.packet_rate * 300 == pytest.approx(1e4, rel=0.02)
    assert runs(model, len(counts), 3).min() > 1000


def test_a_lone_surge_that_decides_the_queue_is_kept():
    counts = export(14, weekend=1)
    counts[1600:1700] *= 6
    model = bk.fit(bk.Series(counts, 300))
    assert model.fit_info["auto"]["options"] == {"surges": "kept"}
    assert set(runs(model, len(counts)).argmax(axis=1) // 100) == {16}


def test_rows_may_pass_32_bits():
    counts = export(14)
    small, large = (bk.fit(bk.Series(k * counts, 300, bytes=700 * k * counts)) for k in (1, 10**6))
    made = large.series(WEEK, seed=1)
    assert made.counts == pytest.approx(1e6 * small.counts(2016, seed=1), rel=1e-3)
    np.testing.assert_array_equal(made.bytes, 700 * made.counts)
    np.testing.assert_array_equal(made.counts, large.counts(2016, seed=1))
    packets = large.generate(0.01, seed=1, start=150)
    assert packets.packet_rate == pytest.approx(made.counts[0] / 300, rel=0.01)


def test_auto_falls_back_on_it_for_rows_that_no_other_model_can_hold():
    flat = bk.Series(export(2, mean=1e10, daily=0), 300)
    with pytest.raises(bk.BurstkitError, match="cycle model"):
        bk.fit(flat, "lsystem")
    assert bk.fit(flat).name == "cycle"


def test_a_sliced_row_keeps_its_packets():
    model = bk.forecast(series(14, mean=2e5))  # a future could be 1,000 times as busy
    made, packets = model.series(900, seed=1), model.generate(900, seed=1).bin(300)
    np.testing.assert_array_equal(made.counts, packets.counts)


@pytest.mark.parametrize("mean", [50, 1e12])
def test_bytes_alone_keep_their_noise(mean):
    data = bk.Series(bytes=export(14, mean=mean), interval=300)
    made = bk.fit(data, "cycle").series(data.duration, seed=1).bytes
    assert made.mean() == pytest.approx(data.bytes.mean(), rel=0.02)
    assert np.diff(made).std() == pytest.approx(np.diff(data.bytes).std(), rel=0.15)


def test_a_run_is_on_the_datas_calendar_and_says_what_was_not_measured():
    model = bk.fit(series(14, start_ns=MONDAY), "cycle")
    assert model.series(DAY, seed=1, start=DAY).start_ns == MONDAY + DAY * 10**9
    assert "not measured" in model.summary()["finer scales"]
    with pytest.warns(bk.BurstkitWarning, match="not measured ones"):
        model.series(600, seed=1, interval=1)


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
def test_auto_fits_real_exports(data_dir):
    isp = np.loadtxt(data_dir / "series/isp-bits-per-5min.txt.gz") // 8
    cup = bk.read(data_dir / "series/worldcup98-per-minute.csv.gz")
    for data in bk.Series(bytes=isp, interval=300), cup:
        assert bk.fit(data).fit_info["auto"]["buffer_error"] < 1.25
