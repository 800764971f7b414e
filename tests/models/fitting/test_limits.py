"""What `fit` says of data that cannot support a model, and data that it must not refuse."""

import warnings

import numpy as np
import pytest

import burstkit as bk
from support.traffic import bursty_trace


def poisson_times(rates, seconds_each):
    random = np.random.default_rng(1)
    cells = np.repeat(np.arange(len(rates)), random.poisson(np.multiply(rates, seconds_each)))
    return np.sort(cells + random.random(len(cells))) * seconds_each


MINUTE = poisson_times([100], 60)
LIMITED = {
    "70 packets": (MINUTE[:70], "too few"),
    "ramp": (poisson_times(np.linspace(10, 200, 600), 0.1), "not stationary"),
    "ninefold step": (poisson_times([20, 180], 30), "not stationary"),
    "stray stamp": (np.append(MINUTE, 4e6), "--stop"),
    "two runs": (np.append(MINUTE, MINUTE + 3 * 86400), "--stop"),
}


def said(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    assert all(each.category is bk.BurstkitWarning for each in caught)
    return result, "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize("label", LIMITED)
def test_limited_data_is_no_good_fit_and_compare_names_the_same_limits(label):
    times, complaint = LIMITED[label]
    trace = bk.Trace(times, 500)
    model, warned = said(bk.fit, trace, models=["joint", "poisson"])
    assert complaint in warned
    assert not model.fit_info["auto"]["good"]
    assert "good fit" not in model.summary()["auto"]
    assert complaint in " ".join(model.summary().values())
    assert said(bk.fit, trace, "poisson")[0].fit_info["limits"] == model.fit_info["limits"]
    compared = " ".join(str(said(bk.compare, trace, model, seeds=2)[0]).split())
    assert all(limit in compared for limit in model.fit_info["limits"])


@pytest.mark.parametrize("name", ["auto", "joint", "lsystem"])
def test_a_stamp_years_away_is_refused_with_the_remedy(name):
    with pytest.raises(bk.BurstkitError, match=r"nearly all silence.*--stop"):
        bk.fit(bk.Trace(np.append(MINUTE, 3e8), 500), name)


def test_steady_traffic_has_no_limits():
    assert "limits" not in bk.fit(bk.Trace(MINUTE, 500), "poisson").fit_info
    assert "limits" not in bk.fit(bursty_trace(), "lsystem").fit_info


def frames(count):
    """25 a second, in scenes of 64 frames."""
    random = np.random.default_rng(1)
    scenes = np.repeat(random.lognormal(0, 0.4, count), 64)[:count]
    return bk.Trace(np.arange(count) * 0.04, np.rint(random.lognormal(8, 0.3, count) * scenes))


@pytest.mark.parametrize("count", [100, 4096])
@pytest.mark.parametrize("name", bk.models.MODEL_NAMES)
def test_every_model_fits_evenly_timed_packets_of_varying_size(name, count):
    trace = frames(count)
    model, warned = said(bk.fit, trace, name)
    assert model.bit_rate == pytest.approx(trace.bit_rate, rel=0.02)
    assert ("bursts are in their sizes" in warned) == (name not in ("joint", "lsystem", "cascade"))


@pytest.mark.parametrize("binned", [False, True])
def test_the_default_fit_of_frames_has_their_bursts(binned):
    trace = frames(4096)
    model = said(bk.fit, trace.bin(0.04) if binned else trace)[0]
    runs = [model.generate(trace.duration, seed) for seed in range(9)]
    assert binned or (runs[0].times_ns % 40_000_000 == 0).all()
    made = np.median([run.bin(1).bytes[:160].std() for run in runs])
    assert made == pytest.approx(trace.bin(1).bytes[:160].std(), rel=0.2)


def test_a_cycle_is_a_limit_only_for_a_model_that_does_not_follow_it():
    rates = 1000 * (2 + np.sin(np.arange(14 * 288) * np.pi / 144))
    days = bk.Series(np.random.default_rng(1).poisson(rates), 300)
    assert "cycle" in " ".join(said(bk.fit, days, "poisson")[0].fit_info["limits"])
    assert "limits" not in bk.fit(days, "cycle").fit_info
