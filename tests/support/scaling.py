"""Series whose scaling is known exactly, made without the library."""

from functools import lru_cache

import numpy as np
from scipy import signal, special


def fgn_autocovariance(hurst, count):
    return np.diff(np.abs(np.arange(-1.0, count + 1)) ** (2 * hurst), 2) / 2


@lru_cache(maxsize=4)
def _amplitudes(hurst, length):
    covariance = fgn_autocovariance(hurst, length + 1)
    eigenvalues = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    return np.sqrt(eigenvalues / (2 * length))


def exact_fgn(hurst, length, seed, runs=1):
    """Yield unit fractional Gaussian noise by circulant embedding, two runs to a transform."""
    amplitudes, rng = _amplitudes(hurst, length), np.random.default_rng(seed)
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


# Families with a known H at coarse scales. Each takes a length, a generator and that H.


def noise(n, rng, hurst):
    return fgn(hurst, n, rng)


def filtered(values, above=(1,), below=(1,)):
    """An ARMA filter, warmed up on a mirror image of the start."""
    return signal.lfilter(above, below, np.pad(values, (200, 0), "reflect"))[200:]


def plus_ar1(weight, coefficient):
    return lambda n, rng, hurst: (
        fgn(hurst, n, rng) + weight * filtered(rng.normal(size=n), below=(1, -coefficient))
    )


def through(function):
    return lambda n, rng, hurst: function(fgn(hurst, n, rng), rng)


def switching(rates, stay):
    """Poisson counts whose rate moves on to the next every `stay` steps on average."""

    def counts(n, rng, hurst):
        states = (rng.random(n) < 1 / stay).cumsum() + rng.integers(len(rates))
        return rng.poisson(np.array(rates)[states % len(rates)])

    return counts


def sessions(n, rng, hurst):
    """How many sessions of Pareto length are open, as in an M/G/infinity queue."""
    shape, starts = 3 - 2 * hurst, rng.integers(-3 * n, n, 8 * n)
    ends = starts + (2 * (1 + rng.pareto(shape, len(starts)))).astype(np.int64)
    opened, closed = (np.bincount(x.clip(0, n), minlength=n + 1) for x in (starts, ends))
    return (opened - closed).cumsum()[:n]


def on_off(n, rng, hurst):
    """How many of 16 sources are ON, with ON and OFF periods of Pareto length."""
    flips = (3 * (1 + rng.pareto(3 - 2 * hurst, (16, n // 2)))).cumsum(1)
    return sum(np.searchsorted(row, n // 4 + np.arange(n)) % 2 for row in flips)


def clusters(n, rng, hurst):
    """Poisson clusters of geometric size, each spread over about 20 steps."""
    parents = np.repeat(rng.uniform(-200, n, n // 4), rng.geometric(0.1, n // 4))
    times = parents + rng.exponential(20, len(parents))
    return np.bincount(times[(times >= 0) & (times < n)].astype(int), minlength=n)


def switched_and_modulated(n, rng, hurst):
    rates = np.array([8, 16])[(rng.random(n) < 1 / 20).cumsum() % 2]
    return rng.poisson(rates * np.exp(0.25 * fgn(hurst, n, rng)))


def farima(n, rng, hurst):
    """Fractionally integrated noise, from its moving average cut off at twice the length."""
    lags = np.arange(1, 2 * n)
    weights = np.append(1, np.cumprod((lags + hurst - 1.5) / lags))
    return signal.fftconvolve(rng.normal(size=3 * n - 1), weights, "valid")


def renewals(n, rng, hurst):
    times = (4 * (1 + rng.pareto(3 - 2 * hurst, (8, n // 2)))).cumsum(1) - n // 4
    return np.bincount(times[(times >= 0) & (times < n)].astype(int), minlength=n)


def hawkes(n, rng, hurst):
    """Each arrival sets off 0.7 more on average, about 5 steps later."""
    counts, times = np.zeros(n), rng.uniform(-300, n, n + 300)
    while len(times):
        counts += np.bincount(times[(times >= 0) & (times < n)].astype(int), minlength=n)
        times = np.repeat(times, rng.poisson(0.7, len(times)))
        times += rng.exponential(5, len(times))
    return counts


# name: (family, H). The estimator's constants were chosen on these.
TUNING_FAMILIES = {
    "exp(0.8 fGn)": (through(lambda x, _: np.exp(0.8 * x)), 0.75),
    "fGn + 0.5 AR(1) of 0.8": (plus_ar1(0.5, 0.8), 0.85),
    "Poisson at 3 exp(0.3 fGn)": (through(lambda x, r: r.poisson(3 * np.exp(0.3 * x))), 0.8),
    "Poisson at 8 or 20, 60 steps each": (switching([8, 20], 60), 0.5),
    "fGn + white noise": (plus_ar1(1, 0), 0.8),
    "fGn + 0.4 white noise": (plus_ar1(0.4, 0), 0.75),
    "exp(0.4 fGn)": (through(lambda x, _: np.exp(0.4 * x)), 0.8),
    "fGn through AR(1) of 0.6": (through(lambda x, _: filtered(x, below=(1, -0.6))), 0.7),
    "fGn through MA(1) of -0.5": (through(lambda x, _: filtered(x, (1, -0.5))), 0.8),
    "White noise through AR(1) of 0.9": (through(lambda x, _: filtered(x, below=(1, -0.9))), 0.5),
    "Sessions of Pareto length": (sessions, 0.8),
    "16 ON/OFF sources": (on_off, 0.75),
    "fGn + fGn of H = 0.3": (through(lambda x, r: x + fgn(0.3, len(x), r)), 0.75),
    "fGn cubed": (through(lambda x, _: x**3), 0.85),
    "fGn clipped at 0": (through(lambda x, _: np.maximum(x, 0)), 0.7),
    "Pareto sessions seen as Poisson counts": (lambda n, r, h: r.poisson(sessions(n, r, h)), 0.7),
    "Whether fGn is above 1": (through(lambda x, _: (x > 1) * 1), 0.85),
    "fGn with a Pareto marginal": (through(lambda x, _: special.ndtr(-x) ** (-1 / 4)), 0.8),
    "fGn + 0.1 AR(1) of 0.95": (plus_ar1(0.1, 0.95), 0.7),
    "fGn + Student noise": (through(lambda x, r: x + r.standard_t(5, len(x))), 0.9),
    "Negative binomial at 5 exp(0.5 fGn)": (
        through(lambda x, r: r.poisson(r.gamma(4, 1.25 * np.exp(0.5 * x)))),
        0.85,
    ),
    "fGn through a resonance": (through(lambda x, _: filtered(x, below=(1, -1.6, 0.8))), 0.75),
    "Poisson at 2, 5 or 30, 10 steps each": (switching([2, 5, 30], 10), 0.5),
    "Poisson clusters": (clusters, 0.5),
    "Poisson at 8 or 16, times exp(0.25 fGn)": (switched_and_modulated, 0.8),
    "fGn + 0.4 AR(1) of 0.9 + 2 white noise": (
        lambda n, r, h: plus_ar1(0.4, 0.9)(n, r, h) + 2 * r.normal(size=n),
        0.8,
    ),
    "FARIMA(1, d, 1)": (lambda n, r, h: filtered(farima(n, r, h), (1, 0.3), (1, -0.4)), 0.8),
    "Poisson at a smoothed, clipped fGn": (
        through(lambda x, r: r.poisson(np.maximum(6 + filtered(x, below=(1, -0.7)), 0))),
        0.75,
    ),
    "Bytes of packets at 2 exp(0.4 fGn)": (
        through(lambda x, r: r.gamma(0.8 * r.poisson(2 * np.exp(0.4 * x)), 700)),
        0.8,
    ),
    "Sparse Poisson at 0.1 exp(0.7 fGn)": (
        through(lambda x, r: r.poisson(0.1 * np.exp(0.7 * x))),
        0.85,
    ),
    "fGn + a moving sum of 16": (
        through(lambda x, r: x + filtered(r.normal(size=len(x)), np.full(16, 0.15))),
        0.8,
    ),
    "4 + fGn, gated every 5 steps": (
        through(lambda x, r: (4 + x) * ((r.random(len(x)) < 0.2).cumsum() % 2)),
        0.85,
    ),
    "8 renewal streams of Pareto gaps": (renewals, 0.75),
    "Poisson sessions of 24 steps": (
        lambda n, r, h: r.poisson(filtered(r.poisson(0.3, n), np.ones(24))),
        0.5,
    ),
    "Hawkes process": (hawkes, 0.5),
    "AR(1) of 0.5 + 0.2 AR(1) of 0.95": (
        lambda n, r, h: sum(
            weight * filtered(r.normal(size=n), below=(1, -memory))
            for weight, memory in ((1, 0.5), (0.2, 0.95))
        ),
        0.5,
    ),
}
# These took no part in that choice.
HELD_OUT_FAMILIES = {
    "fGn through a moving sum of 5": (through(lambda x, _: filtered(x, np.ones(5))), 0.85),
    "FARIMA(0, d, 0) + AR(1) of 0.5": (
        lambda n, r, h: farima(n, r, h) + filtered(r.normal(size=n), below=(1, -0.5)),
        0.75,
    ),
    "Binomial of 20 at a logistic of fGn": (
        through(lambda x, r: r.binomial(20, special.expit(0.5 * x - 1))),
        0.7,
    ),
    "fGn times lognormal noise": (
        through(lambda x, r: (3 + x) * r.lognormal(0, 0.4, len(x))),
        0.9,
    ),
    "Poisson at exp(0.5 fGn + 0.3 AR(1) of 0.7)": (
        lambda n, r, h: r.poisson(np.exp(0.5 * plus_ar1(0.6, 0.7)(n, r, h))),
        0.8,
    ),
    "Sessions of Pareto length, thinned": (
        lambda n, r, h: r.binomial(sessions(n, r, h), 0.3),
        0.85,
    ),
    "Poisson at 16 ON/OFF sources": (lambda n, r, h: r.poisson(on_off(n, r, h)), 0.8),
    "fGn + AR(1) of -0.6": (plus_ar1(0.7, -0.6), 0.7),
    "exp(0.5 AR(1) of 0.75)": (
        through(lambda x, _: np.exp(0.5 * filtered(x, below=(1, -0.75)))),
        0.5,
    ),
    "Poisson at 0, 4 or 9, 25 steps each": (switching([0, 4, 9], 25), 0.5),
}
