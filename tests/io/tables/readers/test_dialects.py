"""The same traffic, as many programs and archives write it."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

import burstkit as bk
from support.reading import read, read_noting

START, START_SECONDS = datetime(2024, 5, 14, 9), 1_715_677_200
SECONDS = [0, 1, 3, 7, 8, 12, 19, 20, 26, 33]
SIZES = [869, 70, 1500, 412, 96, 1333, 240, 777, 61, 1024]
VALUES = [400 * size for size in SIZES]


def written(header, row, seconds=SECONDS, values=SIZES, start=START):
    """Each row is formatted with its date, its seconds since 1970, its number and its value."""
    rows = (
        row.format(t=start + timedelta(seconds=s), s=s, e=START_SECONDS + s, i=i, v=value)
        for i, (s, value) in enumerate(zip(seconds, values, strict=True))
    )
    return "".join(line + "\n" for line in [*header.splitlines(), *rows])


def polled(header, row, step=300):
    return written(header, row, range(0, 10 * step, step), VALUES)


CLF, ISO = "[{t:%d/%b/%Y:%H:%M:%S} +0000]", "{t:%Y-%m-%dT%H:%M:%S}"
BALANCER = (
    ISO + '.0Z lb 192.0.2.7:2817 10.0.0.1:80 0.0 0.1 -1 200 200 34 {v} "GET / HTTP/1.1" "a b"'
)
REQUESTS = {
    "iso in brackets": ("", f'192.0.2.1 - - [{ISO}+00:00] "GET / HTTP/1.1" 200 {{v}} "-" "a"'),
    "django": ("", '[{t:%d/%b/%Y %H:%M:%S}] "GET / HTTP/1.1" 200 {v}'),
    "host before request": ("", f'192.0.2.1 - - {CLF} a.test "GET / HTTP/1.1" 200 {{v}} "-" "a"'),
    "s3": ("", f'7a b {CLF} 192.0.2.3 7a 3E REST.GET.OBJECT k "GET /k HTTP/1.1" 200 - {{v}} 9 7 -'),
    "epa": ("", 'a.test [{t:%d:%H:%M:%S}] "GET / HTTP/1.0" 200 {v}'),
    "envoy": ("", f'[{ISO}.310Z] "POST /a HTTP/2" 204 - 154 {{v}} 226 100 "-" "a" "b" "c" "d"'),
    "istio": ("", f'[{ISO}.310Z] "GET /a HTTP/2" 200 - via_upstream - "-" 0 {{v}} 4 4 "-" "a"'),
    "elb": ("", BALANCER),
    "alb": ("", f'https {BALANCER} - - "Root=1" 0 {ISO}.0Z "forward" "-"'),
    "firewall": ("", "{t:%b %d %H:%M:%S} gw kernel: IN=a SRC=a DST=b LEN={v} PROTO=UDP LEN=8"),
    "rsyslog": ("", ISO + ".5+02:00 gw kernel: IN=a SRC=a DST=b LEN={v} PROTO=UDP LEN=8"),
    "vpc": ("", "2 123456789010 eni-1 10.0.0.1 10.0.0.2 20641 22 6 3 {v} {e} {e} ACCEPT OK"),
    "alibaba": ("", "{i},W,17196058880{i},{v},{e}000046"),
    "spc": ("", "0,2094126{i},{v},w,{s}.000000"),
    "old tcpdump": ("", "{t:%H:%M:%S}.000001 a.1023 > b.login: P 1:9({v}) ack 1 win 4096"),
    "wireshark's print": (
        "No.  Time   Source  Destination  Protocol Length Info",
        "{i} {s}.000000 10.0.0.1 10.0.0.2 TCP {v} 443 > 5 [ACK] Len=0",
    ),
    "argus": (
        "StartTime,Dur,Proto,SrcAddr,DstAddr,TotPkts,TotBytes,SrcBytes",
        "{t:%Y/%m/%d %H:%M:%S}.5,0.25,tcp,10.0.0.1,10.0.0.2,2,{v},60",
    ),
    "an end before the start": ("EdgeEnd,Status,Start_,ReplyBytes", "{e}.{i},200,{e},{v}"),
    "nginx's msec": ("", '{{"msec": "{e}.125", "status": "200", "bytes_sent": "{v}"}}'),
    "a time that is a duration": ("time,startedDateTime,size", f"{{v}}.5,{ISO}Z,{{v}}"),
    "tshark's json": (
        "",
        '{{"layers": {{"frame": {{"frame.time_delta": "0.1", "frame.time_epoch": "{e}.0", '
        '"frame.len": "{v}"}}, "ip": {{"ip.len": "20"}}}}}}',
    ),
    "a count of requests so far": ("time,RequestCount,method,reply_bytes", "{t},1{i},GET,{v}"),
    "a footer": ("time|size", "{s}|{v}"),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_logs_give_their_times_and_sizes_with_no_option(name):
    trace, _ = read_noting(written(*REQUESTS[name]) + "(10 rows)\n" * (name == "a footer"))
    assert (trace.times.tolist(), trace.sizes.tolist()) == (SECONDS, SIZES)


@pytest.mark.parametrize("form", ["{:,}", "{:_}", "{:.13E}", "{}.00"])
def test_a_date_of_digits_that_was_saved_as_a_number(form):
    stamps = (form.format(20240514090000 + second).replace("_", ".") for second in SECONDS)
    trace = read("time;size\n" + "".join(f"{stamp};60\n" for stamp in stamps))
    assert (trace.times.tolist(), trace.start_ns) == (SECONDS, START_SECONDS * 10**9)


def test_a_busy_log_may_begin_with_many_rows_of_one_second():
    log = "".join(f"{START_SECONDS + row // 200} a.test {60 + row % 9}\n" for row in range(400))
    assert read_noting(log)[0].times.tolist() == [0] * 200 + [1] * 200


def test_stamps_that_fall_are_preferred_to_a_duration_that_does_not():
    text = written("timestamp,elapsed,size", "{e},0,{v}", SECONDS[::-1])
    assert read_noting(text)[0].times.tolist() == SECONDS


def test_windows_file_times_count_from_1601():
    first = (START_SECONDS + 11_644_473_600) * 10**7
    rows = "".join(f"{first + ticks},hm,0,Read,4096,512,7\n" for ticks in (0, 3, 10**7))
    trace, notes = read_noting(rows)
    assert (trace.start_ns, trace.times_ns.tolist()) == (START_SECONDS * 10**9, [0, 300, 10**9])
    assert "--time-unit filetime" in notes


@pytest.mark.parametrize("first", ["2023-02-28", "2024-02-28", "2023-12-31", "2024-12-31"])
def test_dates_without_a_year_keep_their_distances(first):
    seconds = [hours * 3600 + hours % 7 for hours in (0, 9, 20, 30, 41, 47, 55, 60, 70, 75)]
    row = "{t:%b %d %H:%M:%S} gw sshd[24]: Failed password, port {v}"
    log = written("", row, seconds, start=datetime.fromisoformat(first))
    assert read(log, packet_size=1).times.tolist() == seconds
    with pytest.raises(bk.BurstkitError, match="--packet-size"):
        read(log)


@pytest.mark.parametrize(
    ("header", "row", "advice"),
    [
        ("", "a.test (yesterday) GET 200 {v}", "no column .* rises.* 4: 200, 5: 869"),
        ("Flow Duration,Total Length of Fwd Packets,Flow Bytes/s", "{v},{v},{v}.5", "no column"),
        ("", '{{"data": {{"time": "{t}", "value": 0.5, "status": "200"}}}}', "--size-column"),
        ("metric_name,timestamp,metric_value", "http_req_duration,{e},{v}", "=http_reqs"),
        ("timeStamp,elapsed,label,bytes", "1.71568E+12,5,a,{v}", "has rounded"),
        ("Time,Received,Sent", "2024-05-14 09:0{i}:00,{v} kb/s,-{v} kb/s", "--size-column"),
        ("Time,eth0: Bits received", "2024-05-14 09:0{i}:00,{v}", "--unit"),
        ("Time,memory_bytes,network", "2024-05-14 09:0{i}:00,{v},{v}", "does not say"),
    ],
)
def test_what_could_be_misread_is_refused(header, row, advice):
    with pytest.raises(bk.BurstkitError, match=advice):
        read_noting(written(header, row))


def test_a_size_that_only_elimination_chose_is_named():
    _, notes = read_noting(written("app,ended,took", "7{v},{s}.5,0.{v}"))
    assert "'app'" in notes
    assert "--size-column 1" in notes


@pytest.mark.parametrize(
    "row",
    [
        "{event} {s}.5 _0_ AGT  --- {i} cbr {v} [0 0 0 0] ------- [0:0 1:0 32 0]",
        "{event} {s}.5 /NodeList/0/DeviceList/1/$ns3::Net/Rx ns3::Ipv4Header (id 0 length: {v} a)",
    ],
)
def test_a_simulators_events_are_read_one_kind_at_a_time(row):
    log = "".join(written("", row.replace("{event}", event)) for event in "rd" if "ns3" in row)
    log = log or "".join(written("", row.replace("{event}", event)) for event in "sr")
    with pytest.raises(bk.BurstkitError, match="--where event="):
        read_noting(log)
    assert read_noting(log, where={"event": "r"})[0].sizes.tolist() == SIZES


PRTG = '"Date Time","Date Time(RAW)","In (volume)","In (volume)(RAW)"'
EXPORTS = {
    "prtg": (polled(PRTG, '"{t} - 09:05:00","45426.{i}","1 KByte","{v}.0000"'), {"size_column": 3}),
    "dstat": (polled("time,recv", "{t:%d-%m %H:%M:%S},{v}"), {"kind": "bytes"}),
    "a number for a name": (polled("Time,200,404", "{t},{v} B,1 B"), {"size_column": 200}),
    "grafana's whole numbers": (polled("Time,eth0", "{t},{v} B"), {}),
    "bitbrains": (polled("Timestamp;\tCores;\tBytes", "{e};\t4;\t{v}"), {}),
    "kibana": (polled("@timestamp per 5 minutes,Sum of bytes", "{e}000,{v}"), {}),
    "librenms": (polled("timestamp,ifInOctets_delta", "{t},{v}"), {}),
    "cloudwatch": (polled("Timestamp,Average,Sum,Unit", "{t},{i}.5,{v},Bytes"), {}),
    "iperf3": (
        polled("[ ID] Interval Transfer Bitrate", "[  5] {s}.00-9.00 sec {v} Bytes 1 Mbits/sec")
        + "[  5] 0.00-3000.00 sec 2.62 MBytes 1 Mbits/sec  sender\n",
        {},
    ),
    "tshark": (
        polled("=====\n| Interval | Frames | Bytes |", "| {s} <> Dur | 3 | {v} |") + "=====\n",
        {},
    ),
    "datadog": (
        json.dumps({"series": [{"start": 0, "pointlist": [*zip(range(0, 3000, 300), VALUES)]}]}),  # noqa: B905
        {"kind": "bytes"},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_give_the_bytes_of_each_interval(name):
    text, options = EXPORTS[name]
    series, _ = read_noting(text, **options)
    assert (series.bytes.tolist(), series.interval) == (VALUES, 300)


@pytest.mark.parametrize(("name", "periods"), [("Logins/sec", 300), ("OKPersec", 300), ("rpm", 5)])
def test_a_rate_of_anything_is_a_rate(name, periods):
    series = read(polled(f"time,{name}", "{t},{v}"), kind="counts")
    assert series.counts.tolist() == [value * periods for value in VALUES]


def test_seconds_under_the_name_of_milliseconds_are_pointed_out():
    assert "--time-unit s" in read_noting(written("Timestamp [ms],size", "{e},{v}"))[1]


def test_sars_header_begins_with_a_time():
    series = read(polled("08:55:00 IFACE rxkB/s", "{t:%H:%M:%S} eth0 {v}.00"))
    assert series.bytes.tolist() == [value * 1024 * 300 for value in VALUES]


def test_a_column_of_hours_goes_with_a_column_of_dates():
    series = read(polled("Date,Hour,requests", "{t:%Y-%m-%d},{t.hour},{v}", step=7200))
    assert (series.counts.tolist(), series.interval) == (VALUES, 7200)
    assert series.start_ns == START_SECONDS * 10**9


def test_a_mean_is_not_taken_for_a_total_in_silence():
    _, notes = read_noting(polled("Timestamp,Average,Unit", "{t},{v},Bytes"))
    assert "is no total" in notes


def test_rows_of_an_hour_that_the_clocks_skipped_go_back_into_it():
    """As in the Numenta Anomaly Benchmark's series from CloudWatch."""
    stamps = [datetime(2014, 3, 9, 0, 1) + timedelta(minutes=5 * row) for row in range(60)]
    piled = [stamp.replace(hour=3, minute=0) if stamp.hour == 2 else stamp for stamp in stamps]
    rows = "".join(f"{stamp},{row % 7}\n" for row, stamp in enumerate(piled))
    series, notes = read_noting("timestamp,value\n" + rows, kind="counts")
    assert np.array_equal(series.counts, np.arange(60) % 7)
    assert "12 rows" in notes
    assert "timezone" not in notes


def test_a_second_that_a_logger_repeats_has_the_mean_of_its_rates():
    text = written("time,bytes/s", "{t},{v}", [0, 1, 2, 3, 3, 4, 5, 6, 7, 8])
    assert read_noting(text)[0].bytes.tolist() == [*SIZES[:3], (412 + 96) // 2, *SIZES[5:]]


@pytest.mark.parametrize("date", ["2024-05-{}", "454{}"], ids=["text", "spreadsheet"])
@pytest.mark.parametrize("end", ["", "Total,276,9\n"])
def test_hours_that_pass_midnight_are_a_series(date, end):
    first = 14 if "-" in date else 26
    rows = (f"{date.format(first + hour // 24)},{hour % 24},{hour % 7}\n" for hour in range(9, 40))
    series, _ = read_noting("Date,Hour,bytes\n" + "".join(rows) + end)
    assert series.bytes.tolist() == [hour % 7 for hour in range(9, 40)]
    assert (series.interval, series.start_ns) == (3600, 1_715_677_200 * 10**9)


@pytest.mark.parametrize("first", [0, 1])
def test_the_hours_of_a_date_may_count_from_0_or_1(first):
    counts = [row % 7 for row in range(48)]
    rows = (f"2024-05-{14 + row // 24},{row % 24 + first},{n}\n" for row, n in enumerate(counts))
    series = read("Date,Hour,requests\n" + "".join(rows))
    assert (series.counts.tolist(), series.interval) == (counts, 3600)
