"""Logs, against the tools that write them where Debian has those."""

import contextlib
import subprocess
import time
import tracemalloc
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from support.reading import EPOCH, read, read_noting
from support.system import need

CASES = Path(__file__).parents[2] / "cases"


def output(*command, **more):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True, **more).stdout


@pytest.mark.parametrize(
    ("flags", "headers", "caution"),
    [
        ("-e", 0, ""),
        ("-e -tt -x", 0, ""),
        ("-e -ttt", 0, ""),
        ("-v -tttt", 14, "IPv4 lengths"),
        ("-q", 42, "payload"),
    ],
)
def test_tcpdumps_text_gives_the_capture_back(trace, flags, headers, caution, tmp_path):
    need("tcpdump", "tcpdump")
    trace.write(tmp_path / "t.pcap")
    with (tmp_path / "t.pcap").open("rb") as file:
        printed = output("tcpdump", "-n", "--nano", *flags.split(), "-r", "-", stdin=file)
    back, notes = read_noting(printed)
    assert back == bk.Trace.from_ns(trace.times_ns, trace.sizes - headers)
    assert caution in notes if caution else not notes


def test_rrdtool_fetch_gives_back_what_a_counter_counted(tmp_path):
    need("rrdtool", "rrdtool")
    database, sources = tmp_path / "t.rrd", [f"DS:{way}:COUNTER:600:0:U" for way in ("in", "out")]
    output(
        "rrdtool", "create", database, "-b", EPOCH - 1, "-s300", *sources, "RRA:AVERAGE:0.5:1:999"
    )
    polls = {0: 0, 1: 3000, 2: 4500, 6: 9000, 7: 9900}
    output("rrdtool", "update", database, *(f"{EPOCH + 300 * k}:{v}:0" for k, v in polls.items()))
    begin = EPOCH - 200 * 300  # more unknown rows than a sample holds
    printed = output("rrdtool", "fetch", database, "AVERAGE", "-s", begin, "-e", EPOCH + 2099)
    with pytest.raises(bk.BurstkitError, match="--kind bytes"):
        read(printed)
    series, _ = read_noting(printed, kind="bytes", size_column="in")
    assert series.bytes[200:].tolist() == [3000, 1500, 0, 0, 0, 0, 900]
    assert (series.start_ns, series.missing.sum()) == (begin * 10**9, 204)


@pytest.mark.parametrize("flags", ["", "--showtime --enumds", "--json", "--json --showtime"])
def test_rrdtool_xport_gives_back_the_rates(flags, tmp_path):
    need("rrdtool", "rrdtool")
    database, begin = tmp_path / "t.rrd", EPOCH // 300 * 300
    source, archive = "DS:in:GAUGE:300:0:U", "RRA:AVERAGE:0.5:1:99"
    output("rrdtool", "create", database, "-b", begin, "-s300", source, archive)
    rates = [80, 16, "U", 24]
    output(
        "rrdtool", "update", database, *(f"{begin + 300 * k}:{v}" for k, v in enumerate(rates, 1))
    )
    wanted = ["DEF:a=t.rrd:in:AVERAGE", "XPORT:a:port 1 in bits", "-s", begin, "-e", begin + 1200]
    printed = output("rrdtool", "xport", *flags.split(), *wanted, cwd=tmp_path)
    series, _ = read_noting(printed)
    assert (series.bytes.tolist(), series.start_ns) == ([3000, 600, 0, 900], begin * 10**9)
    assert series.missing.tolist() == [False, False, True, False]
    with pytest.raises(bk.BurstkitError, match="cut short"):
        read(printed[:-30])
    with pytest.raises(bk.BurstkitError, match="rrdtool fetch"):
        read(output("rrdtool", "dump", database))


def test_mrtgs_own_log_gives_back_what_a_counter_counted(tmp_path):
    need("rateup", "mrtg")
    begin = int(time.time()) // 300 * 300 - 3000  # it refuses times far from now
    steps = [30_000, 90_000, 600, 45_000, 3000, 120_000]
    for poll, total in enumerate(np.cumsum([0, *steps])):
        output("rateup", "./", "m", begin + 300 * poll, "u", total, 2 * total, 10**9, cwd=tmp_path)
    with pytest.raises(bk.BurstkitError, match=r"--size-column.*'in .*'out "):
        bk.read(tmp_path / "m.log")
    series = bk.read(tmp_path / "m.log", size_column="in")
    assert (series.bytes.tolist(), series.interval, series.start_ns) == (steps, 300, begin * 10**9)


def test_mrtgs_older_rows_are_read_only_at_their_own_interval():
    times = [EPOCH - 300 * row for row in range(12)] + [
        EPOCH - 3600 - 1800 * row for row in range(4)
    ]
    log = f"{EPOCH} 5 5\n" + "".join(f"{each} 10 20 99 99\n" for each in times)
    series, notes = read_noting(log, size_column="out")
    assert (series.bytes.tolist(), "--interval" in notes) == ([6000] * 12, True)
    assert read(log, size_column=3, interval=1800).bytes.tolist() == [36_000] * 6


def test_each_of_nfdumps_outputs_has_the_captures_bytes(trace, tmp_path):
    need("nfdump", "nfdump")
    trace.write(tmp_path / "t.pcap", payload=True, microseconds=True)
    (tmp_path / "flows").mkdir()
    output("nfpcapd", "-r", tmp_path / "t.pcap", "-w", tmp_path / "flows")
    for form in ("line", "long", "extended", "biline", "bilong", "csv", "json"):
        printed = output("nfdump", "-R", tmp_path / "flows", "-o", form)
        for kind in ("flows",) if form.startswith("bi") else (None, "flows"):
            flows, _ = read_noting(printed, kind=kind)
            assert flows.total_bytes == trace.total_bytes - 14 * len(trace), form
        assert flows.columns["duration"].sum() == pytest.approx(trace.duration, abs=0.002)


def test_nfdump_that_was_built_for_firewalls_prints_other_columns():
    log = (
        "Date first seen  Event  XEvent Proto  Src IP Addr:Port  Dst IP Addr:Port  "
        "X-Src IP Addr:Port  X-Dst IP Addr:Port   In Byte Out Byte\n"
    ) + "".join(
        f"2024-05-14 09:00:0{second}.120 INVALID  Ignore UDP  10.0.0.1:5 ->  10.0.0.2:6  "
        f"0.0.0.0:0  ->  0.0.0.0:0   {size}   7\n"
        for second, size in enumerate(["582", "1.6 G"])
    )
    flows, notes = read_noting(log, kind="flows")
    assert (flows.times.tolist(), flows.sizes.tolist()) == ([0, 1], [589, 1_600_000_007])
    assert "nfdump -N" in notes


LOGS = {
    "haproxy, TCP": (
        "lb haproxy[1]: ::1:333 [06/Feb/2009:12:12:51.250] f b/s 0/0/5007 60 -- 0/0\n"
        "10.0.1.2:3 [06/Feb/2009:12:12:51.500] f~ b/<NOSRV> -1/-1/+0 +8 SC 0/0/0/0/3 0/0\n"
    ),
    "squid": (
        "1286536308.250    180 10.0.0.2 TCP_MISS/200 60 GET http://a.example/ - DIRECT/::1 -\n"
        "1286536308.500      0 10.0.0.2 TCP_DENIED/403 8 CONNECT a.example:443 - NONE/- -\n"
    ),
    "candump": "(1.250000) can0 123##1"
    + "0F" * 60
    + "\n(1.500000) can0 18FF0001#0102030405060708 R\n",
    "candump's screen": " (001.25)  can0  123  [60]  0F 0F\n (001.50)  can0  1A0   [8]  01\n",
    "jmeter's XML": (
        '<?xml version="1.0"?>\n<testResults version="1.2">\n'
        '<httpSample t="9" ts="1715677200250" lb="a" rc="200" by="60" sby="5">\n'
        '  <httpSample t="1" ts="1715677200251" by="7"/>\n</httpSample>\n'
        '<sample ts="1715677200500" by="8"/>\n</testResults>\n'
    ),
    "cloudfront": (
        "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip\n"
        "2024-05-14\t09:00:00.25\tLAX1\t60\t::1\n2024-05-14\t09:00:00.5\tLAX1\t8\t::1\n"
    ),
}


@pytest.mark.parametrize("tool", LOGS)
def test_the_logs_of_other_tools(tool):
    trace, notes = read_noting(LOGS[tool])
    assert (trace, "skipped" in notes) == (bk.Trace([0, 0.25], [60, 8]), False)


def test_a_table_with_addresses_is_not_taken_for_tcpdumps_text():
    assert read("".join(f"{t}.123456 00:11:22:33:44:55 60\n" for t in (1, 3))).total_bytes == 120


def test_logs_offer_their_other_fields():
    haproxy, _ = read_noting((CASES / "haproxy.log").read_bytes(), columns=["status", "path"])
    assert (haproxy.columns["status"][0], haproxy.columns["path"][-1]) == (200, "/p7")
    log = 'a - - [01/Aug/1995:00:00:01 -0400] "{} /x HTTP/1.0" {} 7\n'
    requests = log.format("GET", 200) + log.format("PUT", 404)
    trace, _ = read_noting(requests, where="status=404", columns=["client", "method", "path"])
    assert [values.tolist() for values in trace.columns.values()] == [["a"], ["PUT"], ["/x"]]


def test_fields_that_change_within_a_log_are_not_read_as_the_old_ones():
    part = "#Fields: date time {}\n2024-05-14 09:00:0{} 200 60\n"
    first = part.format("sc-status sc-bytes", 0)
    assert len(read(first + part.format("sc-status sc-bytes", 1))) == 2
    with pytest.raises(bk.BurstkitError, match="line 3: the fields change"):
        read(first + part.format("sc-bytes time-taken", 1))


def test_the_advice_for_an_ns2_trace_leads_to_its_packets():
    events = (CASES / "ns2.tr").read_bytes()
    with pytest.raises(bk.BurstkitError, match=r"--where event=\+ --where from=0 --where to=1"):
        read(events)
    assert read(events, where=["event=+", "from=0", "to=1"]) == bk.Trace([0, 0.15], [500, 700])


def test_the_gap_since_the_previous_captured_frame_is_doubted():
    assert (
        "frame.time_delta_displayed" in read_noting("frame.time_delta,frame.len\n0,60\n0.5,70\n")[1]
    )
    assert len(read("frame.number,frame.time_delta,frame.len\n1,0,60\n2,0.5,70\n")) == 2
    both = "frame.time_delta,frame.time_delta_displayed,frame.len\n0,0,60\n0.5,2,70\n"
    assert read(both).duration == 2


TEXTS = [
    text.encode()
    for text in (*LOGS.values(), f"{EPOCH} 5 5\n{EPOCH} 1 1 1 1\n{EPOCH - 300} 2 2 2 2\n")
]
TEXTS += [b" a b\n\n1715677200: 1.0e+00 -nan\n1715677500: 2.0e+00 1.0e+00\n"]
TEXTS += [
    path.read_bytes()
    for path in sorted(CASES.iterdir())
    if path.suffix in (".csv", ".log", ".txt", ".tr", ".json", ".tsv")
    and path.stat().st_size < 2000
]
EDITS = st.tuples(
    st.integers(0, 2000),
    st.integers(0, 40),
    st.sampled_from(
        [b"", b"\n", b",", b" ", b"-", b"0", b"9" * 25, b"e308", b'"', b"\xff", b"nan"]
    ),
)
OPTIONS = [{}, {"kind": "flows"}, {"unit": "Mbit/s"}, {"cumulative": True, "kind": "bytes"}]
OPTIONS += [{"size_column": 2, "timezone": "Asia/Tokyo"}, {"columns": ["2"], "where": "1=r"}]


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@settings(max_examples=300)
@given(st.sampled_from(TEXTS), st.lists(EDITS, max_size=3), st.sampled_from(OPTIONS))
def test_any_damaged_log_gives_traffic_or_our_error(data, edits, options):
    for place, length, insert in edits:
        place %= len(data) + 1
        data = data[:place] + insert + data[place + length :]
    with contextlib.suppress(bk.BurstkitError):
        assert len(read(data, **options)) > 0


@pytest.mark.parametrize(
    ("start", "line"),
    [
        (b"", b'{"ts": %d.5, "size": 60, "user": "u%d"}\n'),
        (b"[", b'{"ts": %d.5,\n "size": 60, "user": "u%d"},'),
        (b"", b"%d.500 9 u%d TCP_MISS/200 60 GET /\n"),
    ],
    ids=["JSON Lines", "JSON list", "log"],
)
def test_memory_does_not_grow_with_a_log(start, line, monkeypatch):
    monkeypatch.setattr("burstkit.io._tables.readers.encoding.BLOCK_BYTES", 2**13)
    monkeypatch.setattr("burstkit.io._tables.readers.encoding._BLOCK_LINES", 200)
    peaks = []
    for rows in (300, 7000, 14_000):  # the first only loads the modules
        lines = b"".join(line % (row, row) for row in range(rows))
        source = BytesIO(start + lines + b"]" * len(start))
        tracemalloc.start()
        summary = bk.io.summarize(source, columns={"client" if b"GET" in line else "user": "key"})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert summary.bytes == 60 * rows
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize(
    ("name", "options", "sizes"),
    [
        ("Sent (kB)", {"size_column": "Sent"}, [2000, 3500]),
        ("bytes", {"unit": "KiB"}, [2048, 3584]),
        ("bytes", {"packet_size": 7}, [7, 7]),
    ],
)
def test_a_flow_logs_sizes_follow_the_same_rules_as_others(name, options, sizes):
    log = f"time,proto,duration,{name}\n1,tcp,1,2\n2.5,tcp,1,3.5\n"
    assert read(log, kind="flows", **options).sizes.tolist() == sizes


def test_a_flow_may_end_after_midnight():
    rows = "2024-05-01,23:59:50,00:00:10,tcp,5\n2024-05-02,00:00:01,00:00:04,tcp,5\n"
    flows = read("date,start,end,proto,bytes\n" + rows, kind="flows")
    assert flows.columns["duration"].tolist() == [20, 3]


def test_an_infinite_rate_in_an_rrdtool_export_keeps_its_place():
    rows = "".join(f"<row><v>{rate}</v></row>" for rate in ("1.0e+00", "inf", "3.0e+00"))
    meta = f"<start>{EPOCH}</start><step>300</step><legend><entry>bytes</entry></legend>"
    series, _ = read_noting(f"<xport><meta>{meta}</meta><data>{rows}</data></xport>\n")
    assert (series.bytes.tolist(), series.missing.tolist()) == ([300, 0, 900], [False, True, False])


@pytest.mark.parametrize("options", [{"where": "a=1"}, {"columns": ["a"]}, {"kind": "flows"}])
def test_ns2_records_refuse_options_that_need_other_columns(options):
    with pytest.raises(bk.BurstkitError, match="only gaps and sizes"):
        read(bytes(16), format="ns2", **options)
