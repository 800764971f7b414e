"""A trace's other columns, in the forms that text, Parquet and npz hold."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._column import Column
from burstkit._errors import BurstkitError

_NEEDS_QUOTES = re.compile(r'["\t\r\n]|^\s|\s$')
_CANNOT_HOLD = {"\t": re.compile(r"[\r\n]"), " ": re.compile(r'["\r\n]')}


def check_names(names: list[str], taken: tuple[str, ...]) -> None:
    """Refuse a column that has the name of one that the format needs for itself."""
    if clashes := [name for name in names if name in taken]:
        raise BurstkitError(
            f"the column {clashes[0]!r} cannot be written, since the format uses that name itself"
        )


def quoted(cell: object, delimiter: str) -> str:
    """As RFC 4180 has it."""
    text = str(cell)
    if delimiter in _CANNOT_HOLD and _CANNOT_HOLD[delimiter].search(text):
        raise BurstkitError(f"this format cannot hold {text[:60]!r}; write csv, parquet or npz")
    if delimiter in text or _NEEDS_QUOTES.search(text) or (delimiter == " " and not text):
        return '"{}"'.format(text.replace('"', '""'))
    return text


def as_text(column: Column, delimiter: str) -> tuple[NDArray[np.int64], list[bytes] | None]:
    """Whole numbers to write as they are, or places in a list of texts."""
    if column.labels is None and column.values.dtype.kind != "f":
        return column.values, None
    used, places = column.compacted()
    return places, [quoted(label, delimiter).encode(errors="replace") for label in used]


def stored_type(column: Column, is_settled: bool = True) -> np.dtype[Any]:
    """The type that holds this column, and its later chunks unless it is settled."""
    if column.labels is None:
        is_open = column.kind == "number" and not is_settled
        return np.dtype(np.float64) if is_open else column.values.dtype
    labels = np.array(column.labels)
    return labels.dtype if is_settled and labels.dtype.kind in "bif" else np.dtype(np.str_)


def as_array(name: str, column: Column, dtype: np.dtype[Any]) -> NDArray[Any]:
    """The values in a type from `stored_type`."""
    if column.labels is None and dtype.kind != "U":
        return column.values.astype(dtype, copy=False)
    used, places = column.compacted()
    if dtype.kind == "U":
        used = [str(label).encode(errors="replace").decode() for label in used]
    elif strays := [label for label in used if isinstance(label, str)]:
        raise BurstkitError(
            f"the column {name!r} began as numbers and then has {strays[0]!r}; write it as csv or "
            "npz, or read the trace whole"
        )
    return np.asarray(np.array(used, dtype)[places])
