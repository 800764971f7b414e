"""A table as its first rows show it, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError
from burstkit.io._options import Settings, option
from burstkit.io._tables.names import meaning, words
from burstkit.io._traffic_units import Unit, unit_in

SAMPLE_ROWS = 128


@dataclass(eq=False)
class Column:
    """A column's name, if it has one, and a sample of its values."""

    index: int
    name: str | None
    cells: Sequence[str] = ()  # one for each row of the sample
    numbers: NDArray[np.float64] | None = None
    dates: NDArray[np.float64] | None = None  # in seconds
    is_clock: bool = False  # times of day without a date
    is_duration: bool = False  # a timedelta, which has its own unit
    is_blank: bool = False  # the sample has no value in it
    may_be_days: bool = False  # it has as many decimals as a spreadsheet gives a date
    cell_unit: str | None = None  # what follows each number and its prefix, as "b/s"

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"column {self.index + 1}"

    @property
    def role(self) -> str | None:
        return meaning(self.name or "")[0]

    @property
    def unit(self) -> Unit | None:
        return unit_in(self.cell_unit or "", exact_case=True) or unit_in(self.name or "")

    @property
    def is_date_time(self) -> bool:
        return self.dates is not None

    @property
    def has_values(self) -> bool:
        return self.numbers is not None or self.is_date_time

    @property
    def values(self) -> NDArray[np.float64]:
        found = self.dates if self.numbers is None else self.numbers
        return np.empty(0) if found is None else found

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        return np.diff(self.values)

    @property
    def is_whole(self) -> bool:
        return self.numbers is not None and bool((self.numbers == np.rint(self.numbers)).all())

    @property
    def counts_by_one(self) -> bool:
        return self.is_whole and len(self.steps) > 0 and bool((self.steps == 1).all())

    @property
    def numbers_rows(self) -> bool:
        """Whether it counts from 0 or 1 with nothing to say that it counts seconds."""
        from_start = self.numbers is not None and self.numbers[0] in (0, 1)
        by_one = self.is_whole and len(self.steps) > 0 and np.median(self.steps) == 1
        return bool(from_start and by_one and not self.role)

    @property
    def rises(self) -> bool:
        """Whether it could be times: a few packets may be out of order."""
        falls, climbs = (self.steps < 0).sum(), (self.steps > 0).sum()
        return self.is_date_time or (self.numbers is not None and falls <= max(climbs // 2, 1))

    @property
    def is_even(self) -> bool:
        return len(self.steps) > 6 and bool(np.ptp(self.steps) < 1e-3 * self.steps[0])


@dataclass
class Table:
    """The columns, and what the format or a title says of them all."""

    name: str
    format: str
    columns: Sequence[Column] = ()
    unit: Unit | None = None  # of the values whose own names give none
    stamps_end_intervals: bool = False
    zone: str | None = None  # of stamps that are already in UTC
    start_ns: int = 0  # what the times count from
    interval_ns: int | None = None
    kinds: dict[str, str] = field(default_factory=dict)  # of the other columns, in our own files

    def find(self, wanted: str | int, option_name: str) -> Column:
        """The column of this name, or number from 1. Letter case and a unit may be left out."""
        named = [(column, column.name) for column in self.columns if column.name]
        if isinstance(wanted, str):
            for matches in (
                [c for c, name in named if name == wanted][:1],
                [c for c, name in named if "".join(words(name)) == "".join(words(wanted))][:1],
                [c for c, name in named if words(name.partition("(")[0]) == words(wanted)],
                [c for c, name in named if name.endswith(f".{wanted}")],
            ):
                if len(matches) == 1:
                    return matches[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        if not isinstance(wanted, str):  # a name such as 404
            return self.find(str(wanted), option_name)
        kinds = "a kind is number, category or key; " * (option_name == "columns" and "=" in wanted)
        raise BurstkitError(
            f"{option(option_name, wanted)} is not in {self.name}; {kinds}{self.listing()}"
        )

    def listing(self, likely: Sequence[Column] = ()) -> str:
        """The columns, for a message; in a wide table the likely ones come first."""
        columns = dict.fromkeys([*likely, *self.columns]) if self.columns[20:] else self.columns
        names = [repr(column.name[:60]) for column in columns if column.name]
        if not names:
            firsts = [f"{c.index + 1}: {''.join(c.cells[:1])[:30]}" for c in self.columns[:50]]
            return (
                f"it has {len(self.columns)} column(s), numbered from 1, and no header; they begin "
                f"with {', '.join(firsts)}"
            )
        return f"its columns are {', '.join(names[:20])}{' and more' if names[20:] else ''}"

    def conditions(self, settings: Settings) -> list[tuple[Column, Sequence[str]]]:
        """The columns of the `where` option, with the values that each may have."""
        return [(self.find(key, "where"), values) for key, values in (settings.where or {}).items()]

    def wanted_rows(self, settings: Settings) -> list[int] | None:
        """The rows of the sample that `where` keeps, if it keeps some and drops some."""
        conditions = self.conditions(settings)
        count = min((len(column.cells) for column, _ in conditions), default=0)
        kept = [i for i in range(count) if all(c.cells[i] in values for c, values in conditions)]
        return kept if 0 < len(kept) < count else None

    def series_label(self, time: Column) -> Column | None:
        """A column that parts the sample into several series, each of them evenly spaced."""
        times = time.values
        for column in self.columns:
            labels, distinct = np.array(column.cells), set(column.cells)
            if len(labels) != len(times) or not 1 < len(distinct) <= len(times) / 2:
                continue
            groups = [np.diff(times[labels == label]) for label in distinct]
            if all(len(g) and g.all() for g in groups) and is_regular(np.concatenate(groups)):
                return column
        return None


def is_regular(steps: NDArray[np.float64]) -> bool:
    """Whether these are the steps of a poll: alike, but for a few late or missing rows."""
    if len(steps) < 3 or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    usual = float(np.median(steps))
    return bool(usual and np.mean(np.abs(steps / usual - 1) < 0.1) >= 0.7)
