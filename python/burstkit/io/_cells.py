"""How a table spells its numbers and dates, judged from the first rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.io._columns import Column
from burstkit.io._layout import NUMBER, is_date_time
from burstkit.io._options import option

Cells = Sequence[tuple[str, str]]  # where each is ("line 7"), and its text

_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand, or one and a bit
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d")


def shown_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        found = [character for character in cell if character in ".,"]
        once = found and found.count(found[-1]) == 1
        if once and NUMBER.fullmatch(cell) and not _EITHER_MARK.fullmatch(cell):
            marks.add(found[-1])
    return marks


def sample_column(index: int, name: str | None, cells: Sequence[str], decimal: str) -> Column:
    """A column of numbers or of dates, if most of its cells are."""
    filled = [cell for cell in cells if cell]
    numeric = [cell for cell in filled if len(cell) < 80 and NUMBER.fullmatch(cell)]
    if 2 * len(numeric) < len(filled) or not filled:
        dates = sum(map(is_date_time, filled))
        return Column(index, name, is_date_time=2 * dates >= len(filled) > 0)
    plain = [re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", ".") for cell in numeric]
    numbers = np.array([float(cell) for cell in plain if cell.count(".") <= 1])
    numbers = numbers[np.abs(numbers) < 1e30]
    decimals = {len(cell.partition(".")[2]) for cell in plain}
    # A program that writes seconds gives each as many decimals; a spreadsheet trims zeros.
    may_be_days = max(decimals) >= 5 and decimals not in ({6}, {9})
    return Column(index, name, numbers if len(numbers) else None, may_be_days=may_be_days)


def require_clear_mark(cells: Cells, name: str) -> None:
    """Refuse times such as 1,234 in a table that shows its decimal mark nowhere."""
    for place, cell in cells:
        if "," in cell and _EITHER_MARK.fullmatch(cell):
            raise BurstkitError(
                f"{name}, {place}: the comma in {cell!r} could mark decimals or thousands; say "
                f"{option('decimal', ',')} or decimal '.'"
            )


def is_day_first(cells: Cells, name: str, date_order: str | None) -> bool:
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
