"""Plans, against traffic whose future is known."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import burstkit as bk
from burstkit.planning._futures import bound, central
from support.queueing import poisson_trace
from support.traffic import bursty_trace

QUICK = {"seeds": 19, "backtest": False}
TARGET = {"loss": 0.01, "buffer": 3e4}


@pytest.fixture(scope="module")
def capture():
    return bursty_trace().between(0, 30)


@pytest.fixture(scope="module")
def future(capture):
    return bk.forecast(capture)


@pytest.fixture(scope="module")
def made(capture):
    return bk.plan(capture, 120, **TARGET, seeds=39, name="<b>link</b>")


def test_a_bound_holds_as_often_as_it_says():
    *known, unseen = np.random.default_rng(1).lognormal(size=(20, 20_000))
    low, high = central(np.array(known), 0.9)
    assert np.mean(unseen <= bound(np.array(known), 0.9)) == pytest.approx(0.9, abs=0.01)
    assert np.mean((low <= unseen) & (unseen <= high)) == pytest.approx(0.9, abs=0.01)


def test_poisson_traffic_needs_what_theory_says_and_little_more():
    def late(load):
        """P(wait > 5 ms) in M/D/1 with 1,000 packets a second, by its exponential tail."""
        decay = brentq(lambda s: load * np.expm1(s) - s, 1e-3, 9)
        return (1 - load) / (load * np.exp(decay) - 1) * np.exp(-decay * 5 / load)

    rate = 8e6 / brentq(lambda load: late(load) - 0.01, 0.3, 0.95)
    plan = bk.plan(poisson_trace(50_000, 1000), 100, delay=0.005, **QUICK)
    assert plan.baselines["poisson"] == pytest.approx(rate, rel=0.02)
    assert plan.baselines["mean"] == pytest.approx(8e6, rel=0.02)
    assert 0.99 * rate < plan.rate < 1.15 * rate
    assert "only if the source stays so" in plan.limits[0]


def test_the_plan_holds_on_futures_that_took_no_part(made, future):
    runs = bk.simulate_model(
        future, 120, rate=made.rate, buffer=made.buffer, seeds=range(900, 1000)
    )
    assert 0.75 <= np.mean([run.loss_ratio <= 0.01 for run in runs.runs]) < 1
    assert "`plan`" in runs.note


@pytest.mark.filterwarnings("ignore:a run of")
def test_it_stands_beside_simpler_answers(made, capture):
    assert made.confidence == 0.9
    assert made.interval[0] < made.rate <= made.interval[1]
    assert made.baselines["mean"] == pytest.approx(capture.bit_rate)
    assert made.baselines["replay"] == pytest.approx(bk.rate_for_loss(capture, **TARGET), 0.01)
    assert made.baselines["mean"] < made.baselines["poisson"] < made.baselines["replay"] < made.rate
    text = " ".join(str(made).split())
    for part in ("keeps loss within 1% over 2 min, with 90% confidence", "Poisson", "daily"):
        assert part in text
    assert json.loads(json.dumps(made.to_dict(), allow_nan=False))["rate"] == made.rate
    assert pickle.loads(pickle.dumps(made)).sentence == made.sentence


@pytest.mark.filterwarnings("ignore:a run of")
def test_the_backtest_is_against_the_rest_of_the_data(made, capture):
    needed = bk.rate_for_loss(capture.between(0, 24), **TARGET)
    assert made.backtest.needed[-1] == pytest.approx(needed, rel=0.03)
    assert f"in {made.backtest.held} of {len(made.backtest.planned)} trials" in " ".join(
        str(made).split()
    )
    short = bk.plan(poisson_trace(1500, 1000), 3, **TARGET, seeds=19)
    assert short.backtest is None
    assert "could not be backtested" in short.limits[-1]


def test_a_saved_forecast_gives_the_same_plan_on_any_threads(made, future, tmp_path):
    future.save(tmp_path / "future.json")
    again = bk.plan(bk.load(tmp_path / "future.json"), 120, **TARGET, seeds=39, threads=3)
    assert (again.rate, again.interval, again.confidence) == (made.rate, made.interval, 0.9)
    assert list(again.baselines) == ["mean", "poisson"]


def test_the_rate_and_the_buffer_are_one_curve(future):
    by_time = bk.plan(future, 120, loss=0.01, buffer="50ms", **QUICK)
    assert by_time.buffer == pytest.approx(by_time.rate * 0.05 / 8)
    by_size = bk.plan(future, 120, loss=0.01, buffer=by_time.buffer, **QUICK)
    assert by_size.rate == pytest.approx(by_time.rate, rel=0.04)
    by_rate = bk.plan(future, 120, loss=0.01, rate=by_size.rate, **QUICK)
    assert by_rate.buffer == pytest.approx(by_time.buffer, rel=0.2)
    slow = bk.plan(future, 120, loss=0.01, rate=future.bit_rate / 2, **QUICK)
    assert "plan for a faster link" in slow.limits[0]


def test_more_is_needed_for_growth_and_for_confidence(future):
    base, grown, even = (
        bk.plan(future, 120, **TARGET, **QUICK, **options)
        for options in ({}, {"growth": 2}, {"confidence": 0.5})
    )
    assert even.rate < base.rate < grown.rate / 1.3
    assert grown.baselines["mean"] == pytest.approx(2 * base.baselines["mean"], rel=0.1)


def test_several_captures():
    captures = [poisson_trace(5000, size, seed) for seed, size in enumerate([1000] * 3)]
    captures[1] = bk.Trace(captures[1].times / 2, 1000)
    one, several = (bk.plan(data, 20, **TARGET, **QUICK) for data in (captures[0], captures))
    assert several.rate > 1.3 * one.rate
    assert several.baselines["mean"] == pytest.approx(8 * 15e6 / 12.5, rel=0.03)


def test_servers_follow_erlang_c():
    seconds = np.random.default_rng(2).exponential(8e-3, 20_000)
    calls = bk.Trace(poisson_trace(20_000, 1).times, 100, columns={"seconds": seconds})
    plan = bk.plan(calls, 40, delay=0.003, work="seconds", **QUICK)
    # With 8 erlangs, Erlang's C formula has 1.5% wait over 3 ms at 13 servers, and 0.4% at 14.
    assert plan.baselines["poisson"] == 14
    assert 14 <= plan.servers <= 15
    assert (plan.rate, plan.buffer) == (None, None)
    assert "servers keep the wait of 99% of requests within 3 ms" in plan.sentence


def test_no_confidence_beyond_what_was_validated(capture, future):
    for model, horizon, why in (
        (future, 1200, "40 times the 30 s of data"),
        (bk.fit(capture, "joint"), 60, "not a forecast"),
    ):
        with pytest.warns(bk.BurstkitWarning, match=why):
            plan = bk.plan(model, horizon, **TARGET, **QUICK)
        assert plan.confidence is None
        assert "% confidence" not in str(plan)
        assert why in plan.limits[0]


def test_it_says_what_was_not_validated_and_what_would_narrow_it(capture, made):
    small = bk.plan(capture.between(0, 6), 6, **TARGET, confidence=0.95, seeds=39, backtest=False)
    for words in "gives a much narrower plan", "confidence of up to 90%":
        assert any(words in limit for limit in small.limits)
        assert not any(words in limit for limit in made.limits)
    assert not any("looks steady" in limit for limit in made.limits)


def test_the_poisson_buffer_of_a_slow_link_holds_the_excess_of_the_horizon():
    plan = bk.plan(poisson_trace(5000, 1000), 10, loss=0.01, rate=4e6, **QUICK)
    assert plan.baselines["poisson"] == pytest.approx((0.99 * 8e6 - 4e6) * 10 / 8, rel=0.05)


def test_the_page_has_both_figures_and_keeps_text_as_text(made, tmp_path):
    made.save(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == ["The futures", "Rate against buffer"]
    assert page.count("<svg") == 2
    assert made.sentence in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("asked", "heading"),
    [
        ({"delay": 0.1, "work": {"size": 1e-4}}, "Servers against delay"),
        ({"loss": 0.01, "rate": 1e7}, "Rate against buffer"),
    ],
)
def test_every_question_has_a_page(capture, asked, heading):
    page = bk.plan(capture.between(0, 12), 12, **asked, confidence=0.5, seeds=3).to_html()
    assert f"<h2>{heading}</h2>" in page
    assert "Backtest: " in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": None}, "one target"),
        ({"delay": 0.1}, "one target"),
        ({"loss": 1}, "share below 1"),
        ({"buffer": None}, "give the buffer"),
        ({"buffer": math.inf}, "give the buffer"),
        ({"rate": 1e6}, "give the buffer"),
        ({"buffer": "big"}, "100kB, 1MB or 50ms"),
        ({"buffer": 1000}, "overflow the buffer alone"),
        ({"buffer": 0.05}, "0.05 bytes cannot hold a packet"),
        ({"loss": None, "delay": 0.1, "rate": 1e6}, "leave out the rate"),
        ({"loss": None, "buffer": None, "delay": 0.1, "work": "tokens"}, "no such column"),
        ({"work": 0.1}, "go with a delay"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1e-9}, "longer horizon"),
        ({"horizon": 1e9}, "at most 1,000,000 times"),
        ({"confidence": 90}, "from 0.5 to 0.99"),
        ({"confidence": 0.99}, "at least 199 seeds"),
        ({"growth": 0.3}, "1.3 for 30%"),
        ({"data": []}, "empty"),
        ({"data": "capture.pcap"}, "burstkit.read"),
    ],
)
def test_errors(future, options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.plan(**{"data": future, "horizon": 10, **TARGET, **QUICK, **options})
