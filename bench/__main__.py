"""Measure every hot path beside its peer, and print the ratios."""

import argparse
import pkgutil
from importlib import import_module

from rich.console import Console
from rich.markdown import Markdown

from bench import speed
from bench.harness import ROOT, Row
from bench.pages import machine, markdown_table, replace_section


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _figure(row: Row, value: float) -> str:
    ratios = {"time": " of its time", "size": " of its size", "speed": " times as fast"}
    return _number(value) + ratios.get(row.sense, f" {row.unit}")


def _cells(row: Row) -> list[str]:
    target = ""
    if row.target is not None:
        bound = "at least" if row.sense == "speed" else "at most"
        target = f"{bound} {_number(row.target)}{'' if row.met else ', **missed**'}"
    peer = "" if row.peer is None else f"{_number(row.peer)} {row.unit}"
    ours = f"{_number(row.ours)} {row.unit}"
    return [row.path, ours, row.beside, peer, _figure(row, row.figure), target]


def main() -> None:
    topics = [module.name for module in pkgutil.iter_modules(speed.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(topics)}; default: all")
    parser.add_argument(
        "--write", action="store_true", help="put the tables in docs/background/speed.md"
    )
    options = parser.parse_args()
    if unknown := set(options.topics) - set(topics):
        parser.error(f"no topic {unknown.pop()!r}")

    console, page = Console(width=170), ROOT / "docs/background/speed.md"
    for topic in options.topics or topics:
        rows = import_module(f"bench.speed.{topic}").rows()
        header = ["Path", "Ours", "Beside", "Theirs", "Figure", "Target"]
        table = markdown_table(header, map(_cells, rows))
        console.print(Markdown(table))
        if options.write:
            replace_section(page, topic, table)
            replace_section(page, "machine", machine())


if __name__ == "__main__":
    main()
