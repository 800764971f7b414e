"""The MWM, the cascade and fractional Gaussian noise."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.workloads import aggregate_trace, packet_row, thread_row
from burstkit.models import FGN, MWM, fractional_gaussian_noise

_INTERVALS = 2**22
_NOISE = 2**20


def numpy_mwm(model: MWM, intervals: int, generator: np.random.Generator) -> NDArray[np.float64]:
    """The usual synthesis, a whole scale at a time. It is spared the rounding to packets."""
    shapes = model.shapes
    masses = np.full(intervals >> len(shapes), model.packet_rate * model.tree_duration)
    for shape in shapes[::-1]:
        children = np.empty(2 * len(masses))
        np.multiply(masses, generator.beta(shape, shape, len(masses)), out=children[::2])
        np.subtract(masses, children[::2], out=children[1::2])
        masses = children
    return masses


def numpy_fgn(length: int, hurst: float, generator: np.random.Generator) -> NDArray[np.float64]:
    """Circulant embedding with real transforms."""
    covariance = np.diff(np.abs(np.arange(-1.0, length + 2)) ** (2 * hurst), 2) / 2
    eigenvalues = np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    spectrum = generator.standard_normal(2 * length + 2).view(complex)
    spectrum[[0, -1]] *= np.sqrt(2)
    return np.fft.irfft(spectrum * np.sqrt(length * eigenvalues.clip(0)))[:length]


def rows() -> Iterator[Row]:
    trace = aggregate_trace()
    mwm, gaps = bk.fit(trace, "mwm", on="counts"), bk.fit(trace, "mwm", on="gaps")
    cascade, fgn = bk.fit(trace, "cascade"), bk.fit(trace, "fgn")
    assert isinstance(mwm, MWM)
    assert isinstance(fgn, FGN)
    generator = np.random.default_rng(1)

    mwm_ns, cascade_ns, fgn_ns, beta_ns, numpy_ns, normal_ns = (
        1e9 * seconds / _INTERVALS
        for seconds in best_seconds(
            lambda: mwm.counts(_INTERVALS, seed=1),
            lambda: cascade.counts(_INTERVALS, seed=1),
            lambda: fgn.counts(_INTERVALS, seed=1),
            lambda: generator.beta(8, 8, _INTERVALS),
            lambda: numpy_mwm(mwm, _INTERVALS, generator),
            lambda: generator.standard_normal(_INTERVALS),
        )
    )
    fewer = _INTERVALS // 16  # each costs an interval's packets
    gaps_ns = 1e9 * best_seconds(lambda: gaps.counts(fewer, seed=1))[0] / fewer
    yield Row("MWM `counts`", "`Generator.beta`", mwm_ns, beta_ns, "ns", "speed", 15)
    yield Row("MWM `counts`", "a vectorised NumPy MWM", mwm_ns, numpy_ns, "ns", "speed")
    yield Row("MWM `counts`, on gaps", "`Generator.beta`", gaps_ns, beta_ns, "ns", "speed", 15)
    yield Row("Cascade `counts`", "`Generator.beta`", cascade_ns, beta_ns, "ns", "speed", 15)
    yield Row("fGn `counts`", "`Generator.standard_normal`", fgn_ns, normal_ns, "ns", "time")

    ours, theirs = (
        1e9 * seconds / _NOISE
        for seconds in best_seconds(
            lambda: fractional_gaussian_noise(_NOISE, fgn.hurst, seed=1),
            lambda: numpy_fgn(_NOISE, fgn.hurst, generator),
        )
    )
    yield Row("Exact fGn, 2^20 values", "NumPy's FFT", ours, theirs, "ns", "time")

    yield packet_row("MWM packets, on counts", mwm, 0.6)
    yield packet_row("MWM packets, on gaps", gaps, 3)
    yield packet_row("Cascade packets", cascade, 0.6)
    yield packet_row("fGn packets", fgn, 0.6)
    yield thread_row("MWM `counts`", lambda n: mwm.counts(16 * _INTERVALS, 1, threads=n))
    seconds = 2**25 / gaps.packet_rate
    yield thread_row("MWM packets, on gaps", lambda n: gaps.generate(seconds, 1, threads=n))
