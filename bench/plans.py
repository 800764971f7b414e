"""Score plans made from each tenth of a real trace against the whole of it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import burstkit as bk
from bench.fidelity import block_bootstrap
from bench.pages import make_tables, markdown_table
from bench.sources import HARD, MAIN, SET_ASIDE, Sources, real_trace
from burstkit.planning._measured import end_to_end, replayed
from burstkit.planning._question import Question
from burstkit.planning._sample import Sample, drawn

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


def holds_table(sources: Sources) -> str:
    methods = ("plan", "bootstrap", "replay", "poisson", "mean")

    def cells(found: Sequence[Mapping[str, float]]) -> list[str]:
        ratios = {method: np.array([one[method] for one in found]) for method in found[0]}
        covered = np.mean((ratios["low"] <= 1) & (ratios["high"] >= 1))
        scores = (f"{np.mean(ratios[m] >= 1):.0%}, {np.median(ratios[m]):.2f}" for m in methods)
        return [str(len(found)), *scores, f"{covered:.0%}"]

    by_trace = {name: list(trials(real_trace(name))) for name in sources}
    by_trace["All"] = [one for found in by_trace.values() for one in found]
    header = ["Trace", "Tenths", "`plan`", "Block bootstrap", "Replay", "Poisson", "Mean rate"]
    rows = ([name, *cells(found)] for name, found in by_trace.items())
    return markdown_table([*header, "Need in the 90% interval"], rows)


def sampling_table(sources: Sources) -> str:
    """The need found from a sample of a future of 2^24 packets, over that from all of it."""
    buffers, rows = (100, 10_000), []
    for name in sources:
        trace = real_trace(name)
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
        "main": lambda: holds_table(MAIN),
        "hard": lambda: holds_table(HARD),
        "set-aside": lambda: holds_table(SET_ASIDE),
        "sampling": lambda: sampling_table(MAIN),
    }
    make_tables("docs/background/plans.md", __doc__, tables)


if __name__ == "__main__":
    main()
