"""How often the 95% intervals of scaling analysis miss the truth, and how wide they are."""

import argparse
import warnings
from collections.abc import Callable
from runpy import run_path
from types import SimpleNamespace
from typing import Any

import numpy as np

from bench.harness import ROOT
from bench.pages import markdown_table, replace_section
from burstkit import analysis

# The tests' own series, which are made without burstkit.
scaling = SimpleNamespace(**run_path(str(ROOT / "tests" / "support" / "scaling.py")))
METHODS = ("wavelet", "whittle", "variance-time")
Case = tuple[str, Callable[..., Any], float, int]  # name, family, H, log2 of the length


def cases() -> dict[str, list[Case]]:
    def listed(families: dict[str, Any], power: int) -> list[Case]:
        return [(name, family, hurst, power) for name, (family, hurst) in families.items()]

    exact = [(0.3, 16), (0.5, 16), (0.8, 16), (0.95, 16), (0.8, 10), (0.8, 13)]
    tuning, held_out = scaling.TUNING_FAMILIES, scaling.HELD_OUT_FAMILIES
    # The first four, and those that miss most often when they are short.
    hard = [*list(tuning)[:4], "Pareto sessions seen as Poisson counts", "fGn + 0.1 AR(1) of 0.95"]
    hard += ["Poisson sessions of 24 steps", "AR(1) of 0.5 + 0.2 AR(1) of 0.95"]
    return {
        "exact": [("fGn", scaling.noise, hurst, power) for hurst, power in exact],
        "tuning": listed(tuning, 16),
        "short": [(name, *tuning[name], power) for name in hard for power in (12, 14)],
        "held-out": listed(held_out, 16) + listed(held_out, 13),
    }


def hurst_row(case: Case, runs: int, seed: int) -> list[str]:
    name, family, truth, power = case
    rng, found, warned = np.random.default_rng([seed, power, *name.encode()]), [], []
    for _ in range(runs):
        series = family(2**power, rng, truth)
        for method in METHODS:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                estimate = analysis.hurst(series, method=method)
            found.append([estimate.value, *estimate.interval])
            warned.append(bool(caught))
    values, lows, highs = np.reshape(found, (runs, 3, 3)).T
    warns = np.reshape(warned, (runs, 3)).T
    silent = (~warns & ((truth < lows) | (highs < truth))).mean(1)
    error = np.sqrt(np.mean((values[0] - truth) ** 2))
    return [
        *(name, f"2^{power}", f"{truth:.2f}", f"{values[0].mean():.3f}", f"{error:.3f}"),
        " / ".join(f"{width:.3f}" for width in np.median(highs - lows, axis=1)),
        " / ".join(f"{100 * share:.0f}" for share in warns.mean(1)),
        " / ".join(f"{100 * share:.0f}" for share in silent),
    ]


def multifractal_row(hurst: float, power: int, runs: int, seed: int) -> list[str]:
    truths = np.array([hurst, 0, 0, -4 * hurst - 1, 4 * hurst - 1, hurst, hurst])
    found = [
        np.vstack(
            [
                analysis.log_cumulants(series).intervals,
                analysis.partition_function(series, orders=[-4, 4]).intervals,
                analysis.multiscale_diagram(series, orders=[1, 4], warn=False).intervals,
            ]
        )
        for series in scaling.exact_fgn(hurst, 2**power, seed, runs)
    ]
    lows, highs = np.array(found).T
    covered = ((truths >= lows.T) & (truths <= highs.T)).mean(0)
    cells = map("{:.0%} ({:.3f})".format, covered, np.median(highs - lows, axis=1))
    return [f"{hurst:.2f}", f"2^{power}", *cells]


def table(name: str, runs: int, seed: int) -> str:
    if name == "multifractal":
        header = ["H", "Length", "c1", "c2", "c3", "T(-4)", "T(4)", "h(1)", "h(4)"]
        sizes = [(0.3, 16), (0.5, 16), (0.8, 16), (0.95, 16), (0.8, 13), (0.8, 18)]
        return markdown_table(header, (multifractal_row(*size, runs, seed) for size in sizes))
    runs //= 2 if name == "tuning" else 1  # it is long, and proves the least
    header = ["Series", "Length", "H", "Mean", "Error", "Width", "Warned, %", "Silent misses, %"]
    return markdown_table(header, (hurst_row(case, runs, seed) for case in cases()[name]))


def main() -> None:
    names = [*cases(), "multifractal"]
    parser = argparse.ArgumentParser(prog="python -m bench.intervals", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(names)}; default: all")
    parser.add_argument("--runs", type=int, default=100, help="series for each row")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the tables in their pages")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(names):
        parser.error(f"no table {unknown.pop()!r}")
    for name in options.tables or names:
        text = table(name, options.runs, options.seed)
        print(f"{name}\n\n{text}\n", flush=True)
        if options.write:
            tuned = name in ("tuning", "short")
            page = "bench/intervals.md" if tuned else "docs/background/analysis.md"
            replace_section(ROOT / page, name, text)


if __name__ == "__main__":
    main()
