"""Chooses columns: by the options first, then by their names, then by their values."""

from collections.abc import Sequence

import numpy as np

from burstkit._errors import BurstkitError, warn
from burstkit.io._options import Settings, option
from burstkit.io._tables.names import (
    is_statistic,
    is_unit,
    meaning,
    speaks_of_size,
    time_unit_in,
    words,
)
from burstkit.io._tables.table import Column, Table, is_regular

_EPOCH_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_SPREADSHEET_DAYS = (32_874, 53_000)  # 1990 to 2045


class Choice:
    """The columns taken so far, and ways to find the others among the rest."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings = table, settings
        self.conditions = table.conditions(settings)
        self.time, self.size, self.count = (
            None if getattr(settings, name) is None else table.find(getattr(settings, name), name)
            for name in ("time_column", "size_column", "count_column")
        )

    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        used = [self.time, self.size, self.count, *(column for column, _ in self.conditions)]
        taken = {column.index for column in used if column}
        return [column for column in self.table.columns if column.index not in taken]

    def named(self, *roles: str) -> Column | None:
        """The column with the best name for one of these roles."""
        found = [
            (c.numbers is None and not c.is_date_time, roles.index(c.role), meaning(c.name)[1], c)
            for c in self.free()
            if c.name and c.role in roles
        ]
        if found:
            return min(found, key=lambda entry: entry[:3])[3]
        # JSON's nested names, such as request.size.
        nested = [c for c in self.free() if meaning((c.name or "").split(".")[-1])[0] in roles]
        is_usable = len(nested) == 1 and (nested[0].numbers is not None or nested[0].is_date_time)
        return nested[0] if is_usable and self.table.format == "json" else None

    def unnamed(self) -> list[Column]:
        """The columns of numbers or dates whose names say nothing."""
        return [c for c in self.free() if (c.numbers is not None or c.is_date_time) and not c.role]

    def measuring(self, quantity: str) -> list[Column]:
        """The columns whose units say that they hold bytes or counts. Amounts come before rates."""
        found = [
            (column.unit.is_rate, column)
            for column in self.free()
            if (column.numbers is not None or column.is_blank)
            and column.unit
            and column.unit.quantity == quantity
            and not is_statistic(column.name or "")
        ]
        return [column for is_rate, column in found if not is_rate] or [c for _, c in found]

    def likely_time(self) -> Column | None:
        """The column of times, if a name or a spelling shows it."""
        named = self.time or self.named("time")
        dates = [column for column in self.unnamed() if column.is_date_time]
        others = self.unnamed() if self.table.columns[1:] else []
        stamps = dates or [c for c in others if c.name and epoch_unit(c) and is_regular(c.steps)]
        # A column named "time" may be how long a request took, and Zabbix's "ns" is a fraction.
        is_like = (
            named and not is_unit(named.name or "") and (named.rises or is_regular(named.steps))
        )
        if named and (self.time or is_like or not stamps):
            return named
        return next((column for column in dates if column.is_clock), next(iter(stamps), None))

    def is_polled(self, time: Column | None) -> bool:
        """Whether the rows come at regular times, perhaps several series in turn."""
        if time is None:
            return False
        steps = np.diff(np.sort(time.dates)) if time.dates is not None else np.empty(0)
        # Some services give their rows in no order, and leave out those that are idle.
        in_minutes = len(steps) > 2 and steps.all() and not (steps % 60).any()
        return bool(in_minutes or is_regular(time.steps) or self.table.series_label(time))

    def date_beside(self, time: Column) -> Column | None:
        """Spreadsheets often keep the date and the time of day in columns of their own."""
        dates = [c for c in self.table.columns if c.is_date_time and not c.is_clock]
        return dates[0] if time.is_clock and len(dates) == 1 else None

    def guess_time(self, kind: str) -> Column:
        """The column of times or gaps, by its values."""
        usable, name = self.unnamed(), self.table.name
        fractional = [column for column in usable if not column.is_whole]
        clocks = [column for column in usable if column.is_clock]
        found = [c for c in clocks or fractional or usable if kind == "gaps" or c.rises]
        if len(found) > 1:
            found = [column for column in found if not column.counts_by_one] or found
        is_pair = len(usable) == 2 and (not fractional or len(found) == len(self.table.columns))
        if is_pair and (kind == "gaps" or usable[0].rises):
            found = usable[:1]  # time then size, by convention
        if len(usable) == 1 and self.settings.kind:
            found = usable
        if len(found) == 1:
            return found[0]
        if usable and not found:
            raise BurstkitError(
                f"no column of {name} rises as times do; say {option('kind', 'gaps')} for "
                f"gaps or kind 'counts' for a series, or give {option('time_column')}"
            )
        raise self.doubt(kind, "time_column")

    def guess_size(self) -> Column | None:
        """The column of the sizes of packets, if only one could be."""
        assert self.time
        width = len(self.table.columns)
        found = [column for column in self.unnamed() if not column.is_date_time]
        if width > 2:
            found = [column for column in found if column.is_whole and not column.counts_by_one]
        # Beside a named time, an unknown name is as likely a port or a status as a size.
        if len(found) == 1 and not (found[0].name and self.time.role):
            return found[0]
        if width == 2 and found and speaks_of_size(found[0].name or ""):
            return found[0]
        return None

    def doubt(
        self, what: str, name: str, more: str = "", likely: Sequence[Column] = ()
    ) -> Exception:
        """The error that asks for a column."""
        return BurstkitError(
            f"cannot tell which column of {self.table.name} holds the {what}; name it with "
            f"{option(name)}{more}: {self.table.listing(likely)}"
        )

    def time_unit(self, time: Column) -> str:
        """The unit of a column of times, with a warning if it could well be another."""
        if time.is_date_time or time.is_duration:
            return "ns"
        if unit := self.settings.time_unit or time_unit_in(time.name or ""):
            return unit
        if time.numbers is None:
            return "s"
        subject = f"{time} of {self.table.name}"
        if unit := epoch_unit(time):
            if unit == "excel":
                warn(
                    f"{subject} was read as a spreadsheet's dates; "
                    f"{option('time_unit', unit)} confirms it"
                )
            elif unit != "s":
                warn(
                    f"{subject} is too large for seconds and was read as {unit} since 1970; "
                    f"{option('time_unit', unit)} confirms it"
                )
            return unit
        if _may_be_days(time):
            warn(
                f"{subject} was read as seconds but could be a spreadsheet's dates; "
                f"say {option('time_unit', 'excel')} if it is, or time_unit 's'"
            )
        elif time.is_whole and len(time.steps) > 6 and time.rises and not self.is_polled(time):
            is_bare = len(self.table.columns) == 1 and not time.name
            if is_bare or np.median(time.steps[time.steps > 0].tolist() or 0) >= 100:
                warn(
                    f"{subject} holds whole numbers with no unit, and was read as seconds; say "
                    f"{option('time_unit', 'ms')} if they are milliseconds, or time_unit 's'"
                )
        return "s"


def _may_be_days(time: Column) -> bool:
    low, high = _SPREADSHEET_DAYS
    is_like = time.may_be_days or words(time.name or "") == ["date"]
    numbers = time.numbers
    return bool(
        is_like and numbers is not None and low < numbers[0] < high and np.ptp(numbers) < 366
    )


def epoch_unit(time: Column) -> str | None:
    """The unit in which these numbers would be dates of our times."""
    if time.numbers is None:
        return None
    seconds = time.numbers * 86_400
    if _may_be_days(time) and len(seconds) > 3 and np.abs(seconds - np.rint(seconds)).max() < 0.05:
        return "excel"
    units, typical = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}, np.median(time.numbers)
    low, high = _EPOCH_SECONDS
    return next((unit for unit, scale in units.items() if low < typical / scale < high), None)
