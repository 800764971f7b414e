"""The same bits whatever the chunks, threads, kernel or instruction set."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit._core.queue import Detail, Stats
from burstkit.queue._links import Links
from support.queueing import cut, pareto_trace

# Some queues here are overloaded on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:the load is")

BUFFERS = [*np.geomspace(1500, 3e6, 26), np.inf]


def assert_same_stats(*sweeps):
    for name in (name for name in dir(Stats) if not name.startswith("_")):
        np.testing.assert_array_equal(
            *([getattr(one, name) for one in stats] for stats in sweeps), name
        )


@pytest.fixture(scope="module")
def trace():
    return pareto_trace(700_001)


@pytest.mark.parametrize("size", [1, 255, 256, 1000, 4097])
@pytest.mark.parametrize(
    "options",
    [
        {"buffer": 9000},
        {"buffer": BUFFERS},
        {"buffer_packets": [3, 40], "quantiles": [0.9], "tail_levels": [5000]},
    ],
)
def test_chunks(size, options):
    trace = pareto_trace(5000 if size == 1 else 20_000)
    chunks = [bk.Trace([], []), *cut(trace, size)]
    whole = bk.simulate(trace, rate=2.34567e7, **options)
    assert bk.simulate(iter(chunks), rate=2.34567e7, **options).to_dict() == whole.to_dict()


def test_outcomes_of_chunks():
    trace = pareto_trace(1000)
    whole, parts = (bk.simulate(t, 2e7, 9000, per_packet=True) for t in (trace, cut(trace, 77)))
    np.testing.assert_array_equal(parts.departures, whole.departures)


@pytest.mark.parametrize("utilization", [0.5, 0.93, 1.2, [[0.4], [0.8]]])
def test_threads(trace, utilization):
    rate = trace.bit_rate / np.array(utilization)
    expected = bk.simulate(trace, rate, BUFFERS).to_dict()
    for threads, size in [(2, len(trace)), (5, len(trace)), (2, 300_007), (3, 30_000)]:
        assert bk.simulate(cut(trace, size), rate, BUFFERS, threads=threads).to_dict() == expected


def test_threads_when_a_long_busy_period_spans_their_border():
    gaps = np.full(600_000, 2_000_000)
    gaps[280_000:330_000] = 500_000
    trace = bk.Trace.from_ns(np.cumsum(gaps), 1000)
    one, two = (bk.simulate(trace, 8.1e6, BUFFERS, threads=n).to_dict() for n in (1, 2))
    assert one == two


def test_threads_with_packet_limits(trace):
    one, two = (bk.simulate(trace, 2e7, buffer_packets=[1, 9, 99], threads=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()


@pytest.mark.parametrize("in_packets", [False, True])
@pytest.mark.parametrize("busy", [slice(0), slice(250_000, 400_000), slice(200_000, None)])
def test_threads_that_share_rooms_and_histograms_by_time(trace, in_packets, busy):
    gaps = np.diff(trace.times_ns, prepend=0)
    gaps[busy] //= 4
    uneven = bk.Trace.from_ns(np.cumsum(gaps), trace.sizes)
    places = np.geomspace(4, 3000, 6).round()
    limits = (np.array(np.inf), places) if in_packets else (np.append(places[1:] * 500, 0),)
    links = Links.of(trace.bit_rate / np.array([[0.5], [0.3]]), *limits)
    links = links.probing([0.3, 0.9, 0.999], None)
    expected = links.run(uneven, Detail.summary, 1, episodes=True)
    for threads, size in [(2, len(trace)), (2, 600_011)]:
        assert_same_stats(links.run(cut(uneven, size), Detail.summary, threads, True), expected)


def test_a_sweep_equals_single_runs():
    trace = pareto_trace(30_000)
    rates = trace.bit_rate / np.array([[0.9], [0.3], [1.5]])
    buffers = np.random.default_rng(1).permutation([*BUFFERS, 0, 1500])
    sweep = bk.simulate(trace, rates, buffers)
    for index in np.ndindex(sweep.rate.shape):
        single = bk.simulate(trace, sweep.rate[index], sweep.buffer[index])
        for name in ("lost_packets", "lost_bytes", "mean_wait", "max_wait", "mean_queue_bytes"):
            np.testing.assert_array_equal(getattr(sweep, name)[index], getattr(single, name))


def test_instruction_sets():
    code = """
import json, numpy as np, burstkit as bk
from support.queueing import pareto_trace
trace = pareto_trace(30_000)
result = bk.simulate(trace, utilization=[[0.4], [0.95]], buffer=np.geomspace(40, 1e6, 21))
others = [
    bk.simulate(trace, utilization=0.8, quantiles=[0.5, 0.9], **{name: np.arange(30) ** 2 * unit})
    for name, unit in (("buffer", 500), ("buffer_packets", 1))
]
tables = [each.to_dict() for each in (result, *others)]
print(json.dumps([tables, bk.queue.buffer_table(trace).buffers.tolist()]))
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parent.parent,
            env={**os.environ, "BURSTKIT_SIMD": choice},
        )
        for choice in ("baseline", "")
    ]
    assert json.loads(outputs[0]) == json.loads(outputs[1])


@given(st.integers(0, 2**32), st.floats(1e6, 1e8), st.sampled_from([0, 1500, 4e3, 3e4, np.inf]))
def test_every_kernel_gives_the_bits_of_the_scalar_loop(seed, rate, buffer):
    trace = pareto_trace(5000, seed)
    trace = bk.Trace.from_ns(trace.times_ns + (np.arange(5000) > seed % 9999) * 2**53, trace.sizes)
    scalar = bk.simulate(trace, rate, [buffer], per_packet=True).to_dict()
    assert bk.simulate(trace, rate, [buffer]).to_dict() == scalar
    lanes = bk.simulate(trace, rate, [buffer, 7000]).to_dict()
    for name in ("lost_packets", "lost_bytes", "mean_wait", "max_wait", "mean_queue_bytes"):
        assert lanes[name][:1] == scalar[name]


@pytest.mark.parametrize(("buffer", "threads"), [(1e4, 1), (np.inf, 1), (BUFFERS, 1), (BUFFERS, 2)])
@pytest.mark.parametrize("index", [1, 2048, 2050, 500_001])
def test_every_kernel_notices_a_time_that_was_changed_in_place(trace, buffer, threads, index):
    changed = bk.Trace.from_ns(trace.times_ns.copy(), trace.sizes)
    changed.times_ns[index] = changed.times_ns[index - 1] - 1
    with pytest.raises(bk.BurstkitError, match="time order"):
        bk.simulate(changed, 4e7, buffer, threads=threads)


@given(
    st.integers(0, 2**32),
    st.sampled_from([0.2, 0.6, 0.95, 1.3]),
    st.sampled_from([37, 256, 1001, 12_000]),
    st.sampled_from([1, 3]),
    st.booleans(),
)
@settings(max_examples=40)
def test_lanes_that_share_rounds_give_the_bits_of_the_scalar_loop(seed, load, size, threads, whole):
    trace = pareto_trace(12_000, seed)
    if whole:  # exact fits, ties and empty packets
        trace = bk.Trace.from_ns(trace.times_ns // 10**5 * 10**5, trace.sizes // 500 * 500)
    rates = np.round(trace.bit_rate / np.array([[load], [load / 2]]), -6 if whole else 3)
    places = np.array([0, 3, 4, 5, *np.geomspace(6, 3000, 20).round(), np.inf])
    for limits in (np.array(np.inf), places), (places * 500,):
        links = Links.of(rates, *limits).probing([0, 0.3, 0.6, 0.9, 0.999], None)
        lanes = links.run(cut(trace, size), Detail.summary, threads, episodes=True)
        assert_same_stats(lanes, links.run(trace, Detail.per_packet, 1, episodes=True))
