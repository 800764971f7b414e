import json

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import FGN, MWM, Cascade, Grammar, LSystem, MGInfinity, Poisson


def steady(rate, size, placement="uniform"):
    return LSystem(Grammar([rate], rate, [[1]], [1]), size, interval=1, placement=placement)


def test_every_part_keeps_its_own_packets():
    merged = (steady(30, 100) + steady(5, 200) + steady(1, 300)).generate(500, seed=1)
    for rate, size in (30, 100), (5, 200), (1, 300):
        seconds = merged.times_ns[merged.sizes == size] // 10**9
        assert (np.bincount(seconds, minlength=500) == rate).all()


def test_copies_of_one_model_are_independent():
    times = bk.superpose([steady(1, 100)] * 50).generate(200, seed=1).times % 1
    assert stats.kstest(times.reshape(200, 50)[:, 0], stats.beta(1, 50).cdf).pvalue > 1e-3


def test_ties_come_in_the_order_of_the_parts():
    grammar = Grammar([1e9], 1e9, [[1]], [1])
    model = bk.superpose(LSystem(grammar, size, interval=1e-9) for size in (3, 1, 2))
    assert model.generate(7e-7, seed=1, start=2.5).sizes.tolist() == [3, 1, 2] * 700


def test_a_part_that_is_silent_for_years_holds_up_no_other():
    silent = Poisson(1e-9, 200, interval=1e-6)
    merged = (steady(30, 100) + silent).generate(2, seed=1)
    assert merged.sizes.tolist() == [100] * 60


def test_a_part_with_long_silences_loses_no_packet():
    sparse = Poisson(0.5, 200, interval=1e-4)
    alone, merged = (bk.superpose([sparse, *rest]) for rest in ([], [steady(30, 100)]))
    times_ns = alone.generate(200, seed=1).times_ns
    trace = merged.generate(200, seed=1)
    assert len(times_ns) == pytest.approx(100, abs=40)
    np.testing.assert_array_equal(trace.times_ns[trace.sizes == 200], times_ns)
    binned = trace.bin(merged.interval).counts
    np.testing.assert_array_equal(merged.counts(200_000, seed=1), binned[:200_000])


def test_rates_add_and_nesting_flattens():
    model = bk.superpose([steady(30, 100) + steady(10, 500), steady(10, 200)])
    assert (len(model.parts), model.packet_rate, model.bit_rate) == (3, 50, 80_000)


@pytest.mark.parametrize("models", [[], [1]])
def test_only_models_can_be_superposed(models):
    with pytest.raises(bk.BurstkitError, match="model"):
        bk.superpose(models)


def test_a_small_file_of_many_parts_cannot_fill_the_memory(tmp_path):
    def part(axiom):  # 2 kB of text for 2.6 MB of tables
        rules = [{"parents": [], "children": [], "weights": []}] * 40
        arrivals = {"first": 0, "step": 1, "symbols": 1024, "axiom": axiom, "rules": rules}
        parameters = LSystem(Grammar([1], 1, [[1]], [1])).parameters
        parameters["arrivals"] = {**arrivals, "ranges": list(range(1, 41))}
        return {"model": "lsystem", "parameters": parameters}

    def load(axioms):
        head = {"format": "burstkit-model", "version": 1, "model": "superposition"}
        path = tmp_path / "many.json"
        path.write_text(json.dumps({**head, "parameters": {"parts": list(map(part, axioms))}}))
        return bk.load(path)

    assert load([5] * 300).packet_rate == 1500
    with pytest.raises(bk.BurstkitError, match="512 MiB"):
        load(range(1, 301))


@pytest.mark.parametrize(
    ("model", "name", "parts"),
    [
        (MWM(1, [1] * 40, binomial_scales=40, on="gaps"), "packet_rate", 900),
        (Cascade(1, [0] * 40), "packet_rate", 900),
        (FGN(1, 0.8, 0), "packet_rate", 3400),
        (Poisson(1e7, interval=1), "rate", 1700),
        (MGInfinity(4e6), "mean_count", 900),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_model_with_large_tables_counts_toward_the_limit(tmp_path, model, name, parts):
    model.save(path := tmp_path / "many.json")
    document = json.loads(path.read_text())
    variants = ({**model.parameters, name: model.parameters[name] + i} for i in range(parts))
    listed = [{"model": model.name, "parameters": each} for each in variants]
    path.write_text(
        json.dumps(document | {"model": "superposition", "parameters": {"parts": listed}})
    )
    with pytest.raises(bk.BurstkitError, match="512 MiB"):
        bk.load(path)


@pytest.mark.parametrize("interval", [1e-9, 1e-3, 3e4])
def test_bursts_that_overfill_a_window_lose_no_packet_and_keep_their_order(interval):
    def part(size, count=30):
        return Cascade(count / interval, [0.08] * 14, size, interval=interval)

    duration = 2**14 * interval
    model = bk.superpose(part(size) for size in (1, 2, 3))
    merged = model.generate(duration, seed=1)
    assert merged.bin(interval).counts.max() > 5000
    assert np.array_equal(np.lexsort((merged.sizes, merged.times_ns)), np.arange(len(merged)))
    assert np.bincount(merged.sizes) == pytest.approx([0, *[30 * 2**14] * 3], rel=1e-3)
    first = bk.superpose([part(1)]).generate(duration, seed=1)
    assert np.array_equal(merged.times_ns[merged.sizes == 1], first.times_ns)
    assert model.generate(duration, seed=1, threads=3) == merged
    later = model.generate(duration / 2, seed=1, start=duration / 2)
    assert np.array_equal(later.sizes, merged.sizes[-len(later) :])


def test_columns_stay_with_their_rows_through_bursts():
    def part(size):
        times_ns = Cascade(9000, [0.07] * 10, interval=0.01).generate(10.24, seed=size).times_ns
        cost = np.random.default_rng(size).random(len(times_ns))
        trace = bk.Trace.from_ns(times_ns, size, columns={"cost": cost})
        return bk.fit(trace, "lsystem", interval=0.01)

    parts = [part(1), part(2)]
    merged, first = (bk.superpose(some).generate(21, seed=1) for some in (parts, parts[:1]))
    assert merged.bin(0.01).counts.max() > 3100
    assert np.array_equal(merged.columns["cost"][merged.sizes == 1], first.columns["cost"])
