"""What every model promises."""

import copy
import hashlib
import json
import os
import pickle
import subprocess
import sys
import warnings
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from support.fitted import LABELS, fitted
from support.traffic import bursty_trace

SECONDS = 150


@pytest.fixture(params=LABELS, scope="module")
def model(request):
    return fitted(request.param)


@pytest.fixture(scope="module")
def whole(model):
    return model.generate(SECONDS, seed=1)


def window(trace, start, stop):
    kept = (trace.times_ns >= round(start * 1e9)) & (trace.times_ns < round(stop * 1e9))
    return bk.Trace.from_ns(trace.times_ns[kept], trace.sizes[kept])


def test_times_are_sorted_and_inside_the_run(whole):
    assert (whole.times_ns.dtype, whole.sizes.dtype) == (np.int64, np.uint32)
    assert len(whole) == len(whole.sizes) > 1000
    assert (np.diff(whole.times_ns) >= 0).all()
    assert 0 <= whole.times_ns[0] <= whole.times_ns[-1] < SECONDS * 10**9
    assert whole.duration == SECONDS


def test_the_seed_decides_the_traffic(model, whole):
    assert model.generate(SECONDS, seed=1) == whole
    assert model.generate(SECONDS, seed=2) != whole
    assert model.generate(SECONDS, seed=1 + 2**32) != whole


def test_a_drawn_seed_is_reported(model):
    trace = model.generate(SECONDS)
    assert trace.seed == model.last_seed
    assert model.generate(SECONDS, seed=trace.seed) == trace
    assert model.stream().seed != trace.seed


@settings(max_examples=10)
@given(st.integers(0, 75_000), st.integers(1, 75_000))
def test_any_window_is_part_of_the_long_run(model, whole, start_ms, length_ms):
    start, length = start_ms / 1000, length_ms / 1000
    assert model.generate(length, seed=1) == window(whole, 0, length)
    assert model.generate(length, seed=1, start=start) == window(whole, start, start + length)


@pytest.mark.parametrize(("chunk_size", "threads"), [(17, 1), (4096, 1), (10**6, 1), (1000, 2)])
def test_chunks_join_into_the_same_trace(model, whole, chunk_size, threads):
    chunks = list(model.stream(1, SECONDS, chunk_size, threads=threads))
    assert {len(chunk) for chunk in chunks[:-1]} <= {chunk_size}
    assert bk.Trace.concatenate(chunks) == whole


def test_an_endless_stream_starts_with_the_same_packets(model, whole):
    head = bk.Trace.concatenate(islice(model.stream(seed=1, chunk_size=100), 10))
    assert head == bk.Trace.from_ns(whole.times_ns[:1000], whole.sizes[:1000])


def test_threads_change_nothing(model):
    seconds = 400_000 / model.packet_rate
    alone = model.generate(seconds, seed=3, start=7.5)
    assert model.generate(seconds, seed=3, start=7.5, threads=3) == alone
    np.testing.assert_array_equal(model.counts(20_000, 3, threads=3), model.counts(20_000, 3))


def test_counts_are_the_binned_packets(model):
    intervals = 5000
    counts = model.counts(intervals, seed=4)
    binned = model.generate(intervals * model.interval, seed=4).bin(model.interval)
    np.testing.assert_array_equal(counts, binned.counts)
    late = model.counts(1000, seed=4, start=3000 * model.interval)
    np.testing.assert_array_equal(late, counts[3000:4000])


def test_a_seekable_model_reaches_a_late_window(model):
    if not model.seekable:
        pytest.skip("this model must pass through the earlier traffic")
    century = 100 * 365 * 86400
    both = model.generate(200, seed=1, start=century)
    halves = [model.generate(100, seed=1, start=century + offset) for offset in (0, 100)]
    assert bk.Trace.concatenate(halves) == both
    assert both.times_ns[0] >= century * 10**9


def test_saving_and_pickling_keep_the_model(model, whole, tmp_path):
    model.save(tmp_path / "model.json")
    for twin in bk.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert type(twin) is type(model)
        assert twin == model
        assert twin.fit_info == model.fit_info
        assert twin.summary() == model.summary()
        assert twin.generate(SECONDS, seed=1) == whole


def assert_mean_within_sampling_error(values, expected):
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    assert abs(np.mean(values) - expected) <= 4 * error + 0.002 * expected
    assert error < 0.05 * expected, "the runs are too short for this check to mean anything"


@pytest.mark.parametrize("load", [1, 0.37, 2.5])
def test_long_runs_have_the_promised_rates(model, load):
    seconds = 3 * bursty_trace().duration
    runs = [model.generate(seconds, seed=seed, load=load) for seed in range(24)]
    assert_mean_within_sampling_error([run.packet_rate for run in runs], load * model.packet_rate)
    assert_mean_within_sampling_error([run.bit_rate for run in runs], load * model.bit_rate)


def test_the_promised_rates_are_the_traces(model):
    copies = len(model.parts) if isinstance(model, bk.models.Superposition) else 1
    assert model.packet_rate == pytest.approx(copies * bursty_trace().packet_rate, rel=0.005)
    assert model.bit_rate == pytest.approx(copies * bursty_trace().bit_rate, rel=0.005)


def test_the_baseline_instruction_set_gives_the_same_bits(tmp_path):
    script = """
import hashlib, sys
import burstkit as bk
from burstkit import _core
print(_core.instruction_set())
for path in sys.argv[1:]:
    trace = bk.load(path).generate(400, seed=5, load=1.3)
    print(hashlib.sha256(trace.times_ns.tobytes() + trace.sizes.tobytes()).hexdigest())
"""
    expected = ["baseline"]
    for label in LABELS:
        fitted(label).save(tmp_path / label)
        trace = fitted(label).generate(400, seed=5, load=1.3)
        expected.append(
            hashlib.sha256(trace.times_ns.tobytes() + trace.sizes.tobytes()).hexdigest()
        )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, *(tmp_path / label for label in LABELS)],
        env={**os.environ, "BURSTKIT_SIMD": "baseline"},
        text=True,
    )
    assert printed.split() == expected


def places(node, path=()):
    """The path to every value of a document, with long lists cut short."""
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(min(len(node), 2)):
            yield from places(node[key], (*path, key))


DAMAGE = [None, -1, 0, 1, 0.5, 1e300, 10**400, "text", [], [[]], {}, True]


@settings(max_examples=40)
@given(data=st.data())
def test_a_damaged_file_is_refused_or_works(model, tmp_path_factory, data):
    parameters = model.parameters
    *parents, last = data.draw(st.sampled_from(list(places(parameters))[1:]))
    node = parameters
    for key in parents:
        node = node[key]
    node[last] = copy.deepcopy(data.draw(st.sampled_from(DAMAGE)))
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    document = {"format": "burstkit-model", "version": 1, "model": model.name}
    path.write_text(json.dumps({**document, "parameters": parameters}))
    with suppress(bk.BurstkitError):
        damaged = bk.load(path)
        assert damaged.summary()["model"] == model.name
        trace = damaged.generate(min(100 / damaged.packet_rate, 100 * damaged.interval), seed=1)
        assert (np.diff(trace.times_ns) >= 0).all()


@pytest.mark.parametrize("name", bk.models.MODEL_NAMES)
def test_a_series_fits_or_is_told_why_not(name):
    series = bursty_trace().bin(0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        if name == "joint":
            with pytest.raises(bk.BurstkitError, match="packets"):
                bk.fit(series, name)
            return
        model = bk.fit(series, name)
        assert model.bit_rate == pytest.approx(bursty_trace().bit_rate, rel=0.005)
        counts_alone = bk.fit(bk.Series(series.counts, 0.05), name, packet_size=300)
        assert counts_alone.mean_size == pytest.approx(300)
        bytes_alone = bk.fit(bk.Series(bytes=series.bytes, interval=0.05), name)
        assert bytes_alone.bit_rate == pytest.approx(bursty_trace().bit_rate, rel=0.005)
