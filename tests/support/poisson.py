"""Goodness of fit to a Poisson distribution."""

import numpy as np
from scipy import stats


def assert_poisson(counts, mean):
    """A chi-squared test whose cells reach into both tails, as far as ten expected counts."""
    tail = np.geomspace(10 / len(counts), 0.02, 8)
    shares = np.concatenate([tail, np.linspace(0.02, 0.98, 49), 1 - tail])
    edges = np.unique(stats.poisson.ppf(shares, mean))
    edges = edges[stats.poisson.sf(edges, mean) * len(counts) >= 5]
    expected = len(counts) * np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1)
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-4
    assert abs(np.mean(counts) - mean) < 4 * np.sqrt(mean / len(counts))
