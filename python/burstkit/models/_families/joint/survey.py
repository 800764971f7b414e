"""The first step of fitting the joint model: cut the trace into stretches and measure them.

It takes one pass and bounded memory. Short stretches are sampled from each segment of the trace as
it goes by. Long ones are cut at the end from an outline, whose atoms grow as the trace does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._binning import refine_tick
from burstkit._rows import Rows, rechunked
from burstkit._trace import Trace
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._families.joint.atoms import STRETCH, Atoms, Records

PATTERN_PACKETS = 8
_SEGMENT_PACKETS = 2**19
_OUTLINE_ATOMS = 2**17  # to within a factor of two, unless the trace has fewer packets
_PARSES = 8  # long stretches are few, so they are cut in this many ways
_LONG_SHARE = 1 / 300  # of the trace's packets; a stretch with more is long
_SAMPLED_BELOW = 1 / 2000  # of the trace's mass; lighter splits are sampled in proportion to theirs
_TERMINALS_SAMPLED = 30_000
_FEWEST_OF_A_LENGTH = 32

_SPLIT = [("stretches", STRETCH, 3)]
_TERMINAL = [
    ("stretch", STRETCH),
    ("sizes", np.uint32, PATTERN_PACKETS),
    ("times_ns", np.int64, PATTERN_PACKETS),
]


@dataclass(frozen=True)
class Link:
    """The slowest link that could have carried the trace, and which end of a packet is stamped."""

    ticks_per_byte: float
    stamps_end: bool

    @classmethod
    def of(cls, trace: Trace) -> "Link":
        mean = (trace.times_ns[-1] - trace.times_ns[0]) / trace.total_bytes
        return cls.slowest(np.minimum(_ns_per_byte(trace._rows), mean), trace.resolution_ns)

    @classmethod
    def slowest(cls, ns_per_byte: Floats, tick_ns: int) -> "Link":
        at_start, at_end = ns_per_byte.tolist()
        return cls(max(at_start, at_end) / tick_ns * (1 - 1e-9), at_end > at_start)


def _ns_per_byte(rows: Rows) -> Floats:
    """The least time that a byte took if stamps are at a packet's start, and if at its end."""
    gaps_ns, sizes = np.diff(rows.times_ns), np.maximum(rows.sizes, 1)
    return np.array([np.min(gaps_ns / sent, initial=np.inf) for sent in (sizes[:-1], sizes[1:])])


class _Reservoir:
    """A sample in which an item's chance is its mass over a bar, which rises as the trace grows."""

    def __init__(self, fields: list[Any], rng: "np.random.Generator") -> None:
        self.items: Records = np.recarray(0, [*fields, ("mass", np.float64), ("lot", np.float64)])
        self._rng, self._bar = rng, 0.0

    def draw(self, masses: Floats, bar: float) -> tuple[Integers, Records]:
        """Which of these are sampled, and their new items, for the caller to fill in."""
        self._bar, lots = bar, self._rng.random(len(masses))
        chosen = np.flatnonzero(lots * bar < masses)
        # NumPy copies plain bytes several times faster than it does fields.
        raw = np.asarray(self.items).view((np.void, self.items.itemsize))
        kept = raw[self.items.lot * bar < self.items.mass]
        joined = np.concatenate([kept, np.zeros(len(chosen), raw.dtype)])
        self.items = joined.view(self.items.dtype).view(np.recarray)
        added = self.items[len(kept) :]
        added.mass, added.lot = masses[chosen], lots[chosen]
        return chosen, added

    @property
    def weights(self) -> Floats:
        """How many stretches of the trace each item stands for."""
        return np.asarray(np.maximum(self._bar / self.items.mass, 1))


def segments(parts: Iterable[Rows]) -> Iterator[Rows]:
    """The times and sizes in pieces that end at a long gap, whatever the lengths of the parts."""
    rest: list[Rows] = []
    for part in rechunked((Rows(part.times_ns, part.sizes) for part in parts), _SEGMENT_PACKETS):
        rows = Rows.join([*rest, part])
        gaps_ns = np.diff(part.times_ns[_SEGMENT_PACKETS // 2 :])
        cut = len(rows) - (len(gaps_ns) - gaps_ns.argmax() if len(part) == _SEGMENT_PACKETS else 0)
        yield rows[:cut]
        rest = [rows[cut:]]
    yield from filter(len, rest)


class Survey:
    """A sample of a trace's splits at every scale, and of the short stretches that end them.

    `expected` is the number of packets if that is known, which saves measuring some in vain.

    Attributes
    ----------
    wholes, parts, gaps
        For each split: the stretch, its two parts, and the idle ticks between those. The first
        whole is the trace.
    split_weights, terminal_weights
        How many stretches of the trace each one in the sample stands for.
    terminals
        Each is a `stretch` short enough for a pattern, with its `sizes` and `times_ns`.
    """

    def __init__(
        self,
        segments: Iterable[Rows],
        seed: int,
        span_ns: tuple[int, int] | None = None,
        expected: int = 0,
    ) -> None:
        self._rng, self._expected = np.random.default_rng(seed), expected
        self.packets = self.bytes = self.tick_ns = 0
        self._first_ns = self._last_ns = 0
        self._ns_per_byte = np.full(2, np.inf)
        self._outline: list[Atoms] = []
        self._atom_packets = 1
        self._short = _Reservoir(_SPLIT, self._rng)
        self._terminals = _Reservoir(_TERMINAL, self._rng)
        for rows in segments:
            self._add(rows)
        begin_ns, end_ns = span_ns or (self._first_ns, self._last_ns)
        self.tick_ns = max(self.tick_ns, 1)
        self.ticks = (end_ns - begin_ns) / self.tick_ns
        # No link is slower than the mean rate.
        self.link = Link.slowest(np.minimum(self._ns_per_byte, 1 / self._mean_rate), self.tick_ns)
        self._finish_splits()
        self._finish_terminals()

    @property
    def mean_size(self) -> float:
        return max(self.bytes, 1) / self.packets

    @property
    def _mean_rate(self) -> float:
        return max(self.bytes, 1) / max(self._last_ns - self._first_ns, 1)

    def mass(self, packets: Integers, size: Integers) -> Floats:
        """In packets, by their number and their bytes equally."""
        return np.asarray((packets + size / self.mean_size) / 2)

    def _longest_short(self, packets: float) -> int:
        return max(int(min(packets * _LONG_SHARE, _SEGMENT_PACKETS / 4)), PATTERN_PACKETS)

    def _add(self, rows: Rows) -> None:
        atoms = Atoms.of(rows)
        if not self.packets:
            self._first_ns = int(rows.times_ns[0])
            self._spares = self._spare_terminals(atoms)
        self._last_ns = int(rows.times_ns[-1])
        self.packets += len(rows)
        self.bytes += int(atoms.bytes_before[-1])
        self.tick_ns = refine_tick(self.tick_ns, rows.times_ns, self._first_ns)
        self._ns_per_byte = np.minimum(self._ns_per_byte, _ns_per_byte(rows))

        packets = max(self.packets, self._expected)
        splits = atoms.parse(PATTERN_PACKETS, self._rng)
        lengths = splits[:, 2] - splits[:, 0]
        short = splits[lengths <= self._longest_short(self._expected or np.inf)]
        self._sample(self._short, atoms, short, packets)

        edges = atoms.edges(splits)
        masses = self.mass(*atoms.amounts(edges[:-1], edges[1:]))
        chosen, added = self._terminals.draw(masses, packets / _TERMINALS_SAMPLED)
        _fill_terminals(added, atoms, edges[chosen], edges[chosen + 1])

        while packets > _OUTLINE_ATOMS * max(self._atom_packets, 2):
            self._atom_packets = max(2 * self._atom_packets, PATTERN_PACKETS)
            # Stretches of up to three atoms hold about two.
            self._outline = [part.merged(part.parse(3, self._rng)) for part in self._outline]
        grouped = self._atom_packets > 1
        self._outline.append(
            atoms.merged(splits[lengths > self._atom_packets]) if grouped else atoms
        )

    def _sample(self, sample: _Reservoir, atoms: Atoms, splits: Integers, packets: int) -> None:
        masses = self.mass(*atoms.amounts(splits[:, 0], splits[:, 2]))
        chosen, added = sample.draw(masses, packets * _SAMPLED_BELOW)
        added.stretches = atoms.measure(splits[chosen], self._mean_rate)

    def _finish_splits(self) -> None:
        outline, longest = Atoms.join(self._outline), self._longest_short(self.packets)
        uncut = max(longest // int(np.diff(outline.packets_before).max()), 1)
        splits = np.concatenate([outline.parse(uncut, self._rng) for _ in range(_PARSES)])
        long = _Reservoir(_SPLIT, self._rng)
        is_long = outline.amounts(splits[:, 0], splits[:, 2])[0] > longest
        self._sample(long, outline, splits[is_long], self.packets)

        short = self._short.items.stretches
        is_short = short.packets[:, 0] <= longest
        self.split_weights = np.concatenate([long.weights / _PARSES, self._short.weights[is_short]])
        stretches: Records = np.concatenate([long.items.stretches, short[is_short]]).view(
            np.recarray
        )
        self._fill_idle(stretches)
        self.wholes, self.parts = stretches[:, 0], stretches[:, 1:]
        early, late = stretches[:, 1], stretches[:, 2]
        sent = late.first_size if self.link.stamps_end else early.last_size
        self.gaps = self._idle(self.wholes.span_ns - early.span_ns - late.span_ns, sent)

    def _spare_terminals(self, atoms: Atoms) -> Records:
        """Synthesis can ask for any length, of which a short or regular trace has too few."""
        lengths = np.repeat(np.arange(PATTERN_PACKETS) + 1, _FEWEST_OF_A_LENGTH)
        firsts = self._rng.integers(len(atoms) - lengths + 1)
        spares = np.zeros(len(lengths), self._terminals.items.dtype).view(np.recarray)
        _fill_terminals(spares, atoms, firsts, firsts + lengths)
        return spares

    def _finish_terminals(self) -> None:
        sampled = self._terminals.items
        seen = np.bincount(sampled.stretch.packets, minlength=PATTERN_PACKETS + 1)[1:]
        spares = self._spares[(np.arange(_FEWEST_OF_A_LENGTH) >= seen[:, None]).ravel()]
        terminals: Records = np.concatenate([sampled, spares]).view(np.recarray)
        self._fill_idle(terminals.stretch)
        self.terminals = terminals
        self.terminal_weights = np.concatenate([self._terminals.weights, np.ones(len(spares))])

    def _fill_idle(self, stretches: Records) -> None:
        outside = stretches.first_size if self.link.stamps_end else stretches.last_size
        stretches.idle = self._idle(stretches.span_ns, stretches.bytes - outside)

    def _idle(self, span_ns: Integers, sent: Integers) -> Floats:
        """The ticks of a span in which the link is not sending."""
        return np.asarray(np.maximum(span_ns / self.tick_ns - sent * self.link.ticks_per_byte, 0))


def _fill_terminals(terminals: Records, packets: Atoms, firsts: Integers, ends: Integers) -> None:
    inside = np.minimum(firsts[:, None] + np.arange(PATTERN_PACKETS), ends[:, None] - 1)
    terminals.stretch = packets.totals(firsts, ends)
    terminals.sizes, terminals.times_ns = packets.first_sizes[inside], packets.firsts_ns[inside]
