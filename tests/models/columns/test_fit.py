"""What a fit keeps of the columns, measured by SciPy and by plain Python."""

import json
from collections import Counter
from functools import cache, lru_cache

import numpy as np
import pytest
from scipy.stats import chisquare, ks_2samp, spearmanr

import burstkit as bk
from burstkit._core.models import reuse_depths
from support.requests import KINDS, request_model, requests


def runs_of(model, trace, count=5):
    return [model.generate(trace.duration, seed) for seed in range(count)]


@cache
def runs(name="joint"):
    return runs_of(request_model(name), requests())


def typical(measure, traces):
    return np.median([measure(trace) for trace in traces], axis=0)


def spread(real, made, name):
    if real.kinds[name] == "number":
        return ks_2samp(real.columns[name], made.columns[name]).statistic
    ours, theirs = (Counter(trace.columns[name].tolist()) for trace in (real, made))
    return sum(abs(ours[v] / len(real) - theirs[v] / len(made)) for v in ours | theirs) / 2


def hit_ratio(keys, capacity):
    cached = lru_cache(capacity)(str)
    for key in keys.tolist():
        cached(key)
    return cached.cache_info().hits / len(keys)


def key_use(trace, name="user"):
    uses = sorted(Counter(trace.columns[name].tolist()).values())
    hits = [hit_ratio(trace.columns[name], capacity) for capacity in (1, 3, 10, 100, 1000)]
    return np.array([np.log(len(uses)), sum(uses[-len(uses) // 100 :]) / len(trace), *hits])


def steady(count, **columns):
    times = np.cumsum(np.random.default_rng(0).exponential(0.01, count))
    kinds = {name: name.split("_")[0] for name in columns}
    return bk.Trace(times, 100, columns=columns, kinds=kinds)


@pytest.mark.parametrize("base", ["joint", "poisson"])
@pytest.mark.parametrize("name", ["tokens", "op", "plan", "wait"])
def test_values_keep_their_distribution_on_any_base(base, name):
    assert typical(lambda run: spread(requests(), run, name), runs(base)) < 0.03
    assert set(runs(base)[0].columns[name].tolist()) <= set(requests().columns[name].tolist())
    assert runs(base)[0].columns[name].dtype == requests().columns[name].dtype


def test_columns_keep_their_links_with_the_traffic_each_other_and_the_row_before():
    def links(trace):
        others = [trace.columns["tokens"], trace.columns["wait"], trace.columns["op"] == "read"]
        table = np.column_stack([np.diff(trace.times, prepend=0), trace.sizes, *others])
        return spearmanr(table[1:], table[:-1]).statistic

    real = links(requests())
    assert min(real[2, 1], real[2, 4], real[2, 7]) > 0.4
    assert np.abs(typical(links, runs()) - real).max() < 0.06


def test_keys_are_as_many_as_popular_and_as_soon_back():
    misses = np.abs(typical(key_use, runs()) - key_use(requests()))
    assert misses[0] < np.log(1.2)
    assert misses[1:].max() < 0.06


def test_new_keys_keep_coming_and_each_keeps_its_category():
    run = request_model().generate(14 * requests().duration, 1)  # several epochs
    users, plans = run.columns["user"].tolist(), run.columns["plan"].tolist()
    real = len(set(requests().columns["user"]))
    assert 0.5 * real < len(set(users)) - len(set(users[: -len(requests())])) < 1.2 * real
    assert len(set(zip(users, plans, strict=True))) == len(set(users))
    assert 0 <= min(users) <= max(users) < 2**53


def test_a_few_steady_keys_stay_the_same_few():
    trace = steady(5000, key=np.random.default_rng(1).integers(7, size=5000))
    run = bk.fit(trace, "poisson").generate(50 * trace.duration, 1)
    assert len(set(run.columns["key"].tolist())) <= 8


def test_a_few_giant_keys_stand_out_from_the_rest():
    random = np.random.default_rng(1)
    keys = np.where(random.random(8000) < 0.8, random.integers(5, size=8000), np.arange(8000) // 40)
    trace = steady(8000, key=keys)
    run = bk.fit(trace, "poisson").generate(trace.duration, 1)
    giants = np.sort(np.unique(run.columns["key"], return_counts=True)[1])[-5:]
    assert giants / len(run) == pytest.approx([0.16] * 5, abs=0.04)


def test_a_scan_misses_every_cache_that_is_too_small():
    trace = steady(20_000, key=np.arange(20_000) % 3000)
    run = bk.fit(trace, "poisson").generate(trace.duration, 1)
    assert np.abs(key_use(run, "key") - key_use(trace, "key"))[:-1].max() < 0.06
    assert hit_ratio(run.columns["key"], 1000) < 0.06
    assert hit_ratio(run.columns["key"], 4000) == pytest.approx(0.85, abs=0.03)


def test_long_phases_keep_their_length_and_their_share_of_every_run():
    trace = steady(20_000, category=np.repeat([0, 1, 2, 1], [6000, 3000, 7000, 4000]))
    made = runs_of(bk.fit(trace, "poisson"), trace)
    assert typical(lambda run: spread(trace, run, "category"), made) < 0.03
    assert typical(lambda run: np.count_nonzero(np.diff(run.columns["category"])), made) < 30


def test_a_number_keeps_its_slow_variation():
    noise = np.random.default_rng(1).normal(size=20_000)
    trace = steady(20_000, number=2 * (np.arange(20_000) > 5000) + noise)
    made = runs_of(bk.fit(trace, "poisson"), trace)

    def slow_deviation(run):
        return run.columns["number"][:19_000].reshape(-1, 500).mean(axis=1).std()

    assert typical(lambda run: spread(trace, run, "number"), made) < 0.03
    assert typical(slow_deviation, made) == pytest.approx(slow_deviation(trace), rel=0.1)


def test_the_queue_follows_where_the_largest_values_fell():
    random = np.random.default_rng(1)
    busy = np.arange(6000) % 1500 < 500
    work = np.where(random.random(6000) < 0.004, 2000, random.integers(10, 50, 6000))
    work[busy & (work == 2000)] = 30  # by too little for a tree to notice
    times = np.cumsum(random.exponential(np.where(busy, 0.01, 0.1)))
    trace = bk.Trace(times, 100, columns={"work": work})
    run = bk.fit(trace, "joint").generate(40 * trace.duration, 1)
    is_busy = run.times[64:] - run.times[:-64] < 64 * 0.03
    is_large = run.columns["work"][32:-32] == 2000
    assert is_large.mean() == pytest.approx(np.mean(work == 2000), rel=0.25)
    assert is_large[is_busy].mean() < 0.6 * is_large[~is_busy].mean()


def test_a_slow_change_in_the_largest_values_alone_is_kept():
    random = np.random.default_rng(1)
    large = random.exponential(np.repeat([300, 30], [2000, 6000]))
    trace = steady(8000, number=np.where(random.random(8000) < 0.1, large, random.random(8000)))

    def busiest_quarter(run):
        totals = np.cumsum(run.columns["number"])
        return np.max(totals[2000:] - totals[:-2000]) / totals[-1]

    made = runs_of(bk.fit(trace, "poisson"), trace)
    assert typical(busiest_quarter, made) == pytest.approx(busiest_quarter(trace), abs=0.15)


def test_a_warning_says_when_a_number_loses_its_bursts():
    random = np.random.default_rng(1)
    early = np.arange(4000) < 400
    sizes = np.where(early | (random.random(4000) < 0.02), 5000, 100)
    work = np.where(sizes > 100, 1000, 1)  # the base scatters the large sizes, and so the work
    trace = bk.Trace(np.cumsum(random.exponential(1, 4000)), sizes, columns={"work": work})
    with pytest.warns(bk.BurstkitWarning, match="bursts of the column 'work'"):
        bk.fit(trace, "poisson")


def test_independent_values_gain_no_memory():
    trace = steady(20_000, number=np.random.default_rng(1).normal(size=20_000))
    values = bk.fit(trace, "poisson").generate(2000, 1).columns["number"][:190_000]
    for length in (10, 100):
        assert values.reshape(-1, length).mean(axis=1).var() * length == pytest.approx(1, abs=0.2)


def test_two_numbers_that_add_up_to_the_size_still_do():
    sizes = requests().sizes.astype(int)
    sent = np.minimum(sizes, requests().columns["tokens"])
    trace = bk.Trace(requests().times, sizes, columns={"sent": sent, "back": sizes - sent})
    run = bk.fit(trace, "joint").generate(trace.duration, 1)
    assert np.array_equal(run.columns["sent"] + run.columns["back"], run.sizes)
    assert max(spread(trace, run, name) for name in trace.columns) < 0.04


def test_the_smaller_part_of_a_size_keeps_its_common_values():
    sizes = requests().sizes.astype(int) + 200
    sent = np.where(sizes % 3 == 0, sizes, 90)
    trace = bk.Trace(requests().times, sizes, columns={"sent": sent, "back": sizes - sent})
    run = bk.fit(trace, "poisson").generate(trace.duration, 1)
    assert np.all((run.columns["sent"] == 90) | (run.columns["back"] == 0))
    assert np.mean(run.columns["back"] == 0) == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize("labels", [2, 40, 300])
def test_labels_are_drawn_with_the_weights_in_the_file(labels):
    model = bk.fit(steady(3000, category=np.arange(3000) % labels), "poisson")
    weights = np.random.default_rng(1).multinomial(
        2**16, np.diff(np.linspace(0, 1, labels + 1) ** 4)
    )
    chain = {
        "tree": {name: [] for name in ("leaves", "features", "shifts", "thresholds")},
        "levels": [0],
        "level_rows": 1,
        "memories": [0] * labels,
        "lengths": [labels],
        "symbols": list(range(labels)),
        "weights": weights.tolist(),
    }
    run = model._with(categories=[{"column": 0, "chain": chain}]).generate(10_000, 1)
    counts = np.bincount(run._rows.columns["category"].values, minlength=labels)
    assert not counts[weights == 0].any()
    assert chisquare(counts[weights > 0], weights[weights > 0] / 2**16 * len(run)).pvalue > 0.001


def test_auto_prefers_a_base_that_links_sizes_when_there_are_columns():
    random = np.random.default_rng(1)
    sizes = 100 + np.repeat(random.integers(10, size=500), 8)  # no queue would notice the runs
    trace = bk.Trace(np.cumsum(random.exponential(1, 4000)), sizes, columns={"x": sizes})
    run = bk.fit(trace, models=["poisson", "joint"]).generate(trace.duration, 1)
    assert spearmanr(run.sizes[1:], run.sizes[:-1]).statistic > 0.5


def test_the_file_is_small_and_holds_no_key(tmp_path):
    random = np.random.default_rng(1)
    columns = {f"number_{i}": random.normal(size=6000) for i in range(6)}
    columns |= {f"category_{i}": random.integers(3000, size=6000) for i in range(2)}
    keys = random.integers(10**14, 10**15, 500)[random.integers(500, size=6000)]
    bk.fit(steady(6000, key=keys, **columns), "poisson").save(tmp_path / "wide.json")
    text = (tmp_path / "wide.json").read_text()
    assert len(text) < 2_000_000
    assert not any(str(key) in text for key in set(keys.tolist()))
    assert "secret" not in json.dumps([request_model().parameters, request_model().fit_info])


def test_tiny_and_constant_columns_fit():
    count = 64
    labels = np.array([1, "1", 2.5, "é\n"] * count, object)[:count]
    constants = {"key_a": [5] * count, "number": [-0.5] * count, "category_a": [True] * count}
    trace = steady(count, key=np.arange(count), category=labels, **constants)
    run = bk.fit(trace, "poisson").generate(50, 1)
    assert list(run.kinds.items()) == list(trace.kinds.items())
    assert set(run.columns["category"].tolist()) == set(labels.tolist())
    assert run.columns["category_a"].all()
    assert set(run.columns["number"].tolist()) == {-0.5}
    assert len(set(run.columns["key"].tolist())) == len(run)


def test_what_a_file_has_no_room_for_is_refused():
    with pytest.raises(bk.BurstkitError, match=r"'category' has 5,000 values.*make it a key"):
        bk.fit(steady(5000, category=np.arange(5000)))
    with pytest.raises(bk.BurstkitError, match="at most 32 columns"):
        bk.fit(steady(100, **{f"number_{i}": np.ones(100) for i in range(33)}))


def test_the_model_says_what_it_has():
    model = request_model()
    assert isinstance(model, bk.models.WithColumns)
    assert model.kinds == model.stream(1).kinds == KINDS
    assert model.summary()["model"] == "joint with columns"
    assert model.summary()["columns"].startswith("tokens (number), op (category), user (key)")
    assert model.base == bk.fit(bk.Trace.from_ns(requests().times_ns, requests().sizes), "joint")


def test_reuse_depths_are_those_of_a_list():
    keys, stack, expected = np.random.default_rng(1).integers(40, size=600), [], []
    for key in keys.tolist():
        expected.append(stack.index(key) if key in stack else -1)
        stack = [key, *(other for other in stack if other != key)]
    assert reuse_depths(keys).tolist() == expected
