"""Where an interval's packets fall."""

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import Grammar, LSystem, SizeDistribution


def steady(packets, sizes=100, **options):
    return LSystem(Grammar([packets], packets, [[1]], [1]), sizes, **{"interval": 1, **options})


@pytest.mark.parametrize("packets", [1, 3, 40, 1500, 4096, 4097, 50_000])
def test_uniform_times_are_order_statistics(packets):
    intervals = max(200_000 // packets, 40)
    offsets = (steady(packets).generate(intervals, seed=1).times % 1).reshape(intervals, packets)
    assert stats.kstest(offsets.ravel()[:400_000], "uniform").pvalue > 1e-3
    for rank in {1, (packets + 1) // 2, packets}:
        law = stats.beta(rank, packets + 1 - rank)
        assert stats.kstest(offsets[:, rank - 1], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("packets", [1, 7, 8192, 10_001])
def test_even_times_sit_in_the_middles_of_equal_parts(packets):
    times = steady(packets, placement="even").generate(3, seed=1).times_ns
    np.testing.assert_allclose(
        times, (np.arange(3 * packets) + 0.5) / packets * 1e9, atol=2.5, rtol=0
    )


def test_a_window_inside_a_crowded_interval_is_part_of_the_run():
    model = steady(300_000, SizeDistribution([40, 1500]))
    whole = model.generate(2, seed=1)
    parts = [model.generate(0.25, seed=1, start=k / 4) for k in range(8)]
    assert bk.Trace.concatenate(parts) == whole == model.generate(2, seed=1, threads=2)


def test_more_packets_than_nanoseconds_stay_in_their_interval():
    model = LSystem(Grammar([5e9], 5e9, [[1]], [1]), interval=2e-9)
    assert (model.generate(1e-6, seed=1).bin(2e-9).counts == 10).all()


def test_sizes_follow_their_distribution():
    sizes = steady(50, SizeDistribution([40, 576, 1500], [7, 4, 1])).generate(2400, seed=1).sizes
    values, seen = np.unique(sizes, return_counts=True)
    assert values.tolist() == [40, 576, 1500]
    assert stats.chisquare(seen, [70_000, 40_000, 10_000]).pvalue > 1e-3


def test_a_small_fractional_size_keeps_its_mean():
    assert steady(50, 2.25).generate(2000, seed=1).mean_size == pytest.approx(2.25, abs=0.006)
