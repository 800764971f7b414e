import _thread
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import burstkit as bk
from burstkit.models import Grammar, LSystem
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
