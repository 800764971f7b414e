"""The first step of fitting the joint model: cut the trace into stretches and measure them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._core import joint as core
from burstkit._trace import Trace
from burstkit.models._base.arrays import Floats, Integers

PATTERN_PACKETS = 8
_PARSES = 8  # long stretches are few, so they are cut in this many ways
_LONG_SHARE = 1 / 300  # of the trace's packets; a stretch with more is long
_SAMPLED_BELOW = 1 / 2000  # of the trace's mass; lighter splits are sampled in proportion to theirs
_TERMINALS_SAMPLED = 30_000
_FEWEST_OF_A_LENGTH = 32
_DRAIN_RATES = (1.2, 2.0, 4.0)  # times the trace's mean rate


@dataclass(frozen=True)
class Link:
    """The slowest link that could have carried the trace, and which end of a packet is stamped."""

    ticks_per_byte: float
    stamps_end: bool

    @classmethod
    def of(cls, trace: Trace) -> "Link":
        gaps = np.diff(trace.times_ns) / trace.resolution_ns
        per_byte = gaps.sum() / trace.total_bytes  # the mean rate, which no link falls below
        at_start, at_end = (
            float(np.min(gaps / np.maximum(sizes, 1), initial=per_byte))
            for sizes in (trace.sizes[:-1], trace.sizes[1:])
        )
        return cls(max(at_start, at_end) * (1 - 1e-9), at_end > at_start)


@dataclass(frozen=True)
class Stretches:
    """Runs of consecutive packets; joint/stretch.hpp defines the fields. All have one shape."""

    packets: Integers
    bytes: Integers
    idle: Floats
    burstiness: Floats
    tilt: Floats
    coupling: Floats  # from 0 to 1: how much its direction matters to the backlog at its ends

    def __getitem__(self, index: Any) -> "Stretches":
        return Stretches(*(column[index] for column in vars(self).values()))

    def traits(self) -> Floats:
        """One row for each stretch, in the order that the alphabet numbers them."""
        means = [self.bytes / self.packets, self.idle / self.packets]
        return np.column_stack([self.packets, *means, self.burstiness, np.abs(self.tilt)])


class Survey:
    """A sample of a trace's splits at every scale, and of the short stretches that end them.

    Attributes
    ----------
    wholes, parts, gaps
        For each split: the stretch, its two parts, and the idle ticks between those. The first
        whole is the trace.
    split_weights, terminal_weights
        How many stretches of the trace each one in the sample stands for.
    terminals, terminal_firsts
        Stretches short enough for a pattern, and the packet that each begins at.
    """

    def __init__(self, trace: Trace, seed: int) -> None:
        self.trace, self.link = trace, Link.of(trace)
        self._times = np.ascontiguousarray(trace.times_ns)
        self._bytes_before = np.concatenate([[0], np.cumsum(trace.sizes, dtype=np.int64)])
        self.mean_size = int(self._bytes_before[-1]) / len(trace)
        rng = np.random.default_rng(seed)
        splits = core.parse(self._times, PATTERN_PACKETS, int(rng.integers(2**63)))
        self._sample_splits(splits, rng)
        self._sample_terminals(splits, rng)

    def mass(self, packets: Integers, size: Integers) -> Floats:
        """A share of the trace, by packets and bytes equally."""
        return np.asarray((packets + size / self.mean_size) / (2 * len(self.trace)))

    def _chances(self, firsts: Integers, ends: Integers, certain_mass: float) -> Floats:
        size = self._bytes_before[ends] - self._bytes_before[firsts]
        return np.minimum(self.mass(ends - firsts, size) / certain_mass, 1.0)

    def _sample_splits(self, splits: Integers, rng: np.random.Generator) -> None:
        long = max(int(len(self.trace) * _LONG_SHARE), PATTERN_PACKETS)
        others = [
            core.parse(self._times, long, int(s)) for s in rng.integers(2**63, size=_PARSES - 1)
        ]
        splits = np.concatenate([splits, *others])
        chances = self._chances(splits[:, 0], splits[:, 2], _SAMPLED_BELOW)
        kept = rng.random(len(splits)) < chances
        firsts, cuts, ends = splits[kept].T
        self.split_weights = np.where(ends - firsts > long, 1 / _PARSES, 1) / chances[kept]
        stretches = self._measure(
            np.column_stack([firsts, firsts, cuts]), np.column_stack([ends, cuts, ends])
        )
        self.wholes, self.parts = stretches[:, 0], stretches[:, 1:]
        self.gaps = self._idle(cuts - 1, cuts + 1)

    def _sample_terminals(self, splits: Integers, rng: np.random.Generator) -> None:
        edges = np.concatenate([[0], np.sort(splits[:, 1]), [len(self.trace)]])
        chances = self._chances(edges[:-1], edges[1:], 1 / _TERMINALS_SAMPLED)
        kept = rng.random(len(chances)) < chances
        firsts, lengths, weights = edges[:-1][kept], np.diff(edges)[kept], 1 / chances[kept]
        # Synthesis can ask for any length, of which a short or regular trace has too few.
        seen = np.bincount(lengths, minlength=PATTERN_PACKETS + 1)[1:]
        missing = np.repeat(np.arange(len(seen)) + 1, np.maximum(_FEWEST_OF_A_LENGTH - seen, 0))
        firsts = np.concatenate([firsts, rng.integers(len(self.trace) - missing + 1)])
        lengths = np.concatenate([lengths, missing])
        self.terminal_firsts = firsts
        self.terminal_weights = np.concatenate([weights, np.ones(len(missing))])
        size = self._bytes_before[firsts + lengths] - self._bytes_before[firsts]
        shapeless = np.zeros((3, len(firsts)))
        self.terminals = Stretches(lengths, size, self._idle(firsts, firsts + lengths), *shapeless)

    def _idle(self, firsts: Integers, ends: Integers) -> Floats:
        """The ticks between each stretch's first packet and its last when the link is idle."""
        shift = int(self.link.stamps_end)
        sent = self._bytes_before[ends - 1 + shift] - self._bytes_before[firsts + shift]
        ticks = (self._times[ends - 1] - self._times[firsts]) / self.trace.resolution_ns
        return np.asarray(np.maximum(ticks - sent * self.link.ticks_per_byte, 0))

    def _measure(self, all_firsts: Integers, all_ends: Integers) -> Stretches:
        # Most stretches appear several times: as a whole, as a part, and in several parses.
        # A complex number serves as a pair that sorts.
        _, distinct, places = np.unique(
            (all_firsts + 1j * all_ends).ravel(), return_index=True, return_inverse=True
        )
        firsts, ends = all_firsts.ravel()[distinct], all_ends.ravel()[distinct]
        size = self._bytes_before[ends] - self._bytes_before[firsts]
        mean_rate = self._bytes_before[-1] / (self._times[-1] - self._times[0])
        rates = np.empty((len(firsts), 1 + len(_DRAIN_RATES)))
        rates[:, 0] = size / np.maximum(self._times[ends - 1] - self._times[firsts], 1)
        rates[:, 1:] = mean_rate * np.array(_DRAIN_RATES)
        found = core.backlogs(self._times, self.trace.sizes, firsts, ends, rates)
        peaks, openings, closings = found.transpose(1, 2, 0)
        peaks = np.maximum(peaks, 1)

        # Turning a stretch round pairs the backlog that it meets with its other end.
        coupling = np.zeros(len(firsts))
        for rate, peak, opening, closing in list(
            zip(rates[0], peaks, openings, closings, strict=True)
        )[1:]:
            before, after = self._backlogs_around(firsts, ends, rate)
            worst = np.maximum(peak, np.maximum(before, after) + np.maximum(opening, closing))
            coupling = np.maximum(
                coupling, np.abs((before - after) * (opening - closing)) / worst**2
            )

        burstiness = np.round(100 * peaks[0] / np.maximum(size, 1), 1)
        tilt = np.rint(100 * (openings[0] - closings[0]) / peaks[0])
        measured = Stretches(
            ends - firsts, size, self._idle(firsts, ends), burstiness, tilt, coupling
        )
        return measured[places.reshape(all_firsts.shape)]

    def _backlogs_around(
        self, firsts: Integers, ends: Integers, rate: float
    ) -> tuple[Floats, Floats]:
        """The backlog that each stretch arrives to, and the same with time reversed."""
        drained = (self._times - self._times[0]) * rate
        ahead = self._bytes_before[:-1] - drained
        before = ahead[firsts] - np.minimum.accumulate(ahead)[firsts]
        ahead += self.trace.sizes
        after = np.maximum.accumulate(ahead[::-1])[::-1][ends - 1] - ahead[ends - 1]
        return before, after
