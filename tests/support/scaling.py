"""Series whose scaling is known exactly, made without the library."""

import numpy as np


def fgn_autocovariance(hurst, count):
    return np.diff(np.abs(np.arange(-1.0, count + 1)) ** (2 * hurst), 2) / 2


def exact_fgn(hurst, length, seed, runs=1):
    """Yield unit fractional Gaussian noise by circulant embedding, two runs to a transform."""
    covariance = fgn_autocovariance(hurst, length + 1)
    eigenvalues = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    amplitudes = np.sqrt(eigenvalues / (2 * length))
    rng = np.random.default_rng(seed)
    for done in range(0, runs, 2):
        pair = np.fft.fft(amplitudes * rng.standard_normal(4 * length).view(complex))[:length]
        yield from (pair.real.copy(), pair.imag.copy())[: runs - done]


def fgn(hurst, length, seed=1):
    return next(exact_fgn(hurst, length, seed))


def cascade(levels, left_shares):
    """A conservative cascade of mean 1; left_shares(masses) gives each parent's split."""
    masses = np.array([2.0**levels])
    for _ in range(levels):
        left = masses * left_shares(masses)
        masses = np.column_stack([left, masses - left]).ravel()
    return masses


def binomial_cascade(share, levels):
    return cascade(levels, lambda masses: share)


def beta_cascade(shape, levels, seed=1):
    rng = np.random.default_rng(seed)
    return cascade(levels, lambda masses: rng.beta(shape, shape, len(masses)))
