"""The queue fed by a fitted model."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import burstkit as bk
from support.queueing import pareto_trace

# Some queues here are overloaded on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:the load is")


BUFFERS = [1e4, 1e5, 1e6]


@pytest.fixture(scope="module")
def model():
    return bk.fit(pareto_trace(100_000), "lsystem")


def test_a_stream_gives_what_its_trace_gives(model):
    rate = model.bit_rate / 0.8
    whole = bk.simulate(model.generate(30, seed=1), rate, BUFFERS)
    stream = model.stream(seed=1, duration=30, chunk_size=999)
    assert bk.simulate(stream, utilization=0.8, buffer=BUFFERS).to_dict() == whole.to_dict()
    assert whole.loss_ratio[0] > 0


def test_streams_that_cannot_be_queued(model):
    with pytest.raises(bk.BurstkitError, match="endless"):
        bk.simulate(model.stream(seed=1), rate=1e7)
    stream = model.stream(seed=1, duration=5)
    with pytest.raises(bk.BurstkitError, match="in a list"):
        bk.queue.buffer_error(pareto_trace(100), stream)
    bk.simulate(stream, rate=1e7)
    with pytest.raises(bk.BurstkitError, match="used up"):
        bk.simulate(stream, rate=1e7)


def test_seeds_in_another_process(model):
    options = {"utilization": 0.8, "buffer": BUFFERS, "seeds": 3, "load": 2}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = bk.simulate_model(model, 10, executor=pool, **options)
    assert remote.to_dict() == bk.simulate_model(model, 10, **options).to_dict()
    assert remote.rate[0] == pytest.approx(2 * model.bit_rate / 0.8)
