"""Several servers, against Erlang's formulas, Ciw and a naive queue."""

import heapq
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from burstkit.queue import servers_for_delay
from support.queueing import ToyModel, cut, poisson_trace

COUNT = 400_000
ERLANGS = 8  # 1,000 requests a second, of 8 ms each


def erlang_b(servers, erlangs):
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = erlangs * blocked / (count + erlangs * blocked)
    return blocked


def erlang_c(servers, erlangs):
    blocked = erlang_b(servers, erlangs)
    return servers * blocked / (servers - erlangs * (1 - blocked))


def wait_quantile(servers, quantile):
    """Of M/M/c: those who wait do so for an exponential time."""
    return (
        max(math.log(erlang_c(servers, ERLANGS) / (1 - quantile)), 0) * 8e-3 / (servers - ERLANGS)
    )


@pytest.fixture(scope="module")
def calls():
    seconds = np.random.default_rng(2).exponential(8e-3, COUNT)
    return bk.Trace.from_ns(poisson_trace(COUNT, 1).times_ns, 100, columns={"seconds": seconds})


def test_waits_follow_erlang_c(calls):
    servers = [10, 12]
    result = bk.simulate(calls, servers=servers, work="seconds", quantiles=[0.95])
    waits = [erlang_c(count, ERLANGS) * 8e-3 / (count - ERLANGS) for count in servers]
    np.testing.assert_allclose(result.mean_wait, waits, 0.08)
    np.testing.assert_allclose(result.mean_queue_packets, 1000 * result.mean_wait, 0.01)
    np.testing.assert_allclose(result.utilization, ERLANGS / np.array(servers), 0.01)
    expected = [[wait_quantile(count, 0.95)] for count in servers]
    np.testing.assert_allclose(result.wait_quantiles, expected, 0.08)


@pytest.mark.parametrize("work", ["seconds", 8e-3])
def test_loss_follows_erlang_b_whatever_the_work(calls, work):
    servers = [1, 5, 8, 13]
    result = bk.simulate(calls, servers=servers, work=work, buffer_packets=0)
    np.testing.assert_allclose(result.loss_ratio, [erlang_b(c, ERLANGS) for c in servers], 0.06)


@pytest.mark.parametrize("delay", [0, 0.003, 0.011])
def test_the_servers_for_a_delay_are_erlangs(calls, delay):
    expected = next(count for count in range(9, 99) if wait_quantile(count, 0.99) <= delay)
    assert servers_for_delay(calls, delay, work="seconds") == expected


def test_the_servers_for_a_model_are_the_fewest():
    runs = {"duration": 20, "seeds": 3, "work": {"size": 2e-5}, "load": 2}
    servers = servers_for_delay(ToyModel(), 0.004, quantile=0.9, **runs)
    result = bk.simulate_model(ToyModel(), servers=[servers - 1, servers], quantiles=[0.9], **runs)
    assert result.wait_quantiles[0] > 0.004 >= result.wait_quantiles[1]
    assert "servers" in repr(result)


@pytest.mark.parametrize("places", [math.inf, 3])
def test_each_wait_is_ciws(calls, places):
    ciw = pytest.importorskip("ciw")
    head = calls.between(0, 2)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*np.diff(head.times, prepend=0), math.inf])],
        service_distributions=[ciw.dists.Deterministic(1)],
        number_of_servers=[9],
        queue_capacities=[places],
    )

    class OwnWork(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return float(head.columns["seconds"][ind.id_number - 1])

    network.customer_classes["Customer"].service_distributions[0] = OwnWork()
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(10)
    records = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    ours = bk.simulate(head, servers=9, work="seconds", buffer_packets=places, per_packet=True)
    np.testing.assert_allclose(ours.waits, [record.waiting_time for record in records], atol=1e-9)
    assert ours.max_wait > 0.001
    assert ours.dropped.any() == (places == 3)


@pytest.mark.filterwarnings("ignore:the load is")
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 40)), min_size=1, max_size=80),
    st.integers(1, 17),
)
def test_each_wait_is_that_of_a_plain_heap(requests, servers):
    gaps, sizes = np.transpose(requests)
    trace, free, waits = bk.Trace(np.cumsum(gaps), sizes), [0] * servers, []
    for time, size in zip(trace.times, sizes, strict=True):
        waits.append(max(free[0] - time, 0))
        heapq.heapreplace(free, time + waits[-1] + 2 + size)
    options = {"servers": servers, "work": {"size": 1, "constant": 2}}
    result = bk.simulate(trace, **options, per_packet=True)
    assert result.waits.tolist() == waits
    assert result.departures.tolist() == (trace.times + waits + 2 + sizes).tolist()
    assert bk.simulate(cut(trace, 7), **options).to_dict() == result.to_dict()


def test_one_server_at_a_rate_is_a_link():
    trace = poisson_trace(20_000, np.random.default_rng(3).choice([40, 1500], 20_000))
    options = {"utilization": 0.8, "buffer_packets": [4, math.inf], "quantiles": [0.9]}
    link, server = bk.simulate(trace, **options), bk.simulate(trace, servers=1, **options)
    for name in ("loss_ratio", "byte_loss_ratio", "mean_wait", "mean_queue_bytes", "utilization"):
        np.testing.assert_allclose(getattr(server, name), getattr(link, name), 1e-6)
    assert bk.simulate(trace, utilization=0.8, servers=4).rate == pytest.approx(link.rate[0] / 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"servers": 2}, "either work="),
        ({"servers": 2, "work": 1, "rate": 1e6}, "either work="),
        ({"servers": 0, "work": 1}, "servers must be from 1"),
        ({"servers": 2.5, "work": 1}, "whole"),
        ({"work": "tokens"}, "no such column of numbers; it has debt, size"),
        ({"work": "op"}, "no such column of numbers"),
        ({"work": "debt"}, "zero or more"),
        ({"work": {"size": -1}}, "zero or more"),
        ({"work": {}}, "some seconds"),
        ({"work": 1, "buffer": 1e6}, "buffer_packets"),
        ({"work": 1, "tail_levels": [1]}, "quantiles"),
    ],
)
def test_errors(options, message):
    trace = bk.Trace([0, 1], 100, columns={"debt": [1, -1], "op": ["get", "put"]})
    with pytest.raises(bk.BurstkitError, match=message):
        bk.simulate(trace, **options)
