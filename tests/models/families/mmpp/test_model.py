"""Sampling and matrices of superposed MMPPs, against NumPy's Kronecker products and theory."""

import warnings
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import burstkit as bk
from burstkit.models import MMPP, MarkovChain
from support.poisson import assert_poisson


def random_chain(seed, states, pace=1.0, low=0):
    rng = np.random.default_rng(seed)
    moves = rng.dirichlet(np.ones(states), states)
    return MarkovChain(pace * moves + (1 - pace) * np.eye(states), rng.uniform(low, 20, states))


def signed_model():
    chains = [random_chain(1, 3, low=-20), random_chain(2, 5, 0.2, -20), random_chain(3, 2, 0.01)]
    return MMPP(chains, interval=1)


def test_the_explicit_chain_is_the_kronecker_product_and_sum():
    model = signed_model()
    chain, parts = model.explicit(), model.chains
    sums = reduce(np.add.outer, [part.rates for part in parts]).ravel()
    assert len(chain) == model.states == 30
    assert sums.min() < 0
    np.testing.assert_allclose(chain.transitions, reduce(np.kron, [p.transitions for p in parts]))
    np.testing.assert_allclose(chain.rates, np.maximum(sums, 0))
    np.testing.assert_allclose(chain.stationary @ chain.transitions, chain.stationary)
    assert chain.stationary.sum() == pytest.approx(1)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=4), st.integers(0, 1000))
def test_the_packet_rate_allows_for_clipping(sizes, seed):
    chains = [random_chain(seed + i, size, low=-15) for i, size in enumerate(sizes)]
    sums = reduce(np.add.outer, [chain.rates for chain in chains]).ravel()
    expected = reduce(np.kron, [chain.stationary for chain in chains]) @ np.maximum(sums, 0)
    if expected == 0:
        with pytest.raises(bk.BurstkitError, match="mean rate"):
            MMPP(chains)
    else:
        assert MMPP(chains).packet_rate == pytest.approx(expected)


def test_a_very_slow_chain_keeps_its_stationary_distribution():
    chain = MarkovChain([[1, 1e-20], [3e-20, 1]], [1, 2])
    np.testing.assert_allclose(chain.stationary, [0.75, 0.25], rtol=1e-14)


def test_d0_and_d1_are_a_markovian_arrival_process_of_the_same_rate():
    model = MMPP(signed_model().chains, interval=0.25)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        chain, (d0, d1) = model.explicit(), model.map_matrices()
    assert (d0[~np.eye(30, dtype=bool)] >= 0).all()
    np.testing.assert_allclose((d0 + d1).sum(axis=1), 0, atol=1e-9)
    np.testing.assert_allclose(chain.stationary @ (d0 + d1), 0, atol=1e-9)
    np.testing.assert_array_equal(d1, np.diag(chain.rates))
    phases = linalg.null_space((d0 + d1).T)[:, 0]
    assert (phases / phases.sum() @ d1).sum() == pytest.approx(model.packet_rate)


@pytest.mark.parametrize(
    "mean", [1e-4, 0.05, 0.99, 3.999, 4, 57.3, 255.99, 256, 16383.9, 16384, 1e9]
)
def test_one_state_gives_poisson_counts_on_every_rung(mean):
    assert_poisson(MMPP(MarkovChain([[1]], [mean]), interval=1).counts(2**20, seed=2), mean)


def test_neighbouring_intervals_may_have_any_means():
    means = [0.02, 20_000, 7.7, 0, 900.5]
    counts = MMPP(MarkovChain(np.roll(np.eye(5), 1, 1), means), interval=1).counts(10**6, seed=1)
    phases = np.roll(counts.reshape(-1, 5), 1 - np.argmax(counts[:5]), axis=1).T
    assert not phases[3].any()
    for phase in (0, 1, 2, 4):
        assert_poisson(phases[phase], means[phase])


@pytest.mark.parametrize(
    "paces", [[1], [0.02], [0.001], [1, 0.5, 0.01], [1, 0.7, 0.4, 0.2, 0.005, 0.01]], ids=str
)
def test_every_chain_moves_by_its_own_matrix(paces):
    # Rates are digits far apart, so that a count tells the state of each chain.
    chains = [
        MarkovChain(random_chain(i, 3, pace).transitions, 2e5 * 3**i * np.arange(3))
        for i, pace in enumerate(paces)
    ]
    joint = np.rint(MMPP(chains, interval=1).counts(2**20, seed=1) / 2e5).astype(int)
    for i, chain in enumerate(chains):
        states = joint // 3**i % 3
        seen = np.bincount(3 * states[:-1] + states[1:], minlength=9).reshape(3, 3)
        expected = seen.sum(axis=1, keepdims=True) * chain.transitions
        assert stats.chisquare(seen.ravel(), expected.ravel(), ddof=2).pvalue > 1e-4


@pytest.mark.parametrize("pace", [1, 1e-9])
def test_runs_start_in_the_stationary_state(pace):
    chain = MarkovChain([[1 - 0.1 * pace, 0.1 * pace], [0.4 * pace, 1 - 0.4 * pace]], [0, 1000])
    model = MMPP(chain)
    busy = sum(model.counts(1, seed)[0] > 0 for seed in range(2000))
    assert stats.binomtest(int(busy), 2000, 0.2).pvalue > 1e-4


def many_fast_chains():
    return MMPP([random_chain(i, 9, 0.9**i, low=-10) for i in range(4)], interval=1)


@pytest.mark.parametrize(
    "make", [signed_model, lambda: MMPP(signed_model().explicit(), interval=1), many_fast_chains]
)
def test_factored_and_explicit_samples_follow_theory(make):
    model = make()
    chains = model.chains
    rates = np.maximum(reduce(np.add.outer, [chain.rates for chain in chains]), 0)
    shares = reduce(np.multiply.outer, [chain.stationary for chain in chains])
    runs = np.array([model.counts(2**15, seed) for seed in range(40)])

    def assert_close(per_run, expected):
        error = per_run.std(ddof=1) / np.sqrt(len(per_run))
        assert abs(per_run.mean() - expected) < 4 * error

    for level in (0, 10, 25, 40):
        assert_close((runs <= level).mean(axis=1), (shares * stats.poisson.cdf(level, rates)).sum())
    centred = runs - model.packet_rate
    for lag in (1, 4, 100):
        later = rates
        for chain in chains:
            later = np.tensordot(later, np.linalg.matrix_power(chain.transitions, lag), (0, 1))
        expected = (shares * rates * later).sum() - model.packet_rate**2
        assert_close((centred[:, lag:] * centred[:, :-lag]).mean(axis=1), expected)


def test_a_huge_product_samples_but_is_not_made_explicit():
    model = MMPP([random_chain(i, 10) for i in range(20)])
    assert model.states == 10**20
    assert model.counts(2**16, seed=1).mean() == pytest.approx(model.packet_rate / 10, rel=0.01)
    with pytest.raises(bk.BurstkitError, match="100,000,000,000,000,000,000 states"):
        model.map_matrices()
    with pytest.raises(bk.BurstkitError, match="max_states is 29"):
        signed_model().explicit(max_states=29)
    with pytest.raises(bk.BurstkitError, match="too many joint states"):
        MMPP([random_chain(i, 10, low=-20) for i in range(20)])


@pytest.mark.parametrize(
    ("transitions", "rates", "message"),
    [
        ([[0.5, 0.4], [0.5, 0.5]], [1, 2], r"transitions\[0\] must sum to one"),
        ([[1.5, -0.5], [0.5, 0.5]], [1, 2], "from 0 to 1"),
        ([[np.nan, 1], [0.5, 0.5]], [1, 2], "from 0 to 1"),
        ([[1, 0], [0, 1]], [1, 2], "irreducible"),
        ([[1, 0], [0.5, 0.5]], [1, 2], "irreducible"),
        ([[0.5, 0.5], [0, 1]], [1, 2], "irreducible"),
        ([[1]], [1, 2], "one row and one column"),
        ([[1], [0, 1]], [1, 2], "matrix of numbers"),
        ([[1]], [np.inf], "finite"),
        (np.empty((0, 0)), [], "from 1 to 1024 states"),
        (np.eye(1025), np.ones(1025), "at most 1,024"),
    ],
)
def test_a_bad_chain_is_refused_with_the_cause(transitions, rates, message):
    with pytest.raises(bk.BurstkitError, match=message):
        MarkovChain(transitions, rates)


@pytest.mark.parametrize(
    ("chains", "message"),
    [([], "1 to 32"), ([[[1]], [5]], "MarkovChain"), (MarkovChain([[1]], [1e11]), "1e9")],
)
def test_bad_chains_are_refused(chains, message):
    with pytest.raises(bk.BurstkitError, match=message):
        MMPP(chains)
