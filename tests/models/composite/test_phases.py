"""Independent sources are independent in phase: their variances add, at every scale."""

import json
from functools import cache

import numpy as np
import pytest

import burstkit as bk
from burstkit.models import MWM, Grammar, LSystem, MGInfinity, Poisson
from support.fitted import LABELS, fitted
from support.traffic import bursty_trace

COPIES = 16
LEANING = Grammar([0, 10, 20], 10, [[1, 0, 0], [0.1, 0.3, 0.6], [0, 0, 1]], [5])
# Each of these has an expected rate that rises and falls with time.
IN_STEP = {
    "joint": lambda: bk.fit(bursty_trace(2000, seed=3), "joint"),
    "leaning rules": lambda: LSystem(LEANING),
    "gaps": lambda: MWM(20, [0.3] * 6, on="gaps"),
    "even placement": lambda: Poisson(10, placement="even"),
    "even splits": lambda: MGInfinity(0.3, correlation=0, levels=3, spread=0),
}


@cache
def in_step(label):
    return IN_STEP[label]()


def variances(runs, bins, blocks):
    """Of the packets in each block of bins, over all times and runs."""
    counts = np.array([np.bincount(run.times_ns // bins[0], minlength=bins[1]) for run in runs])
    return np.array([counts.reshape(-1, block).sum(axis=1).var() for block in blocks])


def excess(model, merge, bin_ns, bins=1024, blocks=(1, 8, 64), runs=4):
    """The variance of merged copies over the sum of theirs, each alone at a random time."""
    duration, random = bin_ns * bins / 1e9, np.random.default_rng(1)
    starts = random.uniform(0, 10 * duration, COPIES * runs)
    if model.parameters.get("placement") == "uniform":  # its intervals stay on the bins' edges
        starts = np.round(starts / model.interval) * model.interval
    alone = [model.generate(duration, seed, start=start) for seed, start in enumerate(starts)]
    alone = [bk.Trace.from_ns(run.times_ns - run._span_ns[0], 1) for run in alone]
    merged = [merge(duration, seed) for seed in range(runs)]
    together, each = (variances(made, (bin_ns, bins), blocks) for made in (merged, alone))
    return together / (COPIES * each)


def from_time_zero(model):
    def merge(duration, seed):
        seeds = range(COPIES * seed, COPIES * (seed + 1))
        times = [model.generate(duration, each).times_ns for each in seeds]
        return bk.Trace.from_ns(np.sort(np.concatenate(times)), 1)

    return merge


@pytest.mark.parametrize("label", IN_STEP)
def test_the_variance_of_copies_is_the_sum_of_theirs(label):
    model = in_step(label)
    sampling = {
        "bin_ns": 120_000_000 if label == "joint" else 25_000_000,
        "runs": 16 if label == "joint" else 64,
    }
    sampling["blocks"] = (1, 4, 32)
    assert excess(model, from_time_zero(model), **sampling).max() > 1.3, "runs from 0 are in step"
    ratios = excess(model, bk.superpose([model] * COPIES).generate, **sampling)
    assert ratios == pytest.approx(1, abs=0.2)


# Copies of a model that follows a calendar or a curve are meant to rise and fall together.
@pytest.mark.parametrize(
    "label", [*(label for label in LABELS if not label.startswith(("cycle", "shaped"))), "level"]
)
def test_copies_of_every_model_are_uncorrelated(label):
    level = bk.Series([300, 300], interval=1)
    model = fitted("joint").shaped(level) if label == "level" else fitted(label)
    alone = bk.superpose([model])
    counts = np.array([alone.generate(16, seed).bin(1 / 64).counts[:1024] for seed in range(48)])
    for block in (1, 8, 64):
        sums = counts.reshape(48, -1, block).sum(axis=2)
        # Without correlation the ratio is about chi-squared over its 15 or more degrees of freedom.
        ratio = sums.sum(axis=0).var() / sums.var(axis=1).sum()
        assert ratio < 2.5


@pytest.mark.parametrize("label", IN_STEP)
def test_a_random_phase_gives_a_window_of_the_models_own_run(label):
    model = in_step(label)
    shifted = model.stream(seed=5, duration=20)._with_random_phase()
    start_ns = model._engine.random_phase_ns(5)
    expected = model.generate(20, seed=5, start=start_ns / 1e9)
    made = bk.Trace.concatenate(shifted)
    assert start_ns > 0
    np.testing.assert_array_equal(made.times_ns + start_ns, expected.times_ns)
    np.testing.assert_array_equal(made.sizes, expected.sizes)


@pytest.mark.parametrize("label", IN_STEP)
def test_shifted_parts_can_be_counted_and_cut_anywhere(label):
    model = in_step(label) + in_step(label)
    whole = model.generate(200 * model.interval, seed=3)
    np.testing.assert_array_equal(model.counts(200, seed=3), whole.bin(model.interval).counts[:200])
    late = model.generate(100 * model.interval, seed=3, start=100 * model.interval)
    np.testing.assert_array_equal(late.times_ns, whole.times_ns[len(whole) - len(late) :])


def stored(tmp_path, parts):
    """As the first release wrote a superposition."""
    documents = [{"model": part.name, "parameters": part.parameters} for part in parts]
    head = {"format": "burstkit-model", "version": 1, "model": "superposition"}
    (tmp_path / "old.json").write_text(json.dumps(head | {"parameters": {"parts": documents}}))
    return bk.load(tmp_path / "old.json")


def test_a_stored_superposition_gets_random_phases_only_if_it_has_a_joint_part(tmp_path):
    parts = [in_step("joint"), in_step("gaps")]
    assert stored(tmp_path, parts).generate(9, seed=1) == bk.superpose(parts).generate(9, seed=1)
    steady = LSystem(Grammar([1], 1, [[1]], [1]), interval=1, placement="even")
    assert stored(tmp_path, [steady] * 3).generate(1, seed=1).times == pytest.approx([0.5] * 3)
    assert len(set(bk.superpose([steady] * 3).generate(1, seed=1).times_ns)) == 3


def test_adding_to_a_superposition_keeps_its_phases(tmp_path):
    for first in bk.superpose([in_step("gaps")]), stored(tmp_path, [in_step("joint")]):
        assert (first + Poisson(1)).parameters["phases"] == "random"
    assert "phases" not in (Poisson(1) + Poisson(2)).parameters


def test_a_hundred_viewers_need_the_buffer_of_a_hundred_shifted_runs(data_dir):
    trace = bk.read(data_dir / "traces/youtube-moving.pcap.gz")
    model, random = bk.fit(trace, "joint"), np.random.default_rng(1)
    runs = [model.generate(trace.duration, seed) for seed in range(100)]
    times = np.concatenate([(r.times + random.uniform(0, r.duration)) % r.duration for r in runs])
    order = np.argsort(times)
    shifted = bk.Trace(times[order], np.concatenate([run.sizes for run in runs])[order])
    merged = bk.superpose([model] * 100).generate(trace.duration, seed=1)
    ours, theirs = (bk.buffer_for_loss(t, 0.01, utilization=0.7) for t in (merged, shifted))
    assert 1 / 3 < ours / theirs < 3
