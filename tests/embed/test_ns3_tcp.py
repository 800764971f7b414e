"""The TCP application and its sink, and the example of completion times."""

import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import burstkit as bk
from support.cmake import built, run
from support.fitted import fitted
from support.system import need

APPLICATION = "ns3::BurstkitTcpApplication"
START_NS = 2 * 10**9  # of the probe's applications


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    need("/usr/include/ns3/core-module.h", "libns3-dev")
    return built(Path(__file__).parent / "ns3", tmp_path_factory)


@cache
def flows():
    """Fifty a second, in bursts. Their sizes are heavy-tailed, and half send nothing."""
    random = np.random.default_rng(1)
    gaps = random.exponential(np.where(np.repeat(random.random(40) < 0.5, 100), 0.002, 0.04))
    received = (np.minimum(random.pareto(1.1, 4000), 300) * 1000).astype(int)
    sent = random.choice([0, 0, 40, 300], 4000)
    columns = {"bytes_sent": sent, "bytes_received": received, "protocol": ["tcp"] * 4000}
    kinds = {"bytes_sent": "number", "bytes_received": "number"}
    return bk.Trace(np.cumsum(gaps), sent + received, columns=columns, kinds=kinds)


@cache
def flow_model():
    return bk.fit(flows(), "joint")


@pytest.fixture
def command(build, tmp_path):
    def words(model, **options):
        model.save(tmp_path / "model.json")
        options["ModelFile"] = tmp_path / "model.json"
        owner = {name: f"{APPLICATION}::" * name[0].isupper() for name in options}
        flags = (f"--{owner[name]}{name}={value}" for name, value in options.items())
        return [build / "probe", "tcp", *flags]

    return words


@pytest.fixture
def probe(command):
    """The lines that the probe prints, by their first word. A flow's is start, bytes, duration."""

    def lines(model, **options):
        found = defaultdict(list)
        for word, *numbers in map(str.split, run(*command(model, **options)).splitlines()):
            found[word].append(tuple(map(int, numbers)) if numbers[1:] else int(numbers[0]))
        return found

    return lines


def as_flows(trace, sizes):
    return sorted(zip((trace.times_ns + START_NS).tolist(), sizes.tolist(), strict=True))


def flows_in(lines):
    return sorted(line[:2] for line in lines)


def assert_freed(result):
    assert result["open"] == [0]
    assert result["sockets"][0] <= 1, "the listener alone"


@pytest.mark.parametrize("peer", ["ipv4", "ipv6", "packet-sink"])
def test_with_no_bottleneck_the_bytes_delivered_are_those_generated(probe, peer):
    small_buffer = {"ns3::TcpSocket::SndBufSize": 8000}
    result = probe(flow_model(), Seed=3, duration="8s", peer=peer, **small_buffer)
    trace = flow_model().generate(8, seed=3)
    assert len(trace) > 100
    assert trace.sizes.max() > 16_000, "it fills the buffer more than once"
    assert flows_in(result["FlowStarted"]) == as_flows(trace, trace.sizes)
    assert flows_in(result["FlowCompleted"]) == as_flows(trace, trace.sizes)
    assert result["delivered"] == [trace.sizes.sum()]
    # PacketSink keeps its sockets, which also shows that the count of them works.
    assert result["sockets"] == [1 + len(trace) * (peer == "packet-sink")]


def test_a_column_gives_the_bytes_and_a_small_flow_takes_two_round_trips(probe):
    result = probe(flow_model(), Seed=1, duration="8s", BytesColumn="bytes_sent", delay="10ms")
    trace = flow_model().generate(8, seed=1)
    sent = trace.columns["bytes_sent"]
    assert sent.min() == 0 < sent.max()
    assert flows_in(result["FlowCompleted"]) == as_flows(trace, sent)
    assert result["delivered"] == [sent.sum()]
    first_window = [took for _, size, took in result["FlowCompleted"] if size < 5000]
    np.testing.assert_allclose(first_window, 40e6, rtol=1e-3)


def test_finished_connections_are_freed_and_their_ports_used_again(probe):
    model = bk.fit(bk.Series([900, 1100] * 64, 1), "poisson", packet_size=100)
    result = probe(model, Seed=1, duration="17s")
    count = len(model.generate(17, seed=1))
    assert count > 16_384, "the ephemeral ports"
    assert (len(result["FlowCompleted"]), result["delivered"]) == (count, [100 * count])
    assert result["most_sockets"][0] < 20
    assert_freed(result)


def test_at_a_bottleneck_sources_back_off_and_still_deliver_everything(probe):
    trace = flow_model().generate(8, seed=3)
    rate = round(trace.bit_rate / 2)
    result = probe(flow_model(), Seed=3, duration="8s", rate=f"{rate}bps", delay="5ms")
    assert flows_in(result["FlowCompleted"]) == as_flows(trace, trace.sizes)
    assert result["delivered"] == [trace.sizes.sum()]
    assert max(began + took for began, _, took in result["FlowCompleted"]) > START_NS + 16e9
    assert_freed(result)


@pytest.mark.parametrize("loss", [0.03, 0.4])
def test_under_loss_each_flow_ends_once_and_is_freed(probe, loss):
    result = probe(flow_model(), Seed=3, duration="8s", loss=loss, delay="5ms")
    completed, failed = result["FlowCompleted"], result["FlowFailed"]
    assert flows_in(completed + failed) == flows_in(result["FlowStarted"])
    assert bool(failed) == (loss > 0.1)
    least, doubtful = (sum(line[1] for line in lines) for lines in (completed, failed))
    assert least <= result["delivered"][0] <= least + doubtful
    if not failed:
        assert_freed(result)


def test_an_empty_flow_ends_even_if_its_peer_has_given_up(probe):
    result = probe(flow_model(), Seed=1, duration="20s", BytesColumn="bytes_sent", loss=0.5)
    assert sum(size == 0 for _, size, _ in result["FlowFailed"]) > 10
    assert flows_in(result["FlowCompleted"] + result["FlowFailed"]) == flows_in(
        result["FlowStarted"]
    )


@pytest.mark.parametrize("peer", ["closed", "unrouted"])
def test_flows_that_cannot_connect_fail_and_are_freed(probe, peer):
    result = probe(flow_model(), Seed=1, duration="8s", BytesColumn="bytes_sent", peer=peer)
    assert flows_in(result["FlowFailed"]) == flows_in(result["FlowStarted"]) != []
    assert result["FlowCompleted"] == []
    assert_freed(result)


def test_applications_have_seeds_and_phases_of_their_own(probe):
    model = fitted("joint")
    result = probe(model, sources=3, duration="300ms")
    seeds, starts = zip(*result["source"], strict=True)
    assert (len(set(seeds)), len(set(starts)), starts[0]) == (3, 3, 0)
    expected = []
    for seed, start_ns in result["source"]:
        trace = model.generate(0.3, seed, start=start_ns / 1e9)
        expected += [(ns - start_ns, size) for ns, size in as_flows(trace, trace.sizes)]
    assert flows_in(result["FlowCompleted"]) == sorted(expected) != []


@pytest.mark.parametrize(
    ("column", "complaint"),
    [("bytes", "no column 'bytes'; it has bytes_sent"), ("protocol", "a column of numbers")],
)
def test_a_wrong_column_is_named(command, tmp_path, column, complaint):
    words = command(flow_model(), BytesColumn=column)
    done = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode != 0
    assert complaint in done.stderr


def test_the_example_finds_poisson_flows_quicker_than_bursty_ones(build, tmp_path):
    real = bk.Trace(flows().times[:1000], 2000 + flows().sizes[:1000] % 2000)
    model = bk.fit(real, "joint")
    real.write(tmp_path / "flows.csv")
    model.save(tmp_path / "model.json")
    options = "--flows=flows.csv", "--model=model.json", "--runs=1", "--rate=3Mbps"
    _, *lines = run(build / "example/completion", *options, cwd=tmp_path).splitlines()
    rows = {name: list(map(float, figures)) for name, *figures in map(str.split, lines)}
    ours = model.generate(real.duration + 1e-6, seed=1)
    for name, trace in ("real", real), ("burstkit", ours):
        assert rows[name][:4] == [len(trace), trace.sizes.sum(), trace.sizes.sum(), 0]
    assert rows["Poisson"][0] == pytest.approx(1000, abs=4 * 1000**0.5)
    p90 = {name: figures[5] for name, figures in rows.items()}
    assert 3 * p90["Poisson"] < min(p90["real"], p90["burstkit"])
