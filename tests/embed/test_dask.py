"""A real Dask cluster: worker processes that talk to their scheduler over loopback."""

import json
import os
import socket
import sys
from pathlib import Path

import pytest

import burstkit as bk
from burstkit.cluster import connect, ensemble, write_shards
from support.cmake import ROOT, run
from support.fitted import fitted

distributed = pytest.importorskip("distributed")
pytest.importorskip("pyarrow")

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as started:
        yield started


def test_the_example_gives_what_one_process_does(cluster, tmp_path):
    model = fitted("lsystem")
    model.save(tmp_path / "model.json")
    script = ROOT / "examples/python/cluster.py"
    printed = run(sys.executable, script, cluster.scheduler_address, cwd=tmp_path)
    peak = max(model.generate(600, seed).bin(1.0).bytes.max() for seed in range(1, 21))
    whole = model.generate(3600, seed=1)
    assert printed.startswith(f"up to {peak} bytes in a second; {len(whole)} packets")
    assert bk.Trace.concatenate(bk.cluster.read_shards(tmp_path / "hour")) == whole


def test_the_commands_use_a_scheduler(cluster, tmp_path):
    model = fitted("lsystem")
    model.save(tmp_path / "model.json")
    command = [sys.executable, "-m", "burstkit"]
    shared = ["model.json", "--duration", "60", "--seed", "1", "--scheduler"]
    shared.append(cluster.scheduler_address)
    run(*command, "generate", *shared, "--shard-duration", "20", "-o", "out", cwd=tmp_path)
    assert bk.Trace.concatenate(bk.cluster.read_shards(tmp_path / "out")) == model.generate(60, 1)
    shown = run(*command, "queue", *shared, "--rate", "3e6", "--json", cwd=tmp_path)
    expected = bk.simulate_model(model, 60, rate=3e6, seeds=5).mean_wait
    assert json.loads(shown)["mean_wait"] == pytest.approx([expected])


def test_a_client_serves_as_an_executor(cluster):
    model, options = fitted("lsystem"), {"utilization": 0.9, "buffer": 1e4, "seeds": 4}
    with distributed.Client(cluster, set_as_default=False) as client:
        there = bk.simulate_model(model, 20, executor=client, **options)
        processes = ensemble(model, 1, lambda _: os.getpid(), seeds=4, executor=client)
    assert there.to_dict() == bk.simulate_model(model, 20, **options).to_dict()
    assert os.getpid() not in processes


def test_shards_are_exact_when_a_worker_dies_in_the_middle_of_one(cluster, tmp_path):
    folder, mark = tmp_path / "shards", tmp_path / "died"

    def plant_fault():
        from burstkit.cluster import _shards

        write = _shards.write

        def write_or_die(chunks, path, format):
            def cut_short():
                yield next(chunks)
                mark.write_text(str(len(list(Path(path).parent.glob(".part-00003*")))))
                os._exit(1)

            doomed = path.name == "part-00003.parquet" and not mark.exists()
            write(cut_short() if doomed else chunks, path, format)

        _shards.write = write_or_die

    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(plant_fault)
    model = fitted("lsystem-lrd-even")
    with connect(cluster.scheduler_address) as executor:
        shards = write_shards(model, 2400, folder, seed=1, shard_duration=300, executor=executor)
    assert mark.read_text() == "1", "a worker died with a file half written"
    assert bk.Trace.concatenate(shards) == model.generate(2400, seed=1)
    assert {*folder.iterdir()} == {*shards.paths, folder / "_burstkit.json"}


def test_a_cluster_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("burstkit.cluster._dask.__version__", "99")
    complaint = f"has burstkit {bk.__version__}; install version 99"
    with pytest.raises(bk.BurstkitError, match=complaint), connect(cluster.scheduler_address):
        pass


def test_a_cluster_without_workers_is_not_waited_on_for_ever():
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(bk.BurstkitError, match="no worker for 2 s"),
        connect(empty.scheduler_address, timeout=2),
    ):
        pass


def test_a_scheduler_that_is_not_there_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for given in address, "", None, "nonsense://":
            with pytest.raises(bk.BurstkitError, match="scheduler"), connect(given, timeout=0.3):
                pass
