"""The bias and variance of the logarithm of a sample moment of Gaussian coefficients.

Veitch and Abry give both in closed form for order 2. For any order, let S be a sum of n values of
abs(Z)**q and X an independent unit exponential. Then P(X / S > s) is the nth power of the Laplace
transform of abs(Z)**q at s, which gives the law of ln X - ln S; and ln X has a known mean and
variance. Every integrand is smooth, so plain sums over a grid are exact to rounding.
"""

import math
from functools import lru_cache

import numpy as np

from burstkit.analysis._samples import Floats, Integers

_STEP = 0.3


@lru_cache(maxsize=64)
def _laplace_transform(q: float) -> tuple[Floats, Floats, Floats]:
    """ln s, and there the log of the transform of abs(Z)**q / its mean, and minus its slope."""
    log_z = np.arange(-30, 3, _STEP / max(q, 2))
    weights = np.exp(log_z - np.exp(2 * log_z) / 2)
    weights /= weights.sum()
    powers = np.exp(q * log_z)
    log_s = np.arange(-55 - q, 6 + 12 * q, _STEP)
    products = np.outer(np.exp(log_s), powers / (weights @ powers))
    decays = np.exp(-products)
    transform = np.maximum(decays @ weights, 1e-300)
    shortfall = np.maximum(np.expm1(-products) @ weights, -0.75)  # keeps its digits near s = 0
    logs = np.where(transform > 0.5, np.log1p(shortfall), np.log(transform))
    return log_s, logs, (products * decays) @ weights / transform


def log_moment_errors(q: float, counts: Integers) -> tuple[Floats, Floats]:
    """The bias and the variance of log2 of the mean of so many values of abs(Z)**q."""
    log_s, logs, slopes = _laplace_transform(q)
    densities = slopes * np.exp(np.outer(counts, logs))
    densities /= densities.sum(1, keepdims=True)
    means = densities @ log_s
    variances = (densities * (log_s - means[:, None]) ** 2).sum(1) - math.pi**2 / 6
    return (-np.euler_gamma - means - np.log(counts)) / math.log(2), variances / math.log(2) ** 2
