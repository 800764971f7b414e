"""How a table spells its numbers and dates, judged from the first rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.io._options import Settings, option
from burstkit.io._tables.columns import Column
from burstkit.io._tables.layout import NUMBER, is_date_time

Cells = Sequence[tuple[str, str]]  # where each is ("line 7"), and its text

_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand, or one and a bit
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d")


@dataclass(frozen=True)
class Spelling:
    """What the parser must be told to read the cells."""

    decimal: str
    day_first: bool = True
    # Only if the decimal mark is certain: otherwise a later 1,250 would be taken for a thousand.
    times_may_be_grouped: bool = False


def likely_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark that the cells show, or else the one that goes with the delimiter."""
    shown = _shown_marks(cells)
    if len(shown) == 1:
        return shown.pop()
    return "," if delimiter == ";" and not shown else "."


def spelling_of_times(
    cells: Cells, are_dates: bool, likely_decimal: str, settings: Settings, name: str
) -> Spelling:
    """The times decide, because a doubt about them is the one that would pass unnoticed."""
    if are_dates:
        return Spelling(likely_decimal, _is_day_first(cells, name, settings.date_order))
    shown = {settings.decimal} if settings.decimal else _shown_marks(cell for _, cell in cells)
    if len(shown) == 1:
        return Spelling(shown.pop(), times_may_be_grouped=True)
    _require_clear_mark(cells, name, likely_decimal)
    return Spelling(likely_decimal)


def _shown_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        found = [character for character in cell if character in ".,"]
        if found and NUMBER.fullmatch(cell) and not _EITHER_MARK.fullmatch(cell):
            parts_thousands = found.count(found[-1]) > 1
            marks.add(".,".replace(found[-1], "") if parts_thousands else found[-1])
    return marks


def sample_column(index: int, name: str | None, cells: Sequence[str], decimal: str) -> Column:
    """A column of numbers or of dates, if most of its cells are."""
    filled = [cell for cell in cells if cell]
    numeric = [cell for cell in filled if len(cell) < 80 and NUMBER.fullmatch(cell)]
    if 2 * len(numeric) < len(filled) or not filled:
        stamps = list(filter(is_date_time, filled))
        if not stamps or 2 * len(stamps) < len(filled):
            return Column(index, name)
        is_clock = ":" in stamps[0][:3]
        return Column(index, name, is_date_time=True, is_clock=is_clock)
    plain = [re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", ".") for cell in numeric]
    numbers = np.array([float(cell) for cell in plain if cell.count(".") <= 1])
    numbers = numbers[np.abs(numbers) < 1e30]
    decimals = {len(cell.partition(".")[2]) for cell in plain}
    # A program that writes seconds gives each as many decimals; a spreadsheet trims zeros.
    may_be_days = max(decimals) >= 5 and decimals not in ({6}, {9})
    return Column(index, name, numbers if len(numbers) else None, may_be_days=may_be_days)


def _require_clear_mark(cells: Cells, name: str, decimal: str) -> None:
    """Refuse times such as 1,234 whose mark is not the decimal one that the table suggests."""
    for place, cell in cells:
        if decimal not in cell and _EITHER_MARK.fullmatch(cell):
            raise BurstkitError(
                f"{name}, {place}: the mark in {cell!r} could stand for decimals or thousands; say "
                f"{option('decimal', ',')} or decimal '.'"
            )


def _is_day_first(cells: Cells, name: str, date_order: str | None) -> bool:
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
