"""Other columns, `where`, and flow logs."""

import json
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.captures import EPOCH_NS, ethernet, ip, pcap, tcp
from support.reading import read, read_noting

RECORDS = [
    {"time": 0.5, "size": 60, "tokens": 7, "op": "get", "user_id": 12, "cost": -0.25},
    {"time": 0.75, "size": 70, "tokens": 9, "op": 'p"ut é', "user_id": 2**40, "cost": 1e-30},
    {"time": 2.0, "size": 80, "tokens": 0, "op": "get", "user_id": 12, "cost": 3.0},
]
KINDS = {"tokens": "number", "op": "category", "user_id": "key", "cost": "number"}


def stored(form):
    if form == "jsonl":
        return BytesIO("".join(json.dumps(record) + "\n" for record in RECORDS).encode())
    frame, file = pytest.importorskip("pandas").DataFrame(RECORDS), BytesIO()
    if form == "pandas":
        return frame
    if form == "polars":
        polars = pytest.importorskip("polars")
        return polars.DataFrame(RECORDS).with_columns(polars.col("op").cast(polars.Categorical))
    pytest.importorskip({"csv": "pandas", "parquet": "pyarrow", "excel": "openpyxl"}[form])
    getattr(frame, f"to_{form}")(file, index=False)
    return BytesIO(file.getvalue())


@pytest.mark.parametrize("form", ["csv", "jsonl", "pandas", "polars", "parquet", "excel"])
def test_every_reader_keeps_columns_and_filters_rows(form):
    for columns in (KINDS, list(KINDS)):
        trace = bk.read(stored(form), columns=columns)
        assert trace.kinds == KINDS
        for name in KINDS:
            assert trace.columns[name].tolist() == [record[name] for record in RECORDS]
    assert bk.read(stored(form), where={"op": "get", "user_id": 12}).sizes.tolist() == [60, 80]
    assert bk.read(stored(form), where=['op=p"ut é', "op=none"]).sizes.tolist() == [70]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_numbers_are_read_as_python_reads_them(values):
    table = "time,size,x\n" + "".join(f"0,1,{value!r}\n" for value in values)
    assert read(table, columns={"x": "number"}).columns["x"].astype(float).tolist() == values


def test_labels_hold_across_blocks_and_follow_their_rows_when_sorted():
    count = 30_000
    rows = "".join(f"{(row ^ 1) / 8},{row % 5},u{row % 977},{row % 3}\n" for row in range(count))
    table, options = "time,size,user,status\n" + rows, {"columns": ["user", "status"]}
    trace, _ = read_noting(table, **options)
    assert trace.kinds == {"user": "key", "status": "category"}
    assert trace.columns["user"].tolist() == [f"u{(row ^ 1) % 977}" for row in range(count)]
    assert trace.columns["status"].tolist() == [(row ^ 1) % 3 for row in range(count)]


def test_a_row_with_no_number_is_skipped_and_a_bad_request_is_named():
    table = "time,size,x\n1,60,5\n2,70,\n3,80,6\n"
    trace, notes = read_noting(table, columns=["x"])
    assert (trace.columns["x"].tolist(), "skipped 1 row" in notes) == ([5, 6], True)
    for options, message in [
        ({"columns": ["y"]}, "--columns y.* not in .* 'time', 'size', 'x'"),
        ({"columns": {"x": "colour"}}, "one of number, category, key"),
        ({"columns": ["x"], "kind": "bytes"}, "read as a series"),
        ({"where": "x"}, "needs a value"),
    ]:
        with pytest.raises(bk.BurstkitError, match=message):
            read(table, **options)


def test_where_may_find_nothing_in_one_file_but_not_in_all():
    def parts():
        return [BytesIO(b"time,size,op\n1,60,get\n"), BytesIO(b"time,size,op\n2,70,put\n")]

    with pytest.warns(bk.BurstkitWarning, match="'op' begins with"):
        assert bk.read(parts(), where="op=put").sizes.tolist() == [70]
    with (
        pytest.warns(bk.BurstkitWarning),
        pytest.raises(bk.BurstkitError, match="no row that fits"),
    ):
        bk.read(parts(), where="op=head")


def test_where_looks_at_a_captures_columns():
    frames = [ethernet(ip("10.0.0.1", "10.0.0.2", tcp(9, 80, 16))), ethernet()]
    data = pcap([(EPOCH_NS + row, frames[row % 2]) for row in range(5)])
    protocols = read(data, columns=["protocol"]).columns["protocol"]
    trace = read(data, where={"protocol": protocols[0]})
    assert (len(trace), trace.kinds) == (np.sum(protocols == protocols[0]), {})


FLOW_LOGS = {
    "zeek": "#separator \\x09\n#fields\tts\tid.orig_h\tid.resp_h\tproto\tduration\torig_bytes\t"
    "orig_ip_bytes\tresp_ip_bytes\n1715677200.0\t::1\t::2\ttcp\t1.5\t9\t400\t9000\n"
    "1715677201.0\t::1\t::2\tudp\t-\t-\t60\t0\n#close\t2024-05-14\n",
    "cicflowmeter": "Flow ID, Src IP, Dst IP, Protocol, Timestamp, Flow Duration, Total Length of "
    "Fwd Packets, Total Length of Bwd Packets, Flow Bytes/s\n"
    "a,::1,::2,6,14/05/2024 09:00:00 AM,1500000,400.0,9000.0,6266\n"
    "b,::1,::2,17,14/05/2024 09:00:01 AM,0,60.0,0.0,Infinity\n",
    "nfdump": "ts,te,td,sa,da,pr,ibyt,obyt\n"
    "2024-05-14 09:00:00,2024-05-14 09:00:01,1.500,::1,::2,TCP,400,9000\n"
    "2024-05-14 09:00:01,2024-05-14 09:00:01,0.000,::1,::2,UDP,60,0\n",
    "argus": "StartTime,Dur,Proto,SrcAddr,DstAddr,TotBytes,SrcBytes\n"
    "2024/05/14 09:00:00.0,1.5,tcp,::1,::2,9400,400\n2024/05/14 09:00:01.0,0,udp,::1,::2,60,60\n",
    "suricata": "".join(
        json.dumps({"timestamp": "2024-05-14T10:00:00+0000", "proto": proto, "flow": flow}) + "\n"
        for proto, sent, received, start, end in (("TCP", 400, 9000, 0, 1.5), ("UDP", 60, 0, 1, 1))
        for flow in [
            {
                "bytes_toserver": sent,
                "bytes_toclient": received,
                "start": f"2024-05-14T09:00:0{start}+0000",
                "end": f"2024-05-14T09:00:0{end}+0000",
            }
        ]
    ),
}


@pytest.mark.parametrize("tool", FLOW_LOGS)
def test_flow_logs_read_to_the_shape_of_a_captures_flows(tool):
    flows = read(FLOW_LOGS[tool], kind="flows")
    captured = read(
        pcap([(EPOCH_NS, ethernet(ip("10.0.0.1", "10.0.0.2", tcp(9, 80, 2))))]), kind="flows"
    )
    assert flows.kinds == captured.kinds
    assert (flows.times.tolist(), flows.sizes.tolist()) == ([0, 1], [9400, 60])
    assert {name: values.tolist() for name, values in flows.columns.items()} == {
        "bytes_sent": [400, 60],
        "bytes_received": [9000, 0],
        "duration": [1.5, 0],
        "protocol": ["tcp", "udp"],
    }


def test_a_flow_too_large_for_one_row_goes_on_in_others():
    flows = read("ts,duration,proto,bytes\n0,30,6,10000000001\n", kind="flows")
    assert (flows.total_bytes, flows.times.tolist()) == (10_000_000_001, [0, 10, 20])
    with pytest.raises(bk.BurstkitError, match="limit"):
        read("ts,duration,proto,bytes\n0,30,6,1e18\n", kind="flows")
