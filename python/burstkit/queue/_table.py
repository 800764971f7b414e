"""Results as people read them: a table in text or HTML, and plain data for JSON."""

import html
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit._units import format_duration, format_rate, format_size

_MAX_ROWS = 40


def percent(ratio: float) -> str:
    return "100%" if ratio >= 0.9995 else f"{100 * ratio:.3g}%"


def wait(seconds: float) -> str:
    return "-" if math.isnan(seconds) else format_duration(seconds)


def packet_count(count: float) -> str:
    return f"{count:,.0f} pkt" if count >= 100 else f"{count:.3g} pkt"


def cells(style: Callable[[float], str], values: ArrayLike) -> list[str]:
    return [style(value) for value in np.ravel(values).tolist()]


def link_columns(rate: ArrayLike, buffer: ArrayLike, packets: ArrayLike) -> dict[str, list[str]]:
    limits = zip(np.ravel(buffer).tolist(), np.ravel(packets).tolist(), strict=True)
    return {
        "rate": cells(format_rate, rate),
        "buffer": [format_size(size) if n == math.inf else packet_count(n) for size, n in limits],
    }


def plain(values: ArrayLike) -> Any:
    """Nested lists of numbers, with None for the infinities and NaN that JSON lacks."""
    array = np.asarray(values)
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, list[str]]

    def _rows(self) -> list[tuple[str, ...]]:
        rows = list(zip(*self.columns.values(), strict=True))
        if len(rows) > _MAX_ROWS:
            rows[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [("...",) * len(self.columns)]
        return rows

    def text(self) -> str:
        rows = [tuple(self.columns), *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([self.title, *("  ".join(map(str.rjust, row, widths)) for row in rows)])

    def html(self) -> str:
        def line(tag: str, row: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        body = "".join(line("td", row) for row in self._rows())
        return (
            f"<table><caption>{html.escape(self.title)}</caption>"
            f"<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        )
