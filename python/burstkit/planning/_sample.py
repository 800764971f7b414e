"""A run of traffic, or as much of a long one as a queue needs to see.

Loss comes from rare busy stretches, which a sample at random times would mostly miss. So a long run
is first outlined: a model counts the packets in a cell of time without making them. The busiest
cells are then made for certain and the others by chance, each weighted by the inverse of its chance
(Horvitz and Thompson, "A generalization of sampling without replacement from a finite universe").
The count of lost packets is then unbiased. A cell that is too large is sampled in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._core.models import Engine
from burstkit._rows import Rows
from burstkit._tasks import cancellation_point
from burstkit.models._base.synthesis import Reader
from burstkit.queue._links import Floats

Integers = NDArray[np.int64]

# Counting a cell costs about as much as making this many packets.
_CELL_COST = 2048
_SUBCELLS = 8
_WINDOWS = 32  # about as many stretches share the packets of a sample
_LEAST_WINDOW = 4096


@dataclass(frozen=True)
class Sample:
    """Consecutive pieces of a run from time 0. Those of weight zero are counted but not made."""

    rows: Rows
    ends_ns: Integers
    counts: Integers
    weights: Floats

    @classmethod
    def whole(cls, rows: Rows, end_ns: int) -> "Sample":
        return cls(rows, np.array([end_ns]), np.array([len(rows)]), np.ones(1))

    @property
    def packets(self) -> int:
        return int(self.counts.sum())

    @property
    def duration(self) -> float:
        return int(self.ends_ns[-1]) / NS_PER_SECOND

    def pieces(self, amounts: NDArray[np.number]) -> tuple[Integers, Integers, Floats, Floats]:
        """The pieces for the compiled queues, given the bytes or the work of each row.

        The last array holds each piece's total, estimated where it was not made.
        """
        made = np.where(self.weights > 0, self.counts, 0)
        held = made > 0
        totals = np.zeros(len(made))
        totals[held] = np.add.reduceat(amounts, (np.cumsum(made) - made)[held], dtype=np.float64)
        mean = float(self.weights @ totals) / max(float(self.weights @ made), 1)
        return self.ends_ns, made, self.weights, np.where(held, totals, mean * self.counts)


class _Piece(NamedTuple):
    begin_ns: int
    end_ns: int
    packets: int
    weight: float


def outline(
    engine: Engine, seed: int, edges_ns: Integers, movable: bool = False
) -> tuple[Integers, Integers]:
    """The edges, perhaps moved to where a run is cheap to start, and the packets between them."""
    cancellation_point()
    edges, counts = engine.outline(seed, edges_ns.tolist(), movable)
    return np.array(edges), np.array(counts)


def even_edges(begin_ns: int, end_ns: int, cells: int) -> Integers:
    return np.array([begin_ns + (end_ns - begin_ns) * n // cells for n in range(cells + 1)])


def drawn(engine: Engine, seed: int, end_ns: int, budget: int) -> Sample:
    """A sample of about `budget` packets from one run, or all of it if it has no more."""
    (packets,) = outline(engine, seed, np.array([0, end_ns]))[1].tolist()
    if packets <= 1.5 * budget or engine.access != "seekable":
        return Sample.whole(Reader(engine, seed, 0).whole(end_ns, packets), end_ns)
    random, window = np.random.default_rng(seed), max(budget / _WINDOWS, _LEAST_WINDOW)

    def pieces_of(whole: _Piece, allowed: float, cells: int) -> Iterator[_Piece]:
        edges = even_edges(whole.begin_ns, whole.end_ns, cells)
        edges, counts = outline(engine, seed, edges, movable=True)
        # With only a window or two to give, favouring the busiest would add more noise than it
        # removes, and every packet gets the same chance.
        evenly = counts * min(allowed / max(counts.sum(), 1), 1)
        allotted = _allotted(counts, allowed) if allowed >= 3 * window else evenly
        taken = np.where(counts > 2 * window, np.maximum(allotted, window), counts)
        chances = allotted / np.maximum(taken, 1)
        chosen = _systematic(chances, np.argsort(counts, kind="stable"), random.random())
        for cell, count in enumerate(counts.tolist()):
            weight = whole.weight / chances[cell] if chosen[cell] else 0.0
            piece = _Piece(int(edges[cell]), int(edges[cell + 1]), count, weight)
            if weight and count > 1.5 * taken[cell] and piece[:2] != whole[:2]:
                yield from pieces_of(piece, taken[cell], _SUBCELLS)
            else:
                yield piece

    pieces = list(pieces_of(_Piece(0, end_ns, packets, 1.0), budget, budget // _CELL_COST))
    parts = [
        Reader(engine, seed, piece.begin_ns).whole(piece.end_ns, piece.packets)
        for piece in pieces
        if piece.weight
    ]
    _, ends_ns, counts, weights = map(np.array, zip(*pieces, strict=True))
    # An outline may be rough, so it is corrected by what was made.
    made, lengths = weights > 0, [len(part) for part in parts]
    counts = np.rint(counts * (weights[made] @ lengths) / (weights @ counts)).astype(np.int64)
    counts[made] = lengths
    return Sample(Rows.join(parts), ends_ns, counts, weights)


def _allotted(counts: Integers, budget: float) -> Floats:
    """How many of each cell's packets to make, on average.

    The busiest hundredth of the traffic may cause all of the loss, or only its share. So the part
    made is inverse to the cell's rank, which spends the same on each factor of ten in rarity.
    """
    order = np.argsort(-counts, kind="stable")
    rank = np.empty(len(counts))
    rank[order] = np.cumsum(counts[order]) - counts[order] / 2 + 1
    # With the cells up to rank r made whole, the others take r times the sum of count / rank.
    rest = np.cumsum((counts / rank)[order][::-1])[::-1]
    spent = np.cumsum(counts[order]) - counts[order] + rank[order] * rest
    level = np.interp(budget, np.r_[0, spent], np.r_[0, rank[order]])
    return np.asarray(counts * np.minimum(level / rank, 1))


def _systematic(chances: Floats, order: NDArray[np.intp], offset: float) -> NDArray[np.bool_]:
    """Each with its chance, spread evenly along `order`, which varies less than separate draws."""
    chosen = np.empty(len(chances), np.bool_)
    chosen[order] = np.diff(np.floor(np.r_[0, np.cumsum(chances[order])] + offset)) > 0
    return chosen
