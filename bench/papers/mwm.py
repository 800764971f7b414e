"""The MWM paper measured on the gaps of pAug, so its results can be checked directly."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import data_dir
from bench.papers import Result
from burstkit.analysis import partition_function, variance_time
from burstkit.models import MWM, Roots, fractional_gaussian_noise

PAPER = (
    'Crouse, Riedi, Ribeiro and Baraniuk, "Network Traffic Modeling using a Multifractal Wavelet '
    'Model"'
)
_SIZE = 434
_SERVICE_RATE = 500  # packets a second
_LEVELS = np.array([10, 30, 100, 300, 1000])  # packets
_SCALES = 16
_TREES = 15
_SEEDS = range(1, 21)


def _first_packets(model: bk.Model, packets: int, seed: int) -> bk.Trace:
    return next(model.stream(seed, chunk_size=packets))


def _tail(times_ns: NDArray[np.int64]) -> NDArray[np.float64]:
    trace = bk.Trace.from_ns(times_ns - times_ns[0], _SIZE)
    return bk.simulate(trace, 8 * _SIZE * _SERVICE_RATE, tail_levels=_SIZE * _LEVELS).tail


def _listed(values: NDArray[np.float64]) -> str:
    return ", ".join(f"{value:.2g}" for value in values)


def _scaling(trace: bk.Trace) -> Iterator[Result]:
    gaps = np.diff(trace.times)
    model = bk.fit(trace, "mwm")
    runs = [np.diff(_first_packets(model, len(trace), seed).times) for seed in _SEEDS]
    real, made = variance_time(gaps), [variance_time(run) for run in runs]
    yield Result(
        "Variance-time H of the gaps",
        "0.79",
        f"{real.hurst(0, 14):.3f} for the trace, "
        f"{np.mean([curve.hurst(0, 14) for curve in made]):.3f} for the MWM",
        "Blocks of 1 to 2^14 gaps; the mean of 20 runs of the default fit.",
    )
    misses = [np.abs(curve.moments[:11] / real.moments[:11] - 1).max() for curve in made]
    yield Result(
        "The variance-time curve of one run follows the trace's",
        "a close match",
        f"at most {np.median(misses):.0%} apart in the median run, {max(misses):.0%} in the worst",
        "Blocks of 1 to 2^10 gaps; 20 runs.",
    )
    noise = gaps.mean() + gaps.std() * fractional_gaussian_noise(len(gaps), 0.79, seed=1)
    yield Result(
        "Negative gaps",
        "nearly 30% for a matched fGn, none for the MWM",
        f"{np.mean(noise < 0):.0%} for fGn, {np.mean(np.array(runs) < 0):.0%} for the MWM",
    )
    orders = [0.5, 2, 3]
    theirs, ours = (
        partition_function(series, (1, 12), orders=orders).exponents for series in (gaps, runs[0])
    )
    yield Result(
        "Multifractal scaling",
        "closely matched",
        f"partition exponents {np.round(ours, 2).tolist()} against {np.round(theirs, 2).tolist()}",
        "Orders 0.5, 2 and 3, for the MWM and the trace. The paper gives no figures.",
    )


def _queueing(trace: bk.Trace) -> Iterator[Result]:
    fitted = bk.fit(trace, "mwm", scales=_SCALES)
    assert isinstance(fitted, MWM)
    model = fitted.with_roots(Roots("lrd", 0.5, fitted.roots.variation))
    runs = [_first_packets(model, _TREES * 2**_SCALES, seed).times_ns for seed in _SEEDS]
    real, made = _tail(trace.times_ns), np.array([_tail(run) for run in runs])
    inside = (made.min(axis=0) <= real) & (real <= made.max(axis=0))
    setting = f"Queues of {', '.join(map(str, _LEVELS))} packets at 500 packets/s."
    yield Result(
        "The trace's queue tail lies among those of 20 synthetic traces",
        "yes",
        f"at {inside.sum()} of {len(inside)} queue lengths",
        f"{setting} Each trace is 15 trees of 16 scales, with independent roots.",
    )
    yield Result(
        "The mean synthetic queue tail matches the trace's",
        "closely",
        f"{_listed(made.mean(axis=0))} against {_listed(real)}",
        setting,
    )
    real_parts, made_parts = (
        [_tail(part)[2] for part in np.split(times[: _TREES * 2**_SCALES], _TREES)]
        for times in (trace.times_ns, runs[0])
    )
    yield Result(
        "Tails of 15 parts of 2^16 packets vary widely",
        "alike for the trace and the MWM",
        f"{min(real_parts):.2g} to {max(real_parts):.2g} for the trace, "
        f"{min(made_parts):.2g} to {max(made_parts):.2g} for the MWM",
        f"The chance of a queue of over {_LEVELS[2]} packets.",
    )


def results() -> Iterator[Result]:
    path = data_dir() / "traces/bellcore-paug89-gaps.txt.gz"
    trace = bk.read(path, kind="gaps", packet_size=_SIZE)
    yield from _scaling(trace)
    yield from _queueing(trace)
