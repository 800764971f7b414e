"""Against closed forms. Each tolerance is about four standard errors of its estimate."""

import numpy as np
import pytest

import burstkit as bk
from support.queueing import poisson_trace

COUNT = 1_000_000


@pytest.fixture(scope="module")
def markovian():
    return poisson_trace(COUNT, np.rint(np.random.default_rng(2).exponential(10_000, COUNT)))


@pytest.mark.parametrize(("load", "tolerance"), [(0.3, 0.013), (0.5, 0.015), (0.8, 0.035)])
def test_md1_mean_wait(load, tolerance):
    service = load * 1e-3
    result = bk.simulate(poisson_trace(COUNT, 1000), rate=8000 / service)
    wait = load * service / (2 * (1 - load))  # Pollaczek and Khinchine
    assert result.mean_wait == pytest.approx(wait, rel=tolerance)
    assert result.mean_queue_packets == pytest.approx(1000 * wait, rel=tolerance)
    assert result.loss_ratio == 0


def test_mm1_distributions(markovian):
    load, levels, quantiles = 0.5, np.array([0, 20_000, 60_000]), np.array([0.75, 0.9, 0.99])
    result = bk.simulate(markovian, utilization=load, quantiles=quantiles, tail_levels=levels)
    np.testing.assert_allclose(result.tail, load * np.exp(-(1 - load) * levels / 10_000), 0.05)
    waits = np.log(load / (1 - quantiles)) * load * 1e-3 / (1 - load)
    np.testing.assert_allclose(result.wait_quantiles, waits, 0.03)


def test_mm1k_loss(markovian):
    load, waiting = 0.9, np.array([0, 1, 4, 10])
    places = waiting + 1
    expected = (1 - load) * load**places / (1 - load ** (places + 1))
    result = bk.simulate(markovian, utilization=load, buffer_packets=waiting)
    np.testing.assert_allclose(result.loss_ratio, expected, 0.04)
