"""Monitoring exports: units, counters, late and missing polls, and several series in one table."""

from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.reading import EPOCH, polled, read, read_noting

VALUES = [80, 16, 40, 24, 56, 8]


@pytest.mark.parametrize(
    ("header", "bytes_in_one"),
    [
        ("bits/s", 10 / 8),
        ("Traffic in (Mbit/s)", 1e7 / 8),
        ("rx_kbps", 1e4 / 8),
        ("throughputMbps", 1e7 / 8),
        ("Bytes Received/sec", 10),
        ("bytes_per_second", 10),
        ("rxkB/s", 10_240),
        ("In_Averagebps", 10 / 8),
        ("Gi0/1 in (kbps)", 1e4 / 8),
        ("job:node_receive_bytes:rate5m", 10),
        ("rate(node_receive_bytes_total[5m]) / 1024 / 1024", 10 * 2**20),
        ("8 * rate(node_receive_bytes_total{port=1/2}[5m]) / 1e3", 1e4 / 8),
        ("Read (MiB/s)", 10 * 2**20),
        ("speed (Bps)", 10),
        ("MB per minute", 1e6 / 6),
        ("avg bps", 10 / 8),
        ("rate(node_network_receive_bytes_total[5m])", 10),
        ("rate(node_network_receive_bytes_total[5m]) * 8", 10 / 8),
    ],
)
def test_a_rate_in_a_header_gives_the_bytes_of_each_interval(header, bytes_in_one):
    series = read(polled(header, VALUES))
    assert series.bytes == pytest.approx(np.multiply(VALUES, bytes_in_one), abs=1)
    assert (series.interval, series.start_ns, series.has_counts) == (10, EPOCH * 10**9, False)


@pytest.mark.parametrize(
    ("header", "options", "counts_in_one"),
    [
        ("pps", {}, 10),
        ("req/s", {}, 10),
        ("Requests per minute", {}, 1 / 6),
        ("Packets/5 sec", {}, 2),
        ("request_rate", {}, 10),
        ("value", {"unit": "1/s"}, 10),
        ("value", {"unit": "kpps"}, 1e4),
        ("value", {"unit": "requests"}, 1),
    ],
)
def test_rates_of_packets_and_requests(header, options, counts_in_one):
    counts = read(polled(header, VALUES), **options).counts
    assert counts == pytest.approx(np.multiply(VALUES, counts_in_one), abs=1)


@pytest.mark.parametrize(
    ("options", "bytes_in_one"),
    [
        ({"unit": "bits"}, 1 / 8),
        ({"unit": "kB"}, 1000),
        ({"unit": "Gb/s"}, 1e10 / 8),
        ({"unit": "B/s"}, 10),
        ({"unit": "10Mbit/s"}, 1e8 / 8),
        ({"unit": "/s", "kind": "bytes"}, 10),
    ],
)
def test_the_unit_option_says_what_a_header_does_not(options, bytes_in_one):
    assert read(polled("in", VALUES), **options).bytes.tolist() == [
        v * bytes_in_one for v in VALUES
    ]


def test_a_value_may_end_in_its_decimal_mark_where_others_have_units():
    series = read(polled("eth0", ["1.5 kB", '"800."', "96 B", "0 B"]), kind="bytes")
    assert series.bytes.tolist() == [1500, 800, 96, 0]


def test_units_in_cells_and_in_titles():
    grafana = read(polled("eth0", ["1.5 Mb/s", "800 kb/s", "96 b/s", "0 b/s"]))
    assert grafana.bytes.tolist() == [1_875_000, 1_000_000, 120, 0]
    cloudwatch = polled("NetworkIn", VALUES).replace("time", "Id,m1\nMessages,\nLabel")
    assert read(cloudwatch, kind="bytes").bytes.tolist() == VALUES
    cacti = '"Title","Uplink"\n"Vertical Label","bits per second"\n""\n' + polled("In", VALUES)
    assert read(cacti).bytes.tolist() == [10 * value // 8 for value in VALUES]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (polled("value", VALUES), {}, "evenly spaced.*--kind bytes.*--unit"),
        (polled("bandwidth", VALUES), {"kind": "bytes"}, "seems to be a rate.*--unit"),
        (polled("speed kb/s", VALUES), {}, "unit in doubt.*--unit"),
        (polled("Bandwidth Bps", VALUES), {}, "unit in doubt.*--unit"),
        (polled("In (%)", VALUES), {"kind": "bytes"}, "share of a link.*--unit 10Mbit/s"),
        (polled("bitrate", VALUES), {}, "unit in doubt.*--unit"),
        (polled("max_bps", VALUES), {}, "does not say what they hold"),
        (
            polled('rx_bytes","tx_bytes', ["1,2", "5,1", "2,7", "3,3"]),
            {"kind": "bytes"},
            "--size-col",
        ),
        (polled("ifInOctets", [9, 2, 7, 1, 8, 3]), {"kind": "bytes"}, "--cumulative.*--no-cumul"),
        (polled("value", VALUES), {"cumulative": True}, "--kind bytes"),
        (polled("bit/s", VALUES), {"cumulative": True}, "is a rate"),
        (polled("value", VALUES), {"unit": "furlongs"}, "cannot read 'furlongs' as a unit"),
        (polled("value", VALUES), {"unit": "bit/fortnight"}, "as a unit"),
        (polled("value", VALUES), {"unit": "bits", "kind": "counts"}, "not a unit of the counts"),
        (polled("value", VALUES), {"unit": "bit/s", "kind": "times"}, "is a series"),
        (polled("count", ["", "NaN"]), {}, "every value .* is empty"),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(table, options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        read(table, **options)


@given(st.lists(st.floats(0, 1e9), min_size=2, max_size=50))
def test_fractions_are_carried_so_that_every_running_total_is_kept(values):
    series = read(polled("value", values), unit="bytes", cumulative=False)
    assert np.abs(np.cumsum(series.bytes) - np.cumsum(values)).max() <= 0.501


def test_an_extra_poll_adds_its_amount_but_not_its_rate():
    times = [0, 10, 20, 22, 30, 40, 50]
    amounts, notes = read_noting(polled("count", [5, 5, 4, 6, 5, 5, 5], times=times))
    rates, _ = read_noting(polled("pps", [5, 5, 4, 6, 5, 5, 5], times=times))
    assert (amounts.counts.tolist(), rates.counts.tolist()) == ([5, 5, 10, 5, 5, 5], [50] * 6)
    assert "1 row(s) of the input come early" in notes


def test_an_unmarked_row_of_totals_is_left_out():
    series, notes = read_noting(polled("count", [*VALUES, 90, sum(VALUES) + 90]))
    assert (series.counts.tolist(), "total of the others" in notes) == ([*VALUES, 90], True)


def test_a_missing_row_or_an_empty_cell_is_unknown_and_not_idle():
    table = polled("count", [5, "", 0, "NaN", 7, 9], times=[0, 10, 20, 30, 40, 70])
    series, notes = read_noting(table)
    assert series.counts.tolist() == [5, 0, 0, 0, 7, 0, 0, 9]
    assert np.flatnonzero(series.missing).tolist() == [1, 3, 5, 6]
    assert "4 interval(s) have no row or no value" in notes
    with pytest.warns(bk.BurstkitWarning):
        summary = bk.io.summarize(BytesIO(table.encode()))
    assert (summary.missing_intervals, summary.duration, summary.packet_rate) == (4, 80, 21 / 40)
    assert read_noting('count\n1\n""\n2\n', interval=1)[0].missing.tolist() == [False, True, False]


@pytest.mark.parametrize(
    "times",
    [
        [0, 60, 120, 197, 240, 300],  # late, and the next is on time
        [0, 60, 120, 215, 240, 300],
        [0, 60, 120, 197, 257, 317],  # late, and so are all the rest
        [0, 61, 119, 181, 239, 300],
        [300, 240, 180, 120, 60, 0],
        [120, 0, 300, 60, 240, 180],
    ],
)
def test_late_and_unordered_polls_keep_their_intervals(times):
    series = read(polled("count", VALUES, times=times))
    assert series.counts.tolist() == [VALUES[row] for row in np.argsort(times)]
    assert series.interval == 60


@given(
    st.lists(st.integers(10**6, 4 * 10**6), min_size=6, max_size=40),
    st.sampled_from([32, 64]),
    st.integers(1, 2 * 10**7),
)
def test_a_counter_gives_back_its_increases_across_a_wrap(steps, bits, before_wrap):
    readings = [(total - before_wrap) % 2**bits for total in np.cumsum([0, *steps]).tolist()]
    for header, options in (("ifHCInOctets", {}), ("x", {"cumulative": True, "kind": "bytes"})):
        series, _ = read_noting(polled(header, readings), **options)
        assert (series.bytes.tolist(), series.missing.any()) == (steps, False)


def test_a_restart_is_no_wrap_and_a_lost_poll_loses_no_bytes():
    options = {"cumulative": True, "unit": "bytes"}
    series, notes = read_noting(polled("x", [9000, 9100, 9400, 50, 250]), **options)
    assert (series.bytes.tolist(), "restarted 1" in notes) == ([100, 300, 50, 200], True)
    for lost in ("", 0):
        series, _ = read_noting(polled("x", [1000, 1100, lost, 1500, 1550]), **options)
        assert series.bytes.tolist() == [100, 200, 200, 50]
        assert series.missing.tolist() == [False, True, True, False]


def test_a_counter_read_at_any_times_is_shared_among_even_intervals():
    times = np.cumsum(np.random.default_rng(1).integers(3, 30, 60))
    series, notes = read_noting(polled("x", 1000 * times, times=times), cumulative=True, unit="B")
    assert series.bytes == pytest.approx(1000 * series.interval, abs=1)
    assert (series.bytes.sum(), "uneven" in notes) == (1000 * np.ptp(times), True)


def test_a_counter_is_found_where_it_is_plain_and_only_there():
    steps = np.random.default_rng(2).integers(0, 900, 50)
    series, notes = read_noting(polled("bytes", np.cumsum(steps)))
    assert (series.bytes.tolist(), "running counter" in notes) == (steps[1:].tolist(), True)
    assert read(polled("count", np.cumsum(steps)), cumulative=False).counts[-1] == steps.sum()
    ramp = [1, 2, 4, 5, 9, 12, 20, 22, 30]
    series, notes = read_noting(polled("count", ramp))
    assert (series.counts.tolist(), "--cumulative" in notes) == (ramp, True)
    daily = np.rint(1000 + 900 * np.sin(np.arange(600) * 2 * np.pi / 288))
    assert read(polled("requests", daily)).counts.tolist() == daily.tolist()


@pytest.mark.parametrize("in_turn", [True, False])
def test_several_series_must_be_chosen_among(in_turn):
    rows = [(time, host) for time in range(0, 2000, 10) for host in ("a", "b")]
    rows = rows if in_turn else sorted(rows, key=lambda row: row[1])
    table = "time,host,bytes/s\n" + "".join(
        f"{EPOCH + time},{host},{time % 70 + (host == 'b')}\n" for time, host in rows
    )
    with pytest.raises(bk.BurstkitError, match=r"several series.*--where host=a"):
        read(table)
    assert read(table, where={"host": "b"}).bytes[:3].tolist() == [10, 110, 210]
    with pytest.raises(bk.BurstkitError, match=r"no row .* fits where.*'host' begins with a"):
        read(table, where="host=c")


def test_dated_parts_are_put_where_they_belong():
    def parts(*starts):
        return [BytesIO(polled("count", [s, 7], times=[s, s + 10]).encode()) for s in starts]

    with pytest.warns(bk.BurstkitWarning, match=r"1 interval.* between"):
        series = bk.read(parts(40, 10), start=10)
    assert (series.counts.tolist(), series.start_ns) == ([7, 0, 40, 7], (EPOCH + 20) * 10**9)
    assert series.missing.tolist() == [False, True, False, False]
    with pytest.raises(bk.BurstkitError, match="cover the same time"):
        bk.read(parts(10, 10))


@pytest.mark.parametrize("suffix", ["csv", "txt", "npz", "parquet"])
@pytest.mark.parametrize("has_counts", [True, False])
def test_our_files_keep_a_series_start_zone_and_missing_rows(suffix, has_counts, tmp_path):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    rising = 2**40 + np.arange(40) ** 2  # which is no counter
    known = {"start_ns": EPOCH * 10**9 + 1, "timezone": "Europe/Lisbon"}
    missing = np.arange(40) % 13 == 0
    series = bk.Series(rising if has_counts else None, 1.01, bytes=rising, missing=missing, **known)
    bk.write(series, tmp_path / f"s.{suffix}")
    back = bk.read(tmp_path / f"s.{suffix}")
    assert (back.bytes.tolist(), back.missing.tolist()) == (rising.tolist(), missing.tolist())
    assert (back.interval, back.start_ns, back.timezone) == (1.01, *known.values())
    bk.write(series, tmp_path / f"s.{suffix}", from_zero=True)
    assert bk.read(tmp_path / f"s.{suffix}").start_ns is None
