"""Score plans made from each tenth of a real trace against the whole of it."""

import argparse
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import burstkit as bk
from bench.fidelity import block_bootstrap
from bench.harness import ROOT, data_dir
from bench.pages import markdown_table, replace_section
from burstkit.planning._measured import end_to_end, replayed
from burstkit.planning._question import Question
from burstkit.planning._sample import Sample, drawn

TRACES: dict[str, tuple[str, dict[str, Any]]] = {
    "pAug gaps": ("traces/bellcore-paug89-gaps.txt.gz", {"kind": "gaps", "packet_size": 434}),
    "pAug 100k": ("traces/bellcore-paug89-100k.tl", {}),
    "Data centre": ("traces/datacentre.pcap.xz", {}),
    "FTP": ("traces/lbnl-ftp-day.csv.gz", {}),
    "Netflix": ("traces/netflix.csv.gz", {}),
    "YouTube": ("traces/youtube-tcp.pcap.gz", {}),
    "LLM requests": ("requests/azure-llm-code.csv.gz", {"size_column": "ContextTokens"}),
}
# These took no part in choosing the forecast's constants.
OTHERS: dict[str, tuple[str, dict[str, Any]]] = {
    "Video call": ("traces/video-call.csv.gz", {}),
    "YouTube, moving": ("traces/youtube-moving.pcap.gz", {}),
    "NASA web": ("traces/nasa-http.tsv.gz", {}),
    "LLM chat": ("requests/mooncake-conversation.jsonl.gz", {"size_column": "input_length"}),
    "Disk": ("requests/cloudphysics-io.csv.gz", {}),
}
PARTS, FEWEST_PACKETS = 10, 500
LOSS, BUFFER_PACKETS, CONFIDENCE = 1e-3, 100, 0.9


def bootstrap_rate(capture: bk.Trace, buffer: float) -> float:
    """The 18th of 19 block bootstraps, each ten times as long as the capture."""
    rates = []
    for run in range(19):
        parts = [block_bootstrap(capture, PARTS * run + index) for index in range(PARTS)]
        rates.append(Question(LOSS, buffer=buffer).need(replayed(end_to_end(parts))))
    return sorted(rates)[17]


def trials(trace: bk.Trace) -> Iterator[dict[str, float]]:
    """For each tenth: what each method chose, and the ends of the interval, over the need."""
    buffer, step = BUFFER_PACKETS * trace.mean_size, trace.duration / PARTS
    needed = float(bk.rate_for_loss(trace, LOSS, buffer=buffer))
    for index in range(PARTS):
        capture = trace.between(index * step, (index + 1) * step)
        if len(capture) < FEWEST_PACKETS:
            continue
        plan = bk.plan(
            capture,
            trace.duration,
            loss=LOSS,
            buffer=buffer,
            confidence=CONFIDENCE,
            backtest=False,
        )
        rates = {"plan": plan.rate or 0, "bootstrap": bootstrap_rate(capture, buffer)}
        rates |= plan.baselines | dict(zip(("low", "high"), plan.interval, strict=True))
        yield {method: rate / needed for method, rate in rates.items()}


def holds_table(traces: Mapping[str, bk.Trace]) -> str:
    methods = ("plan", "bootstrap", "replay", "poisson", "mean")

    def cells(found: Sequence[Mapping[str, float]]) -> list[str]:
        ratios = {method: np.array([one[method] for one in found]) for method in found[0]}
        covered = np.mean((ratios["low"] <= 1) & (ratios["high"] >= 1))
        scores = (f"{np.mean(ratios[m] >= 1):.0%}, {np.median(ratios[m]):.2f}" for m in methods)
        return [str(len(found)), *scores, f"{covered:.0%}"]

    by_trace = {name: list(trials(trace)) for name, trace in traces.items()}
    by_trace["All"] = [one for found in by_trace.values() for one in found]
    header = ["Trace", "Tenths", "`plan`", "Block bootstrap", "Replay", "Poisson", "Mean rate"]
    rows = ([name, *cells(found)] for name, found in by_trace.items())
    return markdown_table([*header, "Need in the 90% interval"], rows)


def sampling_table(traces: Mapping[str, bk.Trace]) -> str:
    """The need found from a sample of a future of 2^24 packets, over that from all of it."""
    buffers, rows = (100, 10_000), []
    for name, trace in traces.items():
        model = bk.forecast(trace)
        end_ns = round(2**24 / model.packet_rate * 1e9)
        questions = [Question(LOSS, buffer=packets * trace.mean_size) for packets in buffers]
        ratios = []
        for seed in range(1, 10):
            sample = drawn(model._engine, seed, end_ns, 2**19)
            whole = Sample.whole(model.generate(end_ns / 1e9, seed)._rows, end_ns)
            ratios.append([one.need(sample, 2e-3) / one.need(whole, 2e-3) for one in questions])
        spans = np.quantile(ratios, [0.5, 0, 1], axis=0).T
        rows.append([name, *("{:.2f} ({:.2f} to {:.2f})".format(*span) for span in spans)])
    return markdown_table(["Trace", *(f"Buffer of {n:,} packets" for n in buffers)], rows)


def main() -> None:
    tables = {
        "holds": (holds_table, TRACES),
        "others": (holds_table, OTHERS),
        "sampling": (sampling_table, TRACES),
    }
    parser = argparse.ArgumentParser(prog="python -m bench.plans", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; default: all")
    parser.add_argument("--write", action="store_true", help="put them in docs/background/plans.md")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"no table {unknown.pop()!r}")

    warnings.simplefilter("ignore", bk.BurstkitWarning)
    for name in options.tables or tables:
        make, files = tables[name]
        table = make(
            {label: bk.read(data_dir() / file, **how) for label, (file, how) in files.items()}
        )
        print(table, end="\n\n", flush=True)
        if options.write:
            replace_section(ROOT / "docs/background/plans.md", name, table)


if __name__ == "__main__":
    main()
