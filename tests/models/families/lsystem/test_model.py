import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit.models import Grammar, LSystem, Roots
from support.traffic import bursty_trace


def random_rules(symbols, seed, lean=0.0):
    """A closed matrix whose rows use their whole band."""
    rng = np.random.default_rng(seed)
    parent, child = np.indices((symbols, symbols))
    inside = np.abs(child - parent) <= np.minimum(parent, symbols - 1 - parent)
    weights = (
        inside * (0.2 + rng.random((symbols, symbols))) * np.exp(-np.abs(child - parent) / 1.0)
    )
    weights = weights * (1 + lean * (child > parent))
    return weights / weights.sum(axis=1, keepdims=True)


def known_model(depth=12, **options):
    rules = [random_rules(21, 1, lean=1), random_rules(21, 2)]
    return LSystem(Grammar(np.arange(21) * 10, 100, rules, [3, depth]), 500, **options)


def test_rules_are_recovered_from_a_known_lsystem():
    truth = known_model(depth=6)
    fitted = bk.fit(bk.Series(truth.counts(2**20, seed=1), 0.1), "lsystem", ranges=[3, 6])
    np.testing.assert_allclose(fitted.arrivals.alphabet, truth.arrivals.alphabet)
    assert fitted.arrivals.axiom == pytest.approx(100)
    stored = fitted.parameters["arrivals"]["rules"]
    for found, true, rules in zip(fitted.arrivals.rules, truth.arrivals.rules, stored, strict=True):
        seen = np.bincount(rules["parents"], rules["weights"], 21)[:, None]
        assert (seen > 1000).sum() >= 5
        error = np.sqrt(true * (1 - true) / np.maximum(seen, 1))
        assert (np.abs(found - true) <= 4.5 * error + 2 / np.maximum(seen, 1)).all()


def test_size_rules_are_recovered_too():
    rules = random_rules(9, 3)
    parent, child = np.indices(rules.shape)
    rules = (rules + np.where(rules > 0, rules[parent, (2 * parent - child) % 9], 0)) / 2
    flat = Grammar([190, 200, 210], 200, [[0, 0, 0], [0.01, 0.98, 0.01], [0, 0, 0]], [1])
    truth = LSystem(flat, Grammar(100 * np.arange(1, 10), 500, rules, [4]))
    fitted = bk.fit(
        truth.generate(2**16 * 0.1, 1), "lsystem", interval=0.1, size_symbols=9, size_ranges=[4]
    )
    np.testing.assert_allclose(fitted.sizes.alphabet, truth.sizes.alphabet, rtol=0.002)
    np.testing.assert_allclose(fitted.sizes.rules[0][2:7], rules[2:7], atol=0.03)


@pytest.mark.parametrize("depth", [4, 11, 14])
def test_every_tree_holds_the_axioms_mass(depth):
    totals = known_model(depth).counts(2**16, seed=2).reshape(-1, 2**depth).sum(axis=1)
    assert (totals == 10 * 2**depth).all()


def test_splits_above_a_block_follow_the_rules():
    model = known_model(depth=13)
    halves = np.array([model.counts(2**12, seed).sum() // 2**12 for seed in range(3000)])
    expected = 3000 * model.arrivals.rules[1][10]
    common = expected > 5
    seen = np.bincount(halves, minlength=21)[common]
    assert (
        stats.chisquare(seen, expected[common] * seen.sum() / expected[common].sum()).pvalue > 1e-3
    )


def test_a_deterministic_lsystem_gives_the_string_worked_by_hand():
    rules = np.zeros((7, 7))
    rules[[1, 2, 3, 4, 5], [1, 1, 4, 5, 5]] = 1  # 3 -> 4 2, 4 -> 5 3, 2 -> 1 3
    model = LSystem(Grammar(np.arange(7), 3, rules, [3]), interval=1)
    assert model.counts(8, seed=9).tolist() == [5, 5, 4, 2, 1, 1, 4, 2]


def test_a_parent_without_rules_borrows_the_nearest_proportions():
    rules = np.zeros((41, 41))
    rules[10, 15] = 1
    model = LSystem(Grammar(np.arange(41), 20, rules, [1]), interval=1)
    assert model.counts(2, seed=1).tolist() == [30, 10]


@given(st.floats(0.01, 30), st.floats(0.05, 5000))
def test_rounding_the_axiom_leaves_the_mean(axiom, load):
    model = LSystem(Grammar(np.arange(31), axiom, random_rules(31, 4), [8]), interval=1)
    counts = model.counts(2**16, seed=1, load=load)
    mean = axiom * load
    assert abs(counts.mean() - mean) <= 5 * np.sqrt(min(mean, 0.25) / 2**16) + 1e-5 * mean


def test_a_sparse_trace_keeps_its_rate_and_its_bursts():
    rng = np.random.default_rng(5)
    counts = (rng.random(5000) < 0.02) * rng.integers(5, 30, 5000)
    made = bk.fit(bk.Series(counts, 0.1), "lsystem").counts(2**17, seed=1)
    assert made.mean() == pytest.approx(counts.mean(), rel=0.01)
    assert made.std() == pytest.approx(counts.std(), rel=0.15)
    assert (made == 0).mean() > 0.9


def test_the_byte_rate_holds_when_busy_intervals_have_big_packets():
    series = bursty_trace().bin(0.03)
    busy = series.counts > 0
    assert np.mean(series.bytes[busy] / series.counts[busy]) < 0.9 * bursty_trace().mean_size
    made = bk.fit(series, "lsystem").generate(30 * series.duration, seed=1)
    assert made.mean_size == pytest.approx(bursty_trace().mean_size, rel=0.02)
    assert made.sizes.min() >= 40
    assert made.sizes.max() <= 1500


def test_data_past_a_power_of_two_is_used():
    rng = np.random.default_rng(6)
    counts = np.r_[np.full(1024, 20), rng.integers(0, 41, 400)]
    made = bk.fit(bk.Series(counts, 0.1), "lsystem").counts(2**16, seed=1)
    assert made.std() == pytest.approx(counts.std(), rel=0.25)


@pytest.mark.parametrize("length", [3, 200, 258, 2528, 3 * 2**18])
def test_a_tree_of_any_length_holds_the_axioms_mass(length):
    depth = (length - 1).bit_length()
    arrivals = Grammar(np.arange(21), 10, random_rules(21, 1, lean=3), [depth], length=length)
    model = LSystem(arrivals, interval=1)
    counts = model.counts(length * (2 + 9000 // length), seed=1, load=1000)
    assert counts.std() > 1000
    assert np.abs(counts.reshape(-1, length).mean(axis=1) - 10_000).max() < 1
    window = model.counts(3000, seed=1, load=1000, start=4321)
    np.testing.assert_array_equal(window, counts[4321:7321])


def test_sizes_in_an_uneven_tree_keep_their_mean_and_their_alphabet():
    rules = np.zeros((2, 3, 3))
    rules[0, 1, 1] = rules[1, 1, 2] = 1  # always 1500 and then 100, and only one of them splits
    sizes = Grammar([100, 800, 1500], 800, rules, [1, 2], length=3)
    made = LSystem(Grammar([1], 1, [[1]], [1]), sizes, interval=1).generate(3 * 10**4, seed=1)
    assert set(made.sizes.tolist()) == {100, 1500}
    assert made.mean_size == pytest.approx(800, abs=4 * 700 / 3 / 100)


@pytest.mark.parametrize(("length", "message"), [(512, "from 513 to 1024"), (601, "multiple of 4")])
def test_a_length_that_no_tree_has_is_refused(length, message):
    with pytest.raises(bk.BurstkitError, match=message):
        LSystem(Grammar([0, 1, 2], 1, np.eye(3), [10], length=length))


@pytest.mark.parametrize("intervals", [8400, 12_000, 16_000])
def test_an_uneven_tree_keeps_the_variance_of_every_scale(intervals):
    counts = np.random.default_rng(9).poisson(200, intervals)
    made = bk.fit(bk.Series(counts, 0.1), "lsystem").counts(2**19, seed=1)
    for block in (1, 4, 16):
        real, ours = (each.reshape(-1, block).sum(axis=1).var() for each in (counts, made))
        assert ours == pytest.approx(real, rel=0.2)


def test_bursts_past_the_alphabets_range_are_warned_of():
    counts = np.zeros(20_000, int)
    counts[[50, 7000, 15_000]] = 5000
    with pytest.warns(bk.BurstkitWarning, match="wider range than 1,024 symbols"):
        model = bk.fit(bk.Series(counts, 0.1), "lsystem")
    assert model.counts(2**20, seed=1).mean() == pytest.approx(counts.mean(), rel=0.02)


def test_the_alphabet_is_capped():
    counts = np.random.default_rng(7).integers(0, 100_000, 512)
    model = bk.fit(bk.Series(counts, 1.0), "lsystem", max_symbols=100)
    assert 90 <= len(model.arrivals.alphabet) <= 100
    assert model.counts(512, seed=1).mean() == pytest.approx(counts.mean(), rel=1e-4)


def test_automatic_ranges_keep_every_scales_energy():
    def energies(values):
        blocks = [values[: 2**13].reshape(-1, 2, 2**j).sum(axis=2) for j in range(8)]
        return np.array([np.mean(np.diff(block) ** 2.0) for block in blocks])

    series = bursty_trace().bin(0.015)
    made = bk.fit(series, "lsystem").counts(2**18, seed=1).reshape(-1, 2**13)
    ratio = np.mean([energies(run) for run in made], axis=0) / energies(
        np.resize(series.counts, 2**13)
    )
    assert np.abs(np.log2(ratio)).max() < 0.6


@pytest.mark.filterwarnings("ignore:.*share one set of rules")
def test_diagram_ranges_end_where_the_diagram_bends():
    series = bursty_trace().bin(0.015)
    bends = [last for _, last in bk.analysis.logscale_diagram(series).linear_ranges()]
    unreached = range(bends[-1] + 1, 14)
    assert len(unreached) > 1
    assert bk.fit(series, "lsystem", ranges="diagram").arrivals.ranges == [*bends, *unreached]


def test_diagram_ranges_leave_the_coarsest_scales_their_own_variance():
    # White noise has a straight diagram, so the splits of its coarse scales are far smaller.
    counts = np.random.default_rng(1).poisson(100, 2**12)
    with pytest.warns(bk.BurstkitWarning, match="overstates large queues"):
        model = bk.fit(bk.Series(counts, 1), "lsystem", ranges="diagram")
    halves = np.array([model.counts(2**12, seed)[: 2**11].mean() for seed in range(30)])
    assert np.abs(halves - counts.mean()).max() < 1.5  # one step of the alphabet; pooled, 7


def test_lrd_roots_have_the_variance_that_their_hurst_parameter_gives():
    model = known_model(depth=4, roots=Roots("lrd", hurst=0.8, variation=0.2))
    masses = (
        np.array([model.counts(2**12, seed).reshape(-1, 16).mean(1) for seed in range(1500)]) / 10
    )
    for trees in (1, 8, 256):
        means = masses.reshape(-1, trees).mean(axis=1)
        assert np.sqrt(np.mean((means - 1) ** 2)) == pytest.approx(0.2 * trees**-0.2, rel=0.06)


def test_fitted_roots_carry_the_hurst_parameter_past_the_trace(paug):
    model = bk.fit(paug.between(0, 800), "lsystem", interval=0.8, roots="lrd")
    estimate = bk.hurst(model.counts(2**22, seed=1), octaves=(12, 18), warn=False)
    assert estimate.value == pytest.approx(model.roots.hurst, abs=0.08)
    assert model.roots.hurst > 0.7
    fixed = model.with_roots("fixed")
    assert bk.hurst(fixed.counts(2**22, seed=1), octaves=(12, 18), warn=False).value < 0.5


@pytest.mark.parametrize("interval", [None, 0.1])
@pytest.mark.parametrize(("fixture", "limit"), [("paug", 1.25), ("paug_100k", 1.7)])
def test_real_traffic_keeps_its_rates_and_its_buffers(request, fixture, limit, interval):
    trace = request.getfixturevalue(fixture)
    model = bk.fit(trace, "lsystem", interval=interval)
    runs = [model.generate(trace.duration, seed) for seed in range(1001, 1010)]
    assert np.mean([len(run) for run in runs]) == pytest.approx(len(trace), rel=0.02)
    assert np.mean([run.total_bytes for run in runs]) == pytest.approx(trace.total_bytes, rel=0.02)
    assert bk.queue.buffer_error(trace, runs) <= limit


IDENTITY = np.eye(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 3], 1, IDENTITY, [2]), "equal steps"),
        (([0, 1, 2], 9, IDENTITY, [2]), "outside the alphabet"),
        (([0, 1, 2], 1, IDENTITY * 0.5, [2]), "sums to 0.5"),
        (([0, 1, 2], 1, IDENTITY, [2, 4]), "each of 2 range"),
        (([0, 1, 2], 1, [IDENTITY] * 2, [4, 2]), "rising"),
        (([0, 1, 2], 1, IDENTITY[::-1], [2]), "not closed"),
        (([0, 1, 2], 1, IDENTITY * np.nan, [2]), "NaN"),
        ((np.arange(2000), 1, IDENTITY, [2]), "1024"),
    ],
)
def test_a_bad_grammar_is_refused(arguments, message):
    with pytest.raises(bk.BurstkitError, match=message):
        LSystem(Grammar(*arguments))
