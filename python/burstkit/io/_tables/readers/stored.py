"""Reads tables in binary files: Parquet, NumPy's npz, MATLAB's mat and Excel's xlsx."""

import json
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._column import KINDS
from burstkit._errors import BurstkitError, import_extra, warn
from burstkit.io._content import MAX_STAMP_NS, Content
from burstkit.io._input import Input
from burstkit.io._options import Settings, option
from burstkit.io._tables.readers.arrays import Array, read_arrays, read_columns
from burstkit.io._tables.readers.encoding import in_blocks
from burstkit.io._tables.readers.frames import from_arrow
from burstkit.io._tables.readers.sample import MAX_COLUMNS
from burstkit.io._tables.readers.text import read_text
from burstkit.io._tables.table import Table

_FACTS = ("start_ns", "interval_ns", "timezone", "kinds")  # what our own files say of themselves


@contextmanager
def _damage_reported(name: str, format: str) -> Iterator[None]:
    try:
        yield
    except (BurstkitError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds
        raise BurstkitError(f"{name} is damaged or not {format}: {error}") from error


def _with_facts(table: Table, facts: dict[str, Any], settings: Settings) -> tuple[Table, Settings]:
    stated = json.loads(facts.get("kinds", "{}"))
    kinds = {name: _checks.choice("a column's kind", kind, KINDS) for name, kind in stated.items()}
    start_ns = _checks.integer("start_ns", facts.get("start_ns", 0), -MAX_STAMP_NS, MAX_STAMP_NS)
    table = replace(table, start_ns=start_ns, kinds=kinds, zone=facts.get("timezone"))
    if "interval_ns" not in facts:
        return table, settings
    interval_ns = _checks.integer("interval_ns", int(facts["interval_ns"]), 1, MAX_STAMP_NS)
    return replace(table, interval_ns=interval_ns), settings.with_defaults(cumulative=False)


def read_parquet(stream: Input, settings: Settings) -> Content:
    """Only the columns that are needed are decoded, a batch at a time."""
    name = stream.name
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with _damage_reported(name, "Parquet"):
        file = parquet.ParquetFile(
            stream.seekable(), pre_buffer=False, buffer_size=2**20, page_checksum_verification=True
        )
        names, stored = file.schema_arrow.names, file.schema_arrow.metadata or {}
        facts = {key: v.decode() for key in _FACTS if (v := stored.get(f"burstkit.{key}".encode()))}
        table, settings = _with_facts(Table(name, "parquet"), facts, settings)

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[Array]]:
        wanted = [names[index] for index in indexes]
        with _damage_reported(name, "Parquet"):
            for batch in file.iter_batches(rows, columns=[*{*wanted}], use_threads=False):
                yield [from_arrow(batch.column(column)) for column in wanted]

    return read_arrays(table, names, slices, settings)


def read_npz(stream: Input, settings: Settings) -> Content:
    """One-dimensional arrays are columns, read in slices; nothing is unpickled."""
    name = stream.name
    with _damage_reported(name, "npz"):
        archive = zipfile.ZipFile(stream.seekable())
        members = {entry[:-4]: entry for entry in archive.namelist() if entry.endswith(".npy")}
        if not members:
            raise BurstkitError(f"{name} is a zip archive, not npz; unpack it, or save it as CSV")
        shapes = {key: _open_array(archive, entry)[1] for key, entry in members.items()}
        scalars = [key for key in _FACTS if shapes.get(key) == ()]
        facts = {key: next(_array_slices(archive, members[key], 1)).item() for key in scalars}
        table, settings = _with_facts(Table(name, "npz"), facts, settings)
    names = [key for key, shape in shapes.items() if len(shape) == 1]
    if not names:
        raise BurstkitError(f"{name} has no one-dimensional arrays, such as times and sizes")

    def slices(indexes: Sequence[int], rows: int) -> Iterator[list[Array]]:
        keys = [names[index] for index in indexes]
        if len({shapes[key] for key in keys}) > 1:
            raise BurstkitError(f"the arrays {' and '.join(keys)} in {name} differ in length")
        with _damage_reported(name, "npz"):
            parts = [map(Array, _array_slices(archive, members[key], rows)) for key in keys]
            yield from map(list, zip(*parts, strict=True))

    return read_arrays(table, names, slices, settings)


def _open_array(
    archive: zipfile.ZipFile, entry: str
) -> tuple[IO[bytes], tuple[int, ...], np.dtype[Any]]:
    member = archive.open(entry)
    npy = np.lib.format
    is_old = npy.read_magic(member) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(member)
    return member, shape if dtype.kind in "iufMmUb" and dtype.itemsize < 2**20 else (0, 0), dtype


def _array_slices(archive: zipfile.ZipFile, entry: str, rows: int) -> Iterator[NDArray[Any]]:
    member, shape, dtype = _open_array(archive, entry)
    length = shape[0] if shape else 1
    with member:
        for start in range(0, length, rows):
            count = min(rows, length - start)
            yield np.frombuffer(member.read(count * dtype.itemsize), dtype, count)


def read_mat(stream: Input, settings: Settings) -> Content:
    """Each vector is a column, as is each column of a matrix. SciPy reads the file whole."""
    from scipy.io import loadmat

    name = stream.name
    if stream.peek(10) == b"MATLAB 7.3":
        raise BurstkitError(f"{name} is in MATLAB's HDF5 format; save it again with -v7")
    with _damage_reported(name, "a MATLAB file"):
        pending = [*loadmat(stream.seekable(), simplify_cells=True).items()]
    columns: list[tuple[str | None, NDArray[Any]]] = []
    for key, value in pending:
        if isinstance(value, dict):  # a struct
            pending += value.items()
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size:
            if value.ndim == 1:
                columns.append((key, value))
            elif value.ndim == 2 and min(value.shape) <= MAX_COLUMNS:
                vectors = value.T if len(value) >= len(value.T) else value
                columns += [(None, each) for each in vectors]
    if not columns:
        raise BurstkitError(f"{name} has no vector or matrix of numbers")
    return read_columns(Table(name, "mat"), [columns], settings)


def is_xlsx(stream: Input) -> bool:
    """A zip archive with a workbook's members."""
    head = stream.peek(2**16)
    return head[:2] == b"PK" and bool(re.search(rb"(?s)PK\x03\x04.{26}(xl/|\[Content_Types)", head))


def _has_number(row: Sequence[object]) -> bool:
    return any(str(cell)[:1].isdecimal() for cell in row)


def read_xlsx(stream: Input, settings: Settings) -> Content:
    """A sheet is read as the text that it would be saved as; where={"sheet": ...} chooses one."""
    name, where = stream.name, dict(settings.where or {})
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    damage = "an Excel workbook; save it as CSV"
    with _damage_reported(name, damage), warnings.catch_warnings():
        # Of styles and extensions, which are not read. A filter acts on every thread.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(stream.seekable(), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        sheets = {
            s.title: s for s in book.worksheets if any(map(_has_number, islice(s.values, 4096)))
        }
    wanted = where.pop("sheet", None)
    title = next((each for each in sheets if wanted is None or each in wanted), None)
    advice = f"{option('where')} chooses among {', '.join(sheets)}, as in --where sheet=NAME"
    if title is None:
        raise BurstkitError(
            f"{name} has no such sheet; {advice}" if sheets else f"{name} has no rows of data"
        )
    if len(sheets) > 1 and wanted is None:
        warn(f"only the sheet {title!r} of {name} was read; {advice}")

    def lines() -> Iterator[bytes]:
        with _damage_reported(name, damage):
            for row in sheets[title].values:
                cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
                yield unicodedata.normalize("NFKC", "\t".join(cells)).encode(errors="replace")

    settings = replace(settings, where=where, delimiter="\t")
    return read_text(Table(name, "xlsx"), in_blocks(lines()), settings)
