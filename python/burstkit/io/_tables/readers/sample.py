"""The first lines of a table, split into rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from burstkit._core import text
from burstkit.io._tables.cells import decode, is_date_time, split_number
from burstkit.io._tables.table import SAMPLE_ROWS

# Delimiters that stand for more than themselves.
BLANKS, ACCESS_LOG, JSON, ONE_FIELD = " ", "[", "{", "\0"
MAX_COLUMNS = 2**12
_MAX_PREAMBLE_LINES, _MAX_FOOTER_LINES = 2**12, 16


class Row(NamedTuple):
    """One row of the sample."""

    line: int
    fields: list[bytes]
    cells: list[str]
    values: frozenset[int]  # the cells that hold a number or a time
    is_comment: bool

    @property
    def filled(self) -> int:
        """The cells up to the last that is not empty."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


@dataclass(frozen=True)
class Layout:
    """How to split the rows, their names if any, and the first rows of data."""

    delimiter: str
    names: list[str]
    header: list[bytes]
    rows: list[Row]
    doubtful_title: Row | None = None  # it has digits, and no header parts it from the data
    titles: Sequence[str] = ()  # the cells above the header

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names) or Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]

    def column(self, index: int) -> list[str]:
        """The first cells of a column."""
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]


def _is_value(cell: str) -> bool:
    return len(cell) < 80 and (bool(split_number(cell)) or is_date_time(cell))


def sample_lines(sample: bytes, most: int = _MAX_PREAMBLE_LINES) -> list[bytes]:
    """The first lines, with their ends: enough to hold a sample of rows, and no summary."""
    lines, content = [], 0
    for found in islice(re.finditer(rb"[^\r\n]*(?:\r\n?|\n)", sample), most):
        if content == SAMPLE_ROWS or (content > 1 and found[0].strip(b'",;\t\r\n') == b"Summary"):
            break
        lines.append(found[0])
        content += has_content(found[0])
    return lines


def has_content(line: bytes) -> bool:
    return line.strip()[:1] not in (b"", b"#")


def is_footer(lines: Sequence[bytes], delimiter: str, places: set[int]) -> bool:
    """Whether the last lines of a file are a few words, with no value in any of these columns."""
    if len(lines) > _MAX_FOOTER_LINES or sum(map(len, lines)) > 2**12:
        return False
    rows = split_rows([line + b"\n" for line in lines], delimiter)
    return not any(row.values & places or row.cells[0][:1].isdigit() for row in rows)


def plain_layout(names: list[str], sample: bytes) -> Layout:
    """Of rows with tabs that a reader has made itself."""
    return Layout("\t", names, [], split_rows(sample_lines(sample), "\t"))


def split_rows(lines: Sequence[bytes], delimiter: str) -> list[Row]:
    rows, index = [], 0
    while index < len(lines):
        line, count = lines[index], 1
        is_comment = text.is_comment(line, delimiter)
        fields, length = text.split_row(line.lstrip(b"#") if is_comment else line, delimiter)
        if not length and not is_comment:  # a quoted field goes on to the next line
            rest = b"".join(lines[index:])
            fields, length = text.split_row(rest, delimiter)
            count = len(rest[:length].splitlines()) or 1
            fields = fields if length else text.split_row(line.replace(b'"', b""), delimiter)[0]
        if any(fields):
            del fields[MAX_COLUMNS + 1 :]
            cells = [decode(field) for field in fields]
            values = frozenset(place for place, cell in enumerate(cells) if _is_value(cell))
            rows.append(Row(index + 1, fields, cells, values, is_comment))
        index += count
    return rows
