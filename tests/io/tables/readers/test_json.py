import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit._core import text
from support.reading import EPOCH, read, read_noting

RECORDS = [
    {"at": {"time": time, "tags": ["}", {"size": 1}]}, "response": {"size": size}, "ok": None}
    for time, size in ((10.5, 60), (10.75, 1500), (12, 576))
]


@pytest.mark.parametrize(
    "document",
    [
        "".join(json.dumps(record) + "\r\n" for record in RECORDS),
        "".join(json.dumps(record, indent=1) + "\n" for record in RECORDS),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        json.dumps({"count": 3, "reply": {"rows": RECORDS}}),
        json.dumps({"time": [10.5, 10.75, 12], "size": [60, 1500, 576]}),
        json.dumps({"columns": ["time", "size"], "data": [[10.5, 60], [10.75, 1500], [12, 576]]}),
    ],
    ids=["lines", "indented", "list", "wide list", "wrapped", "by column", "split"],
)
def test_rows_in_any_shape_of_json(document):
    assert read(document) == bk.Trace([0, 0.25, 1.5], [60, 1500, 576])


def test_a_long_list_is_read_in_pieces_and_exactly():
    rows = ",".join(f'{{"ts": {EPOCH}.{row:09}, "len": {row % 1500}}}' for row in range(20_000))
    assert read(f"[{rows}]").times_ns.tolist() == list(range(20_000))


def test_nested_names_must_be_chosen_among_and_other_lines_are_skipped():
    line = '{"ts": %d, "in": {"size": 5}, "out": {"size": 70}}\n'
    log = "starting\n" + line % 1 + line % 2 + '{"ts": 3, "requ\n' + line % 4
    with pytest.raises(bk.BurstkitError, match=r"--size-column.*'in.size', 'out.size'"):
        read(log)
    trace, notes = read_noting(log, size_column="out.size")
    assert (trace.times.tolist(), trace.total_bytes) == ([0, 1, 3], 210)
    assert "skipped 2 row(s) of the input; on line 1, 'starting' is not one whole JSON" in notes


NAMES = st.text("abc -", min_size=1, max_size=3)
TEXTS = st.text('a"\\[]{},é\n', max_size=4)
LEAVES = st.none() | st.integers() | TEXTS | st.lists(TEXTS, min_size=2, max_size=3)
OBJECTS = st.dictionaries(
    NAMES,
    st.recursive(LEAVES, lambda inner: st.dictionaries(NAMES, inner), max_leaves=5),
    max_size=4,
)


@settings(max_examples=30)
@given(OBJECTS)
def test_members_agree_with_the_standard_library(value):
    def flat(members, prefix=""):
        for name, each in members.items():
            if isinstance(each, dict):
                yield from flat(each, f"{prefix}{name}.")
            else:
                written = "" if each is None else json.dumps(each)
                yield (
                    (prefix + name).encode(),
                    (written[1:-1] if isinstance(each, str) else written).encode(),
                )

    line = json.dumps(value).encode()
    assert text.json_members(line) == dict(flat(value))
    assert text.json_members(line[:-1]) is None


def prometheus(*series):
    result = [
        {
            "metric": labels,
            "values": [[EPOCH + 15 * i + 0.781, str(v)] for i, v in enumerate(values)],
        }
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def test_a_prometheus_range_query():
    name = {"__name__": "node_network_receive_bytes_total", "code": "200"}
    reply = prometheus(
        ({**name, "device": "lo"}, [1] * 5), ({**name, "device": "eth0"}, [5, 9, 20, 21, 40])
    )
    with pytest.raises(bk.BurstkitError, match=r"several series.*--where device=lo.*lo, eth0"):
        read(reply)
    series, _ = read_noting(reply, where={"device": "eth0"})
    assert (series.bytes.tolist(), series.interval) == ([4, 11, 1, 19], 15)

    rates = prometheus(({}, [2.5, "NaN", 4, 1]))
    with pytest.raises(bk.BurstkitError, match="--unit"):
        read(rates)
    series, _ = read_noting(rates, unit="1/s")
    assert (series.counts.tolist(), series.missing.sum()) == ([38, 0, 60, 15], 1)


STAMPS = [f"2024-05-14T09:{minute:02}:00+00:00" for minute in (10, 0, 15, 5)]
INFLUX = {"columns": ["time", "sum"], "values": [[t, int(t[14:16])] for t in STAMPS]}


@pytest.mark.parametrize(
    ("reply", "options"),
    [
        (
            {
                "Label": "NetworkIn",
                "Datapoints": [
                    {"Timestamp": t, "Sum": float(t[14:16]), "Unit": "Bytes"} for t in STAMPS
                ],
            },
            {},
        ),
        (
            {"MetricDataResults": [{"Id": "m", "Timestamps": STAMPS, "Values": [10, 0, 15, 5]}]},
            {"unit": "bytes"},
        ),
        (
            [{"target": "in.bytes", "datapoints": [[m, EPOCH + 60 * m] for m in (0, 5, 10, 15)]}],
            {"kind": "bytes"},
        ),
        (
            {
                "result": [
                    {"itemid": "7", "clock": str(EPOCH + 60 * m), "value": str(m), "ns": str(m * 7)}
                    for m in (0, 5, 10, 15)
                ]
            },
            {"unit": "bytes", "size_column": "value"},
        ),
        ({"results": [{"statement_id": 0, "series": [INFLUX]}]}, {"unit": "bytes"}),
    ],
    ids=["CloudWatch statistics", "CloudWatch data", "Graphite", "Zabbix", "InfluxDB"],
)
def test_the_replies_of_other_monitoring_systems(reply, options):
    series = read(json.dumps(reply, indent=1), **options)
    assert (series.bytes.tolist(), series.interval) == ([0, 5, 10, 15], 300)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('{"format": "burstkit-model", "version": 1}', "is a model file"),
        ('{"status": "error", "error": "bad step"}', "failed: bad step"),
        (prometheus(), "no series over time"),
        (prometheus(({}, [1])).replace("matrix", "vector"), "range query"),
        (json.dumps(RECORDS)[:-9], "damaged or not JSON"),
        pytest.param('{"a":' * 10**5, "damaged or not JSON", id="deep"),
    ],
)
def test_json_that_is_no_traffic_is_refused(document, message):
    with pytest.raises(bk.BurstkitError, match=message):
        read(document)


KEYS = st.sampled_from(["time", "size", "values", "metric", "data", "columns", "datapoints"])
VALUES = st.recursive(
    st.none() | st.integers(-1, 9) | st.sampled_from([1e300, "1", "a"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=12,
)


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=3), st.sampled_from([None, "counts"]))
def test_any_json_gives_traffic_or_our_error(value, kind):
    with contextlib.suppress(bk.BurstkitError):
        assert len(read(json.dumps(value), kind=kind)) > 0


def test_a_har_file_gives_the_bytes_that_were_transferred():
    responses = [
        {"_transferSize": 869, "headersSize": -1, "bodySize": -1},
        {"headersSize": 200, "bodySize": 300},
        {"headersSize": -1, "bodySize": -1},
        {"headersSize": -1, "bodySize": 40},
    ]
    entries = [
        {"startedDateTime": f"2024-05-14T09:00:0{at}Z", "response": {"content": {"size": 9}} | each}
        for at, each in zip((0, 1, 3, 7), responses, strict=True)
    ]
    document = json.dumps({"log": {"entries": entries}})
    trace, notes = read_noting(document)
    assert trace.sizes.tolist() == [869, 500, 40]
    assert "skipped 1 row" in notes
    assert read(document, size_column="response.content.size").total_bytes == 36


def test_a_second_list_of_rows_is_not_left_out_in_silence():
    rows = [{"time": 1, "size": 60}, {"time": 2.5, "size": 70}]
    assert "only 'in' was read" in read_noting(json.dumps({"in": rows, "out": rows}))[1]


def test_a_list_that_is_cut_between_two_rows_is_reported():
    rows = '[{"time": 0.5, "size": 60},\n{"time": 1.25, "size": 70}'
    assert len(read(rows + "]")) == 2
    trace, notes = read_noting(rows + ",\n")
    assert len(trace) == 2
    assert "never closed" in notes
