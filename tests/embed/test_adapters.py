"""SimPy and ns.py."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import burstkit as bk
from support.cmake import ROOT
from support.fitted import fitted
from support.requests import request_model
from support.traffic import bursty_trace

simpy = pytest.importorskip("simpy")


@pytest.fixture
def example(tmp_path, monkeypatch):
    fitted("lsystem-lrd-even").save(tmp_path / "model.json")
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples/python" / name))


def test_the_simpy_example_waits_as_simulate_does(example):
    names = example("simpy_server.py")
    ours = bk.simulate(names["model"].generate(30, seed=1), names["rate"], per_packet=True)
    np.testing.assert_allclose(names["waits"], ours.waits, atol=1e-9)


def test_the_ns_py_example_loses_what_simulate_does(example):
    pytest.importorskip("ns.port.port")
    names = example("nspy_port.py")
    port, trace = names["port"], names["model"].generate(30, seed=1)
    # Its limit counts the packet in service.
    ours = bk.simulate(trace, port.rate, buffer_packets=port.qlimit - 1, per_packet=True)
    assert port.packets_dropped == ours.lost_packets > 100
    assert port.out.packet_sizes[0] == trace.sizes[~ours.dropped].tolist()


def test_an_endless_stream_arrives_on_the_simulations_clock():
    model, seen = fitted("lsystem-lrd-even"), []
    env = simpy.Environment(initial_time=5000)
    stream = model.stream(seed=1, chunk_size=700)
    bk.adapters.feed(env, stream, lambda size: seen.append((env.now, size)), time_unit=1e-3)
    env.run(until=15_000)
    trace = model.generate(10, seed=1)
    np.testing.assert_allclose([now for now, _ in seen], 5000 + trace.times * 1e3, rtol=1e-15)
    assert [size for _, size in seen] == trace.sizes.tolist()


def test_ns_py_packets_are_numbered_and_labelled():
    pytest.importorskip("ns.packet.packet")
    env = simpy.Environment()
    source = bk.adapters.NsPyGenerator(env, "host", bk.Trace([1, 1, 2], [5, 6, 7]), flow_id=9)
    source.out = simpy.Store(env)
    env.run()
    assert [(p.packet_id, p.time, p.size, p.src, p.flow_id) for p in source.out.items] == [
        (0, 1, 5, "host", 9),
        (1, 1, 6, "host", 9),
        (2, 2, 7, "host", 9),
    ]
    bk.adapters.NsPyGenerator(env, "loose", bk.Trace([1], 5))
    with pytest.raises(bk.BurstkitError, match="set `out` of the generator 'loose'"):
        env.run()


def a_process(size):
    yield size


@pytest.mark.parametrize(
    ("traffic", "receive", "complaint"),
    [
        ("trace.pcap", abs, "must be a Trace or its chunks, not str"),
        ([1.5], abs, "each chunk must be a Trace"),
        ([bk.Trace([2], 60), bk.Trace([1], 60)], abs, "do not follow one another"),
        (bk.Trace([1], 60), a_process, "env.process"),
    ],
)
def test_a_mistake_is_named(traffic, receive, complaint):
    env = simpy.Environment()
    with pytest.raises(bk.BurstkitError, match=complaint):
        env.run(bk.adapters.feed(env, traffic, receive))


def arrivals(model, seeds, **options):
    """Each source's arrival times in one simulation."""
    env, seen = simpy.Environment(), [[] for _ in seeds]
    for seed, times in zip(seeds, seen, strict=True):
        stream = model.stream(seed, duration=model.tree_duration)
        bk.adapters.feed(env, stream, lambda _, times=times: times.append(env.now), **options)
    env.run()
    return seen


def test_sources_in_one_simulation_are_independent_in_phase():
    # As a video begins: a quarter of the packets come in the first of 100 seconds.
    times = np.random.default_rng(1).random(2000) * np.repeat([1, 100], [500, 1500])
    model = bk.fit(bk.Trace(np.sort(times), 1000), "joint")

    def excess(**options):
        edges = np.linspace(0, model.tree_duration, 513)
        counts = np.array(
            [np.histogram(t, edges)[0] for t in arrivals(model, range(20), **options)]
        )
        return counts.sum(axis=0).var() / counts.var(axis=1).sum()

    assert excess() == pytest.approx(1, abs=0.4)
    assert excess(phase="start") > 1.6


def test_the_first_seed_keeps_its_run_and_a_seed_has_one_phase():
    model = bk.fit(bursty_trace(2000), "joint")
    first, second, again = arrivals(model, [1, 2, 1])
    np.testing.assert_allclose(first, model.generate(model.tree_duration, 1).times)
    assert again == first
    assert second == pytest.approx(arrivals(model, [2], phase="random")[0])
    with pytest.raises(bk.BurstkitError, match="only a model's stream"):
        bk.adapters.feed(simpy.Environment(), bk.Trace([1], 5), print, phase="random")


def test_columns_arrive_with_their_packets():
    model, env, seen = request_model("poisson"), simpy.Environment(), []
    stream = model.stream(3, 60, 100)
    env.run(
        bk.adapters.feed(env, stream, lambda *row: seen.append(row), columns=["op", "user", "wait"])
    )
    run = model.generate(60, 3)
    assert seen == list(zip(run.sizes, *map(run.columns.get, ["op", "user", "wait"]), strict=True))
    with pytest.raises(bk.BurstkitError, match="no column 'cost'; it has tokens, op"):
        bk.adapters.feed(env, model.stream(3), print, columns=["cost"])


def test_ns_py_packets_take_their_flow_and_payload_from_columns():
    pytest.importorskip("ns.packet.packet")
    env, seen = simpy.Environment(), []
    trace = bk.Trace([0, 1], 60, columns={"flow": [7, 9], "op": ["get", "put"]})
    generator = bk.adapters.NsPyGenerator(env, "source", trace, flow_column="flow", columns=["op"])
    generator.out = SimpleNamespace(put=seen.append)
    env.run()
    assert [(p.flow_id, p.payload) for p in seen] == [(7, {"op": "get"}), (9, {"op": "put"})]
