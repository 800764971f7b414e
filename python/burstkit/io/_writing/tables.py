"""Writes tables as text, Parquet and npz."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._column import Column
from burstkit._core import text
from burstkit._errors import BurstkitError, import_extra
from burstkit._series import Series
from burstkit.io._content import BLOCK_ROWS, MAX_STAMP_NS
from burstkit.io._writing.cells import as_array, as_text, check_names, quoted, stored_type
from burstkit.io._writing.output import Output
from burstkit.io._writing.packets import Packets

_DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
_TEXT_ROWS = 2**14  # their text stays in the processor's cache
_ROW_GROUP = 2**20
_NPZ_NAMES = ("times_ns", "sizes", "start_ns", "interval_ns", "timezone", "kinds")


def _table(
    traffic: Packets | Series, rows: int
) -> tuple[dict[str, Any], Iterator[tuple[NDArray[np.int64], list[Column]]]]:
    """The names and types of the columns after the time, and the times and they in slices."""
    if isinstance(traffic, Packets):
        check_names([*traffic.columns], ("time", "time_ns", "size"))
        types = {name: stored_type(c, traffic.is_settled) for name, c in traffic.columns.items()}
        return {"size": np.dtype(np.uint32), **types}, (
            (b.times_ns, [Column("number", b.sizes), *(b.columns[name] for name in types)])
            for b in traffic.blocks(traffic.start_ns, rows)
        )
    start_ns = traffic.start_ns or 0
    if abs(start_ns) + len(traffic) * traffic.interval_ns > MAX_STAMP_NS:
        raise BurstkitError(
            "the series runs past the year 2116, or 146 years, which cannot be written"
        )
    # Beside a time and nothing else, "bytes" would be read as the sizes of packets.
    volume = "bytes" if traffic.has_counts else "bytes_per_interval"
    named = {"packets": traffic._counts, volume: traffic._bytes, "missing": _flags(traffic)}
    columns = {name: values for name, values in named.items() if values is not None}
    slices = (
        (
            np.arange(start, min(start + rows, len(traffic)), dtype=np.int64) * traffic.interval_ns
            + start_ns,
            [Column("number", values[start : start + rows]) for values in columns.values()],
        )
        for start in range(0, len(traffic), rows)
    )
    return dict.fromkeys(columns, np.dtype(np.int64)), slices


def _flags(series: Series) -> NDArray[np.int64] | None:
    return series.missing.astype(np.int64) if series.missing.any() else None


def _facts(traffic: Packets | Series) -> dict[str, Any]:
    """What a file must say of the traffic for it to read back the same."""
    if not isinstance(traffic, Series):
        kinds = {name: column.kind for name, column in traffic.columns.items()}
        return {"kinds": json.dumps(kinds)} if kinds else {}
    facts = {"interval_ns": traffic.interval_ns, "timezone": traffic.timezone}
    return {name: value for name, value in facts.items() if value}


def write_text(traffic: Packets | Series, output: Output) -> None:
    """A header, then seconds to nine decimals and the other columns."""
    names, slices = _table(traffic, _TEXT_ROWS)
    delimiter = _DELIMITERS[output.format]
    comment = "# " if output.format == "txt" else ""  # as gnuplot and numpy.loadtxt expect
    zone = _facts(traffic).get("timezone")
    time = f"time[{zone}]" if zone else "time"
    header = delimiter.join([time, *(quoted(name, delimiter) for name in names)])
    output.file.write(f"{comment}{header}\n".encode(errors="replace"))
    for times_ns, others in slices:
        cells = [as_text(column, delimiter) for column in others]
        columns = [(times_ns, 9), *((values.astype(np.int64), 0) for values, _ in cells)]
        labels = {place: texts for place, (_, texts) in enumerate(cells, 1) if texts}
        output.file.write(text.format_rows(columns, delimiter, labels).data)


def write_parquet(traffic: Packets | Series, output: Output) -> None:
    """Whole nanoseconds in time_ns, and the other columns."""
    parquet = import_extra("pyarrow.parquet", "parquet", "writing Parquet")
    arrow = import_extra("pyarrow", "parquet", "writing Parquet")
    names, slices = _table(traffic, BLOCK_ROWS)
    types = {"time_ns": np.int64, **names}
    schema = arrow.schema({name: arrow.from_numpy_dtype(dtype) for name, dtype in types.items()})
    if facts := _facts(traffic):
        schema = schema.with_metadata({f"burstkit.{key}": str(v) for key, v in facts.items()})
    encodings = {"use_dictionary": [*names], "column_encoding": {"time_ns": "DELTA_BINARY_PACKED"}}
    with parquet.ParquetWriter(output.file, schema, write_page_checksum=True, **encodings) as file:
        group, rows = [], 0
        for times_ns, others in slices:
            arrays = map(as_array, names, others, names.values())
            group.append(arrow.record_batch([times_ns, *arrays], schema=schema))
            rows += len(times_ns)
            if rows >= _ROW_GROUP:
                file.write_table(arrow.Table.from_batches(group), row_group_size=rows)
                group, rows = [], 0
        if group:
            file.write_table(arrow.Table.from_batches(group))


def write_npz(traffic: Packets | Series, output: Output) -> None:
    """As stored: times_ns, sizes, any columns and start_ns, or counts, bytes, interval_ns."""
    arrays = _facts(traffic) | {"start_ns": traffic.start_ns}
    with zipfile.ZipFile(output.file, "w") as archive:
        if isinstance(traffic, Series):
            values = {"counts": traffic._counts, "bytes": traffic._bytes}
            arrays = values | {"missing": _flags(traffic)} | arrays
        else:
            _add_packets(archive, traffic, output)
        for name, array in arrays.items():
            if array is not None:
                with _new_member(archive, name) as member:
                    np.lib.format.write_array(member, np.asarray(array))


def _add_packets(archive: zipfile.ZipFile, packets: Packets, output: Output) -> None:
    check_names([*packets.columns], _NPZ_NAMES)
    dtypes: dict[str, Any] = {"times_ns": np.int64, "sizes": np.uint32}
    dtypes |= {name: stored_type(column) for name, column in packets.columns.items()}
    with ExitStack() as stack:
        spools = {
            name: _Spool(stack.enter_context(TemporaryFile(dir=output.folder)), np.dtype(dtype))
            for name, dtype in dtypes.items()
        }
        for block in packets.blocks(0):
            spools["times_ns"].add(block.times_ns)
            spools["sizes"].add(block.sizes)
            for name, column in block.columns.items():
                spools[name].add(as_array(name, column, stored_type(column)))
        for name, spool in spools.items():
            with _new_member(archive, name) as member:
                spool.copy_to(member)


class _Spool:
    """An array that waits in a file, since its header holds a length and a type that a stream tells
    only at its end. The file is beside the output: the temporary folder may be in memory."""

    def __init__(self, file: IO[bytes], dtype: np.dtype[Any]) -> None:
        self._file, self._dtype, self._parts, self._length = file, dtype, 0, 0

    def add(self, values: NDArray[Any]) -> None:
        np.lib.format.write_array(self._file, values)
        self._dtype = np.promote_types(self._dtype, values.dtype)
        self._parts, self._length = self._parts + 1, self._length + len(values)

    def copy_to(self, member: IO[bytes]) -> None:
        dtype = np.empty(0, self._dtype).dtype  # text has a width of at least one
        header = {"descr": dtype.str, "fortran_order": False, "shape": (self._length,)}
        np.lib.format.write_array_header_1_0(member, header)
        self._file.seek(0)
        for _ in range(self._parts):
            member.write(np.lib.format.read_array(self._file).astype(dtype, copy=False).data)


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)
