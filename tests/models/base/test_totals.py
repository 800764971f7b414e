"""`Model.series`: the binned packets, without the packets."""

import numpy as np
import pytest

import burstkit as bk
from support.fitted import LABELS, fitted


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("factor", [1, 7, 2.5])
@pytest.mark.filterwarnings("error")
def test_a_series_is_the_binned_packets(label, factor):
    model = fitted(label)
    interval = round(model.interval * factor, 9)
    run = {"seed": 4, "start": 3000 * interval, "load": 1.5}
    series = model.series(300.5 * interval, interval=interval, **run)
    binned = model.generate(300.5 * interval, **run).bin(interval)
    np.testing.assert_array_equal(series.counts, binned.counts)
    np.testing.assert_array_equal(series.bytes, binned.bytes)
    assert (series.interval, series.duration) == (binned.interval, binned.duration)


@pytest.mark.parametrize("label", LABELS)
def test_crowded_intervals_have_the_same_packets_and_nearly_the_same_bytes(label):
    model = fitted(label)
    interval = round(30_000 / model.packet_rate, 3)
    series = model.series(4 * interval, 4, interval=interval, start=1.5)
    binned = model.generate(4 * interval, 4, start=1.5)
    edges = np.searchsorted(binned.times, 1.5 + interval * np.arange(5))
    np.testing.assert_array_equal(series.counts, np.diff(edges))
    sums = np.diff(np.r_[0, np.cumsum(binned.sizes, dtype=np.int64)][edges])
    np.testing.assert_allclose(series.bytes, sums, rtol=0.04)


@pytest.mark.parametrize("label", ["joint", "mwm-gaps-shallow"])
def test_a_century_of_a_tree_of_gaps_needs_none_of_its_packets(label):
    model, year = fitted(label), 365 * 86400
    series = model.series(100 * year, seed=1, interval=year)
    assert series.counts.mean() == pytest.approx(model.packet_rate * year, rel=0.01)
    np.testing.assert_allclose(series.bytes / series.counts, model.mean_size, rtol=1e-4)


def test_bytes_of_crowded_intervals_have_the_law_of_a_sum():
    sizes = bk.models.SizeDistribution([40, 1500])
    series = bk.models.Poisson(1e8, sizes, interval=1).series(20_000, seed=1)  # 2e12 packets
    errors = (series.bytes - 770 * series.counts) / (730 * np.sqrt(series.counts))
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.03)


def test_counts_widen_only_when_they_must():
    busy = bk.models.Poisson(9e8, 100, interval=1)
    assert busy.counts(10, seed=1).dtype == np.int32
    busier = bk.superpose([busy] * 3)
    counts = busier.counts(10, seed=1)
    assert counts == pytest.approx(2.7e9, rel=1e-3)
    np.testing.assert_array_equal(100 * counts, busier.series(10, seed=1).bytes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": np.inf}, "finite duration"),
        ({"duration": 1e9}, "limit is 67,108,864"),
        ({"duration": 10, "interval": 0}, "interval must be"),
        ({"duration": 1e8, "interval": 1e8, "load": 1e6}, "2\\^53"),
    ],
)
def test_a_series_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.models.Poisson(500, interval=1).series(seed=1, **arguments)
