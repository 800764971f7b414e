"""Packet for packet against an exact reference."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.queueing import pareto_trace, reference_waits

# What is checked here is the arithmetic, not what the runs can resolve.
pytestmark = pytest.mark.filterwarnings("ignore:the load is", "ignore:a run of")


# Round numbers, so that exact fits and simultaneous events are common.
gaps_ns = st.sampled_from([0, 0, 1, 100_000, 200_000, 300_000, 1_000_000]) | st.integers(0, 10**7)
sizes = st.sampled_from([0, 100, 200, 300, 1000]) | st.integers(0, 9000)
rates = st.sampled_from([8e5, 1.544e6, 8e6, 24e6]) | st.integers(10**4, 10**8)
buffers = st.sampled_from([0, 100, 300, 500, 1000, 1200, math.inf]) | st.integers(0, 30_000)
packet_limits = st.sampled_from([0, 1, 2, 3, 5, 17, 10**12, math.inf])


@st.composite
def traces(draw):
    packets = draw(st.lists(st.tuples(gaps_ns, sizes), min_size=1, max_size=60))
    gaps, lengths = zip(*packets, strict=True)
    return bk.Trace.from_ns(draw(st.sampled_from([0, 2**61])) + np.cumsum(gaps), lengths)


def as_floats(waits):
    return [math.nan if wait is None else float(wait) for wait in waits]


def expected_figures(trace, rate, waits):
    first = int(trace.times_ns[0])
    times = [Fraction(time - first, 10**9) for time in trace.times_ns.tolist()]
    packets = zip(times, trace.sizes.tolist(), waits, strict=True)
    admitted = [packet for packet in packets if packet[2] is not None]
    span = max([times[-1], *(t + w + 8 * s / Fraction(rate) for t, s, w in admitted)]) or 1
    kept = [wait for _, _, wait in admitted] or [math.nan]
    lost_bytes = trace.total_bytes - sum(size for _, size, _ in admitted)
    return {
        "lost_packets": waits.count(None),
        "lost_bytes": lost_bytes,
        "loss_ratio": waits.count(None) / len(trace),
        "byte_loss_ratio": lost_bytes / max(trace.total_bytes, 1),
        "mean_wait": sum(kept) / len(kept),
        "max_wait": max(kept),
        "mean_queue_packets": sum(wait for _, _, wait in admitted) / span,
        "mean_queue_bytes": sum(size * wait for _, size, wait in admitted) / span,
    }


def assert_figures(result, index, expected):
    for name, value in expected.items():
        found = getattr(result, name)[index]
        assert found == pytest.approx(float(value), rel=1e-11, abs=0, nan_ok=True), name


@given(traces(), rates, buffers)
def test_byte_buffer(trace, rate, buffer):
    waits = reference_waits(trace, rate, buffer)
    result = bk.simulate(trace, rate=rate, buffer=buffer, per_packet=True)
    np.testing.assert_allclose(result.waits, as_floats(waits), rtol=1e-14)
    plain = bk.simulate(trace, rate=rate, buffer=buffer)
    assert_figures(plain, (), expected_figures(trace, rate, waits))


@given(traces(), rates, packet_limits)
def test_packet_buffer(trace, rate, limit):
    waits = reference_waits(trace, rate, buffer_packets=limit)
    result = bk.simulate(trace, rate=rate, buffer_packets=limit, per_packet=True)
    np.testing.assert_allclose(result.waits, as_floats(waits), rtol=1e-14)
    assert_figures(result, (), expected_figures(trace, rate, waits))


@given(traces(), st.lists(st.tuples(rates, buffers), min_size=2, max_size=20))
def test_sweep(trace, links):
    result = bk.simulate(trace, *np.transpose(links))
    for index, (rate, buffer) in enumerate(links):
        waits = reference_waits(trace, rate, buffer)
        assert_figures(result, index, expected_figures(trace, rate, waits))


@pytest.mark.parametrize("limit", [{"buffer": 20_000}, {"buffer_packets": 21}])
def test_long_run(limit):
    trace = pareto_trace(9000)
    waits = reference_waits(trace, 22e6, **limit)
    assert 50 < waits.count(None) < 4000
    result = bk.simulate(trace, rate=[22e6, 1e6], **limit)
    assert_figures(result, 0, expected_figures(trace, 22e6, waits))


@pytest.mark.parametrize("rate", [8e5, 2.4e6, 8e6, 1e7, 1.536e7, 1e9, 1e11])
def test_a_link_at_exactly_full_load_never_drops(rate):
    size = 1440
    gap_ns = Fraction(size * 8 * 10**9) / Fraction(rate) * 5
    trace = bk.Trace.from_ns(np.arange(100_000) // 5 * int(gap_ns), size)
    result = bk.simulate(trace, rate=rate, buffer=[5 * size, 5 * size - 1])
    assert result.lost_packets.tolist() == [0, 20_000]


def test_a_burst_that_just_fits_is_admitted_at_any_rate():
    trace = bk.Trace([0.1, 0.1, 0.1, 7.3, 7.3, 7.3], [1499, 41, 577] * 2)
    result = bk.simulate(trace, rate=np.geomspace(1e4, 1e11, 200), buffer=1499 + 41 + 577)
    assert not result.lost_packets.any()


def test_departures():
    trace = bk.Trace([0, 0, 0, 0.01], 1000)
    result = bk.simulate(trace, rate=[8e6, 4e6], buffer=2000, per_packet=True)
    assert result.dropped.tolist() == [[False, False, True, False]] * 2
    expected = [[0.001, 0.002, np.nan, 0.011], [0.002, 0.004, np.nan, 0.012]]
    np.testing.assert_allclose(result.departures, expected)


def test_quantiles_are_close_to_those_of_the_waits():
    quantiles = [0, 0.05, 0.5, 0.9, 0.999, 1]
    result = bk.simulate(
        pareto_trace(50_000), 25e6, [9000, math.inf], quantiles=quantiles, per_packet=True
    )
    expected = np.nanquantile(result.waits, quantiles, axis=1, method="inverted_cdf").T
    np.testing.assert_allclose(result.wait_quantiles, expected, rtol=0.004)
    assert np.array_equal(result.wait_quantiles[:, -1], result.max_wait)


def test_tail_and_mean_queue_match_a_sampled_path():
    trace, rate, levels = pareto_trace(2000), 25e6, [0, 1000, 10_000, 30_000]
    result = bk.simulate(trace, rate, 30_000, tail_levels=levels, per_packet=True)
    kept = ~result.dropped
    arrivals, ends = trace.times[kept], result.departures[kept]
    instants = np.linspace(arrivals[0], max(ends[-1], trace.times[-1]), 500_000)
    arrived = np.searchsorted(arrivals, instants, "right")
    begun = np.searchsorted(arrivals + result.waits[kept], instants, "right")
    work = np.maximum(ends[arrived - 1] - instants, 0) * rate / 8
    total = np.concatenate(([0], np.cumsum(trace.sizes[kept], dtype=float)))
    np.testing.assert_allclose(result.tail, [np.mean(work > b) for b in levels], atol=3e-4)
    assert result.mean_queue_packets == pytest.approx(np.mean(arrived - begun), rel=1e-3)
    assert result.mean_queue_bytes == pytest.approx(np.mean(total[arrived] - total[begun]), 1e-3)


@given(traces(), rates, st.lists(packet_limits | st.integers(4, 12), min_size=2, max_size=12))
def test_sweep_of_packet_limits(trace, rate, limits):
    result = bk.simulate(trace, rate, buffer_packets=limits)
    for index, limit in enumerate(limits):
        waits = reference_waits(trace, rate, buffer_packets=limit)
        assert_figures(result, index, expected_figures(trace, rate, waits))
