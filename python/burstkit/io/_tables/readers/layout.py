"""Works out from its first lines how a table is written: delimiter, header and first row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import takewhile

from burstkit._errors import BurstkitError
from burstkit.io._options import Settings
from burstkit.io._tables.cells import MISSING, decode, is_date_time, split_number
from burstkit.io._tables.names import is_known, is_unit, meaning
from burstkit.io._tables.readers.sample import (
    ACCESS_LOG,
    BLANKS,
    ONE_FIELD,
    Layout,
    Row,
    has_content,
    sample_lines,
    split_rows,
)

_REQUEST_NAMES = ["time", "size", "client", "method", "path", "status"]
_FIELDS_LINE = re.compile(rb"#fields:?[ \t]", re.IGNORECASE)  # of Zeek and W3C logs
_REQUEST = re.compile(rb'\[(\d\d/\w{3}/\d{4}|\d{4}-\d\d-\d\d).\d\d:\d\d:\d\d[^]]{0,20}\] "')
_SEPARATOR_LINE = re.compile(rb'"?sep=([,;|\t])"?\s*', re.IGNORECASE)


def _declared_layout(lines: Sequence[bytes], place: int) -> Layout:
    """Of a log whose line at `place` names the fields."""
    has_tabs = any(b"\t" in line for line in lines[place:] if has_content(line))
    delimiter = "\t" if has_tabs else BLANKS
    rows = split_rows(lines, delimiter)
    header = next(row.fields for row in rows if row.line > place)
    body = [row for row in rows if row.line > place and not row.is_comment]
    names = decode(lines[place]).split()[1:]
    if delimiter == BLANKS:  # the parser takes a date and the time after it as one field
        names = re.sub(r"(?<!\S)date time(?!\S)", "time", " ".join(names)).split()
    return Layout(delimiter, names, header, body)


def find_layout(sample: bytes, name: str, settings: Settings) -> Layout:
    """`sample` is whole lines."""
    delimiter = ACCESS_LOG if settings.format == "weblog" else settings.delimiter
    given = (settings.time_column, settings.size_column, settings.count_column)
    wanted = [column.casefold() for column in given if isinstance(column, str)]
    lines = sample_lines(sample)
    content = sum(map(has_content, lines))
    if not content:
        raise BurstkitError(f"{name} has no rows of data")
    preamble = takewhile(lambda line: not has_content(line), lines)
    if places := [place for place, line in enumerate(preamble) if _FIELDS_LINE.match(line)]:
        return _declared_layout(lines, places[-1])
    if delimiter is None and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        delimiter = declared[1].decode()
    split = cache(partial(split_rows, lines))
    requests = sum(bool(_REQUEST.search(line)) for line in lines)
    if delimiter is None and 2 * requests >= content:
        delimiter = ACCESS_LOG
    delimiter = delimiter or _find_delimiter(lines, split)
    rows = split(delimiter)
    body = [row for row in rows if not row.is_comment]
    if delimiter == ACCESS_LOG and body:
        return Layout(delimiter, _REQUEST_NAMES, [], body)

    steady = _steady_columns(rows)
    if not steady:
        if len(body) > 1 and (names := _names(body[0], delimiter, len(body[1].cells), wanted)):
            return Layout(delimiter, names, body[0].fields, body[1:])  # the parser names the fault
        if len(body) <= 1:
            raise BurstkitError(f"{name} has no rows of data")
        raise BurstkitError(
            f"{name} is not a capture, a web log or a table of numbers; line {body[0].line} is "
            f"{decode(lines[body[0].line - 1]).strip()[:60]!r}"
        )
    first = next((row for row in body if steady <= row.values), None)
    first = first or next(row for row in body if steady & row.values)
    return _find_header(rows, rows.index(first), steady, delimiter, wanted)


def _data_rows(rows: Sequence[Row]) -> list[Row]:
    """The later rows with values: titles and export details come first."""
    found = [row for row in rows if row.values and not row.is_comment]
    return found[len(found) // 3 :]


def _steady_columns(rows: Sequence[Row]) -> frozenset[int]:
    """The columns in which most rows of data have a value."""
    data = _data_rows(rows)
    counts = Counter(place for row in data for place in row.values)
    return frozenset(place for place, count in counts.items() if 2 * count >= len(data))


def _find_delimiter(lines: Sequence[bytes], split: Callable[[str], list[Row]]) -> str:
    text = b"".join(lines)

    def splits(delimiter: str) -> list[Row]:
        rows = split(delimiter) if delimiter.encode() in text else []
        data = _data_rows(rows)
        enough = 4 * len(data) >= sum(not row.is_comment for row in rows[len(rows) // 2 :])
        parted = sum(len(row.cells) > 1 for row in data)
        named = bool(rows) and sum(bool(meaning(cell)[0]) for cell in rows[0].cells) > 1
        return rows if enough and parted and (named or 2 * parted > len(data)) else []

    is_padded = text.count(b"\t") == text.count(b";\t")
    for delimiter in ";|" if is_padded else "\t;|":
        if rows := splits(delimiter):
            first = _data_rows(rows)[0]
            aligned = delimiter == "\t" and "" in first.cells[: first.filled]
            return BLANKS if aligned and _tabs_only_align(rows) else delimiter

    by_comma = splits(",")
    data = _data_rows(by_comma)
    if data and not any(map(_is_several, data[-1].cells[:2])):
        return ONE_FIELD if _is_one_column(by_comma) else ","
    plain = _data_rows(split(BLANKS))
    if plain and all(len(row.values) == len(row.cells) > 1 for row in plain):
        return BLANKS
    whole = split(ONE_FIELD)
    if 2 * sum(is_date_time(row.cells[0]) for row in whole) >= len(whole) > 0:
        return ONE_FIELD
    return "," if by_comma or (not plain and b"," in lines[0]) else BLANKS


def _is_several(cell: str) -> bool:
    """Whether a space in it parts cells, as that in a date or in "512 kb/s" does not."""
    number = split_number(cell)
    return " " in cell and not is_date_time(cell) and not (number and number[2])


def _tabs_only_align(rows: Sequence[Row]) -> bool:
    """Whether runs of tabs line columns up, where in an export each would be an empty cell."""
    data = _data_rows(rows)
    widths = {sum(map(bool, row.cells)) for row in data}
    no_spaces = not any(" " in cell for row in data for cell in row.cells)
    header = [row for row in rows if not row.values and row.line < data[0].line][-1:]
    return no_spaces and len(widths | {sum(map(bool, row.cells)) for row in header}) == 1


def _is_one_column(rows: Sequence[Row]) -> bool:
    """Whether the only comma in each row is a decimal one, as in 0,00134."""
    data = _data_rows(rows)
    if not all(len(row.cells) <= 2 and row.cells[0].lstrip("-").isdecimal() for row in data):
        return False
    header = [row for row in rows if not row.values and row.line < data[0].line][-1:]
    if header and (len(header[0].cells) == 2 or meaning(header[0].cells[0])[0]):
        return len(header[0].cells) == 1
    return any(re.match(r"0\d", cell) for row in data for cell in row.cells[1:])


def _names(row: Row, delimiter: str, width: int, wanted: Sequence[str]) -> list[str]:
    """The row's cells, if one of them is a column name that we know."""
    names = row.cells
    if row.is_comment and names[0] == "fields":  # Zeek's, saved again with other separators
        names = names[1:]
    if delimiter == BLANKS and len(names) > width:  # time (ms)  size (bytes)
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    if delimiter == BLANKS and names[-1:] == ["Info"]:  # Wireshark's, which is many words
        names = names + [""] * (width - len(names))
    if delimiter in (BLANKS, ONE_FIELD) and len(names) != width:
        return []
    known = any(is_known(name) or name.casefold() in wanted for name in names)
    return names if known else []


def _find_header(
    rows: Sequence[Row], first: int, steady: frozenset[int], delimiter: str, wanted: Sequence[str]
) -> Layout:
    """Rows above the header are titles. Those below it are data, even if they cannot be read."""
    width = len(rows[first].cells)

    def is_units(row: Row) -> bool:
        if row.values or any(
            meaning(c)[0] in ("time", "gap") and not is_unit(c) for c in row.cells
        ):
            return False
        return any(map(is_unit, row.cells)) or not any(cell.strip("-=_ ") for cell in row.cells)

    def layout(names: list[str], header: list[bytes], start: int) -> Layout:
        body = [row for row in rows[start:] if not row.is_comment]
        above = takewhile(lambda row: row.fields is not header, rows[:start])
        return Layout(delimiter, names, header, body, titles=[c for r in above for c in r.cells])

    for place in reversed(range(first)):
        row = rows[place]
        # A header may have values in it: sar's has the time, and a series may be named 404.
        is_named = any(
            is_known(cell) for at, cell in enumerate(row.cells) if at in steady - row.values
        )
        could_be = not row.values & steady or (is_named and len(row.cells) == width)
        names = _names(row, delimiter, width, wanted) if could_be else []
        names = ["time" if is_date_time(name) and ":" in name else name for name in names]
        if len(names) <= max(steady):
            continue
        above = rows[place - 1] if place else None
        if above and is_units(row):
            upper = [] if above.values else _names(above, delimiter, width, wanted)
            if len(upper) > max(steady):
                continue  # these are the units of the header above
        below = rows[place + 1]
        if place + 1 < first and is_units(below):
            units = [cell if is_unit(cell) else "" for cell in below.cells] + [""] * len(names)
            names = [
                f"{a} ({b})" if b and not meaning(a)[2] and is_known(f"{a} {b}") else a
                for a, b in zip(names, units, strict=False)
            ]
            place += 1
        return layout(names, row.fields, place + 1)

    def is_damaged_data(row: Row) -> bool:
        missing = any(MISSING.fullmatch(cell) for cell in row.cells)
        starts_as_data = min(steady) in row.values
        return starts_as_data or (
            len(row.cells) == width and (bool(row.values & steady) or missing)
        )

    while first and not rows[first - 1].is_comment and is_damaged_data(rows[first - 1]):
        first -= 1
    above = rows[first - 1] if first else None
    is_header = above and len(above.cells) == width and (above.filled > 1 or width < 3)
    if above and is_header and not above.values and not above.is_comment:
        return layout(above.cells, above.fields, first)
    is_doubtful = above and not above.is_comment and re.search(r"\d", "".join(above.cells))
    return replace(layout([], [], first), doubtful_title=above if is_doubtful else None)
