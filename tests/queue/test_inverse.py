import warnings

import numpy as np
import pytest

import burstkit as bk
from support.queueing import ToyModel, cut, pareto_trace

# What is checked here is the search, not what the runs can resolve.
pytestmark = pytest.mark.filterwarnings("ignore:a run of")


TRACE = pareto_trace(20_000)
TARGETS = np.array([0.2, 0.01, 0.001, 0])


@pytest.mark.parametrize(("unit", "option"), [("bytes", "buffer"), ("packets", "buffer_packets")])
@pytest.mark.parametrize(("of", "ratio"), [("packets", "loss_ratio"), ("bytes", "byte_loss_ratio")])
def test_the_buffer_meets_the_target_and_one_less_does_not(unit, option, of, ratio):
    loads = [[0.5], [0.9]]
    buffers = bk.buffer_for_loss(TRACE, TARGETS, utilization=loads, unit=unit, loss_of=of)
    enough, short = (
        getattr(bk.simulate(TRACE, utilization=loads, **{option: buffers - less}), ratio)
        for less in (0, 1)
    )
    assert (enough <= TARGETS).all()
    assert (short > TARGETS).all()


@pytest.mark.parametrize("limit", [{"buffer": 20_000}, {"buffer_packets": 10}])
def test_the_rate_meets_the_target_and_is_tight(limit):
    rates = bk.rate_for_loss(cut(TRACE, 7000), TARGETS, **limit)
    assert (bk.simulate(TRACE, rates, **limit).loss_ratio <= TARGETS).all()
    assert (bk.simulate(TRACE, rates * 0.99, **limit).loss_ratio > TARGETS).all()


def test_known_answers():
    steady = bk.Trace(np.arange(100) / 1000, 1000)
    assert 8e6 <= bk.rate_for_loss(steady, 0, buffer=1000) <= 8e6 * 1.0001
    assert bk.rate_for_loss(steady, 0, buffer=1e5) == 0
    assert bk.buffer_for_loss(steady, [0, 1], rate=4e6).tolist() == [50_500, 0]


def test_a_model_is_judged_by_its_mean_loss():
    runs = {"duration": 3, "seeds": [4, 5, 6], "load": 2}
    buffer = bk.buffer_for_loss(ToyModel(), 0.01, utilization=0.9, **runs)
    loss = bk.simulate_model(ToyModel(), utilization=0.9, buffer=[buffer, buffer - 1], **runs)
    assert loss.loss_ratio[0] <= 0.01 < loss.loss_ratio[1]
    rate = bk.rate_for_loss(ToyModel(), 0.01, buffer=buffer, **runs)
    assert rate == pytest.approx(16e6 / 0.9, rel=0.002)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: bk.rate_for_loss(TRACE, 0.01, buffer=1000), "no rate holds loss to 0.01"),
        (lambda: bk.rate_for_loss(TRACE, 0.01), "buffer="),
        (lambda: bk.buffer_for_loss(TRACE, 2, rate=1e6), "loss must be from 0 to 1"),
        (lambda: bk.buffer_for_loss(TRACE, np.zeros(2000), rate=1e6), "at most"),
        (lambda: bk.buffer_for_loss(iter([TRACE]), 0.1, rate=1e6), "several times"),
        (lambda: bk.buffer_for_loss(TRACE, 0.1, rate=1e6, seeds=3), "model only"),
        (lambda: bk.buffer_for_loss(ToyModel(), 0.1, rate=1e6), "duration"),
        (lambda: bk.buffer_for_loss(TRACE, 0.1, rate=1e6, unit="kB"), "unit"),
    ],
)
def test_errors(ask, message):
    with pytest.raises(bk.BurstkitError, match=message):
        ask()


@pytest.mark.parametrize("capacity", [600, 3000, 12_000])
@pytest.mark.parametrize("of", ["packets", "bytes"])
def test_answers_and_warnings_do_not_depend_on_the_packets_kept(monkeypatch, capacity, of):
    def answers(kept):
        monkeypatch.setattr("burstkit.queue._losses.KEPT_IN_ALL", kept)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = [
                bk.buffer_for_loss(cut(TRACE, 777), loss, utilization=load, loss_of=of).tolist()
                for loss in (0.2, 0.01, 3e-4, 0)
                for load in (0.4, [0.5, 0.8], 1.1)
            ]
        return found, [str(warning.message) for warning in caught]

    assert answers(capacity) == answers(1)  # too few to keep any busy period


def test_a_rare_loss_needs_the_traffic_only_once(monkeypatch):
    class Counted(list):
        passes = 0

        def __iter__(self):
            self.passes += 1
            return super().__iter__()

    monkeypatch.setattr("burstkit.queue._losses.KEPT_IN_ALL", 60_000)
    chunks = Counted(cut(pareto_trace(300_000), 7000))
    assert bk.buffer_for_loss(chunks, 1e-4, rate=4e7) > 0
    assert chunks.passes == 1
