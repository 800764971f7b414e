"""The pacer, on a clock of the test's own, and then with real threads, greenlets and tasks."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import burstkit as bk
from burstkit.adapters import Pacer
from support.requests import request_model


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=500.0, oversleep=0.0)

    def sleep(seconds):
        clock.now += max(seconds + clock.oversleep, 5e-4)

    fake = SimpleNamespace(perf_counter=lambda: clock.now, sleep=sleep)
    monkeypatch.setattr("burstkit._pacing.time", fake)
    return clock


@pytest.mark.parametrize("oversleep", [0.002, -0.002])
def test_sleeping_badly_neither_drifts_nor_sends_early(clock, oversleep):
    clock.oversleep = oversleep
    trace = request_model("poisson").generate(100, seed=1)
    errors = np.array([clock.now - 500 for _ in Pacer(trace)]) - (trace.times - trace.times[0])
    assert -1e-9 < errors.min() <= errors.max() < 0.00201


def test_an_endless_stream_gives_its_rows_from_the_first(clock):
    trace = request_model("poisson").generate(60, seed=1, start=1000)
    pacer = Pacer(request_model("poisson").stream(seed=1, start=1000, chunk_size=600))
    clock.now += 77  # before the first row is asked for, so it does not count
    arrivals = list(islice(pacer, len(trace)))
    np.testing.assert_allclose(
        [each.time for each in arrivals], trace.times - trace.times[0], atol=1e-9
    )
    assert [each.size for each in arrivals] == trace.sizes.tolist()
    for name, values in trace.columns.items():
        assert [each.columns[name] for each in arrivals] == values.tolist()
    assert pacer.late == 0


def test_falling_behind_is_told_and_then_made_up(clock):
    pacer, lateness = Pacer(bk.Trace([0, 0.1, 0.18, 0.3, 1, 2, 9], 60)), []
    with pytest.warns(bk.BurstkitWarning) as told:  # noqa: PT031
        for arrival, reply_takes in zip(pacer, [0.25, 0, 0, 0, 3, 0, 0], strict=True):
            lateness.append(arrival.lateness)
            clock.now += reply_takes
    assert lateness == pytest.approx([0, 0.15, 0.07, 0, 0, 2, 0], abs=1e-5)
    assert [str(each.message).split(",")[0] for each in told] == [
        "the load test is 150 ms behind its schedule at 100 ms",
        "the load test is 2 s behind its schedule at 2 s",
    ]
    assert (pacer.sent, pacer.max_lateness) == (7, pytest.approx(2))


def test_the_summary_counts_rows_past_the_tolerance(clock):
    pacer = Pacer(bk.Trace([0, 0.1, 0.9], 60), tolerance=0.5)
    next(pacer)
    clock.now += 1
    with pytest.warns(bk.BurstkitWarning):
        list(pacer)
    assert str(pacer) == "3 sent, 1 of them over 500 ms late; the latest by 900 ms"


SENDERS, REPLY = 30, 0.02


def with_threads(traffic, note):
    pacer = Pacer(traffic, tolerance=60)

    def send(_):
        for arrival in pacer:
            note(arrival)
            time.sleep(REPLY)

    with ThreadPoolExecutor(SENDERS) as pool:
        list(pool.map(send, range(SENDERS)))


def with_greenlets(traffic, note):
    gevent = pytest.importorskip("gevent")
    pacer = Pacer(traffic, tolerance=60, sleep=gevent.sleep)

    def send():
        for arrival in pacer:
            note(arrival)
            gevent.sleep(REPLY)

    gevent.joinall([gevent.spawn(send) for _ in range(SENDERS)], raise_error=True)


def with_tasks(traffic, note):
    pacer = Pacer(traffic, tolerance=60)

    async def send():
        async for arrival in pacer:
            note(arrival)
            await asyncio.sleep(REPLY)

    async def main():
        await asyncio.gather(*(send() for _ in range(SENDERS)))

    asyncio.run(main())


@pytest.mark.parametrize("run", [with_threads, with_greenlets, with_tasks])
def test_senders_share_the_rows_and_wait_side_by_side(run):
    trace, seen = bk.Trace(np.arange(200) / 400, np.arange(1, 201)), []
    began = time.perf_counter()
    run(trace, lambda arrival: seen.append((arrival, time.perf_counter() - began)))
    assert sorted(arrival.size for arrival, _ in seen) == trace.sizes.tolist()
    assert all(at >= arrival.time for arrival, at in seen)
    # One reply after another would make this 1.75 s.
    assert np.median([arrival.lateness for arrival, _ in seen]) < 0.5


def test_a_loop_that_is_behind_lets_its_tasks_run():
    events = []

    async def send():
        events.append("sent")

    async def main():
        async for _ in Pacer(bk.Trace([0, 0, 0], 60), tolerance=60):
            events.append(asyncio.create_task(send()))

    asyncio.run(main())
    assert [event == "sent" for event in events[:5]] == [False, True, False, True, False]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"traffic": "load.csv"}, "must be a Trace or its chunks"),
        ({"traffic": [], "tolerance": 0}, "tolerance"),
        ({"traffic": [], "sleep": 1}, "sleep must be a function"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, complaint):
    with pytest.raises(bk.BurstkitError, match=complaint):
        Pacer(**arguments)
