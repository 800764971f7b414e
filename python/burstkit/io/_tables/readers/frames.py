"""Reads data frames: pandas and Dask by their own methods, and all others through Arrow."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from burstkit._errors import BurstkitError, import_extra
from burstkit.io._content import Content
from burstkit.io._options import Settings
from burstkit.io._tables.readers.arrays import Array, read_columns
from burstkit.io._tables.table import Table


def is_data_frame(source: object) -> bool:
    """Whether this is a frame of any library, or a mapping of arrays, without importing any."""
    marks = ("iloc", "__arrow_c_stream__", "collect_schema", "to_delayed")
    return isinstance(source, Mapping) or any(hasattr(type(source), mark) for mark in marks)


def read_data_frame(frame: Any, settings: Settings) -> Content:
    """A lazy frame is computed: Dask's a partition at a time, and others whole."""
    table = Table("the DataFrame", "dataframe")
    if isinstance(frame, Mapping):
        columns = [(str(name), np.asanyarray(values)) for name, values in frame.items()]
        return read_columns(table, [[each for each in columns if each[1].ndim == 1]], settings)
    if hasattr(type(frame), "to_delayed"):
        parts = (_pandas_columns(part.compute()) for part in frame.to_delayed())
        return read_columns(table, parts, settings, _from_pandas)
    if hasattr(type(frame), "iloc"):
        return read_columns(table, [_pandas_columns(frame)], settings, _from_pandas)
    arrow = import_extra("pyarrow", "parquet", f"reading a {type(frame).__module__} frame")
    frame = frame if hasattr(type(frame), "__arrow_c_stream__") else frame.collect()
    try:
        batches = arrow.RecordBatchReader.from_stream(frame)
    except (TypeError, ValueError) as error:
        raise BurstkitError(f"cannot read a {type(frame).__name__} as a table: {error}") from error
    named = ([*zip(batch.schema.names, batch.columns, strict=True)] for batch in batches)
    return read_columns(table, named, settings, lambda column, rows: from_arrow(column[rows]))


def _pandas_columns(frame: Any) -> list[tuple[Any, Any]]:
    """An index of times, or one with a name, counts as the last column."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    columns = [(name, frame.iloc[:, index]) for index, name in enumerate(frame.columns)]
    if isinstance(frame.index.name, str):
        columns.append((frame.index.name, frame.index.to_series()))
    elif frame.index.dtype.kind in "Mm":
        columns.append(("time", frame.index.to_series()))
    return columns


def _from_pandas(column: Any, rows: slice) -> Array:
    part = column.iloc[rows]
    if hasattr(part.dtype, "pyarrow_dtype"):
        return from_arrow(part.array.__arrow_array__().combine_chunks())
    if zone := getattr(part.dtype, "tz", None):
        return Array(part.dt.tz_convert(None).to_numpy(), zone=str(zone))
    if hasattr(part.dtype, "numpy_dtype") and part.hasnans:
        return Array(part.to_numpy(part.dtype.numpy_dtype, na_value=0), part.isna().to_numpy())
    return Array(part.to_numpy())


def from_arrow(array: Any) -> Array:
    """An Arrow array. Decimals and times of day pass through text, which keeps them exact."""
    import pyarrow as arrow

    if arrow.types.is_dictionary(array.type):
        labels = array.dictionary  # Arrow cannot pick from Polars' views of strings
        labels = labels.cast(arrow.string()) if "string" in str(labels.type) else labels
        array = labels.take(array.indices)
    if arrow.types.is_time(array.type) or arrow.types.is_decimal(array.type):
        array = array.cast(arrow.string())
    nulls = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
    if nulls is not None and arrow.types.is_integer(array.type):
        array = array.fill_null(0)
    return Array(array.to_numpy(zero_copy_only=False), nulls, getattr(array.type, "tz", None))
