import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from burstkit import _units

PACKETS = st.lists(st.tuples(st.integers(0, 10**10), st.integers(0, 2**32 - 1)), min_size=1)


def trace_of(packets):
    return bk.Trace.from_ns(*zip(*sorted(packets), strict=True))


@given(PACKETS, st.integers(10**6, 10**10))
def test_bins_match_a_naive_count(packets, interval_ns):
    series = trace_of(packets).bin(interval_ns / 1e9)
    bins = [time // interval_ns for time, _ in packets]
    counts, sums = np.zeros((2, max(bins) - min(bins) + 1), np.int64)
    for index, (_, size) in zip(bins, packets, strict=True):
        counts[index - min(bins)] += 1
        sums[index - min(bins)] += size
    np.testing.assert_array_equal(series.counts, counts)
    np.testing.assert_array_equal(series.bytes, sums)


def test_a_bin_that_spans_blocks_of_packets_is_whole():
    series = bk.Trace.from_ns(np.arange(10**6), 3).bin(3e-4)
    assert series.counts.tolist() == [300_000] * 3 + [100_000]
    assert series.bytes.sum() == 3 * 10**6


@given(PACKETS, st.sampled_from([1, 4000, 10**6]))
def test_the_resolution_is_the_gcd_of_the_gaps(packets, tick):
    trace = trace_of([(time * tick + 7, size) for time, size in packets])
    assert trace.resolution_ns == max(np.gcd.reduce(np.diff(trace.times_ns), initial=0), 1)


def test_one_late_fine_stamp_sets_the_resolution():
    assert bk.Trace.from_ns([*range(0, 10**9, 1000), 10**9 + 10], 1).resolution_ns == 10


def test_packets_out_of_order_are_sorted_with_their_sizes():
    with pytest.warns(bk.BurstkitWarning, match="1 of 3 packets were out of order"):
        trace = bk.Trace([0, 2, 1], [10, 30, 20])
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 1, 2], [10, 20, 30])


def test_between_moves_a_window_to_time_zero():
    part = bk.Trace([0, 1, 2, 3], [1, 2, 3, 4], start_ns=5).between(0.5, 3)
    assert (part.times.tolist(), part.sizes.tolist()) == ([0.5, 1.5], [2, 3])
    assert (part.duration, part.start_ns) == (2.5, 500_000_005)


def test_between_counts_no_time_before_a_late_trace_began():
    late = bk.Trace(1000 + np.arange(100.0), 100)
    part = late.between(0, 1050)
    assert (part.duration, part.packet_rate, len(part.bin(1))) == (50, 1, 50)
    assert late.between(0, 10).duration == late.between(2000, 2010).duration == 0


def test_a_trace_does_not_change_with_the_array_it_was_given():
    sizes = np.array([10, 20, 30], np.uint32)
    whole, part = bk.Trace([0, 1, 2], sizes), bk.Trace([0, 1], sizes[:2])
    sizes[:] = 0
    assert (whole.total_bytes, part.total_bytes) == (60, 30)


def test_a_series_whose_total_would_overflow_is_refused():
    with pytest.raises(bk.BurstkitError, match="add up to"):
        bk.Series(np.full(2000, 2**53))


def test_traces_and_series_pickle():
    trace = bk.Trace([0, 1, 2.5], [1, 2, 3])
    assert pickle.loads(pickle.dumps(trace)) == trace
    assert pickle.loads(pickle.dumps(trace.bin(1))).bytes.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bk.Trace([0, np.nan], [1, 1]), "times must be finite.*item 1"),
        (lambda: bk.Trace([-1, 0], [1, 1]), "times must not be negative"),
        (lambda: bk.Trace([0, 1], [1, -1]), "sizes must not be negative"),
        (lambda: bk.Trace([0, 1], [1, 2**32]), "sizes must be at most"),
        (lambda: bk.Trace([0, 1], [1]), "2 times but 1 sizes"),
        (lambda: bk.Trace(["a"], [1]), "must be numbers"),
        (lambda: bk.Trace([[0]], [1]), "one-dimensional"),
        (lambda: bk.Trace([1e12], [1]), "146 years"),
        (lambda: bk.Trace([], []).bin(1), "empty"),
        (lambda: bk.Trace([0], [1]).packet_rate, "no rate"),
        (lambda: bk.Trace([0, 1e9], 1).bin(0.001), "far from the others"),
        (lambda: bk.Trace([0, 1], 1).bin(0), "interval"),
        (lambda: bk.Series(), "counts, bytes or both"),
        (lambda: bk.Series([1.5]), "whole"),
        (lambda: bk.Series([1], bytes=[1, 2]), "differ in length"),
        (lambda: bk.Series([1]).bytes, "no bytes"),
    ],
)
def test_bad_data_is_refused_with_the_cause(build, message):
    with pytest.raises(bk.BurstkitError, match=message):
        build()


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (_units.parse_rate, "10Mbit/s", 1e7),
        (_units.parse_rate, "1.5 Gbps", 1.5e9),
        (_units.parse_rate, "500kB/s", 4e6),
        (_units.parse_rate, "1e6", 1e6),
        (_units.parse_size, "1MB", 1e6),
        (_units.parse_size, "64KiB", 65536),
        (_units.parse_size, "inf", np.inf),
        (_units.parse_duration, "2h", 7200),
        (_units.parse_duration, "100ms", 0.1),
    ],
)
def test_units_are_read(parse, text, value):
    assert parse(text) == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "1Mb", "1mB", "-1MB", "1e999", "1 MB/s", "1,5MB"])
def test_an_unclear_size_is_refused(text):
    with pytest.raises(bk.BurstkitError, match="write it like"):
        _units.parse_size(text)
