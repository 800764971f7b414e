"""The traces for AIPerf and GuideLLM. tests/load has the tools themselves replay them."""

import json
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import burstkit as bk
from burstkit.cli._app import app
from support.requests import request_model


def written(traffic, format="aiperf", **options):
    file = BytesIO()
    bk.write(traffic, file, format, **options)
    return [json.loads(line) for line in file.getvalue().splitlines()]


def lengths(columns, **options):
    trace = bk.Trace([0.5], [70], columns={name: [value] for name, value in columns.items()})
    (row,) = written(trace, **options)
    return row["input_length"], row["output_length"]


@pytest.mark.parametrize(("format", "per_second"), [("aiperf", 1e3), ("guidellm", 1)])
def test_a_stream_is_written_from_its_first_request_in_the_tools_unit(format, per_second):
    run = {"seed": 4, "start": 100, "duration": 60}
    whole, stream = (
        request_model("poisson").generate(**run),
        request_model("poisson").stream(chunk_size=97, **run),
    )
    rows = written(stream, format, input_length="size", output_length="tokens")
    assert {tuple(row) for row in rows} == {("timestamp", "input_length", "output_length")}
    times, inputs, outputs = zip(*(row.values() for row in rows), strict=True)
    np.testing.assert_allclose(
        np.divide(times, per_second), whole.times - whole.times[0], 0, 0.501e-6
    )
    assert list(inputs) == whole.sizes.tolist()
    assert list(outputs) == whole.columns["tokens"].tolist()
    assert {type(length) for length in inputs + outputs} == {int}


def test_a_dated_log_begins_at_zero():
    trace = bk.Trace.from_ns([0, 1500], 9, start_ns=1_700_000_000 * 10**9)
    rows = written(trace, input_length=1, output_length=1)
    assert [row["timestamp"] for row in rows] == [0, 0.002]


@pytest.mark.parametrize(
    "names",
    [
        ("input_length", "output_length"),
        ("ContextTokens", "GeneratedTokens"),
        ("usage.prompt_tokens", "usage.completion_tokens"),
        ("num_prefill_tokens", "num_decode_tokens"),
        ("Request tokens", "Response tokens"),
    ],
)
def test_columns_are_known_by_name(names):
    assert lengths({"total_tokens": 14, names[1]: 3, names[0]: 11}) == (11, 3)


def test_the_size_is_the_input_only_with_a_warning_or_when_named():
    with pytest.warns(bk.BurstkitWarning, match="size is taken as its input tokens"):
        assert lengths({"output_length": 3}) == (70, 3)
    assert lengths({"output_length": 3, "input_length": 5}, input_length="size") == (70, 3)


def test_a_length_may_be_any_column_or_a_number():
    assert lengths({"a": 2.6, "b": 9}, input_length="b", output_length="a") == (9, 3)
    assert lengths({}, input_length=128, output_length="size") == (128, 70)


def test_lengths_that_aiperf_refuses_are_raised_and_counted():
    with pytest.warns(bk.BurstkitWarning, match="2 smaller length"):
        assert lengths({"input_length": 0, "output_length": -1}) == (1, 1)


@pytest.mark.parametrize(
    ("columns", "options", "complaint"),
    [
        ({}, {}, "which column holds the output tokens"),
        ({"tokens": 3}, {}, "one of 'tokens', 'size'"),
        ({"response_length": 3}, {}, "which column holds the output tokens"),
        ({"output_tokens": 3, "completion_tokens": 4}, {}, "which column holds the output"),
        ({"input_len": 3, "prompt_len": 4}, {"output_length": 1}, "which column holds the input"),
        ({"op": "get"}, {"output_length": "op"}, "names 'op'"),
        ({}, {"output_length": 0}, "output_length"),
        ({}, {"output_length": 2.5}, "output_length"),
        ({"a": 1e30}, {"output_length": "a", "input_length": 1}, "no count of tokens"),
        ({}, {"output_length": 1, "format": "csv"}, "is for aiperf and guidellm"),
        ({}, {"format": None}, "aiperf, guidellm"),
    ],
)
def test_doubt_is_an_error_and_leaves_no_file(tmp_path, columns, options, complaint):
    trace = bk.Trace([0.5], [70], columns={name: [value] for name, value in columns.items()})
    with pytest.raises(bk.BurstkitError, match=complaint):
        trace.write(tmp_path / "load.jsonl", **{"format": "guidellm", **options})
    assert not list(tmp_path.iterdir())


def test_the_command_line_takes_columns_and_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text("time,size,out\n1.0,70,3\n1.5,80,4\n")
    request_model("poisson").save("model.json")
    flags = "--to guidellm --input-length 9 --output-length"
    for line in (
        f"convert log.csv --columns out -o real.jsonl {flags} out",
        f"generate model.json --duration 9 --seed 1 -o ours.jsonl {flags} tokens",
    ):
        assert CliRunner().invoke(app, line.split()).exit_code == 0
    last = json.loads(Path("real.jsonl").read_text().splitlines()[1])
    assert last == {"timestamp": 0.5, "input_length": 9, "output_length": 4}
    back = bk.read("ours.jsonl", size_column="output_length")
    assert back.sizes.tolist() == request_model("poisson").generate(9, 1).columns["tokens"].tolist()
