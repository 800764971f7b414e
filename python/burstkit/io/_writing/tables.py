"""Writes tables as text, Parquet and npz."""

import shutil
import zipfile
from collections.abc import Iterator, Mapping
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._core import text
from burstkit._errors import BurstkitError, import_extra
from burstkit._series import Series
from burstkit.io._content import BLOCK_ROWS, MAX_STAMP_NS
from burstkit.io._writing.output import Output
from burstkit.io._writing.packets import Packets

_DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
_TEXT_ROWS = 2**14  # their text stays in the processor's cache
_ROW_GROUP = 2**20


def _table(
    traffic: Packets | Series, rows: int
) -> tuple[dict[str, Any], Iterator[list[NDArray[Any]]]]:
    """The names and types of the columns after the time, and all the columns in slices."""
    if isinstance(traffic, Packets):
        return {"size": np.uint32}, (
            [b.times_ns, b.sizes] for b in traffic.blocks(traffic.start_ns, rows)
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
        [
            np.arange(start, min(start + rows, len(traffic)), dtype=np.int64) * traffic.interval_ns
            + start_ns
        ]
        + [values[start : start + rows] for values in columns.values()]
        for start in range(0, len(traffic), rows)
    )
    return dict.fromkeys(columns, np.int64), slices


def _flags(series: Series) -> NDArray[np.int64] | None:
    return series.missing.astype(np.int64) if series.missing.any() else None


def _facts(traffic: Packets | Series) -> dict[str, Any]:
    """What a file must say of a series for it to read back the same."""
    if not isinstance(traffic, Series):
        return {}
    facts = {"interval_ns": traffic.interval_ns, "timezone": traffic.timezone}
    return {name: value for name, value in facts.items() if value}


def write_text(traffic: Packets | Series, output: Output) -> None:
    """A header, then seconds to nine decimals and the other columns."""
    names, slices = _table(traffic, _TEXT_ROWS)
    delimiter = _DELIMITERS[output.format]
    comment = "# " if output.format == "txt" else ""  # as gnuplot and numpy.loadtxt expect
    zone = _facts(traffic).get("timezone")
    time = f"time[{zone}]" if zone else "time"
    output.file.write(f"{comment}{delimiter.join([time, *names])}\n".encode())
    for times_ns, *others in slices:
        columns = [(times_ns, 9), *((values.astype(np.int64), 0) for values in others)]
        output.file.write(text.format_rows(columns, delimiter).data)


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
    with parquet.ParquetWriter(
        output.file, schema, write_page_checksum=True, **encodings
    ) as writer:
        group, rows = [], 0
        for columns in slices:
            group.append(arrow.record_batch(columns, schema=schema))
            rows += len(columns[0])
            if rows >= _ROW_GROUP:
                writer.write_table(arrow.Table.from_batches(group), row_group_size=rows)
                group, rows = [], 0
        if group:
            writer.write_table(arrow.Table.from_batches(group))


def write_npz(traffic: Packets | Series, output: Output) -> None:
    """The stored form: times_ns, sizes and start_ns, or counts, bytes and interval_ns."""
    with zipfile.ZipFile(output.file, "w") as archive:
        if isinstance(traffic, Series):
            arrays = {
                "counts": traffic._counts,
                "bytes": traffic._bytes,
                "missing": _flags(traffic),
            }
            facts = _facts(traffic) | {"start_ns": traffic.start_ns}
            _add_arrays(archive, arrays | {k: np.array(v) for k, v in facts.items() if v})
            return
        # An array's header holds its length, which a stream tells only at its end. The data waits
        # beside the output, because the temporary folder may be small or in memory.
        with TemporaryFile(dir=output.folder) as times, TemporaryFile(dir=output.folder) as sizes:
            count = 0
            for block in traffic.blocks(0):
                times.write(block.times_ns.data)
                sizes.write(block.sizes.data)
                count += len(block.sizes)
            for name, spool, dtype in (("times_ns", times, "int64"), ("sizes", sizes, "uint32")):
                header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (count,)}
                spool.seek(0)
                with _new_member(archive, name) as member:
                    np.lib.format.write_array_header_1_0(member, header)
                    shutil.copyfileobj(spool, member)
        _add_arrays(archive, {"start_ns": np.array(traffic.start_ns, np.int64)})


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)


def _add_arrays(archive: zipfile.ZipFile, arrays: Mapping[str, NDArray[Any] | None]) -> None:
    for name, array in arrays.items():
        if array is not None:
            with _new_member(archive, name) as member:
                np.lib.format.write_array(member, array)
