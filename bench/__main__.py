"""Measure every hot path beside its peer, and print the ratios."""

import argparse
import pkgutil
from importlib import import_module

from rich.console import Console
from rich.markdown import Markdown

from bench import speed
from bench.harness import ROOT, Row
from bench.pages import machine, markdown_table, replace_section

SPEED_PAGE = ROOT / "docs/background/speed.md"
TARGETS_PAGE = ROOT / "bench/targets.md"
_HEADER = ["Work", "burstkit", "Beside", "Its figure", "Ratio"]


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _cells(row: Row) -> list[str]:
    words = {"time": "of its time", "size": "of its size", "speed": "times as fast"}
    ratio = f"{_number(row.figure)} {words[row.sense]}" if row.sense in words else ""
    peer = "" if row.peer is None else f"{_number(row.peer)} {row.unit}"
    return [row.path, f"{_number(row.ours)} {row.unit}", row.beside, peer, ratio]


def _target(row: Row) -> str:
    if row.target is None:
        return ""
    bound = "at least" if row.sense == "speed" else "at most"
    unit = f" {row.unit}" if row.sense == "amount" else ""
    return f"{bound} {_number(row.target)}{unit}{'' if row.met else ', **missed**'}"


def main() -> None:
    topics = [module.name for module in pkgutil.iter_modules(speed.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(topics)}; default: all")
    parser.add_argument(
        "--write", action="store_true", help="put the tables in the speed page and targets.md"
    )
    options = parser.parse_args()
    if unknown := set(options.topics) - set(topics):
        parser.error(f"no topic {unknown.pop()!r}")

    console = Console(width=170)
    for topic in options.topics or topics:
        rows = list(import_module(f"bench.speed.{topic}").rows())
        figures = markdown_table(_HEADER, map(_cells, rows))
        marked = markdown_table([*_HEADER, "Target"], ([*_cells(r), _target(r)] for r in rows))
        console.print(Markdown(marked))
        if options.write:
            for page, table in (SPEED_PAGE, figures), (TARGETS_PAGE, marked):
                replace_section(page, topic, table)
                replace_section(page, "machine", machine())


if __name__ == "__main__":
    main()
