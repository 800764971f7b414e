"""The MMPP paper measured on pOct, ISP and Kazaa, which are not to be had; pAug stands in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import best_seconds, data_dir
from bench.papers import Result

PAPER = (
    'Nogueira, Salvador, Valadas and Pacheco, "Fitting Self-Similar Traffic by a Superposition of '
    'MMPPs Modeling the Distribution at Multiple Time Scales"'
)
_STAND_IN = "On pAug at 100 ms, in place of the paper's traces."
_PAPER_SCALES = [0.1, 0.2, 0.4]
_SETTINGS: dict[str, dict[str, Any]] = {
    "the paper's scales and procedure": {
        "scales": _PAPER_SCALES,
        "tuning": "none",
        "cycle": "none",
    },
    "the paper's scales": {"scales": _PAPER_SCALES},
    "default scales": {},
}


def _distance(real: NDArray[Any], made: NDArray[Any], block: int) -> float:
    from scipy.stats import ks_2samp

    first, second = (bk.Series(each).aggregate(block).counts[:-1] for each in (real, made))
    return float(ks_2samp(first, second, method="asymp").statistic)


def _results_of(label: str, trace: bk.Trace, model: bk.Model) -> Iterator[Result]:
    real, made = trace.bin(0.1).counts[:-1], model.counts(2**22, seed=1)
    blocks = [round(scale / 0.1) for scale in model.fit_info["scales"]]
    distances = [f"{_distance(real, made, block):.3f} at {block / 10:g} s" for block in blocks]
    yield Result(
        f"Distribution at each scale ({label})",
        "good agreement",
        f"Kolmogorov distance {', '.join(distances)}",
        _STAND_IN,
    )
    pairs = []
    for octaves in (1, round(np.log2(blocks[-1])) + 1), (6, 12):
        theirs, ours = (bk.hurst(each, octaves, warn=False).value for each in (real, made))
        pairs.append(f"{ours:.2f} against {theirs:.2f} over octaves {octaves[0]} to {octaves[1]}")
    yield Result(
        f"Hurst parameter, model against trace ({label})",
        "within 0.04, over octaves from about 6 to 12",
        "; ".join(pairs),
        "The first range is the one that the scales span; a chain forgets soon after its own.",
    )
    rates = trace.bit_rate / np.array([0.6, 0.7])
    measured = bk.simulate(trace, rates, 20_000)
    modelled = bk.simulate(model.stream(1, 10 * trace.duration), rates, 20_000)
    loss, wait = (
        " and ".join(f"{ratio:.2f}" for ratio in np.ravel(ratios))
        for ratios in (
            modelled.loss_ratio / measured.loss_ratio,
            modelled.mean_wait / measured.mean_wait,
        )
    )
    yield Result(
        f"Loss and mean wait at utilisations 0.6 and 0.7 ({label})",
        "loss very close, wait less so",
        f"loss {loss} times the trace's, wait {wait} times",
        f"{_STAND_IN} The buffer is 20 kB, and every packet has the mean size.",
    )


def results() -> Iterator[Result]:
    path = data_dir() / "traces/bellcore-paug89-gaps.txt.gz"
    trace = bk.read(path, kind="gaps", packet_size=434)
    for label, options in _SETTINGS.items():
        yield from _results_of(label, trace, bk.fit(trace, "mmpp", interval=0.1, **options))
    (seconds,) = best_seconds(lambda: bk.fit(trace, "mmpp", scales=_PAPER_SCALES), repeats=3)
    yield Result("Time to fit a million packets", "under a minute", f"{seconds:.1f} s")
    yield Result(
        "Table 2's Hurst parameters for pOct, ISP and Kazaa",
        "0.962, 0.784 and 0.773, against 0.941, 0.745 and 0.783",
        None,
        "The traces are not available.",
    )
