import _thread
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

import burstkit as bk
from burstkit.models import Grammar, LSystem, Poisson
from support.fitted import fitted


def test_threads_that_share_a_stream_get_each_chunk_once():
    model = fitted("lsystem")
    duration = 2e6 / model.packet_rate
    stream = model.stream(1, duration, 20_000)
    with ThreadPoolExecutor(4) as pool:
        chunks = [chunk for share in pool.map(list, [stream] * 4) for chunk in share]
    chunks.sort(key=lambda chunk: chunk.times_ns[0])
    assert bk.Trace.concatenate(chunks) == model.generate(duration, 1)


def test_an_interrupted_stream_does_not_pass_for_a_finished_one():
    nearly_idle = LSystem(Grammar([1e-3], 1e-3, [[1]], [11]), interval=1e-4)
    stream = nearly_idle.stream(seed=1)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        next(stream)
    with pytest.raises(bk.BurstkitError, match="interrupted"):
        next(stream)


def test_a_finished_stream_stays_finished():
    stream = fitted("lsystem").stream(1, 10)
    assert len(list(stream)) == 1
    assert list(stream) == []


def test_an_infinite_duration_is_endless():
    assert fitted("lsystem").stream(1, math.inf).duration is None


@pytest.mark.parametrize("packets", [10**5, 10**6])
def test_threads_change_nothing_when_intervals_are_crowded(packets):
    model = LSystem(Grammar([packets], packets, [[1]], [1]), interval=1)
    window = {"duration": 2.2e6 / packets, "seed": 1, "start": 0.4}
    whole = model.generate(**window)
    assert model.generate(**window, threads=3) == whole
    assert bk.Trace.concatenate(model.stream(**window, threads=3)) == whole


def test_a_threaded_stream_keeps_a_burst_that_overfills_its_window():
    model = Poisson(10**5).shaped(bk.Series([10**4] * 19 + [12 * 10**5], interval=1))
    window = {"duration": 45, "seed": 1, "start": 3.3}
    chunks = list(model.stream(**window, threads=2))
    assert {len(chunk) for chunk in chunks[:-1]} == {65536}
    assert bk.Trace.concatenate(chunks) == model.generate(**window)


def test_a_run_is_cut_for_threads_only_where_that_repays_opening_every_part():
    one = fitted("lsystem")
    few, many = (bk.superpose([one] * parts) for parts in (2, 256))

    def is_cut(model, packets):
        return model._engine.plan(1, 0, int(1e9 * packets / model.packet_rate), 2) is not None

    assert is_cut(few, 10**6)
    assert not is_cut(many, 10**6)
    assert is_cut(many, 10**7)


def test_a_stream_takes_its_span_as_timedeltas():
    model = bk.models.Poisson(100)
    stream = model.stream(1, timedelta(seconds=2), start=timedelta(seconds=0.5))
    assert (stream.start, stream.duration) == (0.5, 2.0)
    assert bk.Trace.concatenate(stream) == model.generate(2, 1, start=0.5)
