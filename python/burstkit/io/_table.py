"""Reads text: delimited tables, the columns of well-known tools, and web access logs."""

import codecs
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit.io._cells import is_day_first, require_clear_mark, sample_column, shown_marks
from burstkit.io._columns import Column, Plan, Planner
from burstkit.io._content import Content
from burstkit.io._input import BLOCK_BYTES, Input
from burstkit.io._layout import ACCESS_LOG, BLANKS, SAMPLE_ROWS, Layout, decode, find_layout
from burstkit.io._options import Settings, option
from burstkit.io._rows import Batch, scale_and_limit, table_content

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONG_LINE = f"is longer than the limit of {text.MAX_LINE_BYTES:,} bytes"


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


def read_table(stream: Input, settings: Settings) -> Content:
    """Judge the layout from the first lines, and hand the rest to the C++ parser."""
    name, blocks = stream.name, _text_blocks(stream)
    head = _first_lines(blocks, name)
    wanted = (settings.time_column, settings.size_column, settings.count_column)
    layout = find_layout(
        head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1] or b"\n",
        name,
        ACCESS_LOG if settings.format == "weblog" else settings.delimiter,
        [column.casefold() for column in wanted if isinstance(column, str)],
    )
    cells = [
        [row.cells[index] if index < len(row.cells) else "" for row in layout.rows]
        for index in range(layout.width)
    ]
    marks = [shown_marks(column) for column in cells]
    decimal = settings.decimal or _decimal_mark(set().union(*marks), layout.delimiter)
    names: list[str | None] = [*layout.names] or [None] * layout.width
    columns = [sample_column(i, names[i], cells[i], decimal) for i in range(layout.width)]
    format, settings = _recognise(layout, columns, cells, settings, name)
    plan = Planner(columns, settings, name).plan()

    day_first, time_mark_is_known = True, bool(settings.decimal)
    if plan.time:
        located = [
            (f"line {row.line}", cell)
            for row, cell in zip(layout.rows, cells[plan.time.index], strict=True)
        ]
        if plan.time.is_date_time:
            day_first = is_day_first(located, name, settings.date_order)
        elif not settings.decimal and len(marks[plan.time.index]) == 1:
            (decimal,), time_mark_is_known = marks[plan.time.index], True
        elif not settings.decimal and decimal == ".":
            require_clear_mark(located, name)

    # Free text in the last column may hold the delimiter; elsewhere a stray one shifts the columns.
    last = columns[-1]
    open_ended = last.numbers is None and not last.is_date_time and any(cells[-1])
    open_ended |= format == "tshark"
    parser = text.TableParser(
        [
            (
                column.index,
                cell_type(plan, role),
                *scale_and_limit(plan, role),
                role != "time" or time_mark_is_known,
            )
            for role, column in plan.columns.items()
        ],
        delimiter=layout.delimiter,
        decimal_mark=decimal,
        day_first=day_first,
        may_skip_rows=plan.kind == "times",
        min_fields=layout.width if layout.delimiter == BLANKS and not open_ended else 0,
        max_fields=sys.maxsize if open_ended else layout.width,
        header=layout.header,
        first_line=layout.rows[0].line,
    )
    rest = chain([head[layout.rows[0].offset :]], blocks)
    return table_content(name, format, plan, _batches(parser, rest, stream, plan, format), settings)


def cell_type(plan: Plan, role: str) -> str:
    """What the parser expects in the column of this role."""
    if role != "time":
        return "whole"
    return (
        "date_time" if plan.columns[role].is_date_time else "gap" if plan.kind == "gaps" else "time"
    )


def _decimal_mark(shown: set[str], delimiter: str) -> str:
    if len(shown) == 1:
        return shown.pop()
    return "," if delimiter == ";" and not shown else "."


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
    head = b""
    for block in blocks:
        head += block
        lines = head.splitlines()
        if max(map(len, lines), default=0) > text.MAX_LINE_BYTES:
            number = next(i for i, line in enumerate(lines, 1) if len(line) > text.MAX_LINE_BYTES)
            raise BurstkitError(f"{name}, line {number:,}: the line {_LONG_LINE}")
        if len(lines) > SAMPLE_ROWS or len(head) > 2 * text.MAX_LINE_BYTES:
            break
    return head


def _recognise(
    layout: Layout, columns: list[Column], cells: list[list[str]], settings: Settings, name: str
) -> tuple[str, Settings]:
    """Name the format, and fill in the columns of tools that write no header."""
    if layout.delimiter == ACCESS_LOG:
        return "weblog", settings
    format = {BLANKS: "txt", "\t": "tsv"}.get(layout.delimiter, "csv")
    if layout.names or settings.time_column or settings.kind in ("gaps", "counts"):
        return format, settings
    whole = [column.is_whole for column in columns]

    def with_columns(time: int, size: int) -> Settings:
        return replace(
            settings, kind="times", time_column=time, size_column=settings.size_column or size
        )

    if len(columns) == 4 and set(cells[1]) <= {"I", "P", "B"} and columns[2].numbers is not None:
        # Index, type, display time in ms and bytes, in the order of transmission.
        if settings.kind == "times":
            return "frames", replace(with_columns(3, 4), time_unit=settings.time_unit or "ms")
        steps_ms = np.diff(np.unique(columns[2].numbers))
        period_ns = (
            round(steps_ms[steps_ms < 1.5 * steps_ms.min()].mean() * 1e6) if len(steps_ms) else None
        )
        return "frames", replace(
            settings,
            kind="bytes",
            size_column=4,
            interval_ns=settings.interval_ns or period_ns or None,
        )
    if settings.kind == "bytes":
        return format, settings
    numbered = len(columns) == 4 and (columns[1].is_counter or len(layout.rows) == 1)
    if settings.format == "nspy" or (numbered and whole[0] and whole[3] and columns[2].rises):
        return "nspy", with_columns(3, 4)
    if len(columns) >= 7 and cells[3][0] in ("\N{RIGHTWARDS ARROW}", "->"):
        return "tshark", with_columns(2, 7)
    if format == "txt" and whole == [False] + 5 * [True] and columns[0].rises:
        if not settings.size_column and not settings.packet_size:
            warn(
                f"{name} was read as the Internet Traffic Archive's time, hosts, ports and TCP "
                f"data bytes, which leave headers out; {option('size_column', 6)} confirms it"
            )
        return format, with_columns(1, 6)
    return format, settings


def _batches(
    parser: text.TableParser, blocks: Iterator[bytes], stream: Input, plan: Plan, format: str
) -> Iterator[Batch]:
    held, rows = b"", 0
    for block in blocks:
        held += block
        held = held[parser.parse(held) :]
        if failure := parser.failure():
            fault, line, _, column, cell = failure
            reason = describe_fault(fault, plan, column, decode(cell))
            if format == "weblog" and fault == "too_few_fields":
                reason = f"{decode(cell).strip()!r} is not a request in Common or Combined format"
            raise BurstkitError(f"{stream.name}, line {line:,}: {reason}")
        values = parser.take()
        rows += len(values[0])
        yield dict(zip(plan.columns, values, strict=True))
    if held and not stream.cut_short:
        raise BurstkitError(f"{stream.name}, line {parser.line:,}: a quote is never closed")
    stream.warn_if_cut(len(held), "row")
    for fault, line, count, column, cell in parser.skipped():
        reason = describe_fault(fault, plan, column, decode(cell))
        if not rows:
            raise BurstkitError(f"no row of {stream.name} can be read; on line {line:,}, {reason}")
        warn(f"skipped {count:,} row(s) of {stream.name}; on line {line:,}, {reason}")


def describe_fault(fault: str, plan: Plan, column_number: int, cell: str) -> str:
    """Put into words what the parser found wrong with a row."""
    role, column = list(plan.columns.items())[column_number]
    quoted = repr(cell.strip())
    if role == "time":
        too_large = f"is more than 146 years; is it in another {option('time_unit')}?"
    else:
        too_large = f"is past the limit of {scale_and_limit(plan, role)[1]:,}"
    expected = "a date or time like those above it" if column.is_date_time else "a number"
    thousands = f"; if its mark parts thousands, set {option('decimal')} to the other one"
    return {
        "empty": f"{column} is empty",
        "invalid": f"{quoted} in {column} is not {expected}",
        "negative": f"{quoted} in {column} is negative",
        "fractional": f"{quoted} in {column} is not a whole number"
        + thousands * (cell[-4:-3] in (".", ",")),
        "too_large": f"{quoted} in {column} "
        + ("is out of range" if column.is_date_time else too_large),
        "too_few_fields": f"the row {quoted} has too few columns",
        "too_many_fields": f"the row {quoted} has too many columns",
        "long_line": f"the line {_LONG_LINE}, or a quote is never closed",
        "totals": f"the row {quoted} holds totals",
    }[fault]
