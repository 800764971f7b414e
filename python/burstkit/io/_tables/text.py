"""Reads text: delimited tables, the columns of well-known tools, and web access logs."""

import codecs
import sys
from collections.abc import Iterator
from itertools import chain

from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit.io._content import Content
from burstkit.io._input import BLOCK_BYTES, Input
from burstkit.io._options import Settings
from burstkit.io._tables.cells import Spelling, likely_mark, sample_column, spelling_of_times
from burstkit.io._tables.columns import Plan, Planner
from burstkit.io._tables.layout import (
    ACCESS_LOG,
    BLANKS,
    MAX_COLUMNS,
    SAMPLE_ROWS,
    decode,
    find_layout,
)
from burstkit.io._tables.rows import LONG_LINE, Batch, column_spec, describe_fault, table_content
from burstkit.io._tables.tools import recognise_tool

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zeros between ASCII characters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(high) > 1 and 0 not in low and 4 * high.count(0) >= 3 * len(high):
            return encoding
    return None


def is_text(stream: Input) -> bool:
    """Whether the first bytes hold next to no control characters, or are wide text."""
    head = stream.peek(512)
    controls = sum(byte < 9 or 13 < byte < 32 for byte in head)
    return controls <= max(len(head) / 50, 2) or bool(wide_encoding(head))


def read_table(stream: Input, settings: Settings) -> Content:
    """Judge the layout from the first lines, and hand the rest to the C++ parser."""
    name, blocks = stream.name, _text_blocks(stream)
    head = _first_lines(blocks, name)
    wanted = (settings.time_column, settings.size_column, settings.count_column)
    layout = find_layout(
        head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1],
        name,
        ACCESS_LOG if settings.format == "weblog" else settings.delimiter,
        [column.casefold() for column in wanted if isinstance(column, str)],
    )
    width = layout.width
    if width > MAX_COLUMNS:
        raise BurstkitError(f"{name} has more than the limit of {MAX_COLUMNS:,} columns")
    cells = [layout.column(index) for index in range(width)]
    decimal = settings.decimal or likely_mark(chain(*cells), layout.delimiter)
    names: list[str | None] = [*layout.names] or [None] * width
    columns = [sample_column(i, names[i], cells[i], decimal) for i in range(width)]
    format, settings = recognise_tool(layout, columns, settings, name)
    plan = Planner(columns, settings, name).plan()
    if title := layout.doubtful_title:
        warn(f"line {title.line} of {name}, {' '.join(title.cells)[:60]!r}, was taken for a title")

    spelling = Spelling(decimal)
    if stamps := plan.date or plan.time:
        places = (f"line {row.line}" for row in layout.rows)
        times = list(zip(places, cells[stamps.index], strict=True))
        spelling = spelling_of_times(times, stamps.is_date_time, decimal, settings, name)
    # Free text in the last column may hold the delimiter; elsewhere a stray one shifts the columns.
    last_is_text = columns[-1].numbers is None and not columns[-1].is_date_time and any(cells[-1])
    open_ended = format == "tshark" or (last_is_text and format != "weblog")
    must_be_full = layout.delimiter in (BLANKS, ACCESS_LOG) and not open_ended
    parser = text.TableParser(
        [column_spec(plan, role, spelling) for role in plan.columns],
        delimiter=layout.delimiter,
        decimal_mark=spelling.decimal,
        day_first=spelling.day_first,
        may_skip_rows=plan.kind == "times",
        min_fields=width if must_be_full else 0,
        max_fields=sys.maxsize if open_ended else width,
        header=layout.header,
        first_line=layout.rows[0].line,
    )
    rest = chain([head[layout.rows[0].offset :]], blocks)
    return table_content(name, format, plan, _batches(parser, rest, stream, plan, format), settings)


def _text_blocks(stream: Input) -> Iterator[bytes]:
    """The text in UTF-8 or its own code page, with a last line end unless the file was cut."""
    encoding = wide_encoding(stream.peek(64))
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    if stream.peek(3) == codecs.BOM_UTF8:
        stream.read(3)
    while block := stream.read(BLOCK_BYTES):
        yield decoder.decode(block).encode() if decoder else block
    if not stream.cut_short:
        yield (decoder.decode(b"", True).encode() if decoder else b"") + b"\n"


def _first_lines(blocks: Iterator[bytes], name: str) -> bytes:
    """Enough text to judge the layout by, unless its lines are very long."""
    head = b""
    for block in blocks:
        head += block
        lines = head.splitlines() if len(head) > text.MAX_LINE_BYTES else []
        for number, line in enumerate(lines, 1):
            if len(line) > text.MAX_LINE_BYTES:
                raise BurstkitError(f"{name}, line {number:,}: the line {LONG_LINE}")
        if len(head) > 2 * text.MAX_LINE_BYTES or max(map(head.count, b"\n\r")) > SAMPLE_ROWS:
            break
    return head


def _batches(
    parser: text.TableParser, blocks: Iterator[bytes], stream: Input, plan: Plan, format: str
) -> Iterator[Batch]:
    def describe(fault: str, column: int, cell: bytes) -> str:
        if format == "weblog" and fault == "too_few_fields":
            return f"{decode(cell).strip()!r} is not a request in Common or Combined format"
        return describe_fault(fault, plan, column, decode(cell))

    held, rows = b"", 0
    for block in blocks:
        held += block
        held = held[parser.parse(held) :]
        if failure := parser.failure():
            fault, line, _, column, cell = failure
            raise BurstkitError(f"{stream.name}, line {line:,}: {describe(fault, column, cell)}")
        values = parser.take()
        rows += len(values[0])
        yield dict(zip(plan.columns, values, strict=True))
    if held and not stream.cut_short:
        raise BurstkitError(f"{stream.name}, line {parser.line:,}: a quote is never closed")
    stream.warn_if_cut(len(held), "row")
    for fault, line, count, column, cell in parser.skipped():
        reason = describe(fault, column, cell)
        if not rows:
            raise BurstkitError(f"no row of {stream.name} can be read; on line {line:,}, {reason}")
        warn(f"skipped {count:,} row(s) of {stream.name}; on line {line:,}, {reason}")
