"""One seed gives the same columns, however the rows are taken."""

import copy
import os
import pickle
import subprocess
import sys
import warnings
from itertools import pairwise

import numpy as np
import pytest

import burstkit as bk
from burstkit.models._base.model import from_document
from burstkit.models._base.synthesis import Reader
from support.requests import request_model, requests


def short_epochs(name):
    return request_model(name)._with(epoch_rows=3000)


@pytest.fixture(scope="module", params=["joint", "poisson", "mmpp", "sum"])
def model(request):
    if request.param == "sum":
        return short_epochs("joint") + short_epochs("poisson")
    if request.param == "mmpp":  # cannot seek
        base = bk.models.MMPP(bk.models.MarkovChain([[0.9, 0.1], [0.2, 0.8]], [1, 4]))._document()
        return short_epochs("poisson")._with(base=base)
    return short_epochs(request.param)


def test_any_window_is_part_of_the_whole_run(model):
    whole = model.generate(1500, 7)._rows
    for start in [0, 0.001, *np.random.default_rng(1).uniform(0, 1400, 6)]:
        window = model.generate(100, 7, start=start)
        assert window._rows == whole.between(*window._window_ns)
    assert model.generate(100, 8) != model.generate(100, 7)


def test_all_but_empty_traffic_is_not_searched_for_a_whole_block_of_rows():
    def with_rate(rate):
        base = bk.models.Poisson(rate, interval=0.001)._document()
        return request_model("poisson")._with(base=base)

    assert len(with_rate(1e-9).generate(1, 7)) == 0  # the search would cross 10^12 intervals
    sparse = with_rate(0.002)
    whole = sparse.generate(50_000, 7)
    assert len(whole) == pytest.approx(100, abs=40)
    late = sparse.generate(20_000, 7, start=30_000)
    assert late._rows == whole._rows.between(*late._window_ns)


def test_threads_and_chunks_change_nothing(model):
    duration = 300_000 / model.packet_rate
    whole = model.generate(duration, 7, start=33)
    assert model.generate(duration, 7, start=33, threads=3) == whole
    assert bk.Trace.concatenate(model.stream(7, duration, 9999, start=33, threads=2)) == whole
    assert bk.Trace.concatenate(model.stream(7, 50, 7)) == model.generate(50, 7)


def test_a_source_goes_on_from_any_time_that_it_stopped_at(model):
    whole, reader = model.generate(1500, 7)._rows, Reader(model._engine, 7, 0)
    stops_ns = np.sort(np.random.default_rng(1).integers(1500 * 10**9, size=9)).tolist()
    for begin_ns, end_ns in pairwise([0, *stops_ns]):
        assert reader.whole(end_ns, 30_000) == whole.between(begin_ns, end_ns)


def test_counts_and_series_are_those_of_the_rows(model):
    binned = model.generate(4000 * model.interval, 7).bin(model.interval)
    assert np.array_equal(model.counts(4000, 7), binned.counts)
    assert np.array_equal(model.series(4000 * model.interval, 7).counts, binned.counts)


def test_the_packets_are_the_base_models():
    with_columns, plain = (m.generate(900, 3) for m in (request_model(), request_model().base))
    assert bk.Trace.from_ns(with_columns.times_ns, with_columns.sizes) == plain


def test_rows_that_share_a_time_are_neither_lost_nor_repeated():
    coarse = bk.Trace(requests().times // 20 * 20, 100, columns={"x": requests().columns["wait"]})
    with pytest.warns(bk.BurstkitWarning, match="clock"):
        model = bk.fit(coarse, "joint")._with(epoch_rows=1024)
    whole = model.generate(600, 1)._rows
    assert len(whole) == len(model.base.generate(600, 1))
    for start in range(0, 500, 60):
        assert model.generate(60, 1, start=start)._rows == whole.between(
            start * 10**9, (start + 60) * 10**9
        )


def test_a_late_start_is_quick_and_load_keeps_the_columns():
    model = request_model()
    assert len(model.generate(200, 1, start=4e9).columns["user"]) > 1000
    usual, fast = model.generate(2000, 1), model.generate(2, 1, load=1000)
    assert fast.columns["wait"].mean() == pytest.approx(usual.columns["wait"].mean(), rel=0.05)


def test_a_saved_model_gives_the_same_rows_on_any_processor(tmp_path):
    request_model().save(tmp_path / "model.json")
    script = (
        "import pickle, sys, burstkit as bk;"
        "sys.stdout.buffer.write(pickle.dumps(bk.load(sys.argv[1]).generate(900, 5)))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "model.json"],
        env=os.environ | {"BURSTKIT_SIMD": "baseline"},
    )
    assert pickle.loads(output) == pickle.loads(pickle.dumps(request_model())).generate(900, 5)


def constant_model(size, **columns):
    times = np.cumsum(np.random.default_rng(1).exponential(1, 200))
    columns = {name: [value] * 200 for name, value in columns.items()}
    return bk.fit(bk.Trace(times, size, columns=columns, kinds={"user": "key"}), "poisson")


def test_superposed_parts_keep_their_values_and_share_no_key():
    first = constant_model(1, user=0, op="get", cost=3, own=1)
    second = constant_model(2, cost=0.5, op="put", user=0)
    with pytest.warns(bk.BurstkitWarning, match="own"):
        merged = bk.superpose([first, second, second])
    run = merged.generate(100, 1)
    assert run.kinds == {"user": "key", "op": "category", "cost": "number"}
    rows = set(
        zip(run.sizes, run.columns["op"], run.columns["cost"], run.columns["user"], strict=True)
    )
    assert sorted(row[:3] for row in rows) == [(1, "get", 3), (2, "put", 0.5), (2, "put", 0.5)]
    assert len({row[3] for row in rows}) == 3
    assert run.columns["user"].max() < 2**53


def test_damaged_parameters_are_refused_or_harmless():
    document = bk.fit(requests(400), "poisson")._document()

    def paths(node, path=()):
        members = node.items() if isinstance(node, dict) else list(enumerate(node))[:2]
        for key, value in members:
            yield (*path, key)
            if isinstance(value, dict | list) and key != "base":
                yield from paths(value, (*path, key))

    refused = 0
    for *parents, last in paths(document["parameters"]):
        for value in (-1, 0, 10**6, []):
            node = damaged = copy.copy(document["parameters"])
            for key in parents:
                node[key] = node = copy.copy(node[key])
            node[last] = value
            try:
                from_document({"model": "columns", "parameters": damaged}).generate(20, 1)
            except bk.BurstkitError:
                refused += 1
    assert refused > 200


@pytest.mark.parametrize("wrapper", ["shaped", "forecast"])
def test_models_that_wrap_another_keep_its_columns(wrapper):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        curve = bk.Series([500, 3000, 0, 1500], 100)
        model = (
            short_epochs("joint").shaped(curve) if wrapper == "shaped" else bk.forecast(requests())
        )
    whole = model.generate(400, 1)
    assert whole.kinds == requests().kinds
    assert model.generate(150, 1, start=120)._rows == whole._rows.between(120 * 10**9, 270 * 10**9)
    assert np.corrcoef(np.log(whole.sizes), np.log(whole.columns["tokens"]))[0, 1] > 0.5
