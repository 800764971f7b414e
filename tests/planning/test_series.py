"""Plans from a monitoring export, against what its made-up source goes on to do."""

import json

import numpy as np
import pytest

import burstkit as bk
from burstkit.planning._series._figures import percentile_95
from support.cycles import DAY, MONDAY, WEEK, export, series, wander

QUICK = {"seeds": 39, "backtest": False}


def test_plans_at_ninety_percent_hold_about_that_often_and_are_close():
    peaks, bills = [], []
    for seed in range(25):
        rates = 8 * 1000 * export(21, 1800, seed) / 1800
        plan = bk.plan(bk.Series(export(21, 1800, seed)[:672], 1800), WEEK, **QUICK)
        peaks.append(plan.rate / rates[672:].max())
        bills.append(plan.percentile_95 / np.percentile(rates[672:], 95))
    for ratios in np.array(peaks), np.array(bills):
        assert np.mean(ratios >= 1) >= 0.8
        assert np.median(ratios) < 1.25


def test_a_growing_link_is_outgrown_when_its_trend_says():
    past = series(56, 3600, start_ns=MONDAY, growth=0.03, noise=0.01)
    # The weekday peak is 1.6 times the level, which has grown for 8 weeks and has 6 more to go.
    link = 8000 * 1.6e4 * 1.03**14 / 3600 * 1.02
    plan = bk.plan(past, 12 * WEEK, rate=link, **QUICK)
    assert plan.too_small_after == pytest.approx(6 * WEEK, abs=1.5 * WEEK)
    assert 2 * WEEK < plan.suffices_until < plan.too_small_after
    assert "first be too small" in plan.sentence
    assert "2024-04" in plan.sentence
    ample = bk.plan(past, 12 * WEEK, rate=2 * link, **QUICK)
    assert (ample.suffices_until, ample.chance_too_small) == (np.inf, 0)
    assert json.loads(json.dumps(ample.to_dict(), allow_nan=False))["too_small_after"] is None


def test_growth_that_noise_leaves_in_doubt_still_outgrows_a_link():
    said = []
    for seed in range(8):
        swings = np.exp(wander(np.random.default_rng(seed), 42 * 24, 48, 0.08))
        counts = np.rint(export(42, 3600, seed, growth=0.032) * swings)  # 21% in the six weeks
        link = 1.5 * 8000 * counts.max() / 3600  # which that growth fills in three months
        said.append(bk.plan(bk.Series(counts, 3600), 24 * WEEK, rate=link, **QUICK))
    assert sum(plan.suffices_until < 16 * WEEK for plan in said) >= 7
    assert sum(plan.too_small_after < np.inf for plan in said) >= 4


def test_the_bill_drops_the_top_twentieth_of_five_minute_means_in_the_dearest_month():
    assert percentile_95(np.repeat(np.arange(1.0, 101), 5), 60) == 95
    months = np.repeat([1.0, 2, 1], 30 * 288)
    months[-432:] = 9  # 36 hours, which are free
    assert percentile_95(months, 300) == 2


def test_growth_and_a_saved_forecast_give_the_same_plan_scaled():
    past = bk.Series(bytes=export(14, 3600, mean=1e12), interval=3600)
    plan = bk.plan(past, WEEK, **QUICK)
    grown = bk.plan(bk.forecast(past), WEEK, growth=1.5, **QUICK)
    assert grown.rate == pytest.approx(1.5 * plan.rate)
    assert plan.interval[0] < plan.rate < plan.interval[1]


def test_the_plan_says_what_it_cannot_know():
    plan = bk.plan(series(5, 1800), DAY, loss=1e-3, buffer="50ms", seeds=39)
    said = " ".join(str(plan).split())
    for words in "hides the bursts", "shaped", "were not used", "weekly cycle", "a second":
        assert words in said
    assert len(plan.backtest.planned) == 4
    for data in series(3, 1800), bk.fit(series(3, 1800), "cycle"):
        with pytest.warns(bk.BurstkitWarning, match="states no confidence"):
            assert bk.plan(data, 60 * DAY, **QUICK).confidence is None


def test_a_plan_that_rests_on_one_surge_names_it():
    counts = export(14, 3600)
    assert "one surge" not in " ".join(bk.plan(bk.Series(counts, 3600), DAY, **QUICK).limits)
    counts[39] *= 1000
    plan = bk.plan(bk.Series(counts, 3600, start_ns=MONDAY), DAY, **QUICK)
    assert "one surge on 2024-01-02 at 15:00 UTC" in " ".join(plan.limits)


def test_the_page_has_the_past_and_the_futures_by_date():
    page = bk.plan(series(14, 3600, start_ns=MONDAY), WEEK, name="<b>", **QUICK).to_html()
    for words in "measured", "90% of runs", "2024-Jan", "&lt;b&gt;":
        assert words in page


@pytest.mark.parametrize(
    ("options", "message"),
    [({"work": 0.1}, "single requests"), ({"rate": -1}, "rate must"), ({"horizon": 4e9}, "limit")],
)
def test_a_question_that_a_series_cannot_answer_is_refused(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.plan(series(1, 60), **{"horizon": DAY, **options})
