"""Bad data, bad options, bad files and requests that are too big."""

import json
import signal
import sys

import numpy as np
import pytest

import burstkit as bk
from support.fitted import fitted
from support.traffic import bursty_trace

RANDOM_TIMES = np.sort(np.random.default_rng(1).random(500))
UNFIT = {
    "empty": bk.Trace([], []),
    "1 packet": bk.Trace([0.0], [100]),
    "too short": bk.Trace(RANDOM_TIMES[:20], 100),
    "same time": bk.Trace(np.zeros(500), 100),
    "constant": bk.Trace(np.linspace(0, 7, 5000), 100),
    "all zeros": bk.Series(np.zeros(500), 0.1),
    "3 intervals": bk.Series([1, 2, 3], 0.1),
    "Trace or a Series": RANDOM_TIMES,
}


@pytest.mark.parametrize("name", [*bk.models.MODEL_NAMES, "auto"])
@pytest.mark.parametrize("cause", UNFIT)
def test_data_that_cannot_be_fitted_is_refused_with_the_cause(name, cause):
    with pytest.raises(bk.BurstkitError, match=cause):
        bk.fit(UNFIT[cause], name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "lsystm"}, "one of .*lsystem"),
        ({"intervall": 1}, "no option 'intervall'; its options are interval"),
        ({"interval": -1}, "interval must be"),
        ({"interval": 60}, "too short"),
        ({"interval": 1e-8}, "limit"),
        ({"ranges": [3, 39]}, "scales up to"),
        ({"placement": "random"}, "placement must be"),
        ({"roots": "long"}, "roots must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.fit(bursty_trace(), **{"model": "lsystem", **options})


def test_a_constant_series_is_refused():
    with pytest.raises(bk.BurstkitError, match="constant at 5 packets"):
        bk.fit(bk.Series(np.full(500, 5), 0.1), "lsystem")


def test_no_scale_below_a_coarse_clock_is_fitted():
    whole_seconds = bk.Trace(np.floor(bursty_trace().times * 10), 100)
    assert bk.fit(whole_seconds, "lsystem").interval == 1
    with pytest.warns(bk.BurstkitWarning, match="clock ticks every 1 s"):
        assert bk.fit(whole_seconds, "lsystem", interval=0.1).interval == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": 0}, "duration"),
        ({"duration": None}, "duration"),
        ({"duration": float("nan")}, "duration"),
        ({"duration": 3e9}, r"stream\(\)"),
        ({"duration": 1e15}, r"146 years"),
        ({"duration": float("inf")}, r"stream\(\)"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**64}, "seed"),
        ({"seed": "one"}, "seed"),
        ({"start": -1}, "start"),
        ({"start": 4.6e9, "duration": 1e9}, "146 years"),
        ({"load": 0}, "load"),
        ({"load": 1e30}, "load"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(bk.BurstkitError, match=message):
        fitted("lsystem").generate(**{"duration": 1, "seed": 1, **arguments})


def test_too_many_counts_and_too_large_a_chunk_are_refused():
    with pytest.raises(bk.BurstkitError, match="stream"):
        fitted("lsystem").counts(2**50, seed=1)
    with pytest.raises(bk.BurstkitError, match="chunk_size"):
        fitted("lsystem").stream(seed=1, chunk_size=2**40)
    with pytest.raises(bk.BurstkitError, match="multiple of the interval"):
        fitted("lsystem").counts(1, seed=1, start=fitted("lsystem").interval / 2)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "damaged"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: "[" + "[]," * 10**6 + "0]", "a million"),
        (lambda text: "[1]", "not a burstkit model"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "newer.*upgrade"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "format version"),
        (lambda text: text.replace('"lsystem"', '"os.system"'), "no model named"),
        (lambda text: text.replace('"axiom":', '"axiom":NaN,"x":'), "NaN"),
        (lambda text: text.replace('"axiom":', '"axiom":-'), r"arrivals\.axiom must be from"),
        (
            lambda text: text.replace('"weights"', '"w"'),
            r"arrivals\.rules\[0\]\.weights is missing",
        ),
    ],
)
def test_a_damaged_model_file_is_refused_by_name(tmp_path, damage, message):
    path = tmp_path / "model.json"
    fitted("lsystem").save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(bk.BurstkitError, match=f"model.json.*{message}"):
        bk.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "model.json"
    fitted("lsystem").save(path)
    broken = bk.load(path)
    broken.fit_info["note"] = float("nan")
    with pytest.raises(bk.BurstkitError, match="fit_info"):
        broken.save(path)
    assert json.loads(path.read_text())["model"] == "lsystem"
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(bk.BurstkitError, match="cannot write"):
        fitted("lsystem").save(tmp_path / "missing" / "model.json")


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_ends_a_long_call(threads):
    model = fitted("lsystem")
    model._engine_at(1e-6)  # built beforehand, so that the signal comes during the run
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.generate(4e9, 1, load=1e-6, threads=threads)  # minutes of work, in little memory
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
