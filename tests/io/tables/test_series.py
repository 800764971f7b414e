from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.reading import read


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ('"Interval start","All Packets"\n0,3\n0.5,0\n1,7\n', {}),
        (
            "when;Requests\n10:00:00,0;3\n10:00:00,5;0\n10:00:01;7\n",
            {},
        ),
        ("time,count\n1,7\n0.5,0\n0,3\n", {}),
        ("packets\n3\n0\n7\n", {"interval": 0.5}),
        ("0 3\n0.5 0\n1 7\n", {"kind": "counts"}),
        ("1 3\n2 0\n3 7\n", {"kind": "counts", "interval": 0.5}),
        ("x,y\n9,3\n2,0\n4,7\n", {"count_column": "y", "interval": 0.5}),
    ],
)
def test_counts_per_interval(table, options):
    series = read(table, **options)
    assert (series.counts.tolist(), series.interval, series.has_bytes) == ([3, 0, 7], 0.5, False)


def test_bytes_come_from_their_column_or_from_a_packet_size():
    assert read("time,packets,bytes\n0,1,60\n1,2,90\n").bytes.tolist() == [60, 90]
    assert read("time,packets\n0,1\n1,2\n", packet_size=50).bytes.tolist() == [50, 100]
    assert not read("time,bytes\n0,60\n1,90\n", kind="bytes").has_counts


def test_rounded_times_give_the_true_interval():
    series = read("time,count\n" + "".join(f"{i / 30:.3f},1\n" for i in range(3001)))
    assert (len(series), series.interval_ns) == (3001, 33_333_333)


def test_video_frames_keep_their_order_of_transmission():
    table = "1\t\tI\t\t0\t\t919\n2\t\tP\t\t120\t\t1161\n3\t\tB\t\t40\t\t302\n4\t\tB\t\t80\t\t432\n"
    series = read(table)
    assert (series.bytes.tolist(), series.interval) == ([919, 1161, 302, 432], 0.04)
    with pytest.warns(bk.BurstkitWarning, match="out of order"):
        assert read(table, kind="times").times.tolist() == [0, 0.04, 0.08, 0.12]


def test_what_had_to_be_assumed_is_said():
    with pytest.warns(bk.BurstkitWarning, match=r"2 interval.* no row"):
        assert read("time,count\n0,1\n1,2\n4,3\n").counts.tolist() == [1, 2, 0, 0, 3]
    with pytest.warns(bk.BurstkitWarning, match="1 interval"):
        assert read("600 1\n660 2\n780 3\n", kind="counts").duration == 240
    with pytest.warns(bk.BurstkitWarning, match="--interval"):
        assert read("3\n4\n", kind="counts").interval == 1
    with pytest.warns(bk.BurstkitWarning, match="1 s apart, but each was taken to be 2 s"):
        assert read("time,count\n0,1\n1,2\n", interval=2).interval == 2
    with pytest.warns(bk.BurstkitWarning, match=r"line 4.*totals"):
        assert read("day,count\nMon,1\nTue,2\nTotal,3\n", interval=1).counts.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,count\n0,1\n1,1\n2.5,1\n", "one row for each interval.* row 3"),
        ("time,count\n0,1\n1,1\n1,1\n", "one row for each interval.* row 3"),
        ("time,count\n0,1\n1,1\n2,1\n1e9,1\n", "limit is 67,108,864"),
        ("time,count\n0,1\n1,many\n2,1\n", "line 3: 'many' in column 'count' is not a number"),
        ("count\n1\n-2\n", "line 3: .* negative"),
    ],
)
def test_a_broken_series_is_refused(table, message):
    with pytest.raises(bk.BurstkitError, match=message):
        read(table)


def test_a_series_past_the_limit_is_refused_while_it_is_read(monkeypatch):
    monkeypatch.setattr("burstkit.io._tables.series.MAX_INTERVALS", 1000)
    source = BytesIO(b"1\n" * 10**6)
    with pytest.raises(bk.BurstkitError, match="limit of 1,000 intervals"):
        bk.read(source, kind="counts")
    assert source.tell() < 10**6


def test_parts_are_joined_and_then_cut_to_the_window():
    parts = [BytesIO(b"1\n2\n3\n"), BytesIO(b"4\n5\n")]
    series = bk.read(parts, kind="counts", interval=10, start=5, stop=40)
    assert series.counts.tolist() == [2, 3, 4]


def test_chunks_are_for_packets_and_read_lazily_is_for_either():
    table = b"time,count\n0,1\n1,2\n"
    with pytest.raises(bk.BurstkitError, match="per interval, not packets"):
        bk.read_chunks(BytesIO(table))
    assert bk.io.read_lazily(BytesIO(table)).counts.tolist() == [1, 2]
    assert [len(chunk) for chunk in bk.io.read_lazily(BytesIO(b"time,size\n0,1\n1,2\n"))] == [2]


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 5)), min_size=1, max_size=60),
    st.lists(st.integers(0, 60), max_size=5),
    st.integers(1, 300),
)
def test_binning_chunks_agrees_with_counting_each_packet(packets, cuts, interval_ns):
    gaps, sizes = np.array(packets).T
    times = 6 * np.cumsum(gaps)
    pieces = zip(np.split(times, sorted(cuts)), np.split(sizes, sorted(cuts)), strict=True)
    series = bk.Series.from_chunks(
        (bk.Trace.from_ns(*piece) for piece in pieces), interval_ns / 1e9
    )
    bins = times // interval_ns - times[0] // interval_ns
    assert series.counts.tolist() == np.bincount(bins).tolist()
    assert series.bytes.tolist() == np.bincount(bins, sizes).tolist()
    assert series.resolution == (np.gcd.reduce(np.diff(times), initial=0) or 1) / 1e9
    assert series.duration == bk.Trace.from_ns(times, sizes).bin(interval_ns / 1e9).duration
    assert np.array_equal(series._origin.size_counts, np.unique(sizes, return_counts=True))


def test_binning_chunks_covers_their_windows_and_refuses_nonsense():
    trace = bk.Trace([0.5, 1.5, 9.0], 100)
    assert bk.Series.from_chunks([trace.between(0, 4)], 1).counts.tolist() == [1, 1, 0, 0]
    with pytest.raises(bk.BurstkitError, match="empty"):
        bk.Series.from_chunks([], 1)
    with pytest.raises(bk.BurstkitError, match="one time axis"):
        bk.Series.from_chunks([bk.Trace([5], 1), trace], 1)
