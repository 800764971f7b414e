"""Results as people read them: a table in text or HTML, and plain data for JSON."""

import html
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit._errors import printable
from burstkit._units import format_duration

_MAX_ROWS = 40


def percent(ratio: float) -> str:
    return "100%" if ratio >= 0.9995 else f"{100 * ratio:.3g}%"


def wait(seconds: float) -> str:
    return "-" if math.isnan(seconds) else format_duration(seconds)


def cells(style: Callable[[float], str], values: ArrayLike) -> list[str]:
    return [style(value) for value in np.ravel(values).tolist()]


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, where a number that is not finite is None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fields_html(fields: Iterable[tuple[str, str]]) -> str:
    """Names down the side, and their texts beside them."""
    row = '<tr><th>{}</th><td style="text-align: left">{}</td></tr>'
    return f"<table>{''.join(row.format(*map(html.escape, field)) for field in fields)}</table>"


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, list[str]]
    note: str = ""

    def _rows(self) -> list[tuple[str, ...]]:
        rows = list(zip(*self.columns.values(), strict=True))
        if len(rows) > _MAX_ROWS:
            rows[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [("...",) * len(self.columns)]
        return rows

    def text(self) -> str:
        rows = [[*map(printable, row)] for row in (self.columns, *self._rows())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        return printable("\n".join([self.title, *lines, *textwrap.wrap(self.note, 88)]))

    def html(self) -> str:
        def line(tag: str, row: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        body = "".join(line("td", row) for row in self._rows())
        note = self.note and f"<p>{html.escape(self.note)}</p>"
        return (
            f"<table><caption>{html.escape(self.title)}</caption>"
            f"<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>{note}"
        )


class Tabular:
    """A result that shows itself as a table, in a terminal and in a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
