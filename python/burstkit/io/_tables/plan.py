"""Which columns of a table to read and how, and the words for what went wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._core import text
from burstkit.io._content import MAX_STAMP_NS
from burstkit.io._options import EPOCHS, SERIES_KINDS, TIME_UNITS, option
from burstkit.io._tables.table import Column, Table
from burstkit.io._traffic_units import Unit

LONG_LINE = f"is longer than the limit of {text.MAX_LINE_BYTES:,} bytes"
OTHER = "column "  # begins the role of each of the columns that the user asked for


@dataclass(frozen=True)
class Field:
    """A column to read. The types are those of the C++ parser's `CellType`."""

    column: Column
    type: str
    scale: int = 0  # the power of ten by which a reader shifts it
    limit: int = 2**63 - 1
    unit: Unit = field(default_factory=Unit)
    kind: str | None = None  # of another column: a number, a category or a key
    time_unit: str = "ns"

    @classmethod
    def of_times(cls, column: Column, time_unit: str, are_gaps: bool = False) -> "Field":
        factor, scale = TIME_UNITS[time_unit]
        type = "date_time" if column.is_date_time else "gap" if are_gaps else "time"
        epoch = 0 if are_gaps else EPOCHS.get(time_unit, 0)
        return cls(column, type, scale, MAX_STAMP_NS // factor + epoch, time_unit=time_unit)


class Cells(NamedTuple):
    """Some rows of a field. Times are shifted by its scale, but not yet multiplied."""

    values: NDArray[Any]
    unknown: NDArray[np.bool_] | None = None
    labels: Sequence[Any] | None = None  # if so, the values are places in them
    zones: Sequence[tuple[int, str]] = ()  # of dates: each name, from which row on
    offsets: Sequence[float] = ()  # the seconds that have been taken off in each of those zones


Batch = dict[str, Cells]  # by role


@dataclass(frozen=True)
class Plan:
    """The fields by role: time (or gaps), date, size, count, missing, and the other columns."""

    table: Table
    kind: str
    fields: dict[str, Field]
    conditions: Sequence[tuple[Column, Sequence[str]]] = ()

    @property
    def is_series(self) -> bool:
        return self.kind in SERIES_KINDS

    @property
    def may_skip_rows(self) -> bool:
        """Rows with times stand alone, where a missing gap or count moves all that follows."""
        return self.kind != "gaps" and "time" in self.fields

    @property
    def columns(self) -> list[Column]:
        """Those of the fields, and then those of the conditions."""
        return [each.column for each in self.fields.values()] + [c for c, _ in self.conditions]

    @property
    def stamps(self) -> Column | None:
        """The column whose spelling of dates or decimals decides the table's."""
        found = self.fields.get("date") or self.fields.get("time")
        return found.column if found else None

    def describe(self) -> dict[str, str]:
        """The column and the unit behind each figure."""
        said = {}
        for role, each in self.fields.items():
            if role in ("size", "count"):
                name = "packets" if role == "count" else "bytes" if self.is_series else role
                said[name] = f"{each.column}, in {each.unit.describe(role)}"
            elif role == "time":
                unit = "dates or times of day" if each.column.is_date_time else each.time_unit
                said["gaps" if self.kind == "gaps" else role] = f"{each.column}, in {unit}"
            else:
                kind = f", a {each.kind}" if each.kind else ""
                said[role.removeprefix(OTHER)] = f"{each.column}{kind}"
        return said

    def describe_fault(self, fault: str, role: str, cell: str) -> str:
        """Put into words what a reader found wrong with a row."""
        column, quoted = self.fields[role].column, repr(cell.strip())
        if column.is_date_time:
            too_large = "is out of range"
        elif role == "time":
            too_large = f"is more than 146 years; is it in another {option('time_unit')}?"
        else:
            too_large = f"is past the limit of {self.fields[role].limit:,}"
        expected = "a date or time like those above it" if column.is_date_time else "a number"
        if cell[-4:-3] in (".", ","):
            remedy = f"if its mark parts thousands, set {option('decimal')} to the other one"
        else:
            remedy = (
                f"if each row is an interval, say {option('kind', 'bytes')}, or for a rate give "
                f"its {option('unit', 'Mbit/s')}"
            )
        return {
            "empty": f"{column} is empty",
            "invalid": f"{quoted} in {column} is not {expected}",
            "negative": f"{quoted} in {column} is negative",
            "fractional": f"{quoted} in {column} is not a whole number; {remedy}",
            "too_large": f"{quoted} in {column} {too_large}",
            "too_few_fields": f"the row {quoted} has too few columns",
            "too_many_fields": f"the row {quoted} has too many columns",
            "long_line": f"the line {LONG_LINE}, or a quote is never closed",
            "totals": f"the row {quoted} holds totals",
            "commented": f"{quoted} was taken for a comment; if it is data, quote its first cell",
            "new_header": f"the fields change, to {quoted}; split the file there",
        }[fault]
