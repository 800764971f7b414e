"""Score the models of arrivals alone with the mean size and with the trace's sizes."""

import inspect
import warnings
from collections.abc import Iterable

import numpy as np

import burstkit as bk
from bench.fidelity import TRACES, runs
from bench.harness import ROOT, data_dir
from bench.pages import markdown_table, replace_section
from burstkit.models._registry import checked_fitter
from burstkit.queue import buffer_error, buffer_table

MODELS = ("mwm", "mginf", "onoff", "mmpp", "fgn", "poisson")
SIZES = ("empirical", "mean")


def errors(trace: bk.Trace) -> list[list[float]]:
    """By model, and then by choice of sizes."""
    table = buffer_table(trace)
    fits = ([bk.fit(trace, name, sizes=sizes) for sizes in SIZES] for name in MODELS)
    return [[buffer_error(table, runs(model, trace.duration)) for model in pair] for pair in fits]


def _cell(pair: Iterable[float]) -> str:
    return " / ".join(f"{error:.2f}" if error < 10 else f"{error:.0f}" for error in pair)


def _default(name: str) -> str:
    return str(inspect.signature(checked_fitter(name)).parameters["sizes"].default)


def main() -> None:
    warnings.simplefilter("ignore", bk.BurstkitWarning)
    measured = {
        label: errors(bk.read(data_dir() / "traces" / name, **options))
        for label, (name, options) in TRACES.items()
        if "packet_size" not in options
    }
    by_trace = np.array(list(measured.values()))
    columns = [*by_trace, np.exp(np.log(by_trace).mean(axis=0))]
    rows = (
        [f"`{name}`", *(_cell(each[row]) for each in columns), _default(name)]
        for row, name in enumerate(MODELS)
    )
    text = markdown_table(["Empirical / mean", *measured, "Geometric mean", "Default"], rows)
    print(text)
    replace_section(ROOT / "docs/background/fidelity.md", "sizes", text)


if __name__ == "__main__":
    main()
