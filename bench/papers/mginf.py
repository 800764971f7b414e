"""Kant's experiments are on synthetic traffic, so they can be run again."""

import math
from collections.abc import Iterator

import numpy as np

import burstkit as bk
from bench.papers import Result
from burstkit.analysis import local_hurst, logscale_diagram
from burstkit.models import MGInfinity

PAPER = 'Kant, "On Aggregate Traffic Generation with Multifractal Properties"'
_SLOTS = 400_000  # ten million arrivals
_SEEDS = range(1, 8)
_UNSTATED = "The paper leaves alpha unstated; 0.5 here, and the median of seven runs."


def _mean_queue(model: MGInfinity) -> float:
    runs = (model.stream(seed, _SLOTS * model.interval) for seed in _SEEDS)
    rate = model.bit_rate / 0.9
    return float(np.median([bk.simulate(run, rate).mean_queue_packets for run in runs]))


def results() -> Iterator[Result]:
    plain, cascade = MGInfinity(25, 0.8), MGInfinity(25, 0.8, levels=8)
    yield Result("Mean queue at 90%, L = 0", "about 55", f"{_mean_queue(plain):.0f}", _UNSTATED)
    queues = {eta: _mean_queue(MGInfinity(25, levels=8, spread=eta)) for eta in (0.25, 0.5, 1)}
    chosen = plain.with_mean_queue(1260, 0.9, levels=8)
    yield Result(
        "Mean queue at 90%, L = 8",
        "about 1260, eta unstated",
        ", ".join(f"{queue:.0f} at eta {eta}" for eta, queue in queues.items()),
        _UNSTATED,
    )
    yield Result(
        "Eta can be chosen for a mean queue",
        "by reading its curves",
        f"eta {chosen.spreads[0]:.2f} is chosen for 1260, and gives {_mean_queue(chosen):.0f}",
        _UNSTATED,
    )
    yield Result(
        "More levels below the top one, at L = 8",
        "make the queue only marginally worse",
        f"{_mean_queue(MGInfinity(25, levels=8, cascade_levels=1)):.0f} with one level, "
        f"{queues[1]:.0f} with eight",
        _UNSTATED,
    )
    values = [bk.hurst(plain.counts(_SLOTS, seed), (5, 14), warn=False).value for seed in _SEEDS]
    yield Result("H over octaves 5 to 14, L = 0", "close to 0.8", f"{np.median(values):.2f}")
    curve = local_hurst(cascade.counts(_SLOTS, 1))
    yield Result(
        "Local H dips, at L = 8",
        "between levels L and L + 1",
        f"at level {curve.octaves[np.argmin(curve.values)] + 1}",
        "Counting single slots as level 1.",
    )
    counts = MGInfinity(25, levels=6).counts(_SLOTS, 1)
    db3, haar = (logscale_diagram(counts, wavelet=name).fit(1, 6).slope for name in ("db3", "haar"))
    yield Result(
        "Slope on the cascade's scales, L = 6",
        "about 1.3",
        f"{db3:.2f} with db3, {haar:.2f} with Haar",
        f"Not reproduced. For Haar, theory gives log2(1.5) = {math.log2(1.5):.3f}.",
    )
    yield Result("H of web requests", "0.65 to 0.80", None, "The paper's logs are not published.")
