"""One more value for every row, beside its time and size."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError

KINDS = ("number", "category", "key")
MAX_CATEGORIES = 256  # text with more distinct values is taken for a key

Label = str | int | float | bool
Index = slice | NDArray[np.bool_] | NDArray[np.intp]

# IPv4, Ethernet and IPv6, and mail.
_ADDRESS = re.compile(
    r"^(\d+\.){3}\d+(:\d+)?$|^([\da-fA-F]{0,4}:){3,7}[\da-fA-F]+$|^[^@\s]+@\w[-\w]*\."
)


def has_address(labels: Iterable[object]) -> bool:
    """Addresses are best taken for keys, because a model file lists a category's values."""
    return any(isinstance(label, str) and _ADDRESS.search(label[:200]) for label in labels)


@dataclass(frozen=True, eq=False)
class Column:
    """Values as they are stored: int64, or float64 for a number that need not be whole.

    A category, and a key that is text, has distinct `labels`, and its values are places in them.
    Each chunk may have labels of its own.
    """

    kind: str
    values: NDArray[Any]
    labels: tuple[Label, ...] | None = None

    @classmethod
    def of(cls, name: str, values: ArrayLike, kind: str | None = None) -> "Column":
        """Check and copy a user's values. With no kind, text is a category, or else a key."""
        what = f"the column {name!r}"
        if kind is not None:
            _checks.choice(f"the kind of {what}", kind, KINDS)
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise BurstkitError(f"{what} must have one value for each row: {error}") from error
        if array.ndim != 1:
            raise BurstkitError(f"{what} must be one-dimensional, not of shape {array.shape}")
        if kind == "number" or (kind is None and array.dtype.kind in "iuf"):
            array = _checks.vector(what, array, allow_negative=True)
            whole = array.dtype.kind != "f" and array.max(initial=0) < 2**63
            return cls("number", array.astype(np.int64 if whole else np.float64))
        if kind == "key" and array.dtype.kind in "iu":
            return cls(kind, array.astype(np.int64))
        places: dict[Label, int] = {}
        try:
            codes = np.array([places.setdefault(v, len(places)) for v in array.tolist()], np.int64)
        except TypeError as error:
            raise BurstkitError(f"{what} must hold text or numbers: {error}") from error
        for label in places:
            if not isinstance(label, Label) or (isinstance(label, float) and np.isnan(label)):
                raise BurstkitError(f"{what} must hold text or numbers, but holds {label!r}")
        inferred = (
            "category" if len(places) <= MAX_CATEGORIES and not has_address(places) else "key"
        )
        return cls(kind or inferred, codes, tuple(places))

    def __getitem__(self, which: Index) -> "Column":
        return Column(self.kind, self.values[which], self.labels)

    def decoded(self) -> NDArray[Any]:
        """The values as a user knows them."""
        if self.labels is None:
            return self.values
        has_text = any(isinstance(label, str) for label in self.labels)
        return np.asarray(np.array(self.labels, object if has_text else None)[self.values])

    def recoded(self, places: dict[Label, int]) -> NDArray[np.int64]:
        """The values as places among the labels of many chunks, to which new labels are added."""
        labels, codes = self.compacted()
        moved = [places.setdefault(label, len(places)) for label in labels]
        return np.asarray(np.array(moved, np.int64)[codes])

    def compacted(self) -> tuple[Sequence[Label], NDArray[np.int64]]:
        """No more labels than rows, unlike a slice's, and each row's place in them."""
        if self.labels is not None and len(self.labels) <= len(self.values):
            return self.labels, self.values
        used, places = np.unique(self.values, return_inverse=True)
        return Column(self.kind, used, self.labels).as_list(), places

    def as_list(self) -> list[Label]:
        """The values as a user knows them, in a list."""
        values: list[Any] = self.values.tolist()
        return values if self.labels is None else [self.labels[value] for value in values]


class ColumnValues(Mapping[str, NDArray[Any]]):
    """Columns by name, each decoded when it is asked for."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name].decoded()

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return repr(dict(self))


def checked_columns(columns: Any, kinds: Any, length: int) -> dict[str, Column]:
    """A user's columns, from a mapping or a data frame, each with `length` values."""
    try:
        columns, kinds = ({} if given is None else dict(given) for given in (columns, kinds))
    except (TypeError, ValueError) as error:
        raise BurstkitError("columns and kinds must each be a mapping by column name") from error
    if unknown := [name for name in kinds if name not in columns]:
        raise BurstkitError(f"kinds names {unknown[0]!r}, which is not one of the columns")
    checked = {}
    for name, values in columns.items():
        if not isinstance(name, str) or not name:
            raise BurstkitError(f"a column's name must be text, not {name!r}")
        checked[name] = Column.of(name, values, kinds.get(name))
        if (count := len(checked[name].values)) != length:
            raise BurstkitError(f"there are {length:,} times but {count:,} values of {name!r}")
    return checked
