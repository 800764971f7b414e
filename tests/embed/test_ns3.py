"""The ns-3 application, and the bottleneck example."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from support.cmake import built, run
from support.fitted import fitted
from support.system import need


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    need("/usr/include/ns3/core-module.h", "libns3-dev")
    return built(Path(__file__).parent / "ns3", tmp_path_factory)


@pytest.fixture
def program(build):
    return build / "example/bottleneck"


@pytest.fixture
def bottleneck(program, tmp_path):
    def figures(model, **options):
        model.save(tmp_path / "model.json")
        flags = (f"--{name}={value}" for name, value in options.items())
        return json.loads(run(program, f"--model={tmp_path / 'model.json'}", *flags))

    return figures


def runs_of(model, duration, figures, load=1):
    sources = zip(figures["seeds"], figures["starts_ns"], strict=True)
    return [model.generate(duration, seed, start=ns / 1e9, load=load) for seed, ns in sources]


def assert_same_queueing(figures, trace, rate, buffer):
    ours = bk.simulate(trace, rate, buffer_packets=buffer, per_packet=True)
    service = 8 * trace.sizes[~ours.dropped].mean() / rate
    assert figures["packets"] == len(trace)
    assert ours.lost_packets > 100
    assert figures["lost"] == pytest.approx(ours.lost_packets, rel=0.001)
    assert figures["mean_delay"] - service == pytest.approx(ours.mean_wait, rel=0.001)


@pytest.mark.parametrize(("rate", "buffer", "load"), [(3_000_000, 50, 1), (7_000_001, 1, 1.7)])
def test_the_link_agrees_with_simulate(bottleneck, rate, buffer, load):
    model = fitted("lsystem-lrd-even")
    figures = bottleneck(model, seed=3, load=load, rate=rate, buffer=f"{buffer}p", duration="40s")
    assert figures["seeds"] == [3]
    assert_same_queueing(figures, model.generate(40, seed=3, load=load), rate, buffer)


def test_the_link_agrees_on_a_model_of_real_traffic(bottleneck, paug_100k):
    model = bk.fit(paug_100k, "lsystem", sizes="empirical")
    figures = bottleneck(model, seed=1, rate="2Mbps", buffer="20p")
    assert_same_queueing(figures, model.generate(60, seed=1), 2e6, 20)


def test_a_given_seed_follows_the_run_number(bottleneck):
    model = fitted("lsystem")
    figures = bottleneck(model, seed=0, RngRun=3, rate="2Mbps", duration="20s")
    assert figures["seeds"] == [2 * 2**32]
    assert_same_queueing(figures, model.generate(20, seed=2 * 2**32), 2e6, 50)


def test_drawn_seeds_differ_between_sources_and_runs_and_are_reported(bottleneck):
    model = fitted("lsystem")
    options = {"sources": 3, "rate": "6Mbps", "duration": "8s"}
    first, again, second = (bottleneck(model, RngRun=run, **options) for run in (1, 1, 2))
    assert first == again
    assert len({*first["seeds"], *second["seeds"]}) == 6
    starts = first["starts_ns"]
    assert (starts[0], len(set(starts))) == (0, 3), "all but the first have a random phase"
    parts = runs_of(model, 8, first)
    times_ns = np.concatenate([p.times_ns - start for p, start in zip(parts, starts, strict=True)])
    order = np.argsort(times_ns)
    sizes = np.concatenate([part.sizes for part in parts])
    assert_same_queueing(first, bk.Trace.from_ns(times_ns[order], sizes[order]), 6e6, 50)


def test_a_thousand_sources_run_together(bottleneck):
    model = fitted("lsystem")
    figures = bottleneck(model, sources=1000, load=0.1, rate="10Gbps", duration="200ms")
    assert len(set(figures["seeds"])) == 1000
    assert figures["packets"] == sum(map(len, runs_of(model, 0.2, figures, load=0.1))) > 3000


def test_sources_are_spread_evenly_over_the_outline_unless_told_otherwise(bottleneck):
    model, options = fitted("joint"), {"sources": 200, "rate": "10Gbps", "duration": "1ms"}
    shares = np.array(bottleneck(model, **options)["starts_ns"]) / 1e9 / model.tree_duration
    assert stats.kstest(shares, "uniform").pvalue > 1e-3
    phase = "ns3::BurstkitApplication::Phase"
    assert not any(bottleneck(model, **options, **{phase: "start"})["starts_ns"])
    assert all(bottleneck(model, **options, **{phase: "random"})["starts_ns"])


@pytest.mark.parametrize(("size", "datagrams"), [(5, 1), (100_000, 2)])
def test_a_size_that_no_datagram_has_is_still_sent(bottleneck, size, datagrams):
    model = bk.fit(bk.Series([1, 3, 2, 0] * 256, 0.1), "lsystem", packet_size=size)
    figures = bottleneck(model, seed=1, rate="10Gbps", duration="10s")
    assert (figures["packets"], figures["lost"]) == (datagrams * len(model.generate(10, 1)), 0)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [([], "set the ModelFile"), (["--model=absent"], "cannot read absent")],
)
def test_a_missing_model_is_named(program, tmp_path, options, complaint):
    done = subprocess.run([program, *options], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode != 0
    assert complaint in done.stderr


@pytest.mark.parametrize(("unit", "tick_ns"), [("ps", 1), ("ns", 1), ("us", 10**3), ("ms", 10**6)])
def test_each_datagram_is_traced_at_pythons_time_on_any_clock(build, tmp_path, unit, tick_ns):
    model = fitted("lsystem-lrd-even")
    model.save(tmp_path / "model.json")
    *events, seeds = map(
        str.split, run(build / "probe", tmp_path / "model.json", unit).splitlines()
    )
    assert seeds[0] == seeds[1], "both were assigned the same stream"
    trace = model.generate(5, int(seeds[0]))
    expected = np.column_stack(
        [trace.times_ns // tick_ns * tick_ns + 2 * 10**9, trace.sizes - 28]
    ).tolist()
    for fate in "sent", "refused":
        assert [[int(t), int(size)] for kind, t, size in events if kind == fate] == expected
