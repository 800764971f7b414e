"""Score the columns of synthetic rows, beside drawing them independently and replaying them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import data_dir
from bench.pages import make_tables, markdown_table
from burstkit._rows import Rows
from burstkit.analysis._links import rank_links
from burstkit.queue import buffer_error
from burstkit.report._comparison import _columns

SEEDS = range(3001, 3006)
SETS: dict[str, tuple[str, dict[str, Any]]] = {
    "Azure LLM": (
        "requests/azure-llm-code.csv.gz",
        {"size_column": "ContextTokens", "columns": {"GeneratedTokens": "number"}},
    ),
    "Mooncake LLM": (
        "requests/mooncake-conversation.jsonl.gz",
        {"size_column": "input_length", "time_unit": "ms", "columns": {"output_length": "number"}},
    ),
    "CloudPhysics disk": (
        "requests/cloudphysics-io.csv.gz",
        {"columns": {"op": "category", "lbn": "key"}},
    ),
    "Data centre": ("traces/datacentre.pcap.xz", {"columns": ["protocol", "flow"]}),
}
OTHER_SETS: dict[str, tuple[str, dict[str, Any]]] = {
    "NASA web": (
        "traces/nasa-http.tsv.gz",
        {"columns": {"host": "key", "url": "key", "response": "category"}},
    ),
    "YouTube, moving": (
        "traces/youtube-moving.pcap.gz",
        {"columns": ["protocol", "direction", "flow"]},
    ),
    "YouTube, TCP": ("traces/youtube-tcp.pcap.gz", {"columns": ["protocol", "flow"]}),
    "Netflix": (
        "traces/netflix.csv.gz",
        {"columns": {"Protocol": "category", "Source": "key", "Destination": "key"}},
    ),
    "Data centre flows": ("traces/datacentre.pcap.xz", {"kind": "flows"}),
}
LIMITS = {
    "spread": 0.03,
    "links": 0.06,
    "work": 1.12,
    "distinct": 1.2,
    "heavy": 0.06,
    "reuse": 0.06,
    "copied": 0.02,
}
CACHES = 4 ** np.arange(9)
COPY_ROWS = 32


def read_set(file: str, options: dict[str, Any]) -> bk.Trace:
    trace = bk.read(data_dir() / file, **options)
    assert isinstance(trace, bk.Trace)
    return trace


def independent(real: bk.Trace, run: bk.Trace, seed: int) -> bk.Trace:
    """Our times and sizes, with each column drawn at random from the real one."""
    random, columns = np.random.default_rng(seed), real._rows.columns
    drawn = {name: columns[name][random.integers(len(real), size=len(run))] for name in columns}
    return bk.Trace._of(Rows(run.times_ns, run.sizes, drawn))


def replayed(real: bk.Trace, seed: int) -> bk.Trace:
    """The real rows from a random one on, and then those before it."""
    order = np.roll(np.arange(len(real)), np.random.default_rng(seed).integers(len(real)))
    gaps_ns = np.diff(real.times_ns, prepend=real.times_ns[0])
    return bk.Trace._of(real._rows[order].retimed(np.cumsum(gaps_ns[order])))


def _patterns(trace: bk.Trace) -> NDArray[np.uint64]:
    """A hash of each run of sizes that are not all alike."""
    count = len(trace) - COPY_ROWS + 1
    hashes, varies = np.zeros(count, np.uint64), np.zeros(count, bool)
    for shift in range(COPY_ROWS):
        sizes = trace.sizes[shift : shift + count]
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + sizes
        varies |= sizes != trace.sizes[:count]
    return hashes[varies]


def scores(real: bk.Trace, runs: Sequence[bk.Trace]) -> Iterator[tuple[str, float]]:
    """Each figure, once for every column that it applies to."""

    def miss(measure: Callable[[bk.Trace], Any]) -> float:
        return float(
            np.abs(np.median([measure(run) for run in runs], axis=0) - measure(real)).max()
        )

    def blended(trace: bk.Trace, name: str) -> bk.Trace:
        work = trace.sizes / real.mean_size + 3 * trace.columns[name] / real.columns[name].mean()
        return bk.Trace.from_ns(trace.times_ns, np.rint(1000 * work))

    yield "links", miss(lambda t: rank_links(t, [n for n in t.kinds if t.kinds[n] == "number"]))
    wanted = _columns.named(real, _columns.measure(real, real))
    made = _columns.named(real, np.median([_columns.measure(real, run) for run in runs], axis=0))
    for name, kind in real.kinds.items():
        pairs = {figure.key: (made[name][figure], value) for figure, value in wanted[name].items()}
        if kind == "key":
            yield "distinct", max(pairs["distinct"]) / min(pairs["distinct"])
            yield "heavy", max(pairs["heavy"]) - min(pairs["heavy"])
            yield "reuse", miss(partial(_columns.hit_ratios, name=name, capacities=CACHES))
        else:
            yield "spread", pairs["distance"][0]
        if kind == "number":
            yield "work", buffer_error(blended(real, name), [blended(run, name) for run in runs])
    seen = _patterns(real)
    early, late = np.array_split(seen, 2)
    copied = np.median([np.isin(_patterns(run), seen).mean() for run in runs])
    yield "copied", max(float(copied - np.isin(late, early).mean()), 0)


def _rows(label: str, real: bk.Trace, with_baselines: bool) -> Iterator[list[str]]:
    model = bk.fit(real)
    ours = [model.generate(real.duration, seed) for seed in SEEDS]
    methods = {"burstkit": ours}
    if with_baselines:
        methods["independent"] = [independent(real, run, run.seed or 0) for run in ours]
        methods["replay"] = [replayed(real, seed) for seed in SEEDS]
    for method, runs in methods.items():
        worst = dict.fromkeys(LIMITS, -math.inf)
        for figure, value in scores(real, runs):
            worst[figure] = max(worst[figure], value)
        cells = [
            "" if value < 0 else f"**{value:.3f}**" if value > LIMITS[figure] else f"{value:.3f}"
            for figure, value in worst.items()
        ]
        yield [label if method == "burstkit" else "", method, *cells]


def scores_table() -> str:
    rows = [["Target, at most", "", *map(str, LIMITS.values())]]
    for label, source in (SETS | OTHER_SETS).items():
        rows += _rows(label, read_set(*source), with_baselines=label in SETS)
    flows = read_set(*OTHER_SETS["Data centre flows"])
    rows += _rows("Its later flows", flows.between(20, flows.duration), with_baselines=False)
    return markdown_table(["Data", "Method", *LIMITS], rows)


def main() -> None:
    make_tables("docs/background/columns.md", __doc__, {"scores": scores_table})


if __name__ == "__main__":
    main()
