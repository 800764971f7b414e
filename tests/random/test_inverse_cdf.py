"""The table samplers beside SciPy's distributions. Chosen words reach the far tails."""

import numpy as np
import pytest
from scipy import optimize, stats

from burstkit._core import noise, random

TAIL_WORDS = np.unique(np.geomspace(1, 2**31 - 1, 5000).astype(np.uint32) | 1)
TAIL_PROBABILITIES = TAIL_WORDS / 2**32
EVEN_WORDS = np.arange(2**10, 2**31, 2**11, dtype=np.uint32)
SHAPES = [0.001, 0.01, 0.05, 0.2, 0.64, 1, 3, 50, 1e4]


def truncated_normal(variance):
    def law(scale):
        return stats.truncnorm(-0.5 / scale, 0.5 / scale, 0.5, scale)

    return law(optimize.brentq(lambda scale: law(scale).var() - variance, 1e-4, 30))


@pytest.mark.parametrize("shape", SHAPES)
def test_beta_tail_probabilities_are_right_down_to_one_in_four_billion(shape):
    shares = noise.beta_shares(shape, TAIL_WORDS).astype(float)
    resolved = shares > 2.0**-58
    reached = stats.beta.cdf(shares, shape, shape)
    tolerance = 0.002 if shape >= 0.05 else 0.012
    np.testing.assert_allclose(reached[resolved], TAIL_PROBABILITIES[resolved], rtol=tolerance)
    # A share too small to matter stands for all that are smaller still.
    assert (TAIL_PROBABILITIES[~resolved] <= stats.beta.cdf(2.0**-58, shape, shape)).all()
    assert (np.diff(shares) >= 0).all()
    assert 0 < shares[0] <= shares[-1] <= 0.5


@pytest.mark.parametrize("shape", [*SHAPES, 1e7, 1e9])
def test_beta_multipliers_have_the_variance_of_eq_13(shape):
    multipliers = 1 - 2 * noise.beta_shares(shape, EVEN_WORDS).astype(float)
    tolerance = 2e-4 if 0.05 <= shape <= 1e4 else 0.01
    assert np.mean(multipliers**2) == pytest.approx(1 / (2 * shape + 1), rel=tolerance)


@pytest.mark.parametrize("variance", [1e-6, 0.0024, 0.0026, 0.02, 0.06, 0.083])
def test_the_truncated_normal_has_its_variance_after_truncation(variance):
    shares = noise.truncated_normal_shares(variance, EVEN_WORDS).astype(float)
    assert np.mean((shares - 0.5) ** 2) == pytest.approx(variance, rel=2e-4)
    tail = noise.truncated_normal_shares(variance, TAIL_WORDS).astype(float)
    np.testing.assert_allclose(truncated_normal(variance).cdf(tail), TAIL_PROBABILITIES, rtol=0.002)


def test_the_truncated_normal_runs_from_constant_to_uniform():
    assert (noise.truncated_normal_shares(0, TAIL_WORDS) == 0.5).all()
    widest = noise.truncated_normal_shares(1 / 12, TAIL_WORDS)
    np.testing.assert_allclose(widest, TAIL_PROBABILITIES, rtol=1e-3)


def test_both_sides_and_both_code_paths_agree():
    words = np.concatenate([random.words(1, 1000), np.uint32([0, 2**31 - 1, 2**31, 2**32 - 1] * 2)])
    together = noise.beta_shares(0.2, words)
    np.testing.assert_array_equal(noise.beta_shares(0.2, words ^ np.uint32(2**31)), together)
    for start in range(len(words) - 70, len(words), 7):  # too few for a vector
        few = slice(start, start + 7)
        np.testing.assert_array_equal(noise.beta_shares(0.2, words[few]), together[few])


def test_normals_are_the_quantiles_of_their_words():
    words = random.words(2, 2**20)
    expected = stats.norm.ppf((words & 0x7FFFFFFF | 1) / 2**32) * np.where(words >> 31, -1, 1)
    normals = noise.normals(2, len(words))
    np.testing.assert_allclose(normals, expected, rtol=0, atol=5e-5)
    assert stats.kstest(normals, "norm").pvalue > 0.01
