"""What every report needs."""

import json
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from burstkit._atomic import PathLike, atomic_output
from burstkit._errors import BurstkitError, import_extra, printable
from burstkit._units import format_duration
from burstkit.analysis._samples import Floats

Value = TypeVar("Value")


def attempt(analysis: Callable[[], Value]) -> Value | None:
    """None if the traffic is too short, sparse or regular: the rest of a report still stands."""
    try:
        return analysis()
    except BurstkitError:
        return None


def median(runs: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    unknown = np.isnan(runs).all(axis=0)  # no run gave the figure, which NumPy would warn of
    return np.where(unknown, np.nan, np.nanmedian(np.where(unknown, 0, runs), axis=0))


def round_numbers(low: float, high: float, mantissas: tuple[float, ...]) -> Floats:
    """Each mantissa times each power of ten, from `low` to the first that reaches `high`."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(max(low, high))) + 1)
    numbers = np.outer(powers, mantissas).ravel()
    numbers = numbers[numbers >= low]
    return numbers[: np.searchsorted(numbers, high) + 1]


def scale_name(octave: int, interval: float | None) -> str:
    return format_duration(interval * 2**octave) if interval else f"{2**octave:,} samples"


def scale_span(octaves: tuple[int, int], interval: float | None) -> str:
    return " to ".join(scale_name(octave, interval) for octave in octaves)


def wrapped(text: str, indent: str = "") -> str:
    """Lines for a terminal, hanging under `indent`, with no number parted from its unit."""
    tied = re.sub(r"(?<=\d) (?=([num]?s|min|h|d|[kMG]?B|[kMG]?bit/s)\b)", "\0", text)
    lines = textwrap.fill(tied, 88, initial_indent=indent, subsequent_indent=" " * len(indent))
    return lines.replace("\0", " ")


def is_page(path: PathLike) -> bool:
    """Whether a report of this name is HTML, and not JSON."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".json", ""):
        raise BurstkitError(f"a report is saved as .html or .json, not as {suffix}")
    return suffix != ".json"


class Report:
    """A report can be printed, turned into plain data, or saved as a page."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _text(self) -> str:
        raise NotImplementedError

    def _page(self) -> str:
        raise NotImplementedError

    def to_html(self) -> str:
        """The whole report as one page that needs no other file. It takes the `plot` extra."""
        import_extra("matplotlib", "plot", "an HTML report")
        return self._page()

    def save(self, path: PathLike) -> None:
        """Write the page, or `to_dict` if the name ends in .json; whole or not at all."""
        as_page = is_page(path)
        with atomic_output(path) as file:
            text = self.to_html() if as_page else json.dumps(self.to_dict(), indent=1)
            file.write(text.encode(errors="replace"))  # a file's name need not be valid Unicode

    def __str__(self) -> str:
        return printable(self._text())

    def __repr__(self) -> str:
        return str(self)
