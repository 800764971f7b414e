"""A log that spans days keeps its cycle, with the bursts inside it."""

import numpy as np
import pytest

import burstkit as bk
from support.cycles import DAY, MONDAY, export, load


def log(days, **shape):
    """Visits of five requests, 10 ms apart, that arrive at the rate of a made-up export."""
    counts = export(days, 60, mean=1, noise=0, weekend=1, **shape)
    minutes = np.repeat(np.arange(len(counts)), counts)
    visits = 60 * (minutes + np.random.default_rng(1).random(len(minutes)))
    return bk.Trace(np.sort(np.add.outer(visits, np.arange(5) / 100), None), 500, start_ns=MONDAY)


@pytest.mark.parametrize(
    ("make", "start"), [(lambda trace: bk.fit(trace, models=["joint"]), 0), (bk.forecast, 4.5)]
)
def test_runs_follow_the_cycle_in_phase_and_keep_the_bursts(make, start):
    model = make(log(4.5))
    runs = [model.generate(3 * DAY, seed) for seed in range(8)]
    made = np.mean([run.bin(3 * 3600).counts for run in runs], axis=0)
    expected = 5 * 180 * load(start + (np.arange(24) + 0.5) / 8, weekend=1)
    assert made == pytest.approx(expected, rel=0.25)
    assert np.mean(np.diff(runs[0].times) < 0.05) == pytest.approx(0.8, abs=0.03)
    assert model.summary()["cycles"].startswith("daily")
    assert model.series(DAY, 1, interval=3600).start_ns == pytest.approx(
        MONDAY + start * DAY * 10**9, abs=600e9
    )


def test_a_log_with_no_cycle_gets_none():
    assert bk.forecast(log(4, daily=0)).name == "forecast"
