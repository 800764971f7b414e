"""The L-System paper measured on pOct and UA, which are not to be had; pAug stands in for them."""

from collections.abc import Iterator

import numpy as np

import burstkit as bk
from bench.papers import Result
from bench.workloads import aggregate_trace

PAPER = (
    'Salvador, Nogueira and Valadas, "Modeling Multifractal IP Traffic: Characterization of Packet '
    'Arrivals and Packet Sizes using Stochastic L-Systems"'
)
_STAND_IN = "On the first 100,001 packets of pAug in place of pOct and UA."


def results() -> Iterator[Result]:
    from scipy.stats import ks_2samp

    trace = aggregate_trace()
    errors, distances = {}, {}
    for name in ("lsystem", "cascade"):
        model = bk.fit(trace, name, interval=0.1)
        runs = [model.generate(trace.duration, seed) for seed in range(1, 10)]
        errors[name] = bk.queue.buffer_error(trace, runs)
        made = np.concatenate([run.bin(0.1).bytes for run in runs])
        distances[name] = ks_2samp(trace.bin(0.1).bytes, made).statistic
    yield Result(
        "Loss against buffer, at 100 ms",
        "L-System very good; cascade differs significantly",
        f"buffer error {errors['lsystem']:.2f} for the L-System, {errors['cascade']:.2f} for the "
        "cascade",
        _STAND_IN,
    )
    yield Result(
        "Distribution of bytes in 100 ms",
        "L-System very good; cascade less so on pOct",
        f"Kolmogorov distance {distances['lsystem']:.3f} for the L-System, "
        f"{distances['cascade']:.3f} for the cascade",
        _STAND_IN,
    )
    counts = trace.bin(0.1).counts
    pairs = counts[: len(counts) // 2 * 2].reshape(-1, 2)
    pairs = pairs[np.argsort(pairs.sum(axis=1))]
    light, *_, heavy = (part[:, 0] / part.sum(axis=1) for part in np.array_split(pairs, 10))
    yield Result(
        "The variance of a split falls as the parent's rate rises",
        "0.04 at 21 packets/s, 0.001 at 100",
        f"{light.var():.4f} in the lightest tenth of parents, {heavy.var():.4f} in the heaviest",
        _STAND_IN,
    )
    yield Result("Alphabets and ranges of pOct", "243 rates, 5 ranges", None, "No pOct trace.")
    yield Result(
        "Alphabets, ranges and multifractality of UA", "469 rates, 4 ranges", None, "No UA trace."
    )
