"""How a table spells its numbers and dates, judged from the first rows, and the parser for them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from burstkit._core import text
from burstkit._errors import BurstkitError
from burstkit.io._options import Settings, option
from burstkit.io._tables.names import meaning
from burstkit.io._tables.plan import Cells, Field, Plan
from burstkit.io._tables.table import Column
from burstkit.io._traffic_units import unit_in

Places = Sequence[tuple[str, str]]  # where each cell is ("line 7"), and its text

NUMBER = re.compile(
    r"(?![12]\d\d(?:\.[12]\d\d){3}$)"  # not an IPv4 address
    r"[-+]?(?:\d{1,3}(?:[., '\xa0\u202f]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+]?\d+)?",
    re.ASCII,
)
MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|null|none|undefined|no data|-|#n/a|#[a-z/0]+[!?]", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"(-?\d[\d.,]*) ?(Mil|Bil|[kKMGTP]i?)? ?([A-Za-z][A-Za-z/]*)?")
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand, or one and a bit
_DAY_AND_MONTH = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)([-/.]) ?(\d\d?)(?:\2 ?| )\d\d")
_COMPACT_DATE = re.compile(
    r"(199|20[0-3])\d{5}(\d\d|\d{4}|\d{6}([.,]\d+)?)?"
    r"|(19\D9|20\D[0-3])\d\d(\D\d{3}){3}|[12][.,]\d{9,13}E\+13"  # saved again as a number
)


@dataclass(frozen=True)
class Spelling:
    """What the parser must be told to read the cells."""

    decimal: str
    day_first: bool = True
    # Only if the decimal mark is certain: otherwise a later 1,250 would be taken for a thousand.
    times_may_be_grouped: bool = False

    def parser(self, fields: Iterable[tuple[int, Field]], **layout: Any) -> text.TableParser:
        """A parser of these fields, each at its index in the row."""
        specs = []
        for index, each in fields:
            may_be_grouped = each.type not in ("time", "gap") or self.times_may_be_grouped
            unit = each.column.cell_unit or ""
            specs.append((index, each.type, each.scale, each.limit, may_be_grouped, unit))
        return text.TableParser(
            specs, decimal_mark=self.decimal, day_first=self.day_first, **layout
        )


def decode(data: bytes) -> str:
    """Numbers are ASCII in every code page, so a wrong guess here garbles only a name."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def parsed_cells(taken: Any, each: Field) -> Cells:
    """What the parser took of a field."""
    values, rows, reals, texts = taken
    if each.type == "label":
        return Cells(values, labels=[decode(label) for label in texts])
    if each.type == "date_time":
        zones = [*zip(rows.tolist(), map(decode, texts), strict=True)]
        return Cells(values, zones=zones, offsets=reals)
    values = values.view(np.uint64) if each.type == "amount" else values
    if not len(rows):
        return Cells(values)
    is_nan, unknown = np.isnan(reals), np.zeros(len(values), bool)
    unknown[rows] = is_nan
    if not is_nan.all():
        values = values.astype(np.float64)
        values[rows] = np.nan_to_num(reals)
    return Cells(values, unknown if is_nan.any() else None)


@lru_cache(maxsize=2**12)
def is_date_time(cell: str) -> bool:
    """Whether a cell is a date or a time of day, with the day and month in either order."""
    return text.date_time(cell, True) is not None or text.date_time(cell, False) is not None


@lru_cache(maxsize=2**12)
def split_number(cell: str) -> tuple[str, float, str | None] | None:
    """A number's digits, its multiple and its unit, as 1.5, a million and b/s in "1.5 Mb/s"."""
    if len(cell) >= 80 or NUMBER.fullmatch(cell):
        return (cell, 1, None) if len(cell) < 80 else None
    found = _WITH_UNIT.fullmatch(cell)
    if not found or not NUMBER.fullmatch(found[1]):
        return None
    digits, prefix, unit = found.groups("")
    is_unit = unit_in(unit, exact_case=True) if unit else " " in cell
    if not is_unit or (unit in "bB" and " " not in cell):  # 2b is as likely hexadecimal
        return None
    return digits, 1e3 ** " KMGTP".find(prefix[:1].upper().replace("B", "G")), unit


def likely_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark that the cells show, or else the one that goes with the delimiter."""
    shown = _shown_marks(cells)
    if len(shown) == 1:
        return shown.pop()
    return "," if delimiter == ";" and not shown else "."


def spelling_of(plan: Plan, places: Sequence[str], decimal: str, settings: Settings) -> Spelling:
    """The times decide, because a doubt about them is the one that would pass unnoticed."""
    stamps, name = plan.stamps, plan.table.name
    if stamps is None:
        return Spelling(decimal)
    cells = list(zip(places, stamps.cells, strict=False))
    if stamps.is_date_time:
        return Spelling(decimal, _is_day_first(cells, name, settings.date_order))
    shown = {settings.decimal} if settings.decimal else _shown_marks(stamps.cells)
    if len(shown) == 1:
        return Spelling(shown.pop(), times_may_be_grouped=True)
    for place, cell in cells:
        if decimal not in cell and _EITHER_MARK.fullmatch(cell):
            raise BurstkitError(
                f"{name}, {place}: the mark in {cell!r} could stand for decimals or thousands; say "
                f"{option('decimal', ',')} or decimal '.'"
            )
    is_spaced = any(re.fullmatch(r"\d+([\s']\d{3})+", cell) for cell in stamps.cells)
    return Spelling(decimal, times_may_be_grouped=is_spaced)


def _shown_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks, distinct = set(), set(cells)
    may_differ = re.search(r",|\.[^\n]*\.", "\n".join(distinct))  # lone points all show the same
    for cell in distinct:
        number = split_number(cell) if "." in cell or "," in cell else None
        if number and not _EITHER_MARK.fullmatch(number[0]):
            last, other = (".", ",") if cell.rfind(".") > cell.rfind(",") else (",", ".")
            marks.add(other if cell.count(last) > 1 else last)  # one that repeats parts thousands
            if not may_differ:
                break
    return marks


def sample_column(
    index: int, name: str | None, cells: Sequence[str], decimal: str, settings: Settings
) -> Column:
    """A column of numbers or of dates, if most of its cells are."""
    filled = [cell for cell in cells if cell and (cell[0].isdigit() or not MISSING.fullmatch(cell))]
    if not filled:
        return Column(index, name, cells, is_blank=True)
    numeric = [number for cell in filled if (number := split_number(cell))]
    if 2 * len(numeric) < len(filled) or are_compact_dates(name, filled, settings):
        readings = ([text.date_time(cell, first) for cell in filled] for first in (True, False))
        stamps = max(([ns for ns in each if ns is not None] for each in readings), key=len)
        if 2 * len(stamps) < len(filled):
            return Column(index, name, cells)
        is_clock = ":" in next(filter(is_date_time, filled))[:3]
        return Column(index, name, cells, dates=np.array(stamps) / 1e9, is_clock=is_clock)
    digits = "\n".join(number[0] for number in numeric)
    plain = re.sub(rf"[^-+\deE\n{decimal}]", "", digits).replace(",", ".").split("\n")
    pairs = zip(plain, numeric, strict=True)
    numbers = np.array([float(cell) * number[1] for cell, number in pairs if cell.count(".") <= 1])
    numbers = numbers[np.abs(numbers) < 1e30]
    decimals = {len(cell.partition(".")[2]) for cell in plain}
    units = Counter(unit for _, _, unit in numeric if unit is not None).most_common(1)
    return Column(
        index,
        name,
        cells,
        numbers if len(numbers) else None,
        # A program that writes seconds gives each as many decimals; a spreadsheet trims zeros.
        may_be_days=max(decimals) >= 5 and decimals not in ({6}, {9}),
        cell_unit=units[0][0] if units else None,
    )


def are_compact_dates(name: str | None, cells: Sequence[str], settings: Settings) -> bool:
    """Whether numbers such as 20240514090000 are dates. Short ones need the name of a time."""
    role, _, unit = meaning(name or "")
    if settings.time_unit or unit or not cells or (role != "time" and len(cells[0]) < 14):
        return False
    return all(_COMPACT_DATE.fullmatch(cell) and is_date_time(cell) for cell in cells)


def _is_day_first(cells: Places, name: str, date_order: str | None) -> bool:
    """Whether 01/02/2024 is the first of February."""
    if date_order:
        return date_order == "dmy"
    dates = [(place, found) for place, cell in cells if (found := _DAY_AND_MONTH.match(cell))]
    for _, date in dates:
        if int(date[1]) > 12 or int(date[3]) > 12:
            return int(date[1]) > 12
    if not dates or dates[0][1][2] == ".":  # no country puts the month first between dots
        return True
    place, date = dates[0]
    raise BurstkitError(
        f"{name}, {place}: in {date.string!r} the day or the month could come first; say "
        f"{option('date_order', 'dmy')} or date_order 'mdy'"
    )
