"""The L-System paper measured on pOct and UA, which are not to be had; pAug stands in for them."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.papers import Result
from bench.workloads import aggregate_trace

Floats = NDArray[np.float64]

PAPER = (
    'Salvador, Nogueira and Valadas, "Modeling Multifractal IP Traffic: Characterization of Packet '
    'Arrivals and Packet Sizes using Stochastic L-Systems"'
)
_STAND_IN = "On the first 100,001 packets of pAug in place of pOct and UA."
_SEEDS = range(1, 26)
_BUFFERS = (100e3, 200e3, 500e3, 1e6)  # the paper's go on to 20 MB, where pAug loses nothing
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "L-System, ranges from the diagram": (
        "lsystem",
        {"ranges": "diagram", "size_ranges": "diagram"},
    ),
    "L-System, the paper's ranges for pOct": (
        "lsystem",
        {"ranges": [3, 6, 8, 9, 12], "size_ranges": [3, 8, 12]},
    ),
    "L-System, burstkit's default ranges": ("lsystem", {}),
    "cascade": ("cascade", {}),
}


def _fitted(trace: bk.Trace, name: str, **options: Any) -> bk.Model:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)  # of the fault that this measures
        return bk.fit(trace, name, interval=0.1, **options)


def _loss_errors(trace: bk.Trace, runs: list[bk.Trace]) -> str:
    """The typical factor between the runs' mean loss and the trace's, at the paper's loads."""
    factors = []
    for utilization in (0.7, 0.9):
        rate = trace.bit_rate / utilization
        real, *made = np.array(
            [
                [bk.simulate(run, rate, buffer=b).loss_ratio for b in _BUFFERS]
                for run in [trace, *runs]
            ]
        )
        ratios = np.mean(made, axis=0)[real > 0] / real[real > 0]
        factors.append(f"{np.exp(np.abs(np.log(ratios)).mean()):.1f} at a load of {utilization}")
    return "loss off by a factor of " + " and ".join(factors)


def _by_the_equations(values: Floats, symbols: int, ends: list[int], seed: list[int]) -> Floats:
    """Eqs. 5 and 10 to 14 with none of burstkit's departures, for a power of two of values."""
    rng, alphabet = np.random.default_rng(seed), np.linspace(values.min(), values.max(), symbols)
    means = (values.reshape(-1, 2**scale).mean(axis=1) for scale in range(ends[-1] + 1))
    seen = [np.abs(each[:, None] - alphabet).argmin(axis=1) for each in means]
    row = seen[-1]
    for first, last in reversed(list(zip([0, *ends], ends, strict=False))):
        parents = np.concatenate(seen[first + 1 : last + 1])
        moves = np.concatenate([each[::2] for each in seen[first:last]]) - parents
        for _ in range(first, last):
            # A parent that was never seen takes a rule of the nearest one.
            nearest = (
                np.abs(row[:, None] - parents) + rng.random((len(row), len(parents)))
            ).argmin(1)
            reach = np.minimum(row, symbols - 1 - row)
            move = np.clip(moves[nearest], -reach, reach)
            row = np.column_stack([row + move, row - move]).ravel()
    return np.asarray(alphabet[row])


def _beside_the_equations(trace: bk.Trace) -> Result:
    trace = trace.between(0, 204.8)
    series = trace.bin(0.1)
    counts = series.counts[:2048].astype(np.float64)
    sizes = series.bytes[:2048] / np.maximum(counts, 1)
    model = _fitted(trace, "lsystem", ranges="diagram", size_ranges="diagram")
    ranges = [model.parameters[name]["ranges"] for name in ("arrivals", "sizes")]
    plain = []
    for seed in _SEEDS:
        made = _by_the_equations(counts, int(np.ptp(counts)) + 1, ranges[0], [seed, 0])
        owners = np.repeat(np.arange(2048), np.rint(made).astype(np.int64))
        times = np.sort(owners + np.random.default_rng(seed).random(len(owners))) / 10
        plain.append(
            bk.Trace(times, _by_the_equations(sizes, 50, ranges[1], [seed, 1]).round()[owners])
        )
    ours = [model.generate(trace.duration, seed) for seed in _SEEDS]
    return Result(
        "The paper's equations as printed, with the diagram's ranges",
        "very good",
        f"{_loss_errors(trace, plain)}; burstkit's {_loss_errors(trace, ours)}",
        "A separate implementation in the benchmark, on the first 2,048 intervals.",
    )


def results() -> Iterator[Result]:
    from scipy.stats import ks_2samp

    trace = aggregate_trace()
    distances = {}
    for label, (name, options) in _MODELS.items():
        model = _fitted(trace, name, **options)
        runs = [model.generate(trace.duration, seed) for seed in _SEEDS]
        if not options:
            made = np.concatenate([run.bin(0.1).bytes for run in runs])
            distances[name] = ks_2samp(trace.bin(0.1).bytes, made).statistic
        yield Result(
            f"Loss against buffer: {label}",
            "very good" if name == "lsystem" else "differs significantly",
            _loss_errors(trace, runs),
            f"{_STAND_IN} Intervals of 100 ms, buffers from 100 kB, and the mean of 25 runs.",
        )
    yield _beside_the_equations(trace)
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
