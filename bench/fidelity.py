"""Score every model and a block bootstrap on every real trace, in and out of sample."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ks_2samp

import burstkit as bk
from bench.harness import data_dir
from bench.pages import make_tables, markdown_table
from burstkit.analysis import logscale_diagram
from burstkit.queue import BufferTable, buffer_error, buffer_table

SEEDS = range(1001, 1010)
TRACES: dict[str, tuple[str, dict[str, Any]]] = {
    "pAug gaps": ("bellcore-paug89-gaps.txt.gz", {"kind": "gaps", "packet_size": 434}),
    "pAug 100k": ("bellcore-paug89-100k.tl", {}),
    "Netflix": ("netflix.csv.gz", {}),
    "Video call": ("video-call.csv.gz", {}),
    "YouTube, TCP": ("youtube-tcp.pcap.gz", {}),
    "YouTube, moving": ("youtube-moving.pcap.gz", {}),
}
BOOTSTRAP_BLOCKS = 16
OTHER_UTILIZATIONS = (0.1, 0.4, 0.6, 0.95)


def block_bootstrap(trace: bk.Trace, seed: int, duration: float | None = None) -> bk.Trace:
    """Blocks of equal duration from random places in the trace, whose end joins its start."""
    span_ns = int(trace.times_ns[-1]) + 1
    block_ns = span_ns // BOOTSTRAP_BLOCKS
    times_ns = np.concatenate([trace.times_ns, trace.times_ns + span_ns])
    sizes = np.tile(trace.sizes, 2)
    blocks = []
    count = BOOTSTRAP_BLOCKS if duration is None else round(duration * 1e9 / block_ns)
    for index, begin in enumerate(np.random.default_rng(seed).integers(span_ns, size=count)):
        inside = slice(*np.searchsorted(times_ns, [begin, begin + block_ns]))
        blocks.append(bk.Trace.from_ns(times_ns[inside] - begin + index * block_ns, sizes[inside]))
    return bk.Trace.concatenate(blocks)


def runs(model: bk.Model, duration: float) -> Iterator[bk.Trace]:
    return (model.generate(duration, seed) for seed in SEEDS)


def _error_row(label: str, errors: Sequence[float]) -> list[str]:
    """A model that refuses a trace has NaN there, and so no mean."""
    figures = [*errors, math.exp(np.log(errors).mean()), float(np.max(errors))]
    return [
        label,
        *("-" if math.isnan(x) else f"{x:.2f}" if x < 10 else f"{x:.0f}" for x in figures),
    ]


def _error_table(title: str, errors: dict[str, list[float]]) -> str:
    rows = (_error_row(label, row) for label, row in errors.items())
    return markdown_table([title, *TRACES, "Geometric mean", "Worst"], rows)


def _fitted_error(trace: bk.Trace, name: str, table: BufferTable, **options: Any) -> float:
    try:
        model = bk.fit(trace, name, **options)
    except bk.BurstkitError:
        return math.nan
    return buffer_error(table, runs(model, trace.duration))


def models_table(traces: Sequence[bk.Trace]) -> str:
    errors: dict[str, list[float]] = {}
    for trace in traces:
        table = buffer_table(trace)
        for name in ("auto", *bk.models.MODEL_NAMES):
            errors.setdefault(f"`{name}`", []).append(_fitted_error(trace, name, table))
        resampled = (block_bootstrap(trace, seed) for seed in SEEDS)
        errors.setdefault("Block bootstrap", []).append(buffer_error(table, resampled))
    by_mean = sorted(errors.items(), key=lambda item: float(np.nanmean(np.log(item[1]))))
    return _error_table("Model", dict(by_mean))


def halves_table(traces: Sequence[bk.Trace]) -> str:
    errors: dict[str, list[float]] = {}
    for trace in traces:
        middle = trace.duration / 2
        first, second = trace.between(0, middle), trace.between(middle, trace.duration)
        own, later = buffer_table(first), buffer_table(second)
        synthetic = list(runs(bk.fit(first), middle))
        for label, error in {
            "`auto` of the first half, on the first": buffer_error(own, synthetic),
            "`auto` of the first half, on the second": buffer_error(later, synthetic),
            "`lsystem` of the first half, on the second": _fitted_error(first, "lsystem", later),
            "The first half itself, on the second": buffer_error(later, first),
        }.items():
            errors.setdefault(label, []).append(error)
    return _error_table("Traffic", errors)


def _kolmogorov(first: NDArray[np.integer], second: NDArray[np.integer]) -> float:
    return float(ks_2samp(first, second, method="asymp").statistic)


def _replay(real: bk.Trace, run: bk.Trace) -> float:
    edges = np.arange(0, real.duration, 0.1)
    steps = [np.diff(np.histogram(trace.times, edges)[0]) for trace in (real, run)]
    return float(abs(np.corrcoef(steps)[0, 1]))


def _outline_likeness(real: bk.Trace, run: bk.Trace) -> float:
    """A run may be the trace's mirror image, so the better direction counts."""
    theirs, ours = (
        np.histogram(trace.times, 64, (0, real.duration), weights=trace.sizes.astype(float))[0]
        for trace in (real, run)
    )
    return float(np.corrcoef([theirs, ours, ours[::-1]])[0, 1:].max())


def _diagram_distance(real: bk.Trace, run: bk.Trace) -> float:
    intervals = int(real.duration / 0.001)
    theirs, ours = (logscale_diagram(trace.bin(0.001).bytes[:intervals]) for trace in (real, run))
    return float(np.abs(ours.log_moments - theirs.log_moments).mean())


def _wait_ratio(real: bk.Trace, run: bk.Trace) -> float:
    def percentile(trace: bk.Trace) -> float:
        sent = (np.cumsum(trace.sizes) - trace.sizes) * 8 / (real.bit_rate / 0.7)
        ahead = sent - trace.times
        return float(np.quantile(ahead - np.minimum.accumulate(ahead), 0.99))

    return percentile(run) / percentile(real)


_MEASURES: dict[str, Callable[[bk.Trace, bk.Trace], float]] = {
    "Sizes, Kolmogorov distance": lambda real, run: _kolmogorov(real.sizes, run.sizes),
    "Gaps, Kolmogorov distance": lambda real, run: _kolmogorov(
        np.diff(real.times_ns), np.diff(run.times_ns)
    ),
    "Logscale diagram of bytes from 1 ms, mean distance in log2": _diagram_distance,
    "99th percentile of the wait at 70% load, over the trace's": _wait_ratio,
    "Replay score": _replay,
    "Likeness of outline": _outline_likeness,
}


def joint_table(traces: Sequence[bk.Trace]) -> str:
    figures: dict[str, list[str]] = {}
    for trace in traces:
        model = bk.fit(trace, "joint")
        synthetic = list(runs(model, trace.duration))
        for label, measure in _MEASURES.items():
            median = np.median([measure(trace, run) for run in synthetic])
            figures.setdefault(label, []).append(f"{median:.2f}")
        error = buffer_error(trace, synthetic, utilizations=OTHER_UTILIZATIONS)
        label = f"Buffer error at utilizations {', '.join(map(str, OTHER_UTILIZATIONS))}"
        figures.setdefault(label, []).append(f"{error:.2f}")
        with TemporaryDirectory() as folder:
            model.save(path := Path(folder) / "model.json")
            figures.setdefault("Model file, kB", []).append(f"{path.stat().st_size / 1000:.0f}")
    return markdown_table(["Measure", *TRACES], ([label, *row] for label, row in figures.items()))


def main() -> None:
    def traces() -> list[bk.Trace]:
        return [bk.read(data_dir() / "traces" / file, **how) for file, how in TRACES.values()]

    tables = {
        "models": lambda: models_table(traces()),
        "joint": lambda: joint_table(traces()),
        "halves": lambda: halves_table(traces()),
    }
    make_tables("docs/background/fidelity.md", __doc__, tables)


if __name__ == "__main__":
    main()
