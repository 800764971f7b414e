"""Chooses columns: by the options first, then by their names, then by their values."""

import re
from collections.abc import Sequence
from http import HTTPStatus

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError, warn
from burstkit.io._options import EPOCHS, TIME_UNITS, Settings, option
from burstkit.io._tables.names import (
    is_statistic,
    is_unit,
    kind_suggested_by,
    meaning,
    speaks_of_size,
    time_unit_in,
    words,
)
from burstkit.io._tables.table import Column, Table, is_regular

_EPOCH_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_ROUNDED_STAMP = re.compile(r"[12][.,]\d{1,5}E\+1[2-8]")
_FILETIMES = (1.22e17, 1.58e17)  # the same years
_OURS = (["time", "size"], ["time_ns", "size"], ["times_ns", "sizes"])  # how our own files begin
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

        def best(names: list[tuple[str, Column]]) -> list[Column]:
            def merit(name: str, column: Column) -> tuple[int, ...]:
                role, rank, _ = meaning(name)
                is_unlike = role == "time" and not _passes(column)
                return not column.has_values, is_unlike, roles.index(role), column not in ours, rank

            fitting = [(name, column) for name, column in names if meaning(name)[0] in roles]
            return [column for _, column in sorted(fitting, key=lambda pair: merit(*pair))]

        # A trace that we wrote may have other columns with such names as length and timestamp.
        ours = self.table.columns[:2] if [c.name for c in self.table.columns[:2]] in _OURS else ()
        found = best([(c.name or "", c) for c in self.free()])
        if found or self.table.format != "json":
            return next(iter(found), None)
        # Nested names, such as layers.frame.len. Of request.size and response.size, neither is it.
        paths = [((c.name or "").split("."), c) for c in self.free() if c.has_values]
        found = best([(".".join(path[-2:]), c) for path, c in paths])
        last = best([(path[-1], c) for path, c in paths])
        return next(iter(found or (last if len(last) == 1 or roles == ("time",) else [])), None)

    def unnamed(self) -> list[Column]:
        """The columns of numbers or dates whose names say nothing."""
        return [c for c in self.free() if c.has_values and not c.role]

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
        if not named or not (self.time or is_like or not stamps):
            named = next((column for column in dates if column.is_clock), next(iter(stamps), None))
        may_have_hours = named and _is_daily(named) and not self.settings.time_column
        return next(filter(_is_hour, self.free()), named) if may_have_hours else named

    def is_polled(self, time: Column | None) -> bool:
        """Whether the rows come at regular times, perhaps several series in turn."""
        if time is None:
            return False
        steps = np.diff(np.sort(time.dates)) if time.dates is not None else np.empty(0)
        # Some services give their rows in no order, and leave out those that are idle.
        in_minutes = len(steps) > 2 and steps.all() and not (steps % 60).any()
        steps = time.steps % 24 if _is_hour(time) else time.steps
        return bool(in_minutes or is_regular(steps) or self.table.series_label(time))

    def date_beside(self, time: Column) -> Column | None:
        """Spreadsheets often keep the date and the time of day in columns of their own."""
        if not (time.is_clock or _is_hour(time)):
            return None
        dates = [c for c in self.table.columns if c.is_date_time and not c.is_clock]
        dates = dates or [c for c in self.table.columns if epoch_unit(c) and _is_daily(c)]
        return dates[0] if len(dates) == 1 else None

    def guess_time(self, kind: str) -> Column:
        """The column of times or gaps, by its values."""
        usable, name = self.unnamed(), self.table.name
        fractional = [column for column in usable if not column.is_whole]
        clocks = [column for column in usable if column.is_clock]
        found = [c for c in clocks or fractional or usable if kind == "gaps" or c.rises]
        is_wide = len(self.table.columns) > 2
        if kind != "gaps" and is_wide:
            found = [*filter(_passes, found)]
            dated = [c for c in usable if c.dates is not None and not (c.is_clock or _is_daily(c))]
            found = _earliest(dated) or (found if len(found) == 1 else _earliest(usable) or found)
        if len(found) > 1:
            found = [column for column in found if not column.counts_by_one] or found
        is_pair = len(usable) == 2 and (not fractional or len(found) == len(self.table.columns))
        if is_pair and (
            kind == "gaps" or (usable[0].rises and (_passes(usable[0]) or not is_wide))
        ):
            found = usable[:1]  # time then size, by convention
        if len(usable) == 1 and self.settings.kind:
            found = usable
        if len(found) == 1:
            return found[0]
        if usable and not found:
            others = f"say {option('kind', 'gaps')} for gaps or kind 'counts' for a series, or "
            raise BurstkitError(
                f"no column of {name} rises as times do; {others * (len(usable) < 5)}give "
                f"{option('time_column')} if one holds them; {self.table.listing()}"
            )
        raise self.doubt(kind, "time_column")

    def guess_size(self) -> Column | None:
        """The column of the sizes of packets, if only one could be."""
        assert self.time
        width = len(self.table.columns)
        found = [column for column in self.unnamed() if not column.is_date_time]
        if width > 2:
            found = [column for column in found if column.is_whole and not column.counts_by_one]
        if len(found) != 1:
            return None
        (size,) = found
        if size.name and speaks_of_size(size.name):
            return size if width == 2 or not self.time.role else None
        # Beside a named time, an unknown name is as likely a port or a status as a size.
        if size.name and (self.time.role or kind_suggested_by(size.name)):
            return None
        are_statuses = set(size.cells) <= {str(status.value) for status in HTTPStatus}
        is_constant = size.steps.size > 6 and not size.steps.any()
        if width > 6 or (width > 2 and (size.name or are_statuses or is_constant)):
            warn(
                f"{size} of {self.table.name} was read as the sizes, since no other could be; "
                f"{option('size_column', size.index + 1)} confirms it, and "
                f"{option('packet_size')} gives one size for all"
            )
        return size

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
        if self.date_beside(time):
            return "h"
        subject = f"{time} of {self.table.name}"
        repeats = 2 * len(set(time.cells)) < len(time.cells)
        if repeats and all(map(_ROUNDED_STAMP.fullmatch, time.cells)):
            raise BurstkitError(
                f"a spreadsheet has rounded {subject}, as in {time.cells[0]}; read the original "
                "file, or show all the digits and save it again"
            )
        is_nginx = time.name == "msec" and epoch_unit(time) == "s"  # seconds, to the millisecond
        named = "s" if is_nginx else "h" if _is_hour(time) else time_unit_in(time.name or "")
        if named == "ms" and not self.settings.time_unit and epoch_unit(time) == "s":
            warn(
                f"{subject} was read as milliseconds, as its name says, but looks like seconds "
                f"since 1970; say {option('time_unit', 's')} if it is, or time_unit 'ms'"
            )
        if unit := self.settings.time_unit or named:
            return unit
        if time.numbers is None:
            return "s"
        if unit := epoch_unit(time):
            meant = {
                "excel": "was read as a spreadsheet's dates",
                "filetime": "was read as Windows' file times, in 100 ns since 1601",
            }.get(unit, f"is too large for seconds and was read as {unit} since 1970")
            if unit != "s":
                warn(f"{subject} {meant}; {option('time_unit', unit)} confirms it")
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
                    f"{option('time_unit', 'ms')} if they are milliseconds, or else 'us' or 's'"
                )
        return "s"


def _passes(column: Column) -> bool:
    """Whether its values are like times, and not like durations or a status."""
    climbs = column.rises and (column.steps.sum() > 0 or not len(column.steps))
    return bool(column.is_date_time or climbs or epoch_unit(column))


def _is_daily(column: Column) -> bool:
    seconds = epoch_seconds(column)
    return seconds is not None and not (np.rint(seconds) % 86_400).any()


def _is_hour(column: Column) -> bool:
    is_named = "".join(words(column.name or "")) in ("hour", "hr", "hourofday")
    hours = column.values[:-1]  # the last may be a total
    return is_named and column.numbers is not None and bool(np.isin(hours, range(25)).all())


def _earliest(columns: Sequence[Column]) -> list[Column]:
    """The start, if all the columns of dates are of one event, such as its start and its end."""
    stamps = [(seconds, c) for c in columns if (seconds := epoch_seconds(c)) is not None]
    # A tenth of a year for the first rows leaves out sequence numbers and offsets.
    means = [(s.mean(), c) for s, c in stamps if 0 < np.ptp(s) < 3e6 or c.is_date_time]
    means.sort(key=lambda pair: pair[0])
    return [means[0][1]] if means and means[-1][0] - means[0][0] < 86_400 else []


def epoch_seconds(time: Column) -> NDArray[np.float64] | None:
    """The sample in seconds since 1970, if it has the look of dates."""
    if time.numbers is None or not (unit := epoch_unit(time)):
        return time.dates
    factor, scale = TIME_UNITS[unit]
    return np.asarray((time.numbers * 10.0**scale - EPOCHS.get(unit, 0)) * factor / 1e9)


def _may_be_days(time: Column) -> bool:
    low, high = _SPREADSHEET_DAYS
    is_like = time.may_be_days or words(time.name or "") == ["date"]
    return bool(is_like and low < time.values[0] < high and np.ptp(time.values) < 366)


def epoch_unit(time: Column) -> str | None:
    """The unit in which these numbers would be dates of our times."""
    if time.numbers is None:
        return None
    seconds = time.numbers * 86_400
    if _may_be_days(time) and len(seconds) > 3 and np.abs(seconds - np.rint(seconds)).max() < 0.05:
        return "excel"
    units, typical = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}, np.median(time.numbers)
    if _FILETIMES[0] < typical < _FILETIMES[1]:
        return "filetime"
    low, high = _EPOCH_SECONDS
    return next((unit for unit, scale in units.items() if low < typical / scale < high), None)
