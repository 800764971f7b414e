"""Measures stretches of packets, or of an outline in which groups stand for the packets."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from burstkit._core import joint as core
from burstkit._rows import Rows
from burstkit.models._base.arrays import Integers

_DRAIN_RATES = (1.2, 2.0, 4.0)  # times the trace's mean rate

# Runs of consecutive packets; joint/stretch.hpp defines most fields. `coupling`, from 0 to 1, is
# how much a stretch's direction matters to the backlog at its ends. `idle` depends on the link, so
# it is filled in once the whole trace has been seen.
STRETCH = np.dtype(
    [(name, np.int64) for name in ("packets", "bytes", "span_ns", "first_size", "last_size")]
    + [(name, np.float64) for name in ("idle", "burstiness", "tilt", "coupling")]
)
Records: TypeAlias = Any  # a recarray, whose fields NumPy's own types lose at every index


def _running(amounts: np.ndarray[Any, Any]) -> Integers:
    totals = np.zeros(len(amounts) + 1, np.int64)
    totals[1:] = amounts
    return np.cumsum(totals, out=totals)


@dataclass(frozen=True)
class Atoms:
    """A run of packets, in groups that no cut divides. A group may be a single packet."""

    firsts_ns: Integers
    lasts_ns: Integers
    first_sizes: np.ndarray[Any, Any]
    last_sizes: np.ndarray[Any, Any]
    packets_before: Integers  # with the total as a last item
    bytes_before: Integers

    @classmethod
    def of(cls, rows: Rows) -> "Atoms":
        times_ns, sizes = np.ascontiguousarray(rows.times_ns), rows.sizes
        return cls(times_ns, times_ns, sizes, sizes, np.arange(len(rows) + 1), _running(sizes))

    @classmethod
    def join(cls, parts: list["Atoms"]) -> "Atoms":
        fields = list(zip(*(vars(part).values() for part in parts), strict=True))
        totals = (np.concatenate([np.diff(each) for each in field]) for field in fields[4:])
        return cls(*map(np.concatenate, fields[:4]), *map(_running, totals))

    def __len__(self) -> int:
        return len(self.firsts_ns)

    def parse(self, longest_uncut: int, rng: "np.random.Generator") -> Integers:
        """Splits (first, cut, end) at long gaps, down to stretches of so many atoms."""
        alone = self.firsts_ns is self.lasts_ns
        clock = self.firsts_ns if alone else _running(self.firsts_ns[1:] - self.lasts_ns[:-1])
        return core.parse(clock, longest_uncut, int(rng.integers(2**63)))

    def edges(self, splits: Integers) -> Integers:
        """Where the stretches that these splits leave begin, and where the last one ends."""
        return np.concatenate([[0], np.sort(splits[:, 1]), [len(self)]])

    def merged(self, splits: Integers) -> "Atoms":
        """With each stretch that these splits leave as one atom."""
        edges = self.edges(splits)
        firsts, lasts = edges[:-1], edges[1:] - 1
        return Atoms(
            self.firsts_ns[firsts],
            self.lasts_ns[lasts],
            self.first_sizes[firsts],
            self.last_sizes[lasts],
            self.packets_before[edges],
            self.bytes_before[edges],
        )

    def amounts(self, firsts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """The packets and the bytes of the stretches from `firsts` up to `ends`."""
        packets, size = self.packets_before, self.bytes_before
        return packets[ends] - packets[firsts], size[ends] - size[firsts]

    def totals(self, firsts: Integers, ends: Integers) -> Records:
        """The stretches without their shapes."""
        found = np.zeros(len(firsts), STRETCH).view(np.recarray)
        found.packets, found.bytes = self.amounts(firsts, ends)
        found.span_ns = self.lasts_ns[ends - 1] - self.firsts_ns[firsts]
        found.first_size, found.last_size = self.first_sizes[firsts], self.last_sizes[ends - 1]
        return found

    def measure(self, splits: Integers, mean_rate: float) -> Records:
        """The whole and the two parts of each split. The rate is the trace's, in bytes per ns."""
        # Most stretches appear several times: as a whole, as a part, and in several parses.
        base = len(self) + 1
        pairs = splits[:, [0, 0, 1]] * base + splits[:, [2, 1, 2]]
        distinct, places = np.unique(pairs.ravel(), return_inverse=True)
        firsts, ends = np.divmod(distinct, base)
        found = self.totals(firsts, ends)

        rates = np.empty((len(found), 1 + len(_DRAIN_RATES)))
        rates[:, 0] = found.bytes / np.maximum(found.span_ns, 1)
        rates[:, 1:] = mean_rate * np.array(_DRAIN_RATES)
        arrivals = self.firsts_ns, self.lasts_ns, self.bytes_before
        peaks, openings, closings = core.backlogs(*arrivals, firsts, ends, rates).transpose(1, 2, 0)
        peaks = np.maximum(peaks, 1)
        found.burstiness = np.round(100 * peaks[0] / np.maximum(found.bytes, 1), 1)
        found.tilt = np.rint(100 * (openings[0] - closings[0]) / peaks[0])

        # Turning a stretch round pairs the backlog that it meets with its other end.
        for k, times_mean in enumerate(_DRAIN_RATES, 1):
            met = core.backlogs_met(*arrivals, mean_rate * times_mean)
            before, after = met[0, firsts], met[1, ends - 1]
            opening, closing = openings[k], closings[k]
            worst = np.maximum(peaks[k], np.maximum(before, after) + np.maximum(opening, closing))
            change = np.abs((before - after) * (opening - closing)) / worst**2
            found.coupling = np.maximum(found.coupling, change)
        return found[places.reshape(pairs.shape)]
