"""Wall clocks, against the standard library's zones."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import burstkit as bk
from support.reading import read, read_noting

CHANGES = [
    ("Europe/Berlin", "2024-10-27 01:00"),
    ("Europe/Berlin", "2024-03-31 01:00"),
    ("America/New_York", "2023-11-05 06:00"),
    ("Europe/Dublin", "2024-10-27 01:00"),
    ("Australia/Lord_Howe", "2024-04-06 15:00"),
]


def around(change, zone, seconds, form="%Y-%m-%d %H:%M:%S"):
    """Stamps that begin three hours before a moment in UTC, and the first one in nanoseconds."""
    first = datetime.fromisoformat(change).replace(tzinfo=timezone.utc) - timedelta(hours=3)
    moments = [(first + timedelta(seconds=int(s))).astimezone(ZoneInfo(zone)) for s in seconds]
    return [moment.strftime(form) for moment in moments], int(first.timestamp()) * 10**9


def packets(stamps):
    return "time,size\n" + "".join(f"{stamp},60\n" for stamp in stamps)


SECONDS = np.cumsum([0, *np.random.default_rng(1).integers(1, 200, 250)])


@pytest.mark.parametrize(("zone", "change"), CHANGES)
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S %Z", "%m/%d/%Y %I:%M:%S %p"]
)
def test_the_zone_undoes_a_change_of_the_clocks(zone, change, form):
    stamps, start_ns = around(change, zone, SECONDS, form)
    trace = read(packets(stamps), timezone=zone, date_order="mdy")
    assert (trace.times.tolist(), trace.start_ns) == (SECONDS.tolist(), start_ns)


@pytest.mark.parametrize(("zone", "change"), CHANGES[:3])
@pytest.mark.parametrize("step", [300, 3600])
@pytest.mark.parametrize("way", [1, -1])
def test_a_series_passes_a_change_with_no_row_lost_or_doubled(zone, change, step, way):
    stamps, start_ns = around(change, zone, np.arange(0, 8 * 3600, step))
    counts = [row % 7 for row in range(len(stamps))]
    rows = [f"{stamp},{count}\n" for stamp, count in zip(stamps, counts, strict=True)]
    series = read("time,count\n" + "".join(rows[::way]), timezone=zone)
    assert (series.counts.tolist(), series.start_ns, series.timezone) == (counts, start_ns, zone)


def test_the_repeated_hour_may_span_many_blocks():
    seconds = np.arange(0, 5 * 3600)
    stamps, _ = around("2024-10-27 01:00", "Europe/Berlin", seconds)
    table = "time,size,note\n" + "".join(f"{stamp},60,{'x' * 200}\n" for stamp in stamps)
    assert np.array_equal(read(table, timezone="Europe/Berlin").times, seconds)


def test_without_a_zone_a_change_of_the_clocks_is_never_silent():
    back, forward = (around(change, zone, SECONDS)[0] for zone, change in CHANGES[:2])
    with pytest.raises(bk.BurstkitError, match=r"clocks went back.*--timezone"):
        read(packets(back))
    assert "out of order" in read_noting(packets(back), timezone="UTC")[1]
    assert "clocks went forward; give the timezone" in read_noting(packets(forward))[1]
    irish, _ = around(*CHANGES[3][::-1], SECONDS, "%Y-%m-%d %H:%M:%S %Z")
    with pytest.raises(bk.BurstkitError, match=r"IST has no one meaning.*--timezone"):
        read(packets(irish))


@pytest.mark.parametrize("begin", ["2024-05-14 09:00", "2024-05-14 15:10", "2024-05-14 23:00"])
def test_a_twelve_hour_clock_with_no_am_or_pm_is_mended(begin):
    stamps, start_ns = around(begin, "UTC", 5 * SECONDS, "%Y-%m-%d %I:%M:%S")
    trace, notes = read_noting(packets(stamps))
    assert (trace.times.tolist(), trace.start_ns) == ((5 * SECONDS).tolist(), start_ns)
    assert "12-hour clock" in notes


def test_a_morning_that_is_a_little_out_of_order_is_no_twelve_hour_clock():
    stamps = [f"2024-05-14 {clock}:00" for clock in ("11:58", "12:01", "11:30", "12:05")]
    assert read_noting(packets(stamps))[0].duration == 35 * 60


def test_a_spreadsheets_dates_are_known_by_their_whole_seconds():
    rows = "".join(f"{45426.375 + row / 288:.15g},{row % 3}\n" for row in range(9))
    series, _ = read_noting("time,count\n" + rows)
    assert (series.interval, series.start_ns) == (300, 1_715_677_200 * 10**9)


def shuffled_day(first_hour, last_hour, form="%Y-%m-%d %I:%M:%S"):
    seconds = np.random.default_rng(2).integers(first_hour * 3600, last_hour * 3600, 3000)
    stamps, midnight_ns = around("2017-07-04 03:00", "UTC", seconds, form)
    return stamps, np.sort(seconds) * 10**9 + midnight_ns


@pytest.mark.parametrize("padding", [0, 300], ids=["one block", "several"])
def test_a_working_day_in_no_order_on_a_twelve_hour_clock(padding):
    """As CICFlowMeter wrote the CICIDS2017 files."""
    stamps, times_ns = shuffled_day(8, 17)
    rows = "".join(f"{stamp},60,x{'x' * padding}\n" for stamp in stamps)
    trace, notes = read_noting("time,size,note\n" + rows)
    assert np.array_equal(trace.times_ns + trace.start_ns, times_ns)
    assert notes.count("working day") == 1


def test_a_whole_day_in_no_order_on_a_twelve_hour_clock_is_refused():
    with pytest.raises(bk.BurstkitError, match="no AM or PM, and rows in no order"):
        read(packets(shuffled_day(0, 24)[0]))


def test_a_later_afternoon_hour_disproves_a_twelve_hour_clock():
    clocks = ["12:50"] + ["01:10"] * 20_000 + ["15:00"]
    with pytest.raises(bk.BurstkitError, match="sort it by time"):
        read_noting(packets(f"2024-05-14 {clock}:00" for clock in clocks))


def test_a_zone_in_the_header_reaches_the_series_of_a_trace():
    trace = read("Time (Asia/Tokyo),size\n2024-05-14 09:00:00,60\n2024-05-14 09:00:01.5,70\n")
    assert bk.Series.from_chunks([trace], 1).timezone == "Asia/Tokyo"


@pytest.mark.parametrize(("zone", "change"), CHANGES)
@pytest.mark.parametrize("form", ["%Y-%m-%d,%H:%M:%S%z", "%Y-%m-%dT00:00:00%z,%H:%M:%S"])
def test_an_offset_leaves_a_time_on_the_date_beside_it(zone, change, form):
    seconds = 5 * SECONDS
    stamps, start_ns = around(change, zone, seconds, form)
    trace = read("date," + packets(stamps))
    assert (trace.start_ns, trace.times.tolist()) == (start_ns, seconds.tolist())
