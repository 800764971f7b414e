"""Sampling a long run, and the queues that take the sample."""

import math

import numpy as np
import pytest

import burstkit as bk
from burstkit._rows import Rows
from burstkit.planning._question import Question
from burstkit.planning._sample import Sample, drawn, even_edges, outline
from burstkit.queue._servers import Work
from support.queueing import poisson_trace
from support.traffic import bursty_trace

SECOND = 10**9


@pytest.fixture(scope="module")
def rarely_busy():
    """Poisson traffic with one stretch, a five-hundredth of the time, at ten times the rate."""
    times = np.sort(
        np.r_[
            np.random.default_rng(1).uniform(0, 500, 500_000),
            np.random.default_rng(2).uniform(123, 124, 9000),
        ]
    )
    return bk.fit(bk.Trace(times, 1000), "joint")


def whole(trace):
    return Sample.whole(trace._rows, trace._span_ns[1] + 1)


def test_a_rare_busy_stretch_is_never_missed(rarely_busy):
    question = Question(0.001, buffer=1e5)
    for seed in range(5):
        sample = drawn(rarely_busy._engine, seed, 1000 * SECOND, 2**16)
        run = rarely_busy.generate(1000, seed)
        assert len(sample.rows) < len(run) / 10
        assert sample.packets == len(run)
        assert question.need(whole(run)) > 7 * run.bit_rate
        assert question.need(sample) == pytest.approx(question.need(whole(run)), rel=0.1)


@pytest.mark.parametrize("trees", [4, 400])
def test_the_weights_are_unbiased_however_deep_the_sampling(trees):
    model = bk.fit(bursty_trace(), "joint")
    end_ns = round(trees * model.tree_duration * SECOND)
    ratios = []
    for seed in range(12):
        sample = drawn(model._engine, seed, end_ns, 2**16)
        assert len(sample.rows) < 2**17
        assert (np.diff(sample.rows.times_ns) >= 0).all()
        ratios.append(sample.weights @ sample.counts / sample.packets)
    assert np.mean(ratios) == pytest.approx(1, abs=max(4 * np.std(ratios) / np.sqrt(12), 0.01))
    assert np.std(ratios) < 0.5  # or the mean above would be held to nothing


@pytest.mark.parametrize("steps", [20, 2100])
def test_a_forecasts_outline_has_the_counts_of_its_packets(steps):
    capture = bursty_trace().between(0, 4)
    future = bk.forecast(capture)
    for seed in (1, 2):
        wanted = even_edges(SECOND, round(steps * capture.duration * SECOND), 7)
        edges, counts = outline(future._engine, seed, wanted, movable=True)
        source = future._engine.open(seed, SECOND)
        exact = [source.skip(edge) for edge in edges[1:].tolist()]
        assert counts[1:-1].tolist() == exact[1:-1]
        np.testing.assert_allclose(counts, exact, atol=len(capture))
        assert (wanted - edges < capture.duration * SECOND).all()


@pytest.mark.parametrize("work", [None, Work({"size": 1e-6})])
def test_what_is_not_made_still_fills_the_queue(work):
    # Three seconds at 2 MB/s, and then one packet.
    rows = Rows(np.array([3 * SECOND]), np.array([1000], np.uint32))
    sample = Sample(rows, np.array([3, 4]) * SECOND, np.array([6000, 1]), np.array([0, 1.0]))
    if work:
        assert [Question(0, delay, work=work).need(sample) for delay in (0.1, 1e-9)] == [2, 2]
    else:  # it waits (6 MB - 3 s * rate) / rate
        assert Question(0, delay=0.5).need(sample, 1e-4) == pytest.approx(8 * 6e6 / 3.5, rel=1e-3)


@pytest.mark.filterwarnings("ignore:a run of")
def test_on_a_whole_trace_the_needs_are_those_of_the_queue():
    trace = bursty_trace()

    def need(*arguments, **options):
        return Question(*arguments, **options).need(whole(trace), 1e-5)

    assert need(0.01, buffer=3e4) == pytest.approx(bk.rate_for_loss(trace, 0.01, buffer=3e4), 2e-3)
    assert need(0.01, rate=5e6) == pytest.approx(bk.buffer_for_loss(trace, 0.01, rate=5e6), 0.01)
    rate = need(0.01, buffer=0.05, timed=True)
    assert bk.simulate(trace, rate, rate * 0.05 / 8).loss_ratio == pytest.approx(0.01, abs=2e-4)
    for buffer in (math.inf, 2e4):
        waits = bk.simulate(trace, need(0.05, 0.02, buffer=buffer), buffer, per_packet=True).waits
        assert np.mean(~(waits <= 0.02)) == pytest.approx(0.05, abs=5e-4)
    servers = bk.queue.servers_for_delay(trace, 0.02, work={"size": 1e-4})
    assert need(0.01, 0.02, work=Work({"size": 1e-4})) == servers


def test_capacity_below_the_mean_is_never_enough():
    trace = poisson_trace(1000, 1000)
    assert Question(0.01, buffer=1e9).need(whole(trace)) == pytest.approx(
        0.99 * trace.bit_rate, 0.01
    )
