"""Writing measured figures into the manual."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.harness import ROOT
from burstkit import BurstkitWarning, _core


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def replace_section(page: Path, name: str, text: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->; the prose around it is kept."""
    pattern = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, found = pattern.subn(lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page.name} has no section <!-- {name} -->")
    page.write_text(content, "utf-8")


def make_tables(page: str, description: str, tables: Mapping[str, Callable[[], str]]) -> None:
    """A script's command line: print the tables named, and with --write put them in the page."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; default: all")
    parser.add_argument("--write", action="store_true", help=f"put them in {page}")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"no table {unknown.pop()!r}")

    # A model that does not suit a trace says so, and its score says the same.
    warnings.simplefilter("ignore", BurstkitWarning)
    for name in options.tables or tables:
        table = tables[name]()
        print(table, end="\n\n", flush=True)
        if options.write:
            replace_section(ROOT / page, name, table)


def machine() -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return (
        f"Measured on {os.cpu_count()} cores of {processor} ({_core.instruction_set()}), with "
        f"{platform.system()}, Python {platform.python_version()} and NumPy {np.__version__}."
    )
