"""A trace's other columns, written and read back."""

import csv
import re

import numpy as np
import pyarrow.parquet as parquet
import pytest

import burstkit as bk
from support.requests import KINDS, request_model

AWKWARD = [
    "plain",
    "a,b",
    'say "hi"',
    "two\nlines",
    "tab\there",
    "two words",
    "é€",
    "None",
    "",
    "28",
]


def awkward_trace(without=""):
    count = 3 * len(AWKWARD)
    columns = {
        "tokens": np.arange(count) - 3,
        "wait, in s": np.random.default_rng(1).normal(size=count) * 10.0 ** np.arange(-15, 15),
        "op": [re.sub(without, "", label) for label in AWKWARD * 3],
        "status": [200, 404, 500] * len(AWKWARD),
        "user": [f"u{i % 7}" for i in range(count)],
        "block": np.arange(count) * 2**57 + 1,
    }
    kinds = {"status": "category", "user": "key", "block": "key"}
    return bk.Trace(np.arange(count) ** 2 / 8, 100 + np.arange(count), columns=columns, kinds=kinds)


def chunks_of(trace, length=7):
    return (bk.Trace._of(rows) for rows in trace._rows.slices(length))


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "csv.gz", "parquet", "npz"])
def test_columns_read_back(tmp_path, suffix, streamed):
    path, unfit = tmp_path / f"trace.{suffix}", {"tsv": "\n", "txt": '["\n]'}.get(suffix, "")
    if unfit:
        with pytest.raises(bk.BurstkitError, match="cannot hold"):
            awkward_trace().write(path)
    trace = awkward_trace(without=unfit)
    bk.write(chunks_of(trace) if streamed else trace, path)
    options = {} if suffix in ("parquet", "npz") else {"columns": trace.kinds}
    back = bk.read(path, **options)
    assert back.kinds == trace.kinds
    for name, values in trace.columns.items():
        assert back.columns[name].tolist() == values.tolist()
    assert back == trace == bk.Trace.concatenate(bk.read_chunks(path, **options))


def test_other_programs_read_them(tmp_path):
    trace = awkward_trace()
    for suffix in ("csv", "parquet", "npz"):
        trace.write(tmp_path / f"trace.{suffix}")
    with (tmp_path / "trace.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    table, arrays = parquet.read_table(tmp_path / "trace.parquet"), np.load(tmp_path / "trace.npz")
    for name, values in trace.columns.items():
        assert [row[name] for row in rows] == [str(value) for value in values.tolist()]
        assert table[name].to_pylist() == arrays[name].tolist() == values.tolist()


@pytest.mark.parametrize("suffix", ["csv", "parquet", "npz"])
def test_values_may_change_their_type_between_chunks(tmp_path, suffix):
    kinds = {"wait": "number", "status": "category"}
    chunks = [
        bk.Trace([0, 1, 3], 60, columns={"wait": [1, 2, 3], "status": [200] * 3}, kinds=kinds),
        bk.Trace([7], 60, columns={"wait": [0.5], "status": ["none"]}, kinds=kinds),
    ]
    bk.write(chunks, tmp_path / f"trace.{suffix}")
    back = bk.read(tmp_path / f"trace.{suffix}", columns=kinds)
    assert back.columns["wait"].tolist() == [1, 2, 3, 0.5]
    assert [str(label) for label in back.columns["status"]] == ["200", "200", "200", "none"]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "npz"])
def test_what_cannot_be_written_leaves_no_file(tmp_path, suffix):
    name = "sizes" if suffix == "npz" else "size"
    with pytest.raises(bk.BurstkitError, match="uses that name itself"):
        bk.Trace([0], 1, columns={name: [1]}).write(tmp_path / f"a.{suffix}")
    with pytest.raises(bk.BurstkitError, match="different columns"):
        bk.write([bk.Trace([0], 1, columns={"x": [1]}), bk.Trace([1], 1)], tmp_path / f"a.{suffix}")
    assert not list(tmp_path.iterdir())


def test_shards_hold_the_columns(tmp_path):
    model = request_model("poisson")
    shards = bk.cluster.write_shards(model, 300, tmp_path / "shards", seed=5, shard_duration=70)
    assert bk.Trace.concatenate(shards) == model.generate(300, 5)
    assert bk.read(shards.paths[1]).kinds == KINDS


def test_addresses_are_taken_for_keys(tmp_path):
    peers = ["192.0.2.1", "2001:db8::1", "02:00:00:00:00:01", "ann@example.org"]
    for peer in peers:
        trace = bk.Trace(np.arange(70) ** 2, 60, columns={"peer": [peer] * 70})
        trace.write(tmp_path / "peers.csv")
        assert trace.kinds == bk.read(tmp_path / "peers.csv", columns=["peer"]).kinds
        assert trace.kinds == {"peer": "key"}
    listed = bk.Trace(trace.times, 60, columns=trace.columns, kinds={"peer": "category"})
    with pytest.warns(bk.BurstkitWarning, match="will hold the addresses"):
        bk.fit(listed, "poisson")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "npz"])
def test_other_columns_never_take_the_place_of_our_times_and_sizes(suffix, tmp_path):
    columns = {"timestamp": [1, 2, 4, 8], "length": [5, 3, 9, 4]}
    trace = bk.Trace([0, 0.5, 0.7, 2], [60, 70, 80, 90], columns=columns)
    trace.write(tmp_path / f"a.{suffix}")
    assert bk.read(tmp_path / f"a.{suffix}", columns=[*columns]) == trace
