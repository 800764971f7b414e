"""Shards and ensembles, on threads and on processes."""

import json
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit.cluster import ensemble, read_shards, write_shards
from support.fitted import LABELS, fitted

parquet = pytest.importorskip("pyarrow.parquet")


@pytest.fixture
def model():
    return fitted("lsystem-lrd-even")


@pytest.fixture
def shards(model, tmp_path):
    return write_shards(model, 40, tmp_path, seed=1, shard_duration=10)


@pytest.mark.parametrize("label", LABELS)
def test_shards_of_every_model_join_into_its_trace(label, tmp_path):
    run = {"seed": 2, "start": 3.3, "load": 1.2}
    shards = write_shards(fitted(label), 140, tmp_path, shard_duration=7.7, threads=2, **run)
    whole = fitted(label).generate(140, **run)
    assert (len(shards.paths), shards.packets) == (19, len(whole))
    assert bk.Trace.concatenate(shards) == whole


@settings(max_examples=8)
@given(st.integers(1, 5), st.integers(1, 3 * 10**8), st.sampled_from([0, 0.1, 3e9]))
def test_any_cut_gives_the_same_trace(tmp_path_factory, pieces, length_ns, start):
    model, duration = fitted("lsystem"), pieces * length_ns / 1e9
    options = {"seed": 1, "start": start, "shard_duration": length_ns / 1e9}
    shards = write_shards(model, duration, tmp_path_factory.mktemp("cut"), **options)
    assert len(shards.paths) == pieces
    assert bk.Trace.concatenate(shards) == model.generate(duration, seed=1, start=start)


def test_other_readers_take_the_folder(model, shards, tmp_path):
    whole = model.generate(40, seed=1)
    table = parquet.read_table(tmp_path)
    assert bk.Trace.from_ns(table["time_ns"].to_numpy(), table["size"].to_numpy()) == whole
    np.testing.assert_array_equal(
        bk.read(shards.paths).times_ns, whole.times_ns - whole.times_ns[0]
    )
    options = {"utilization": 0.9, "buffer": 1e4}
    loss = bk.simulate(model.stream(1, 40), **options).loss_ratio
    assert bk.simulate(read_shards(tmp_path), **options).loss_ratio == loss > 0


def test_a_second_call_writes_only_what_is_missing(model, shards, tmp_path):
    shards.paths[1].unlink()
    shards.paths[2].write_bytes(shards.paths[2].read_bytes()[:-20])
    (tmp_path / ".part-00001.parquet.0a1b2c3d.part").touch()
    kept = shards.paths[3].stat()
    with pytest.raises(bk.BurstkitError, match=r"part-00001\.parquet is missing or damaged"):
        read_shards(tmp_path)
    again = write_shards(model, 40, tmp_path, shard_duration=10)
    assert bk.Trace.concatenate(again) == model.generate(40, seed=1)
    assert shards.paths[3].stat().st_ino == kept.st_ino
    assert {*tmp_path.iterdir()} == {*shards.paths, tmp_path / "_burstkit.json"}


def test_a_pool_whose_worker_dies_leaves_a_run_that_can_be_finished(model, tmp_path):
    class Doomed(ProcessPoolExecutor):
        submitted = 0

        def submit(self, task):
            self.submitted += 1
            return super().submit(os._exit, 1) if self.submitted == 3 else super().submit(task)

    options = {"seed": 1, "shard_duration": 10}
    pool = Doomed(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(bk.BurstkitError, match="a worker died"):
        write_shards(model, 40, tmp_path, executor=pool, **options)
    assert len(list(tmp_path.glob("part-*"))) == 2
    with pytest.raises(bk.BurstkitError, match="unfinished"):
        read_shards(tmp_path)
    finished = write_shards(model, 40, tmp_path, **options)
    assert bk.Trace.concatenate(finished) == model.generate(40, seed=1)


def test_a_folder_is_never_shared_with_another_run(model, shards, tmp_path):
    before = [path.read_bytes() for path in shards.paths]
    with pytest.raises(bk.BurstkitError, match="another run, whose seed is 1"):
        write_shards(model, 40, tmp_path, seed=2, shard_duration=10)
    with pytest.raises(bk.BurstkitError, match="another run, whose model_sha256"):
        write_shards(fitted("lsystem"), 40, tmp_path, seed=1, shard_duration=10)
    (tmp_path / "_burstkit.json").unlink()
    with pytest.raises(bk.BurstkitError, match="not empty"):
        write_shards(model, 40, tmp_path, seed=1, shard_duration=10)
    with pytest.raises(bk.BurstkitError, match="cannot write"):
        write_shards(model, 40, shards.paths[0], seed=1)
    assert [path.read_bytes() for path in shards.paths] == before


def test_a_worker_that_cannot_see_the_folder_says_so(model, tmp_path):
    def hide():
        (tmp_path / "shards").rename(tmp_path / "elsewhere")

    pool = ThreadPoolExecutor(1, initializer=hide)
    with pool, pytest.raises(bk.BurstkitError, match="shared file system"):
        write_shards(model, 1, tmp_path / "shards", executor=pool)


def test_a_misplaced_shard_is_not_read_as_traffic(shards):
    shards.paths[1].write_bytes(shards.paths[0].read_bytes())
    with pytest.raises(bk.BurstkitError, match="belong to another shard"):
        list(shards)


@pytest.mark.parametrize("damage", [{"shard_ns": 0}, {"shard_ns": 1}, {"seed": "1"}, {"new": 1}])
def test_a_damaged_manifest_is_refused(shards, tmp_path, damage):
    manifest = json.loads((tmp_path / "_burstkit.json").read_text())
    manifest["plan"] |= damage
    (tmp_path / "_burstkit.json").write_text(json.dumps(manifest))
    with pytest.raises(bk.BurstkitError, match="is damaged"):
        read_shards(tmp_path)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"duration": None}, "duration must be"),
        ({"shard_duration": 1e-5}, "1,000,000 shards"),
        ({"load": 0}, "load must be"),
        ({"executor": "tcp://127.0.0.1:1"}, "executor must be"),
        ({"model": "model.json"}, "not from str"),
    ],
)
def test_a_bad_request_writes_nothing(model, tmp_path, options, complaint):
    with pytest.raises(bk.BurstkitError, match=complaint):
        write_shards(**{"model": model, "duration": 10, "folder": tmp_path / "new", **options})
    assert not list(tmp_path.iterdir())


def test_missing_extras_are_named(model, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bk.BurstkitError, match="'parquet' extra"):
        write_shards(model, 1, tmp_path)
    with pytest.raises(bk.BurstkitError, match="'dask' extra"), bk.cluster.connect("127.0.0.1:1"):
        pass


def test_an_ensemble_gives_each_seeds_stream_in_order(model):
    def look(stream):
        return stream.seed, stream.bit_rate, bk.Trace.concatenate(stream)

    assert ensemble(model, 5, look, seeds=[9, 2, 5], load=2, threads=2) == [
        (seed, pytest.approx(2 * model.bit_rate), model.generate(5, seed, load=2))
        for seed in (9, 2, 5)
    ]
    assert ensemble(model, 1, lambda stream: stream.seed, seeds=1500) == list(range(1, 1501))


def test_one_failure_stops_the_other_seeds(model):
    both_running = threading.Barrier(2, timeout=60)

    def endless_or_failing(stream):
        both_running.wait()
        if stream.seed == 2:
            raise bk.BurstkitError("no good")
        return sum(map(len, stream))

    with pytest.raises(bk.BurstkitError, match="with seed 2: no good"):
        ensemble(model, 4e9, endless_or_failing, seeds=2, threads=2)


def test_an_ensemble_takes_a_run_with_no_packets_as_any_other():
    sparse = bk.models.Poisson(1)
    packets = ensemble(sparse, 1, lambda stream: sum(map(len, stream)), seeds=20)
    assert packets == [len(sparse.generate(1, seed)) for seed in range(1, 21)]
    assert 0 in packets
