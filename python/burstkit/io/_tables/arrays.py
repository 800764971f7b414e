"""Reads tables whose columns are typed arrays: DataFrames, Parquet and NumPy's npz."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._core import text
from burstkit._errors import BurstkitError, import_extra, warn
from burstkit._series import Series
from burstkit.io._content import BLOCK_ROWS, MAX_STAMP_NS, Content, moved
from burstkit.io._input import Input
from burstkit.io._options import Settings
from burstkit.io._tables.cells import Spelling, sample_column, spelling_of_times
from burstkit.io._tables.columns import Column, Plan, Planner
from burstkit.io._tables.layout import ONE_FIELD, SAMPLE_ROWS
from burstkit.io._tables.rows import (
    Batch,
    column_spec,
    describe_fault,
    scale_and_limit,
    table_content,
)

# Given column indexes and a number of rows, yields those columns that many rows at a time.
Slices = Callable[[Sequence[int], int], Iterator[list[NDArray[Any]]]]


def is_data_frame(source: object) -> bool:
    """Whether this is a pandas DataFrame, without importing pandas."""
    return hasattr(source, "iloc") and hasattr(source, "columns")


def read_data_frame(frame: Any, settings: Settings) -> Content:
    """An index of times, or one with a name, counts as the last column."""
    names = [name if isinstance(name, str) else None for name in frame.columns]
    columns = [frame.iloc[:, index] for index in range(len(names))]
    if frame.index.dtype.kind in "Mm" or isinstance(frame.index.name, str):
        names.append(frame.index.name if isinstance(frame.index.name, str) else "time")
        columns.append(frame.index.to_series())

    def to_numpy(part: Any) -> Any:
        return (part.dt.tz_convert(None) if getattr(part.dtype, "tz", None) else part).to_numpy()

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[NDArray[Any]]]:
        for start in range(0, len(frame), rows):
            yield [to_numpy(columns[index].iloc[start : start + rows]) for index in indexes]

    return _read_arrays("the DataFrame", "dataframe", names, slices, settings)


def read_parquet(stream: Input, settings: Settings) -> Content:
    """Only the columns that are needed are decoded, a batch at a time."""
    name, file = stream.name, stream.seekable()
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with _damage_reported(name, "Parquet"):
        table = parquet.ParquetFile(
            file, pre_buffer=False, buffer_size=2**20, page_checksum_verification=True
        )
        names = table.schema_arrow.names

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[NDArray[Any]]]:
        wanted = [names[index] for index in indexes]
        with _damage_reported(name, "Parquet"):
            for batch in table.iter_batches(rows, columns=wanted, use_threads=False):
                yield [batch.column(column).to_numpy(zero_copy_only=False) for column in wanted]

    return _read_arrays(name, "parquet", names, slices, settings)


def read_npz(stream: Input, settings: Settings) -> Content:
    """One-dimensional arrays are columns, read in slices; nothing is unpickled."""
    name, file = stream.name, stream.seekable()
    with _damage_reported(name, "npz"):
        archive = zipfile.ZipFile(file)
        members = {entry[:-4]: entry for entry in archive.namelist() if entry.endswith(".npy")}
        if not members:
            raise BurstkitError(
                f"{name} is a zip archive or a workbook, not npz; unpack it, or save it as CSV"
            )
        shapes = {key: _open_array(archive, entry)[1] for key, entry in members.items()}
        scalars = {
            key: _checks.integer(key, next(_array_slices(archive, members[key], 1))[0], low, high)
            for key, low, high in (
                ("start_ns", -MAX_STAMP_NS, MAX_STAMP_NS),
                ("interval_ns", 1, MAX_STAMP_NS),
            )
            if shapes.get(key) == ()
        }
    names = [key for key, shape in shapes.items() if len(shape) == 1]
    if not names:
        raise BurstkitError(f"{name} has no one-dimensional arrays, such as times and sizes")

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[NDArray[Any]]]:
        keys = [names[index] for index in indexes]
        if len({shapes[key] for key in keys}) > 1:
            raise BurstkitError(f"the arrays {' and '.join(keys)} in {name} differ in length")
        with _damage_reported(name, "npz"):
            parts = [_array_slices(archive, members[key], rows) for key in keys]
            yield from map(list, zip(*parts, strict=True))

    settings = replace(settings, interval_ns=settings.interval_ns or scalars.get("interval_ns"))
    content = _read_arrays(name, "npz", names, slices, settings)
    if isinstance(content.traffic, Series):
        return content
    start_ns = scalars.get("start_ns", 0)
    return replace(content, traffic=(moved(rows, start_ns, name) for rows in content.traffic))


@contextmanager
def _damage_reported(name: str, format: str) -> Iterator[None]:
    try:
        yield
    except (BurstkitError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds
        raise BurstkitError(f"{name} is damaged or not {format}: {error}") from error


def _open_array(
    archive: zipfile.ZipFile, entry: str
) -> tuple[IO[bytes], tuple[int, ...], np.dtype[Any]]:
    member = archive.open(entry)
    old = np.lib.format.read_magic(member) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(member)
    return member, shape if dtype.kind in "iufMmU" and dtype.itemsize < 1024 else (0, 0), dtype


def _array_slices(archive: zipfile.ZipFile, entry: str, rows: int) -> Iterator[NDArray[Any]]:
    member, shape, dtype = _open_array(archive, entry)
    length = shape[0] if shape else 1
    with member:
        for start in range(0, length, rows):
            count = min(rows, length - start)
            yield np.frombuffer(member.read(count * dtype.itemsize), dtype, count)


def _read_arrays(
    name: str, format: str, names: Sequence[str | None], slices: Slices, settings: Settings
) -> Content:
    samples = [next(slices([index], SAMPLE_ROWS), [np.empty(0)])[0] for index in range(len(names))]
    if not any(map(len, samples)):
        raise BurstkitError(f"{name} has no rows of data")
    decimal = settings.decimal or "."
    columns = [_describe(i, names[i], sample, decimal) for i, sample in enumerate(samples)]
    plan = Planner(columns, settings, name).plan()
    spelling = Spelling(decimal)
    stamps = plan.date or plan.time
    if stamps and samples[stamps.index].dtype.kind in "OUT":
        cells = [(f"row {i}", cell) for i, cell in enumerate(_cells(samples[stamps.index]), 1)]
        spelling = spelling_of_times(cells, stamps.is_date_time, decimal, settings, name)
    converter = _Converter(name, plan, spelling)
    parts = slices([column.index for column in plan.columns.values()], BLOCK_ROWS)
    return table_content(name, format, plan, converter.batches(parts), settings)


def _cells(values: NDArray[Any]) -> list[str]:
    cells = (" ".join(str(value).split()) for value in values.tolist())
    return ["" if cell in ("None", "nan", "NaT", "<NA>") else cell for cell in cells]


def _describe(index: int, name: str | None, sample: NDArray[Any], decimal: str) -> Column:
    if sample.dtype.kind == "M":
        return Column(index, name, is_date_time=True)
    is_duration = sample.dtype.kind == "m"
    if is_duration:
        sample = sample / np.timedelta64(1, "s")
    if sample.dtype.kind not in "iuf":
        return sample_column(index, name, _cells(sample), decimal)
    numbers = sample.astype(np.float64)
    numbers = numbers[np.abs(numbers) < 1e30]
    return Column(index, name, numbers if len(numbers) else None, is_duration=is_duration)


class _Converter:
    """Checks and scales arrays as the text parser does cells."""

    def __init__(self, name: str, plan: Plan, spelling: Spelling) -> None:
        self._name, self._plan, self._rows_before = name, plan, 0
        self._parsers = {
            role: text.TableParser(
                [(0, *column_spec(plan, role, spelling)[1:])],
                delimiter=ONE_FIELD,
                decimal_mark=spelling.decimal,
                day_first=spelling.day_first,
                may_skip_rows=False,
                min_fields=0,
                max_fields=1,
                header=[],
                first_line=0,
            )
            for role in plan.columns
        }

    def batches(self, parts: Iterator[list[NDArray[Any]]]) -> Iterator[Batch]:
        untimed = 0
        for arrays in parts:
            columns = dict(zip(self._plan.columns, arrays, strict=True))
            rows = np.arange(len(arrays[0]))
            if self._plan.kind == "times" and (missing := _missing(columns["time"])).any():
                untimed += int(missing.sum())
                rows = rows[~missing]
                columns = {role: values[rows] for role, values in columns.items()}
            yield self._convert(columns, rows)
            self._rows_before += len(arrays[0])
        if untimed:
            warn(f"skipped {untimed:,} row(s) of {self._name} that have no time")

    def _convert(self, columns: Mapping[str, NDArray[Any]], rows: NDArray[np.intp]) -> Batch:
        batch = {}
        for number, (role, values) in enumerate(columns.items()):
            try:
                _refuse(_missing(values), "empty" if values.dtype.kind != "f" else "invalid")
                numeric = values.dtype.kind in "iufMm"
                batch[role] = self._numbers(role, values) if numeric else self._text(role, values)
            except _BadCellError as bad:
                fault, index = bad.args
                reason = describe_fault(fault, self._plan, number, str(values[index]))
                row = self._rows_before + int(rows[index]) + 1
                raise BurstkitError(f"{self._name}, row {row:,}: {reason}") from None
        return batch

    def _text(self, role: str, values: NDArray[Any]) -> NDArray[np.int64]:
        parser = self._parsers[role]
        first_line, cells = parser.line, _cells(values)
        # The parser would pass over comments and totals, and the columns would drift apart.
        _refuse(
            np.array(
                [cell[0] in '#`"' or cell.rstrip(":").replace(" ", "").isalpha() for cell in cells],
                bool,
            ),
            "invalid",
        )
        parser.parse("\n".join([*cells, ""]).encode(errors="replace"))
        if failure := parser.failure():
            raise _BadCellError(failure[0], failure[1] - first_line)
        return parser.take()[0]

    def _numbers(self, role: str, values: NDArray[Any]) -> NDArray[np.int64]:
        scale, limit = scale_and_limit(self._plan, role)
        if values.dtype.kind in "Mm":
            _refuse(np.full(len(values), role not in ("time", "date")), "invalid")
            unit = f"{values.dtype.kind}8"
            seconds = values.astype(f"{unit}[s]").astype(np.int64)
            _refuse(np.abs(seconds) >= MAX_STAMP_NS // 10**9, "too_large")
            values, scale = values.astype(f"{unit}[ns]").astype(np.int64), 0
        elif values.dtype.kind == "f":
            values = values.astype(np.float64, copy=False)
        _refuse(np.abs(values.astype(np.float64, copy=False)) > limit // 10**scale, "too_large")
        if role in ("size", "count") or self._plan.kind == "gaps":
            _refuse(values < 0, "negative")
        if values.dtype.kind != "f":
            return values.astype(np.int64) * np.int64(10**scale)
        whole = np.floor(values)
        if role != "time":
            _refuse(values != whole, "fractional")
        # Whole units apart, or a large time would lose the precision that it has.
        fraction = np.rint((values - whole) * 10**scale).astype(np.int64)
        scaled: NDArray[np.int64] = whole.astype(np.int64) * 10**scale + fraction
        return scaled


class _BadCellError(Exception):
    """A fault's name and the index of the first value that has it."""


def _refuse(bad: NDArray[np.bool_], fault: str) -> None:
    if bad.any():
        raise _BadCellError(fault, int(np.argmax(bad)))


def _missing(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind in "fMm":
        missing: NDArray[np.bool_] = np.isnan(values)
        return missing
    if values.dtype.kind in "iu":
        return np.zeros(len(values), bool)
    return np.array([not cell for cell in _cells(values)], bool)
