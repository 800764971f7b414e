"""`map_matrices`, against the variance of counts by Neuts's formula."""

import numpy as np
import pytest
from scipy import linalg

import burstkit as bk
from burstkit.models import MMPP, MarkovChain

MEMORYLESS = MarkovChain([[0.5, 0.5], [0.5, 0.5]], [0, 1000])
FAST = MarkovChain([[0.7, 0.3], [0.3, 0.7]], [0, 300])
SLOW = MarkovChain([[0.99, 0.01], [0.03, 0.97]], [100, 900])
THREE = MarkovChain([[0.6, 0.3, 0.1], [0.1, 0.8, 0.1], [0.3, 0.3, 0.4]], [0, 200, 900])


def map_variance(d0, d1, seconds):
    generator, ones = d0 + d1, np.ones(len(d0))
    shares = linalg.null_space(generator.T, rcond=1e-10)[:, 0]
    shares /= shares.sum()
    inverse = np.linalg.inv(shares - generator)
    rate, left, right = shares @ d1 @ ones, shares @ d1 @ inverse, inverse @ d1 @ ones
    transient = left @ (np.eye(len(d0)) - linalg.expm(generator * seconds)) @ right
    return (rate - 2 * rate**2 + 2 * left @ d1 @ ones) * seconds - 2 * transient


def model_variance(model, intervals):
    chain = model.explicit()
    centred = model.interval * (chain.rates - chain.mean_rate)
    powers = (np.linalg.matrix_power(chain.transitions, lag) for lag in range(intervals))
    covariances = np.array([(chain.stationary * centred) @ power @ centred for power in powers])
    total = linalg.toeplitz(covariances).sum()
    return total + chain.mean_rate * model.interval * intervals


@pytest.mark.parametrize("chains", [[MEMORYLESS], [FAST], [FAST, SLOW], [THREE, SLOW, MEMORYLESS]])
def test_counts_have_the_models_variance(chains):
    model = MMPP(chains, interval=0.1)
    matrices = model.map_matrices()
    for intervals, least in (1, 0.56), (2, 0.75), (8, 0.93), (64, 0.99), (512, 0.998):
        ratio = map_variance(*matrices, 0.1 * intervals) / model_variance(model, intervals)
        assert least < ratio < 1.01


def test_a_cycle_has_no_match_and_the_warning_says_by_how_much():
    model = MMPP(MarkovChain(np.roll(np.eye(6), 1, 1), [0, 0, 0, 1e4, 1e4, 1e4]), interval=1)
    with pytest.warns(bk.BurstkitWarning, match="times the model's variance") as caught:
        matrices = model.map_matrices()
    # Whole cycles have only their Poisson variance.
    ratio = max(map_variance(*matrices, seconds) / (5000 * seconds) for seconds in range(6, 64, 6))
    said = float(str(caught[0].message).split(" has ")[1].split()[0])
    assert said == pytest.approx(ratio, rel=0.02)
