"""`auto`: what it chooses, and what it says of the choice."""

import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import burstkit as bk
from burstkit import _progress
from burstkit._errors import warn
from burstkit.models import Poisson
from burstkit.models._auto.judge import Judge
from burstkit.queue import buffer_error
from support.traffic import bursty_trace

pytestmark = pytest.mark.filterwarnings("error::burstkit.BurstkitWarning")


def quiet_fit(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        return bk.fit(data, **options)


@pytest.fixture(scope="module")
def trace():
    return bursty_trace(10_000)


@pytest.fixture(scope="module")
def model(trace):
    return bk.fit(trace)


def test_bursty_packets_get_joint_and_every_model_is_accounted_for(model):
    record = model.fit_info["auto"]
    assert model.name == record["model"] == record["candidates"][0]["model"] == "joint"
    assert record["good"]
    tried = {candidate["model"] for candidate in record["candidates"]}
    assert tried | set(record["skipped"]) == set(bk.models.MODEL_NAMES)


def test_the_reported_error_holds_for_other_seeds(trace, model):
    measured = buffer_error(trace, [model.generate(trace.duration, seed) for seed in range(9)])
    assert model.fit_info["auto"]["buffer_error"] == pytest.approx(measured, abs=0.03)


def test_the_recorded_options_give_the_same_model(trace, model):
    record = model.fit_info["auto"]
    assert bk.fit(trace, record["model"], **record["options"]) == model


def test_the_file_and_the_summary_tell_the_choice(model, tmp_path):
    model.save(tmp_path / "model.json")
    loaded = bk.load(tmp_path / "model.json")
    assert loaded.fit_info == model.fit_info
    assert loaded.summary()["auto"].startswith("chose joint, a good fit: buffer error 1.")


def test_it_is_deterministic_and_shows_progress(trace, model, caplog):
    tasks = []

    @contextmanager
    def display(description, total):
        tasks.append((total, steps := []))
        yield steps.append

    with _progress.shown_by(display), caplog.at_level(logging.INFO, "burstkit"):
        again = bk.fit(trace, threads=2)
    assert (again, again.fit_info) == (model, model.fit_info)
    ((total, steps),) = tasks
    assert sum(steps) == total > 1
    assert "auto chose joint" in caplog.text


def test_poisson_traffic_gets_poisson():
    trace = bk.Trace(np.cumsum(np.random.default_rng(1).exponential(0.001, 20_000)), 500)
    assert bk.fit(trace, models=["poisson", "mwm", "fgn", "joint"]).name == "poisson"


def test_it_says_when_nothing_fits_well(trace):
    with pytest.warns(bk.BurstkitWarning, match="no model fits this data well"):
        model = bk.fit(trace, models=["poisson"])
    assert not model.fit_info["auto"]["good"]
    assert "poor fit" in model.summary()["auto"]


def test_a_short_trace_gets_a_model_with_few_parameters(trace):
    model = quiet_fit(bk.Trace(trace.times[:300], trace.sizes[:300]))
    assert model.name != "joint"
    assert "1,000 packets" in model.fit_info["auto"]["skipped"]["joint"]


def test_a_coarse_clock_is_spread_unless_the_queue_needs_its_bursts(trace):
    sizes = np.random.default_rng(1).lognormal(8, 1.5, len(trace)).astype(int)
    log = bk.Trace(np.floor(trace.times * 100), sizes)
    assert bk.fit(log, models=["joint"]).fit_info["auto"]["options"]["spread"]
    frames = bk.Trace(np.floor(trace.times * 2), 1000)
    with pytest.warns(bk.BurstkitWarning, match="ticks only every"):
        assert "spread" not in bk.fit(frames, models=["joint"]).fit_info["auto"]["options"]


@pytest.mark.parametrize("columns", [("counts", "bytes"), ("counts",), ("bytes",)])
def test_a_series_gets_a_bursty_model_at_its_rate(trace, columns):
    binned = trace.bin(0.25)
    series = bk.Series(interval=0.25, **{name: getattr(binned, name) for name in columns})
    model = quiet_fit(series, models=None if len(columns) == 2 else ["lsystem", "poisson"])
    assert model.name not in ("joint", "poisson")
    rate = model.packet_rate if series.has_counts else model.bit_rate / 8
    assert rate == pytest.approx(series.values.sum() / series.duration, rel=0.01)


def test_a_series_of_billions_of_packets_is_judged_by_its_counts():
    counts = (1e8 * np.random.default_rng(1).lognormal(0, 0.3, 256)).astype(int)
    model = quiet_fit(bk.Series(counts, 60), models=["lsystem", "poisson", "onoff"])
    assert model.name == "lsystem"
    assert "too many" in model.fit_info["auto"]["skipped"]["onoff"]


def test_shared_options_reach_the_model(trace):
    model = quiet_fit(trace, models=["joint"], interval=0.5, packet_size=100, roots="lrd")
    assert (model.interval, model.mean_size, model.roots.mode) == (0.5, 100, "lrd")


def test_the_judge_tells_a_smooth_model_from_the_true_one():
    true = Poisson(1000, sizes=500)
    assert Judge(true.generate(30, seed=1), None, 1).score(true, range(2, 7)).buffer_error < 1.05
    smooth = Judge(bursty_trace(), None, 1).score(bk.fit(bursty_trace(), "poisson"), range(3))
    assert smooth.bias < -1
    assert smooth.scaling_error > 2


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        (bursty_trace(), {"models": "joint"}, "list"),
        (bursty_trace(), {"models": ["auto"]}, "each of models"),
        (bursty_trace(), {"interval": -1}, "interval"),
        (bursty_trace(), {"symbols": 100}, "no option 'symbols'"),
        (bursty_trace().bin(0.1), {"models": ["joint"]}, "no model could be fitted; joint says"),
        (bk.Trace(bursty_trace().times, 0), {}, "size 0"),
        (bk.Series(np.full(100, 5)), {}, "constant"),
    ],
)
def test_bad_input_is_explained(data, options, complaint):
    with pytest.raises(bk.BurstkitError, match=complaint):
        bk.fit(data, **options)


def test_a_million_real_packets(paug):
    model = bk.fit(paug)
    assert buffer_error(paug, (model.generate(paug.duration, seed) for seed in range(5))) < 1.15


def test_a_fit_on_another_thread_neither_takes_nor_hides_warnings(monkeypatch):
    inside, said = threading.Event(), threading.Event()
    fit_poisson = Poisson._fit

    def paused(data):
        warn("from the fit")
        inside.set()
        assert said.wait(60)
        return fit_poisson(data)

    monkeypatch.setattr(Poisson, "_fit", paused)
    series = bk.Series(np.random.default_rng(1).poisson(20, 2048), 0.1)
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        fitting = pool.submit(bk.fit, series, models=["poisson"])
        assert inside.wait(60)
        warn("from the caller")
        meanwhile = [str(each.message) for each in caught]
        said.set()
        fitting.result()
    assert meanwhile == ["from the caller"]
    assert [str(each.message) for each in caught][:2] == ["from the caller", "from the fit"]
