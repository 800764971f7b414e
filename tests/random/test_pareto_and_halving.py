import numpy as np
import pytest
from scipy import stats

from burstkit._core import random


@pytest.mark.parametrize("shape", [1.001, 1.35, 1.77, 20])
def test_pareto_draws_fit_in_the_body_and_in_the_tail(shape):
    values = random.paretos(1, 2**23, shape)
    survival = values**-shape
    assert stats.kstest(survival[: 2**18], "uniform").pvalue > 0.001
    # The draws past 2^-12 come from a second sampler; these thresholds lie on both sides of it.
    for share in 2.0**-10, 2.0**-12, 2.0**-16:
        tail = survival[survival < share] / share
        assert stats.binomtest(len(tail), len(values), share).pvalue > 0.001
        assert stats.kstest(tail, "uniform").pvalue > 0.001


def test_pareto_draws_invert_their_random_words():
    uniform = (random.words(2, 2**16) | 2) / 2**32
    body = uniform > 2.0**-11
    values = random.paretos(2, 2**16, 1.35)
    np.testing.assert_allclose(values[body], uniform[body] ** (-1 / 1.35), rtol=3e-6)


@pytest.mark.parametrize("trials", [1, 31, 32, 100, 2048, 2049, 2**30])
def test_halving_is_binomial(trials):
    values, law = random.halves(3, 100_000, trials), stats.binom(trials, 0.5)
    tails = [1e-4, 1e-3, 0.01]
    edges = np.unique(law.ppf([*tails, *np.arange(1, 20) / 20, *(1 - np.array(tails))]))
    edges = edges[edges < trials]
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = len(values) * np.diff([0, *law.cdf(edges), 1])
    assert stats.chisquare(observed, expected).pvalue > 0.001
