"""Reads tables whose columns are typed arrays, by the same rules as text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError, warn
from burstkit.io._content import BLOCK_ROWS, MAX_STAMP_NS, Content
from burstkit.io._options import Settings
from burstkit.io._tables.cells import (
    Spelling,
    are_compact_dates,
    parsed_cells,
    sample_column,
    spelling_of,
)
from burstkit.io._tables.plan import Batch, Cells, Field, Plan
from burstkit.io._tables.planner import make_plan
from burstkit.io._tables.rows import table_content
from burstkit.io._tables.table import SAMPLE_ROWS, Column, Table


class Array(NamedTuple):
    """Some rows of a column. Nulls are kept apart, so that integers stay exact."""

    values: NDArray[Any]
    nulls: NDArray[np.bool_] | None = None
    zone: str | None = None  # of dates that are given in UTC

    def part(self, which: Any) -> "Array":
        nulls = None if self.nulls is None else self.nulls[which]
        return Array(self.values[which], nulls, self.zone)

    def cells(self) -> list[str]:
        """As text; a null is empty."""
        values = self.values.astype(str) if self.values.dtype.kind in "MmS" else self.values
        cells = [" ".join(str(value).split()) for value in values.tolist()]
        nulls = [False] * len(cells) if self.nulls is None else self.nulls
        pairs = zip(cells, nulls, strict=True)
        return [
            "" if null or cell in ("None", "nan", "NaT", "<NA>") else cell for cell, null in pairs
        ]

    def empty(self, with_nan: bool) -> NDArray[np.bool_]:
        kind = self.values.dtype.kind
        if kind not in "iufMmb":
            return np.array([not cell for cell in self.cells()], bool)
        nulls = np.zeros(len(self.values), bool) if self.nulls is None else self.nulls
        return nulls | np.isnan(self.values) if kind in "Mm" + "f" * with_nan else nulls


# Given column indexes and a number of rows, yields those columns about that many rows at a time.
Slices = Callable[[Sequence[int], int], Iterator[list[Array]]]


def _from_numpy(column: Any, rows: slice) -> Array:
    part = column[rows]
    return Array(np.asarray(part), np.ma.getmaskarray(part) if hasattr(part, "mask") else None)


def read_columns(
    table: Table,
    parts: Iterable[Sequence[tuple[Any, Any]]],
    settings: Settings,
    convert: Callable[[Any, slice], Array] = _from_numpy,
) -> Content:
    """Each part is a list of named columns in memory. Only the first is read more than once."""
    filled = (part for part in parts if any(len(column) for _, column in part))
    first = next(filled, [])
    names = [name if isinstance(name, str) else None for name, _ in first]

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[Array]]:
        for part in chain([first], filled):
            columns = [part[index][1] for index in indexes]
            if len(set(map(len, columns))) > 1:
                listed = " and ".join(str(names[index]) for index in indexes)
                raise BurstkitError(f"the arrays {listed} in {table.name} differ in length")
            for start in range(0, len(columns[0]), rows):
                yield [convert(column, slice(start, start + rows)) for column in columns]

    return read_arrays(table, names, slices, settings)


def read_arrays(
    table: Table, names: Sequence[str | None], slices: Slices, settings: Settings
) -> Content:
    """`table` has what the format says, and no columns yet."""
    firsts = (next(slices([i], SAMPLE_ROWS), [Array(np.empty(0))])[0] for i in range(len(names)))
    samples = [first.part(slice(SAMPLE_ROWS)) for first in firsts]
    if not any(len(sample.values) for sample in samples):
        raise BurstkitError(f"{table.name} has no rows of data")
    decimal = settings.decimal or "."

    def sampled(arrays: Sequence[Array]) -> Table:
        columns = [_describe(i, names[i], each, decimal, settings) for i, each in enumerate(arrays)]
        return replace(table, columns=columns)

    table = sampled(samples)
    if wanted := table.wanted_rows(settings):
        table = sampled(
            [each.part(wanted) if len(each.values) > wanted[-1] else each for each in samples]
        )
    plan = make_plan(table, settings)
    spelling = Spelling(decimal)
    if plan.stamps and samples[plan.stamps.index].values.dtype.kind in "OUTS":
        places = [f"row {row + 1}" for row in range(SAMPLE_ROWS)]
        spelling = spelling_of(plan, places, decimal, settings)
    if plan.stamps and (zone := samples[plan.stamps.index].zone) and "/" in zone:
        plan = replace(plan, table=replace(table, zone=zone))
    parts = slices([column.index for column in plan.columns], BLOCK_ROWS)
    return table_content(plan, _Converter(plan, spelling).batches(parts), settings)


def _describe(
    index: int, name: str | None, sample: Array, decimal: str, settings: Settings
) -> Column:
    kind, cells = sample.values.dtype.kind, sample.cells()
    if kind not in "iufMm" or (kind in "iu" and are_compact_dates(name, cells, settings)):
        return sample_column(index, name, cells, decimal, settings)
    values = sample.values[~sample.empty(with_nan=True)]
    if kind == "M":
        return Column(index, name, cells, dates=values.astype("M8[us]").astype(np.int64) / 1e6)
    numbers = values / np.timedelta64(1, "s") if kind == "m" else values.astype(np.float64)
    numbers = numbers[np.abs(numbers) < 1e30]
    if not len(numbers):
        return Column(index, name, cells, is_blank=True)
    return Column(index, name, cells, numbers, is_duration=kind == "m")


class _Converter:
    """Checks and scales arrays as the text parser does cells."""

    def __init__(self, plan: Plan, spelling: Spelling) -> None:
        self._plan = plan
        layout = {"delimiter": ",", "may_skip_rows": False, "min_fields": 0, "max_fields": 2}
        self._parsers = {
            role: spelling.parser([(1, each)], **layout, header=[], conditions=[], first_line=0)
            for role, each in plan.fields.items()
        }

    def batches(self, parts: Iterator[list[Array]]) -> Iterator[Batch]:
        plan, before, skipped = self._plan, 0, dict[str, int]()
        for arrays in parts:
            columns = dict(zip(plan.fields, arrays, strict=False))
            kept = np.ones(len(arrays[0].values), bool)
            for array, (_, values) in zip(arrays[len(columns) :], plan.conditions, strict=True):
                distinct, places = _labels(array)
                kept &= np.array([str(label) in values for label in distinct], bool)[places]
            for role, each in plan.fields.items():
                if plan.may_skip_rows and each.type in ("time", "date_time", "whole"):
                    empty = columns[role].empty(with_nan=each.type != "whole") & kept
                    skipped[role] = skipped.get(role, 0) + int(np.count_nonzero(empty))
                    kept &= ~empty
            if not kept.all():
                columns = {role: array.part(kept) for role, array in columns.items()}
            yield {role: self._cells(role, array, before, kept) for role, array in columns.items()}
            before += len(kept)
        for role in filter(skipped.get, skipped):
            where = f"{plan.table.name} where {plan.fields[role].column} is empty"
            warn(f"skipped {skipped[role]:,} row(s) of {where}")

    def _cells(self, role: str, array: Array, before: int, kept: NDArray[np.bool_]) -> Cells:
        each, kind = self._plan.fields[role], array.values.dtype.kind
        try:
            if each.type == "label":
                if each.kind == "key" and kind in "iu" and array.nulls is None:
                    return Cells(array.values.astype(np.int64))
                labels, places = _labels(array)
                return Cells(places, labels=labels)
            if kind not in "iufMmb" or (each.type == "date_time" and kind != "M"):
                return self._text(role, array)
            return _reals(each, array) if each.type in ("amount", "number") else _fixed(each, array)
        except _BadCellError as bad:
            fault, index = bad.args
            reason = self._plan.describe_fault(fault, role, str(array.values[index]))
            row = before + int(np.flatnonzero(kept)[index]) + 1
            raise BurstkitError(f"{self._plan.table.name}, row {row:,}: {reason}") from None

    def _text(self, role: str, array: Array) -> Cells:
        parser = self._parsers[role]
        first_line = parser.line
        # After a first field, no cell can be taken for a comment, a total or an empty line.
        rows = "".join('0,"{}"\n'.format(cell[:200].replace('"', '""')) for cell in array.cells())
        parser.parse(rows.encode(errors="replace"))
        if failure := parser.failure():
            raise _BadCellError(failure[0], failure[1] - first_line)
        return parsed_cells(parser.take()[0], self._plan.fields[role])


def _labels(array: Array) -> tuple[list[Any], NDArray[np.int64]]:
    """The distinct values, of which a null is empty text, and the place of each row's."""
    values, kind = array.values.tolist(), array.values.dtype.kind
    is_text = kind in "OU" and array.nulls is None and all(isinstance(x, str) for x in values)
    if not is_text and (kind not in "iufbO" or array.empty(with_nan=True).any()):
        values = array.cells()
    places: dict[Any, int] = {}
    plain = (x if isinstance(x, str | int | float) else str(x) for x in values)
    codes = np.array([places.setdefault(value, len(places)) for value in plain], np.int64)
    return [*places], codes


def _reals(each: Field, array: Array) -> Cells:
    values, unknown = array.values, array.empty(with_nan=True)
    _refuse(np.full(len(values), values.dtype.kind == "M"), "invalid")
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind == "f":
        values = values.astype(np.float64, copy=False)
        unknown |= np.isinf(values)
    values = np.where(unknown, values.dtype.type(0), values) if unknown.any() else values
    if each.type == "amount":
        _refuse(values < 0, "negative")
    if values.dtype.kind != "f":
        values = values.astype(np.uint64 if each.type == "amount" else np.int64)
    return Cells(values, unknown if unknown.any() else None)


def _fixed(each: Field, array: Array) -> Cells:
    """Sizes, and times shifted by their scale."""
    values, scale, kind = array.values, each.scale, array.values.dtype.kind
    _refuse(array.empty(with_nan=False), "empty")
    if kind in "Mm":
        _refuse(np.full(len(values), each.type == "whole"), "invalid")
        seconds = values.astype(f"{kind}8[s]").astype(np.int64)
        _refuse(np.abs(seconds) >= MAX_STAMP_NS // 10**9, "too_large")
        values, scale = values.astype(f"{kind}8[ns]").astype(np.int64), 0
    elif kind == "f":
        values = values.astype(np.float64, copy=False)
        _refuse(np.isnan(values), "invalid")
    _refuse(np.abs(values.astype(np.float64, copy=False)) > each.limit // 10**scale, "too_large")
    if each.type in ("whole", "gap"):
        _refuse(values < 0, "negative")
    if kind != "f":
        zones = [(0, "UTC" if array.zone else "")] if kind == "M" else []
        return Cells(values.astype(np.int64) * np.int64(10**scale), zones=zones)
    whole = np.floor(values)
    if each.type == "whole":
        _refuse(values != whole, "fractional")
    # Whole units apart, or a large time would lose the precision that it has.
    fraction = np.rint((values - whole) * 10**scale).astype(np.int64)
    return Cells(whole.astype(np.int64) * 10**scale + fraction)


class _BadCellError(Exception):
    """A fault's name and the index of the first value that has it."""


def _refuse(bad: NDArray[np.bool_], fault: str) -> None:
    if bad.any():
        raise _BadCellError(fault, int(np.argmax(bad)))
