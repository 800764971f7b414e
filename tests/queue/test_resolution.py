"""Figures beyond what a run can support come with a warning, and others with none."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

import burstkit as bk
from support.queueing import ToyModel, poisson_trace

COUNT = 100_000
POISSON = poisson_trace(COUNT, 1000)
# In M/D/1 the chance of n packets in the queue falls as exp(-DECAY n).
DECAY = brentq(lambda decay: 0.9 * np.expm1(decay) - decay, 0.01, 1)


def warning_of(ask):
    with pytest.warns(bk.BurstkitWarning) as caught:
        ask()
    (warning,) = caught
    return str(warning.message)


def figure(pattern, message):
    return float(re.search(pattern, message)[1].replace(",", ""))


def test_a_resolved_buffer_is_that_of_theory_and_has_no_warning():
    small, large = bk.buffer_for_loss(POISSON, [1e-2, 1e-3], utilization=0.9) / 1000
    assert large - small == pytest.approx(np.log(10) / DECAY, rel=0.2)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: bk.buffer_for_loss(POISSON, [1e-2, 1e-9], utilization=0.9),
        lambda: bk.buffer_for_loss(POISSON, 1e-9, utilization=0.9, unit="packets", loss_of="bytes"),
        lambda: bk.rate_for_loss(POISSON, 1e-9, buffer=30_000),
        lambda: bk.buffer_for_loss(ToyModel(), 1e-9, utilization=0.9, duration=25, seeds=4),
    ],
)
def test_a_loss_beyond_the_run_says_what_would_resolve_it(ask):
    message = warning_of(ask)
    assert "cannot resolve a loss of 1e-09" in message
    # From a full queue, 1 / (1 - exp(-DECAY)) packets are lost before it empties; five times over.
    episodes = 5 / -np.expm1(-DECAY)
    assert 1 / 3 < figure(r"down to about ([\d.e-]+\d)", message) / (episodes / COUNT) < 3
    assert 1 / 3 < figure(r"at least ([\d,]+) packets", message) / (episodes / 1e-9) < 3


def test_episodes_are_counted_and_not_packets():
    def with_bursts(count):
        bursts = np.repeat(np.arange(count) * 4 + 5, 4000 // count)
        return bk.Trace(np.sort(np.r_[POISSON.times, bursts]), 1000)

    message = warning_of(lambda: bk.buffer_for_loss(with_bursts(2), 0.01, utilization=0.5))
    assert "rests on 2 loss episodes" in message
    bk.buffer_for_loss(with_bursts(20), 0.01, utilization=0.5)
    message = warning_of(lambda: bk.simulate(with_bursts(2), utilization=0.5, quantiles=[0.99]))
    assert "cannot resolve the 0.99 quantile" in message
    bk.simulate(with_bursts(20), utilization=0.5, quantiles=[0.99])


def test_far_quantiles():
    bk.simulate(POISSON, utilization=0.9, quantiles=[0.5, 0.99, 1])
    for ask in (
        lambda: bk.simulate(POISSON, utilization=0.9, quantiles=[0.5, 1 - 1e-7]),
        lambda: bk.simulate_model(ToyModel(), 100, utilization=0.9, quantiles=[1 - 1e-7], seeds=3),
    ):
        message = warning_of(ask)
        assert "cannot resolve the 0.9999999 quantile" in message
        assert 0.99 < figure(r"up to about ([\d.]+\d)", message) < 1 - 5 / COUNT


def test_overload_without_a_limit_measures_the_run():
    for ask in (
        lambda: bk.simulate(POISSON, utilization=1),
        lambda: bk.simulate(POISSON, rate=[4e6, 16e6]),
        lambda: bk.simulate(POISSON, servers=3, work=0.004),
        lambda: bk.simulate(ToyModel().stream(seed=1, duration=2), rate=8e6),
        lambda: bk.simulate_model(ToyModel(), 2, utilization=1, seeds=2),
    ):
        assert "length of the run" in warning_of(ask)
    assert bk.simulate(POISSON, utilization=2, buffer=1e5).loss_ratio == pytest.approx(0.5, 0.01)


def test_no_buffer_cures_an_overload():
    assert "lose 20%" in warning_of(lambda: bk.buffer_for_loss(POISSON, 0.01, utilization=1.25))
    assert "until this run ends" in warning_of(lambda: bk.rate_for_loss(POISSON, 0.01, buffer=3e7))
    rate = bk.rate_for_loss(POISSON, 0.2, buffer=1e5)  # never empty, yet well resolved
    assert rate == pytest.approx(0.8 * POISSON.bit_rate, rel=0.01)


def test_no_loss_has_an_upper_bound_that_holds_and_shrinks():
    def interval(duration, buffer):
        estimate = bk.simulate_model(ToyModel(), duration, utilization=0.9, buffer=buffer, seeds=5)
        return estimate.loss_ratio, *estimate.loss_interval

    places = np.arange(30, 90, 5)
    loss, low, high = interval(2, 1000 * places)
    truth = 0.1 * np.exp(-DECAY * (places - 1))  # M/D/1/K, within a few percent
    assert (loss == 0).sum() > 6
    assert (high > truth)[loss == 0].all()
    assert low[-1] == 0
    assert 0 < interval(40, 1e6)[2] < high[-1] / 5 < 0.01
    assert interval(2, np.inf) == (0, 0, 0)


def test_a_plain_fit_says_what_its_interval_covers():
    estimate = bk.simulate_model(bk.fit(POISSON, "poisson"), 1, utilization=0.5, buffer=3000)
    for text in (repr(estimate), estimate._repr_html_(), estimate.to_dict()["note"]):
        assert "seeds only" in text
        assert "`forecast`" in text
    assert not bk.simulate_model(bk.models.Poisson(1000), 1, utilization=0.5).note


def test_an_overloaded_run_that_ends_before_its_buffer_fills():
    assert "never fills" in warning_of(lambda: bk.simulate(POISSON, utilization=1.2, buffer=1e12))
    assert bk.simulate(POISSON, utilization=1.2, buffer=1e5).loss_ratio > 0.1


@pytest.mark.parametrize("peaks", [2, 6])
def test_the_episodes_of_a_series_are_its_separate_overflows(peaks):
    counts = np.full(1000, 10)
    for start in range(0, 100 * peaks, 100):
        counts[start : start + 3] = 50

    def ask():
        return bk.buffer_for_loss(bk.Series(counts, 1), 1e-9, rate=20 * 8000)

    if peaks < 5:
        assert f"rests on {peaks} loss episodes" in warning_of(ask)
    else:
        assert ask() == pytest.approx(3 * 30 * 1000, abs=1)
