import _thread
import json
import math
import pickle
import threading

import numpy as np
import pytest

import burstkit as bk
from burstkit._core.queue import Detail, Sweep
from support.queueing import ToyModel, cut, pareto_trace

# Some queues here are overloaded on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:the load is")


TRACE = pareto_trace(2000)
EARLY, LATE = bk.Trace([0, 1], 100), bk.Trace([2, 3], 100)


def test_shapes_follow_broadcasting():
    assert isinstance(bk.simulate(TRACE, rate=1e7, buffer=1e4).loss_ratio, float)
    assert bk.simulate(TRACE, rate=1e7, buffer=[1e4]).mean_wait.shape == (1,)
    grid = bk.simulate(TRACE, [[1e7], [2e7]], [1e4, 2e4, 3e4], quantiles=0.5, tail_levels=[1, 2])
    assert grid.loss_ratio.shape == grid.rate.shape == (2, 3)
    assert (grid.wait_quantiles.shape, grid.tail.shape) == ((2, 3, 1), (2, 3, 2))
    assert grid.loss_ratio[1, 0] == bk.simulate(TRACE, 2e7, 1e4).loss_ratio


def test_utilization():
    for traffic in (TRACE, cut(TRACE, 300)):
        assert bk.simulate(traffic, utilization=0.5).rate == pytest.approx(2 * TRACE.bit_rate)
    assert bk.simulate(ToyModel().stream(seed=1, duration=1), utilization=0.5).rate == 16e6


def test_one_packet():
    result = bk.simulate(bk.Trace([5.0], 1000), rate=1e6, buffer=[999, 1000], quantiles=0.5)
    assert result.loss_ratio.tolist() == [1, 0]
    np.testing.assert_array_equal(result.mean_wait, [np.nan, 0])
    np.testing.assert_array_equal(result.wait_quantiles, [[np.nan], [0]])


def test_extreme_values():
    trace = bk.Trace.from_ns([0] * 999 + [2**62], 2**32 - 1)
    result = bk.simulate(trace, [[1e-6], [1e18]], [0, 1e300, math.inf])
    assert result.lost_bytes.tolist() == [[1000 * (2**32 - 1), 0, 0]] * 2
    assert np.isfinite(result.mean_wait[:, 1:]).all()


def test_result_is_shown_saved_and_pickled():
    trace = bk.Trace([0, 0, 0, 0.004], 1000)
    result = bk.simulate(trace, 8e6, [10, 2000, math.inf], quantiles=1, tail_levels=1000)
    assert "2 kB 25% 25% 333 us 1 ms 0.2 pkt 1 ms 20%" in " ".join(repr(result).split())
    assert "<th>P(Q &gt; 1 kB)</th>" in result._repr_html_()
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["buffer"], data["lost_packets"]) == ([10, 2000, None], [4, 1, 0])
    assert pickle.loads(pickle.dumps(result)).to_dict() == data
    assert len(repr(bk.simulate(trace, 8e6, np.arange(500))).splitlines()) < 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either rate"),
        ({"rate": 1e6, "utilization": 0.5}, "either rate"),
        ({"rate": 0}, "rate must be from"),
        ({"rate": math.inf}, "rate must be from"),
        ({"rate": [1e6, math.nan]}, "rate must be .* not nan"),
        ({"rate": "10Mbit/s"}, "numbers of bit/s"),
        ({"utilization": 0}, "utilization must be"),
        ({"rate": 1e6, "buffer": -1}, "buffer must be 0 or more"),
        ({"rate": 1e6, "buffer": []}, "buffer must have from 1"),
        ({"rate": 1e6, "buffer": [[1], [1, 2]]}, "buffer must be a number"),
        ({"rate": 1e6, "buffer": 1, "buffer_packets": 1}, "not both"),
        ({"rate": 1e6, "buffer_packets": 1.5}, "whole"),
        ({"rate": [1, 2], "buffer": [1, 2, 3]}, r"rate \(2,\) and buffer \(3,\)"),
        ({"rate": np.ones((9999, 1)), "buffer": np.ones(9999)}, "past the limit"),
        ({"rate": 1e6, "quantiles": 99}, "quantiles must be from 0 to 1"),
        ({"rate": np.ones(5000), "quantiles": 0.5}, "limited to"),
        ({"rate": 1e6, "tail_levels": -1}, "tail_levels"),
        ({"rate": 1e6, "threads": 0}, "threads"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.simulate(TRACE, **options)


@pytest.mark.parametrize("options", [{}, {"buffer": [1, 2]}, {"per_packet": True}])
@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        (bk.Trace([], []), "empty"),
        ([], "empty"),
        ("trace.pcap", "burstkit.read"),
        (np.arange(3.0), "must be a Trace"),
        (ToyModel(), "simulate_model"),
        (ToyModel().stream(seed=1), "endless"),
        ([LATE, EARLY], "time order"),
        ([EARLY, bk.Trace([2], 100, start_ns=5)], "time axis"),
    ],
)
def test_bad_traffic(traffic, message, options):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.simulate(traffic, rate=1e6, **options)


def test_utilization_needs_a_mean_rate():
    for traffic in (iter([EARLY]), bk.Trace([1], 100), [bk.Trace([1], 100)], bk.Trace([0, 1], 0)):
        with pytest.raises(bk.BurstkitError, match="rate"):
            bk.simulate(traffic, utilization=0.5)


def test_outcomes_are_opt_in_and_bounded():
    with pytest.raises(bk.BurstkitError, match="per_packet=True"):
        _ = bk.simulate(TRACE, rate=1e6).waits
    with pytest.raises(bk.BurstkitError, match="stream"):
        bk.simulate(pareto_trace(3_000_000), rate=np.ones(60_000), per_packet=True)


@pytest.mark.parametrize("links", [1, 2])
def test_the_core_checks_for_itself(links):
    def sweep(rate=1e6, places=math.inf, quantiles=(), threads=1):
        limits = ([rate] * links, [1e4] * links, [places] * links)
        return Sweep(*limits, Detail.summary, quantiles, [], threads)

    for bad in ({"rate": math.nan}, {"places": -1}, {"quantiles": [2]}, {"threads": 0}):
        with pytest.raises(bk.BurstkitError):
            sweep(**bad)
    for times in ([0], [5, 4], [-(2**63), 2**63 - 1], [2**63 - 1, -(2**63)]):
        with pytest.raises(bk.BurstkitError):
            sweep().offer(np.array(times), np.ones(2, np.uint32))


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_one_long_call(threads):
    sweep = Sweep(np.geomspace(1e6, 1e8, 60_000), [1e5] * 60_000, [math.inf] * 60_000,
                  Detail.summary, [], [], threads)  # fmt: skip
    trace = pareto_trace(1_000_000)
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        sweep.offer(trace.times_ns, trace.sizes)
    assert sweep.stats()[0].packets < len(trace)
