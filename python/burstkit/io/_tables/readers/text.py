"""Reads text: delimited tables, and whatever other readers have turned into them."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit.io._content import Content
from burstkit.io._input import Input
from burstkit.io._options import Settings, option
from burstkit.io._tables.cells import decode, likely_mark, parsed_cells, sample_column, spelling_of
from burstkit.io._tables.plan import Batch, Plan
from burstkit.io._tables.planner import make_plan
from burstkit.io._tables.readers.encoding import refuse_long_lines, text_blocks
from burstkit.io._tables.readers.layout import find_layout
from burstkit.io._tables.readers.sample import (
    ACCESS_LOG,
    BLANKS,
    JSON,
    MAX_COLUMNS,
    Layout,
    is_footer,
    sample_lines,
)
from burstkit.io._tables.readers.tools import RAGGED, recognise_tool
from burstkit.io._tables.rows import table_content
from burstkit.io._tables.table import SAMPLE_ROWS, Table

_FOREIGN = {ACCESS_LOG: "a request in Common or Combined format", JSON: "one whole JSON object"}


def read_table(stream: Input, settings: Settings) -> Content:
    """A delimited table, the columns of a well-known tool, or a web access log."""
    return read_text(Table(stream.name, "table"), text_blocks(stream), settings, stream=stream)


def read_text(
    known: Table,
    blocks: Iterator[bytes],
    settings: Settings,
    *,
    stream: Input | None = None,
    layout_of: Callable[[bytes], Layout] | None = None,
) -> Content:
    """Judge the layout from the first lines, and hand the rest to the C++ parser.

    `known` has what the format says. A reader that has made the text itself gives `layout_of`.
    """
    name = known.name
    head = _first_lines(blocks, name)
    sample = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    layout = layout_of(sample) if layout_of else find_layout(sample, name, settings)
    if not layout.rows:
        raise BurstkitError(f"{name} has no rows of data")
    if (width := layout.width) > MAX_COLUMNS:
        raise BurstkitError(f"{name} has more than the limit of {MAX_COLUMNS:,} columns")
    cells = chain.from_iterable(row.cells for row in layout.rows)
    decimal = settings.decimal or likely_mark(cells, layout.delimiter)

    def sampled(table: Table, part: Layout) -> Table:
        names = [column.name for column in table.columns] or [*layout.names] or [None] * width
        columns = [
            sample_column(i, n, part.column(i), decimal, settings) for i, n in enumerate(names)
        ]
        return replace(table, columns=columns)

    table, settings = recognise_tool(layout, sampled(known, layout), settings)
    rows = layout.rows
    if wanted := table.wanted_rows(settings):
        rows = [rows[place] for place in wanted]
        table = sampled(table, replace(layout, rows=rows))
    plan = make_plan(table, settings)
    if title := layout.doubtful_title:
        warn(f"line {title.line} of {name}, {' '.join(title.cells)[:60]!r}, was taken for a title")

    # Free text in the last column may hold the delimiter; elsewhere a stray one shifts the columns.
    last = table.columns[-1]
    last_is_text = not last.has_values and not last.is_blank
    open_ended = table.format in RAGGED or (last_is_text and layout.delimiter not in _FOREIGN)
    must_be_full = layout.delimiter == BLANKS and not open_ended
    parser = spelling_of(plan, [f"line {row.line}" for row in rows], decimal, settings).parser(
        [(each.column.index, each) for each in plan.fields.values()],
        delimiter=layout.delimiter,
        may_skip_rows=plan.may_skip_rows,
        min_fields=width if must_be_full else 0,
        max_fields=sys.maxsize if open_ended else width,
        header=layout.header,
        conditions=[(c.index, [*chain(*map(_spellings, values))]) for c, values in plan.conditions],
        first_line=layout.rows[0].line,
    )
    above = sample_lines(sample, layout.rows[0].line - 1)
    rest = chain([head[sum(map(len, above)) :]], blocks)
    return table_content(plan, _batches(parser, rest, stream, plan, layout.delimiter), settings)


def _spellings(value: str) -> set[bytes]:
    """A value as a file may hold it: in a code page, or with the escapes of CSV or JSON."""
    escaped = (value, value.replace('"', '""'), json.dumps(value)[1:-1], value.replace("/", r"\/"))
    forms = {each.encode(errors="replace") for each in escaped}
    with suppress(UnicodeError):
        forms.add(value.encode("cp1252"))
    return forms


def _unescaped(label: str, delimiter: str) -> str:
    if delimiter == JSON and "\\" in label:
        with suppress(ValueError):
            return str(json.loads(f'"{label}"'))
    return label if delimiter == JSON else label.replace('""', '"')


def _first_lines(blocks: Iterator[bytes], name: str) -> bytes:
    """Enough text to judge the layout by, unless its lines are very long."""
    head = b""
    for block in blocks:
        head += block
        if len(head) > text.MAX_LINE_BYTES:
            refuse_long_lines(head.splitlines(), name, 1)
        is_enough = max(map(head.count, b"\n\r")) > SAMPLE_ROWS and not head.isspace()
        if is_enough or len(head) > 2 * text.MAX_LINE_BYTES:
            break
    return head


def _batches(
    parser: text.TableParser,
    blocks: Iterator[bytes],
    stream: Input | None,
    plan: Plan,
    delimiter: str,
) -> Iterator[Batch]:
    def describe(fault: str, column: int, cell: bytes) -> str:
        if delimiter in _FOREIGN and fault == "too_few_fields":
            return f"{decode(cell).strip()!r} is not {_FOREIGN[delimiter]}"
        return plan.describe_fault(fault, [*plan.fields][column], decode(cell))

    name, held, rows = plan.table.name, b"", 0
    for block in blocks:
        held += block
        first_line, used = parser.line, parser.parse(held)
        if failure := parser.failure():
            fault, line, _, column, cell = failure
            may_be_footer = plan.may_skip_rows and fault not in ("new_header", "long_line")
            lines = b"".join([held, *islice(blocks, may_be_footer)]).splitlines()
            rest = lines[line - first_line :]
            places = {each.column.index for each in plan.fields.values()}
            if not (may_be_footer and is_footer(rest, delimiter, places)):
                raise BurstkitError(f"{name}, line {line:,}: {describe(fault, column, cell)}")
            warn(
                f"the end of {name}, from {decode(rest[0])[:60]!r} on line {line:,}, holds no data"
            )
            used = len(held)
        held = held[used:]
        batch, taken = {}, parser.take()
        for (role, each), part in zip(plan.fields.items(), taken, strict=True):
            cells = parsed_cells(part, each)
            labels = cells.labels and [_unescaped(label, delimiter) for label in cells.labels]
            batch[role] = cells._replace(labels=labels)
        rows += len(taken[0][0])
        yield batch
    if held and not (stream and stream.cut_short):
        raise BurstkitError(f"{name}, line {parser.line:,}: a quote is never closed")
    if stream:
        stream.warn_if_cut(len(held), "row")
    for fault, line, count, column, cell in parser.skipped():
        reason = describe(fault, column, cell)
        if not rows and not plan.conditions:
            if fault == "empty" and [*plan.fields][column] == "size":
                reason += f"; give one size for all with {option('packet_size')}"
            raise BurstkitError(f"no row of {name} can be read; on line {line:,}, {reason}")
        warn(f"skipped {count:,} row(s) of {name}; on line {line:,}, {reason}")
