import contextlib
import datetime
import gzip
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.reading import EPOCH, read, read_noting

TIMES, SIZES = [0, 250_000_000, 1_500_000_000], [60, 1500, 576]
CLEAN = "time,size\n10.5,60\n10.75,1500\n12,576\n"
WIRESHARK = (
    '"No.","Time","Source","Protocol","Length","Info"\n"1","10.5","::1","DNS","60","a, ""b"""\n'
    '"2","10.75","::2","TCP","1500","two\nlines"\n"3","12.0","::1","TCP","576","é"\n'
)


SAME_TRACE = {
    "archive": "    10.500000    60 \n    10.750000  1500 \n    12.000000   576 \n",
    "wireshark": WIRESHARK,
    "tshark fields": "frame.number\tframe.time_epoch\tip.src\tframe.len\n1\t10.5\t\t60\n"
    "2\t10.75\t10.0.0.1\t1500\n3\t12\t\t576\n",
    "tshark lines": "1 10.5 ::1 → ::2 DNS 60 query\n2 10.75 ::2 → ::1 TCP 1500 80 → 9 [ACK]\n"
    "3 12.0 ::1 → ::2 TCP 576\n",
    "no header": "10.5,60\n10.75,1500\n12,576",
    "no header, size first": "60\t10.5\n1500\t10.75\n576\t12\n",
    "no header, numbered": "1,10.5,tcp,60\n2,10.75,udp,1500\n3,12,tcp,576\n",
    "unknown names": "Zeit;Größe\n10,5;60\n10,75;1500\n12;576\n",
    "savetxt": "# time size\n1.05e+01 6.0e+01\n1.075e+01 1.500000000000000000e+03\n12 576.0\n",
    "pandas index": ",time,size\n0,10.5,60\n1,10.75,1500\n2,12.0,576\n",
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": WIRESHARK.replace("Source", "Éditeur").encode("cp1252"),
    "stray nul": WIRESHARK.replace("DNS", "D\0S"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": "time;size\n10,5;60\n10,75;1500\n12;576\n",
    "decimal commas, blanks": "10,5 60\n10,75 1500\n12,0 576\n",
    "decimal commas, quoted": 'time,size\n"10,5",60\n"10,75",1500\n12,576\n',
    "thousands points": "sep=;\ntime;size\n10,5;60\n10,75;1.500\n12;576\n",
    "thousands commas": 'time,size\n10.5,60\n10.75,"1,500"\n12,576\n',
    "thousands spaces": "time;size\n10,5;60\n10,75;1\xa0500\n12;576\n",
    "letter case": CLEAN.replace("time,size", " TIME , Packet Size "),
    "title": "Link 7, 2024\nRows:,3\n\n" + CLEAN,
    "title, no header": "The uplink at noon\n10.5 60\n10.75 1500\n12 576\n",
    "blank rows": "\ntime,size\n\n10.5,60\n  \n10.75,1500\n,\n12,576\n\n\n",
    "comments": "# made today\ntime,size\n10.5,60\n# it's \"late\n10.75,1500\n12,576\n",
    "long preamble": "# note\n\n" * 200 + CLEAN,
    "addresses": "time,to,size\n10.5,192.168.100.200,60\n10.75,192.168.100.200,1500\n12,::1,576\n",
    "joined files": "time,size\n10.5,60\ntime,size\n10.75,1500\n12,576\n",
    "unit inside the name": "Time (ms since start),size\n10500,60\n10750,1500\n12000,576\n",
    "unit joined to the name": "timems,size\n10500,60\n10750,1500\n12000,576\n",
    "a word for size": CLEAN.replace("size", "payload_size"),
    "unit in the name": "Time (ms)  Size (bytes)\n10500 60\n10750 1500\n12000 576\n",
    "unit as a suffix": "arrivalUs|len\n10500000|60\n10750000|1500\n12000000|576\n",
    "row of units": "time,size\n[ms],[B]\n10500,60\n10750,1500\n12000,576\n",
    "row of units, repeated": "time_ms,size\nms,\n10500,60\n10750,1500\n12000,576\n",
    "ruled": "time  size\n----  ----\n10.5  60\n10.75 1500\n12    576\n",
    "gaps": "IAT,bytes\n10.5,60\n0.25,1500\n1.25,576\n",
    "ns.py": "0 1 10.5 60\n0 2 10.75 1500\n0 3 12 576\n",
    "pasted": "time size\n\x1b[32m10.5\x1b[0m\xa060\n10.75 1\xa0500\n\uff11\uff12 576\n",
    "sizes in kB": "time,size (kB)\n10.5,0.06\n10.75,1.5\n12,0.576\n",
    "sizes in bits": "time,length_bits\n10.5,480\n10.75,12000\n12,4608\n",
    "the only bytes": "time,reply_bytes,code\n10.5,60,200\n10.75,1500,200\n12,576,404\n",
    "w3c": "#Fields: time cs-uri sc-bytes\n00:00:10.5 / 60\n00:00:10.75 /a 1500\n00:00:12 / 576\n",
    "old tshark lines": "10.5 ::1 -> ::2 DNS 60 query\n10.75 ::2 -> ::1 TCP 1500 80 > 9 [ACK]\n"
    "12.0 ::1 -> ::2 TCP 576\n",
    "time of day": "time,size\n00:00:10.5,60\n00:00:10.75,1500\n0:00:12,576\n",
}


@pytest.mark.parametrize("form", SAME_TRACE)
def test_a_table_as_people_save_it_gives_the_same_trace(form):
    trace = read(SAME_TRACE[form])
    assert (trace.times_ns.tolist(), trace.sizes.tolist()) == (TIMES, SIZES)
    assert trace.start_ns == 10_500_000_000


@pytest.mark.parametrize(
    "stamp",
    [
        "2018-02-21 20:10:{}",
        "2018-02-21T20:10:{}Z",
        "2018-02-22T01:40:{}+05:30",
        "2018/02/21 15:10:{} -0500",
        "21/02/2018 20:10:{}",
        "2/21/18 8:10:{} PM",
        "21.02.2018 20:10:{}",
        "21 February 2018 20:10:{} UTC",
        "Wed, 21 Feb 2018 20:10:{} GMT",
        "Feb 21, 2018 21:10:{} CET",
        "Feb 21, 2018 20:10:{} Mitteleuropäische Zeit",
        "21/Feb/2018:13:10:{} -0700",
        "Wed Feb 21 21:10:{} CET 2018",
        "Feb 22, 2018 07:10:{} AEDT",
        "February 21st, 2018 @ 8:10:{}\u202fp.m.",
        "2018-02-21 21:10:{} +0100 CET",
        "21.2.2018 20.10.{}",
        "20180221T2010{}Z",
        "201802212010{}",
    ],
)
@pytest.mark.parametrize("row", ['"{}",60', "{}\t60", "{}"])
def test_other_spellings_of_a_date_give_the_same_times(stamp, row):
    lines = [row.format(stamp.format(seconds)) for seconds in ("10.5", "10.75", "12")]
    trace = read("\n".join(lines), packet_size=60)
    assert (trace.times_ns.tolist(), trace.start_ns) == (TIMES, 1_519_243_810_500_000_000)


@given(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2115, 1, 1)))
def test_dates_agree_with_the_standard_library(moment):
    microseconds = (moment - datetime.datetime(1970, 1, 1)) // datetime.timedelta(microseconds=1)
    assert read(f"{moment} 60\n").start_ns == 1000 * microseconds


@given(st.integers(-(4 * 10**21), 4 * 10**21), st.sampled_from("fE"))
def test_times_are_rounded_to_the_nanosecond_exactly(picoseconds, style):
    seconds = Decimal(picoseconds).scaleb(-12)
    trace = read(f"time,size\n{seconds:{style}},60\n", time_unit="s")
    assert trace.start_ns == seconds.scaleb(9).quantize(1, ROUND_HALF_UP)


@pytest.mark.parametrize(
    "form", ["%FT%T.%fZ", "%d/%b/%Y:%T +0000", "%b %d %T UTC %Y", "%Y%m%d%H%M%S"]
)
def test_stamps_that_share_their_minute_agree_with_the_standard_library(form):
    steps_us = np.random.default_rng(1).integers(0, 9 * 10**6, 500)
    times_us = EPOCH * 10**6 + np.cumsum(steps_us if "%f" in form else steps_us // 10**6 * 10**6)
    stamps = times_us.astype("M8[us]").tolist()
    form = form.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    trace, _ = read_noting("time,size\n" + "".join(f"{each:{form}},60\n" for each in stamps))
    assert np.array_equal(trace.start_ns + trace.times_ns, 1000 * times_us)


def test_epoch_times_a_nanosecond_apart_stay_apart():
    for prefix in ("1700000000", "2023-11-14 22:13:20"):
        rows = [f"{prefix}.{ns:09},60" for ns in (1, 2, 102)]
        trace = read("\n".join(["time,size", *rows]))
        assert (trace.start_ns, trace.times_ns.tolist()) == (17 * 10**17 + 1, [0, 1, 101])


def test_a_time_of_day_passes_midnight():
    with pytest.warns(bk.BurstkitWarning, match=r"1 of 4 .* out of order"):
        trace = read("23:59:59 1\n00:00:01 2\n23:59:59.5 3\n00:00:02 4\n")
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 0.5, 2, 3], [1, 3, 2, 4])


@pytest.mark.parametrize("header", ["Date;Time;Size\n", ""])
def test_a_date_and_a_time_of_day_in_columns_of_their_own(header):
    trace = read(header + "28.02.2024;06:00:00;60\n01.03.2024;05:00:00,5;70\n")
    assert (trace.start_ns, trace.duration) == (1_709_100_000 * 10**9, 47 * 3600 + 0.5)


def test_gaps_under_the_name_of_times_are_pointed_out():
    with pytest.warns(bk.BurstkitWarning, match=r"out of order.*--kind gaps"):
        read("Time,Length\n0.3,60\n0.1,60\n0.4,60\n0.2,60\n")


def test_options_name_the_columns_and_the_unit():
    table = "a,b,c\n1,0.5,70\n2,0.75,80\n"
    for time, size in (("b", "C"), (2, 3), ("2", "3")):
        trace = read(table, time_column=time, size_column=size, time_unit="min")
        assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 15], [70, 80])
    assert read(CLEAN, packet_size=434).sizes.tolist() == [434] * 3


def test_one_column_is_whatever_kind_says():
    assert read("1\n2\n4\n", kind="times", packet_size=1).times.tolist() == [0, 1, 3]
    assert read("1\n2\n4\n", kind="gaps", packet_size=1).times.tolist() == [0, 2, 6]
    assert read("0,5\n0,025\n", kind="gaps", packet_size=1).times.tolist() == [0, 0.025]
    assert read("1\n2\n4\n", kind="counts", interval=2).counts.tolist() == [1, 2, 4]
    assert read("1\n2\n4\n", kind="bytes", interval=2).bytes.tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("table", "message", "remedy"),
    [
        (
            "0.3\n0.1\n0.2\n0.1\n",
            r"times, gaps, or counts .*--kind gaps",
            {"kind": "gaps", "packet_size": 1},
        ),
        ("time\n1\n2\n", "--packet-size", {"packet_size": 1}),
        ("0.3 60\n0.2 70\n0.4 50\n0.1 40\n", "--kind gaps", {"kind": "gaps"}),
        ("0.1 80 60\n0.2 443 70\n", "holds the sizes.*--size-column", {"size_column": 3}),
        ("time,port\n0.1,80\n0.2,443\n", "--size-column.*'time', 'port'", {"packet_size": 1}),
        ("0.1 1.5 60\n0.2 1.7 70\n", "--time-column", {"time_column": 1}),
        ("time,size\n01/02/2024 10:00,6\n", "line 2: .*--date-order", {"date_order": "mdy"}),
        ("time\tsize\n1,234\t60\n", "line 2: .*'1,234'.*--decimal", {"decimal": ","}),
        ("time;size\n1.234;60\n", "line 2: .*'1.234'.*--decimal", {"decimal": "."}),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(table, message, remedy):
    with pytest.raises(bk.BurstkitError, match=message):
        read(table)
    assert len(read(table, **remedy)) == sum(line[0].isdigit() for line in table.splitlines())


@pytest.mark.parametrize(
    ("table", "message", "remedy", "duration"),
    [
        ("ts,len\n1700000000000,1\n1700000000250,1\n", "read as ms", {"time_unit": "ms"}, 0.25),
        ("time,size\n45000.25,1\n45000.265625,1\n", "spreadsheet", {"time_unit": "excel"}, 1350),
        ("".join(f"{i} {i * i}\n" for i in range(9)), "evenly spaced", {"kind": "times"}, 8),
        ("0.5 1 2 23 9 0\n0.75 2 1 9 23 512\n", "TCP data bytes", {"size_column": 6}, 0.25),
    ],
)
def test_a_likely_reading_comes_with_a_warning(table, message, remedy, duration):
    with pytest.warns(bk.BurstkitWarning, match=message):
        read(table)
    assert read(table, **remedy).duration == duration


@pytest.mark.parametrize("rows_before", [0, 3, 40_000])
@pytest.mark.parametrize("header", ["time,size\r\n", ""])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("NaN,60", "'NaN' in column .* is not a number"),
        ("#N/A,60", "'#N/A' in column .* is not a number"),
        ("5.5,-60", "'-60' in column .* is negative"),
        ("5.5,60.5", "not a whole number"),
        ("5.5,5000000000", "limit of 4,294,967,295"),
        ("5.5,1,500", "too many columns"),
        ("5.5", "too few columns"),
        ('5.5,"60', "quote is never closed"),
    ],
)
def test_a_bad_row_is_named_with_its_line(rows_before, header, row, cause):
    table = header + "1.5,60\r\n" * rows_before + row + "\r\n6.25,61\r\n7.5,70\r\n7.75,64\r\n"
    line = rows_before + 1 + bool(header)
    with pytest.raises(bk.BurstkitError, match=f"line {line:,}: .*{cause}"):
        read(table)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",60", "'time' is empty"),
        ("13,", "'size' is empty"),
        ("Total,2136", "totals"),
        ("1e15,60", "146 years"),
    ],
)
def test_a_skipped_row_is_named_with_its_line(row, cause):
    with pytest.warns(bk.BurstkitWarning, match=f"skipped 1 row.* line 5, .*{cause}"):
        assert read(CLEAN + row) == read(CLEAN)


def test_a_title_that_could_be_a_damaged_row_is_named():
    with pytest.warns(bk.BurstkitWarning, match=r"line 1 .*'about 0.1', was taken for a title"):
        assert len(read("about 0.1\n0.2\n0.3\n", kind="gaps", packet_size=1)) == 2


def test_a_missing_gap_is_an_error_because_it_would_move_all_later_packets():
    with pytest.raises(bk.BurstkitError, match="line 3: column 'gap' is empty"):
        read("gap,size\n1,60\n,60\n1,60\n")
    with pytest.raises(bk.BurstkitError, match=r"line 2: '-1' .* negative"):
        read("1\n-1\n", kind="gaps", packet_size=1)
    with pytest.raises(bk.BurstkitError, match="more than 146 years"):
        read("4e9\n4e9\n4e9\n", kind="gaps", packet_size=1)


def test_the_row_in_which_a_compressed_table_was_cut_is_not_read():
    data = gzip.compress(b"time,size\n1,1500\n2,1500\n3,1500\n", compresslevel=0)
    with pytest.warns(bk.BurstkitWarning, match="cut short in the middle of a row"):
        assert read(data[:-11]).sizes.tolist() == [1500, 1500]


class Endless:
    def __init__(self, head):
        self.head, self.given = head, 0

    def read(self, count):
        data, self.head = self.head[:count].ljust(count, b"7"), self.head[count:]
        self.given += count
        return data


@pytest.mark.parametrize("rows", [0, 50_000])
def test_an_endless_line_is_refused_soon_after_the_limit(rows):
    source = Endless(b"0.5,60\n" * rows)
    with pytest.raises(bk.BurstkitError, match=f"line {rows + 1:,}: .*limit of 1,048,576 bytes"):
        bk.read(source)
    assert source.given < 2**21


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "is empty"),
        ("\n \n", "no rows of data"),
        ("time,size\n", "no rows of data"),
        ("Dear reader,\nthis is a letter.\n", "not a capture, a web log or a table"),
        ('{\n "model": "mwm",\n "version": 1\n}\n', "JSON"),
        pytest.param("1," * 5000, "limit of 4,096 columns", id="wide"),
        ("time,size_kb\n1,2\n", "unit in doubt.*--unit"),
        ("time,size\n2018-02-30 10:00:00,60\n2018-03-01 10:00:00,60\n", "line 2: .*not a date"),
    ],
)
def test_what_is_no_table_of_packets_is_refused(table, message):
    with pytest.raises(bk.BurstkitError, match=message):
        read(table)


def test_web_logs_in_common_and_combined_format():
    log = (
        'a.example - - [01/Aug/1995:00:00:01 -0400] "GET /a.txt HTTP/1.0" 200 1839\n'
        '::1 - al [01/Aug/1995:04:00:01 +0000] "GET /"odd" name HTTP/1.0" 304 -\n'
        'b - - [01/Aug/1995:00:00:02 -0400] "GET /\\" 200 1 HTTP/1.1" 404 12 "-" "[1] \\"x\\""\n'
    )
    with pytest.warns(bk.BurstkitWarning, match=r"coarse clock.*no scale below 1 s"):
        trace = read(log)
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 0, 1], [1839, 0, 12])
    assert (trace.start_ns, trace.resolution_ns) == (807_249_601 * 10**9, 10**9)
    with pytest.warns(bk.BurstkitWarning) as caught:
        assert read(log + "error") == trace
    assert "line 4, 'error' is not a request" in str(caught[0].message)


PIECES = [
    *'0159.,;:-e"# \t\n\r|\0é',
    "\n",
    "\n",
    "time",
    "size",
    "ms",
    "count",
    "1e400",
    "2024-01-02",
    "12:30",
    "I",
]


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from([None, "gaps", "counts"]))
def test_any_text_gives_traffic_or_our_error(pieces, kind):
    with contextlib.suppress(bk.BurstkitError):
        assert len(read("".join(pieces), kind=kind)) > 0


def test_a_short_table_that_ends_in_mid_row_is_still_known_by_its_header():
    with pytest.raises(bk.BurstkitError, match=r"line 4: the row '12' has too few columns"):
        read(CLEAN.removesuffix(",576\n"))


def test_times_in_days():
    assert read("time_days,size\n0,60\n0.5,60\n").duration == 43_200


@pytest.mark.parametrize("header", ["time,bytes_per_packet", "time,port", "time,window_size,host"])
def test_a_column_that_may_not_be_a_size_must_be_named(header):
    rows = "".join(f"{time},80{',a' * (header.count(',') - 1)}\n" for time in (0.5, 0.7))
    with pytest.raises(bk.BurstkitError, match="size_column"):
        read(f"{header}\n{rows}")


def test_a_comment_that_could_be_a_row_is_reported():
    table = "room,time,size\nhall,0.5,60\n{},1.25,70\n# up, 1, 2\n#a remark\nhall,3.5,80\n"
    trace, notes = read_noting(table.format("#general"))
    assert trace.sizes.tolist() == [60, 80]
    assert "skipped 1 row(s)" in notes
    assert "line 3, '#general,1.25,70' was taken for a comment" in notes
    assert read(table.format('"#general"')).sizes.tolist() == [60, 70, 80]
    assert read("time,size\n0.5,60\n#1.25,70\n3.5,80\n").sizes.tolist() == [60, 80]
