"""Packets or requests in bulk: the one form in which they pass between the parts of burstkit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from burstkit._column import Column, Index, Label
from burstkit._core.rows import add_to_bins
from burstkit._errors import BurstkitError

_IN_CACHE = 2**18  # rows handled at a time, so that temporaries stay in cache


@dataclass(frozen=True, eq=False)
class Rows:
    """A time, a size and any other columns for each row. Nothing is checked, not even the order."""

    times_ns: NDArray[np.int64]
    sizes: NDArray[np.uint32]
    columns: Mapping[str, Column] = field(default_factory=dict)

    @classmethod
    def join(cls, parts: Iterable["Rows"]) -> "Rows":
        """The parts end to end. Those of an iterator are not held, so memory is needed once."""
        room = sum(map(len, parts)) if isinstance(parts, Sequence) else 0
        times, sizes = Pile(np.int64, room), Pile(np.uint32, room)
        piles: dict[str, _ColumnPile] = {}
        for part in parts:
            if not times.length and (len(part) or not piles):
                piles = {name: _ColumnPile(column, room) for name, column in part.columns.items()}
            if not len(part):
                continue
            if part.kinds != (kinds := {name: pile.kind for name, pile in piles.items()}):
                raise BurstkitError(
                    f"rows with different columns cannot be joined: {kinds} and {part.kinds}"
                )
            times.add(part.times_ns)
            sizes.add(part.sizes)
            for name, pile in piles.items():
                pile.add(part.columns[name])
        return cls(times.finish(), sizes.finish(), {n: pile.finish() for n, pile in piles.items()})

    @classmethod
    def merge(cls, parts: Iterable["Rows"]) -> "Rows":
        """The rows of all parts by time; those that share a time come in the order of the parts."""
        return cls.join(parts).in_order()

    @property
    def kinds(self) -> dict[str, str]:
        """The kind of each other column."""
        return {name: column.kind for name, column in self.columns.items()}

    def __len__(self) -> int:
        return len(self.times_ns)

    def __getitem__(self, which: Index) -> "Rows":
        columns = {name: column[which] for name, column in self.columns.items()}
        return Rows(self.times_ns[which], self.sizes[which], columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rows):
            return NotImplemented
        return (
            self.kinds == other.kinds
            and np.array_equal(self.times_ns, other.times_ns)
            and np.array_equal(self.sizes, other.sizes)
            and all(
                np.array_equal(column.decoded(), other.columns[name].decoded())
                for name, column in self.columns.items()
            )
        )

    def retimed(self, times_ns: NDArray[np.int64]) -> "Rows":
        """The same rows at other times."""
        return Rows(times_ns, self.sizes, self.columns)

    def in_order(self) -> "Rows":
        """The rows by time; those that share a time keep their order."""
        if (self.times_ns[1:] >= self.times_ns[:-1]).all():
            return self
        return self[np.argsort(self.times_ns, kind="stable")]

    def between(self, begin_ns: int, end_ns: int) -> "Rows":
        """Of rows in order, those in [begin_ns, end_ns)."""
        first, last = np.searchsorted(self.times_ns, [begin_ns, end_ns])
        return self[first:last]

    def slices(self, length: int = _IN_CACHE) -> Iterator["Rows"]:
        """Views of `length` rows each, but for the last."""
        return (self[first : first + length] for first in range(0, len(self), length))

    def add_to_bins(
        self, counts: NDArray[np.int64], sums: NDArray[np.int64], begin_ns: int, interval_ns: int
    ) -> None:
        """Add rows in order to bins that start at begin_ns and reach past the last row."""
        add_to_bins(self.times_ns, self.sizes, counts, sums, begin_ns, interval_ns)


def rechunked(parts: Iterable[Rows], length: int) -> Iterator[Rows]:
    """The same rows, `length` at a time but for the last."""
    held: list[Rows] = []
    missing = length
    for part in parts:
        rest = part
        while len(rest) >= missing:
            yield Rows.join([*held, rest[:missing]]) if held else rest[:missing]
            rest, held, missing = rest[missing:], [], length
        if len(rest):
            held.append(rest)
            missing -= len(rest)
    if held:
        yield Rows.join(held) if held[1:] else held[0]


class Pile:
    """An array that grows. A list of blocks, joined at the end, would need twice the memory."""

    def __init__(self, dtype: DTypeLike, room: int = 0) -> None:
        self._array, self.length = np.empty(room, dtype), 0

    def add(self, values: NDArray[Any]) -> None:
        """Append the values. Whole numbers become floats once a float is among them."""
        end = self.length + len(values)
        dtype = values.dtype if values.dtype.kind == "f" else self._array.dtype
        if end > len(self._array) or dtype != self._array.dtype:
            # Room costs nothing until it is written, so grow fast while the array is small.
            larger = np.empty(end * (16 if end < 2**20 else 2), dtype)
            larger[: self.length] = self._array[: self.length]
            self._array = larger
        self._array[self.length : end] = values
        self.length = end

    def finish(self) -> NDArray[Any]:
        """Give the spare room back, and the array."""
        self._array.resize(self.length, refcheck=False)
        return self._array


class _ColumnPile:
    """A column that grows, with one set of labels for all its parts."""

    def __init__(self, first: Column, room: int) -> None:
        self.kind = first.kind
        self._values = Pile(first.values.dtype, room)
        self._places: dict[Label, int] | None = None if first.labels is None else {}

    def add(self, column: Column) -> None:
        if self._places is None and column.labels is not None:  # keys that began as numbers
            self._places = {}
            earlier, self._values = Column(self.kind, self._values.finish()), Pile(np.int64)
            self.add(earlier)
        self._values.add(column.values if self._places is None else column.recoded(self._places))

    def finish(self) -> Column:
        labels = None if self._places is None else tuple(self._places)
        return Column(self.kind, self._values.finish(), labels)
