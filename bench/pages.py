"""Writing measured figures into the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from burstkit import _core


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


def machine() -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return (
        f"Measured on {os.cpu_count()} cores of {processor} ({_core.instruction_set()}), with "
        f"{platform.system()}, Python {platform.python_version()} and NumPy {np.__version__}."
    )
