"""The links and scales, chosen from the real trace, at which all traffic is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from burstkit import analysis
from burstkit._trace import Trace
from burstkit.analysis._samples import Floats, Samples, default_interval, from_series
from burstkit.queue import BufferTable, buffer_table, simulate
from burstkit.report._common import attempt, round_numbers

_BUFFER_STEPS = (1, 1.5, 2, 3, 5, 7)
OUTLINE_PARTS = 64
_HEADROOM = 5  # buffers reach this far past the most that the real trace fills


@dataclass(frozen=True, eq=False)
class Measures:
    """What was measured on some traffic. For a model, each figure has a first axis of seeds.

    A figure that the traffic is too thin to give is NaN.

    Attributes
    ----------
    packet_rate, bit_rate
        In packets/s and bit/s.
    mean_size, size_deviation
        The mean and the standard deviation of the packet sizes, in bytes.
    hurst
        H of the packet counts, over the octaves chosen for the real trace.
    likeness
        The correlation with the real trace of the bytes in 64 equal parts of the duration: near 0
        for new traffic, and 1 for a copy.
    buffers_needed
        Bytes, by utilization and loss target.
    loss_ratio, mean_wait
        By utilization and buffer; the wait is in seconds.
    log_energies
        The logscale diagram of the bytes, from octave 1.
    """

    __module__ = "burstkit.report"

    packet_rate: Floats
    bit_rate: Floats
    mean_size: Floats
    size_deviation: Floats
    hurst: Floats
    likeness: Floats
    buffers_needed: Floats
    loss_ratio: Floats
    mean_wait: Floats
    log_energies: Floats

    @classmethod
    def _stack(cls, runs: Sequence["Measures"]) -> "Measures":
        return cls(*(np.array([getattr(run, f.name) for run in runs]) for f in fields(cls)))

    def _typical(self) -> "Measures":
        """Means over seeds of the rates, which add up, and medians of the rest."""
        packet_rate, bit_rate = self.packet_rate.mean(0), self.bit_rate.mean(0)
        mean_size = bit_rate / 8 / packet_rate if packet_rate else np.array(math.nan)
        medians = Measures(*(median(getattr(self, field.name)) for field in fields(self)))
        return replace(medians, packet_rate=packet_rate, bit_rate=bit_rate, mean_size=mean_size)


def median(runs: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    ordered = np.sort(runs, axis=0)
    known = np.maximum(np.count_nonzero(~np.isnan(runs), axis=0, keepdims=True), 1)
    low, high = (
        np.take_along_axis(ordered, index, 0)[0] for index in ((known - 1) // 2, known // 2)
    )
    return np.asarray((low + high) / 2)


def fitted_to(values: ArrayLike | None, length: int) -> Floats:
    """`values` cut or padded with NaN to a length."""
    known = np.asarray([] if values is None else values, np.float64)[:length]
    return np.pad(known, (0, length - len(known)), constant_values=math.nan)


@dataclass(frozen=True, eq=False)
class Yardstick:
    trace: Trace
    table: BufferTable
    buffers: Floats
    fullest: Floats  # the most bytes that the real trace queues, at each utilization
    interval: float
    hurst: analysis.HurstEstimate | None
    diagram: analysis.LogscaleDiagram | None  # of the bytes
    caveats: list[analysis.Caveat]
    outline: Floats
    threads: int

    @classmethod
    def of(cls, trace: Trace, utilizations: ArrayLike, threads: int) -> "Yardstick":
        table = buffer_table(trace, utilizations=utilizations, threads=threads)
        largest = float(trace.sizes.max())
        fullest = simulate(trace, table.rates).max_wait * table.rates / 8 + largest
        interval = default_interval(trace)
        packets, sums = binned(trace, interval)
        return cls(
            trace,
            table,
            round_numbers(largest, _HEADROOM * fullest.max(), _BUFFER_STEPS),
            fullest,
            interval,
            attempt(lambda: analysis.hurst(packets, warn=False)),
            attempt(lambda: analysis.logscale_diagram(sums)),
            attempt(lambda: analysis.caveats(packets)) or [],
            _outline(trace),
            threads,
        )

    @property
    def octaves(self) -> int:
        return 0 if self.diagram is None else len(self.diagram.octaves)

    @property
    def hurst_octaves(self) -> tuple[int, int] | None:
        return self.hurst.octaves if self.hurst else None

    def measure(self, trace: Trace) -> Measures:
        packets, sums = binned(trace, self.interval)
        hurst = attempt(lambda: analysis.hurst(packets, self.hurst_octaves, warn=False).value)
        energies = attempt(lambda: analysis.logscale_diagram(sums).log_moments)
        if len(trace):
            needed = self.table.needed_by(trace, threads=self.threads)
            result = simulate(trace, self.table.rates[:, None], self.buffers, threads=self.threads)
            loss, wait = result.loss_ratio, result.mean_wait
        else:
            needed = np.full_like(self.table.buffers, self.table.grid[0])
            loss, wait = np.full((2, len(self.table.rates), len(self.buffers)), math.nan)
        return Measures(
            np.array(trace.packet_rate),
            np.array(trace.bit_rate),
            np.array(trace.mean_size if len(trace) else math.nan),
            np.array(trace.sizes.std() if len(trace) else math.nan),
            np.array(math.nan if hurst is None else hurst),
            np.array(_correlation(_outline(trace), self.outline)),
            needed,
            loss,
            wait,
            fitted_to(energies, self.octaves),
        )


def _outline(trace: Trace) -> Floats:
    """The bytes in equal parts of the duration."""
    cuts = np.searchsorted(trace.times_ns, np.linspace(*trace._span_ns, OUTLINE_PARTS + 1)[1:-1])
    return np.array([part.sum() for part in np.split(trace.sizes, cuts)], np.float64)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if first.std() and second.std() else math.nan


def binned(trace: Trace, interval: float) -> tuple[Samples, Samples]:
    """Packets and bytes in each whole interval."""
    series = trace.bin(interval)
    return from_series(series, "packets"), from_series(series, "bytes")
