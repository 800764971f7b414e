import _thread
import json
import pickle
import threading
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from support.queueing import ToyModel

LINKS = {"utilization": 0.9, "buffer": [3000, 8000], "quantiles": [0.9]}


class Pickling(Executor):
    """Sends work and result through pickle, as a process pool or a cluster does."""

    submitted = 0

    def submit(self, *call):
        self.submitted += 1
        function, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_mean_and_interval_match_scipy():
    estimate = bk.simulate_model(ToyModel(), 2, seeds=[7, 3, 5, 9], confidence=0.9, **LINKS)
    runs = [bk.simulate(ToyModel().stream(seed=s, duration=2), **LINKS) for s in (7, 3, 5, 9)]
    assert [run.to_dict() for run in estimate.runs] == [run.to_dict() for run in runs]
    for name in ("loss_ratio", "mean_wait", "wait_quantiles"):
        values = np.array([getattr(run, name) for run in runs])
        np.testing.assert_allclose(getattr(estimate, name), values.mean(axis=0))
        expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
        np.testing.assert_allclose(estimate.interval(name), expected)


def test_the_interval_covers_the_erlang_loss():
    estimate = bk.simulate_model(ToyModel(), 20, utilization=0.5, buffer_packets=0)
    low, high = estimate.loss_interval
    assert low < 1 / 3 < high < low + 0.01


def test_any_executor_gives_the_same():
    executor = Pickling()
    results = [
        bk.simulate_model(ToyModel(), 2, seeds=3, **LINKS, **where).to_dict()
        for where in ({"threads": 1}, {"threads": 3}, {"executor": executor})
    ]
    assert results[0] == results[1] == results[2]
    assert (executor.submitted, results[0]["seeds"]) == (3, [1, 2, 3])


def test_one_seed_has_no_interval():
    estimate = bk.simulate_model(ToyModel(), 1, seeds=[2**64 - 1], **LINKS)
    data = json.loads(json.dumps(estimate.to_dict(), allow_nan=False))
    assert data["intervals"]["loss_ratio"] == {"low": [None, None], "high": [None, None]}
    assert "interval" not in repr(estimate)
    assert "95% interval" in bk.simulate_model(ToyModel(), 1, **LINKS)._repr_html_()


def test_ctrl_c_stops_the_workers():
    before = set(threading.enumerate())
    timer = threading.Timer(0.1, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        bk.simulate_model(ToyModel(), 1e9, threads=2, **LINKS)
    assert set(threading.enumerate()) <= before | {timer}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": bk.Trace([0], 1)}, "not a model"),
        ({"duration": None}, "duration"),
        ({"seeds": 0}, "number of seeds"),
        ({"seeds": []}, "seeds"),
        ({"seeds": range(10**12)}, "seeds"),
        ({"seeds": [1, 1]}, "differ"),
        ({"confidence": 95}, "confidence"),
        ({"executor": "dask"}, "Executor"),
        ({"load": 1e-9}, "with seed 1: the traffic is empty.*longer duration"),
    ],
)
def test_errors(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.simulate_model(**{"model": ToyModel(), "duration": 1, "rate": 1e7, **options})
