"""Scores a model against the data that it was fitted to, on queueing and on scaling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.models._base.model import Model
from burstkit.models._fitting.input import bin_for_fit, default_interval_ns
from burstkit.queue import buffer_table

# The first four of each define buffer error. The others keep the choice from suiting those alone.
_UTILIZATIONS = (0.3, 0.5, 0.7, 0.9, 0.15, 0.8)
_LOSSES = (0.1, 0.03, 0.01, 0.003, 0.2, 0.001)
_STANDARD = np.s_[:4, :4]
_SCALING_WEIGHT = 0.1  # a diagram off by a factor of two counts as a buffer off by about 10%
_SPREAD_WEIGHT = 0.25  # the median of runs that differ widely may be near only by luck
_SCALING_INTERVALS = 2**16
_FEWEST_COEFFICIENTS = 8
_MOST_PACKETS_MADE = 10**7  # for each run against a series; a heavier one is judged by its counts
_MOST_PIECES = 10**6
_PIECE_BYTES = 1000


@dataclass(frozen=True)
class Score:
    """How a model's typical run differs from the data."""

    buffer_error: float
    scaling_error: float  # mean distance between the logscale diagrams, in log2
    bias: float  # mean log of the buffer needed over the real one; below zero is too smooth
    penalty: float  # the errors in one number, which is 0 for a perfect model


class Judge:
    """Compares runs as long as the data with the data.

    A series says nothing of what happens inside an interval. So it and the model's runs are both
    binned, and each interval's traffic is then spread evenly.
    """

    def __init__(self, data: Trace | Series, packet_size: float | None, threads: int) -> None:
        self._threads = threads
        self._binned = None
        if isinstance(data, Trace):
            real = data
            self._duration = data.duration
            per_interval = max(len(data) / _SCALING_INTERVALS, 1)
            self._interval_ns = default_interval_ns(
                len(data), data.duration, data.resolution_ns, per_interval
            )
        else:
            self._binned = binned = bin_for_fit(data, None, packet_size)
            self._packets = int(binned.counts.sum())
            self._interval_ns = binned.interval_ns
            self._duration = len(binned.counts) * binned.interval
            sums = binned.bytes if not self.counts_only else None
            self._by_bytes = sums is not None and bool(sums.any())
            values = sums if sums is not None and self._by_bytes else binned.counts
            self._piece = int(values.sum()) / min(self._packets, _MOST_PIECES)
            real = self._spread(values)
        self._table = buffer_table(
            real, utilizations=_UTILIZATIONS, losses=_LOSSES, threads=threads
        )
        self.run_size = len(real)  # the packets queued for each run
        self._mean = real.total_bytes / self._intervals
        self._diagram = self._diagram_of(real)

    def score(self, model: Model, seeds: Sequence[int]) -> Score:
        """The errors of the median over one run for each seed."""
        buffers, diagrams = [], []
        for seed in seeds:
            run = self._run(model, seed)
            if len(run):
                buffers.append(self._table.needed_by(run, threads=self._threads))
            else:  # a sparse model can be idle for as long as a short trace
                buffers.append(np.full_like(self._table.buffers, self._table.grid[0]))
            diagrams.append(self._diagram_of(run))
        misses = np.median(np.log(buffers), axis=0) - np.log(self._table.buffers)
        distances = np.abs(np.median(diagrams, axis=0) - self._diagram)
        scaling = float(distances.mean()) if distances.size else 0.0
        spread = float(np.std(np.log(buffers), axis=0).mean())
        return Score(
            math.exp(np.abs(misses[_STANDARD]).mean()),
            scaling,
            float(misses.mean()),
            float(np.abs(misses).mean()) + _SCALING_WEIGHT * scaling + _SPREAD_WEIGHT * spread,
        )

    @property
    def counts_only(self) -> bool:
        """Whether the data is a series with too many packets to make."""
        return self._binned is not None and self._packets > _MOST_PACKETS_MADE

    @property
    def _intervals(self) -> int:
        return max(round(self._duration * NS_PER_SECOND) // self._interval_ns, 1)

    def _run(self, model: Model, seed: int) -> Trace:
        if self._binned is None:
            return model.generate(self._duration, seed, threads=self._threads)
        if not self._by_bytes and model.interval == self._binned.interval:
            return self._spread(model.counts(self._intervals, seed, threads=self._threads))
        if self.counts_only:
            raise BurstkitError(
                "a series this heavy can only be compared with models of its own interval"
            )
        series = model.generate(self._duration, seed, threads=self._threads).bin(
            self._binned.interval
        )
        return self._spread(series.bytes if self._by_bytes else series.counts)

    def _spread(self, values: NDArray[np.integer]) -> Trace:
        """Evenly spaced packets that carry the values, in the units of one piece."""
        amounts = values / self._piece
        pieces = np.ceil(amounts).astype(np.int64)
        owners = np.repeat(np.arange(len(pieces)), pieces)
        ranks = np.arange(len(owners)) - (np.cumsum(pieces) - pieces)[owners]
        offsets_ns = (ranks / pieces[owners] * self._interval_ns).astype(np.int64)
        sizes = np.rint(_PIECE_BYTES * amounts[owners] / pieces[owners]).astype(np.uint32)
        window_ns = (0, len(values) * self._interval_ns)
        return Trace._unchecked(owners * self._interval_ns + offsets_ns, sizes, window_ns=window_ns)

    def _diagram_of(self, trace: Trace) -> NDArray[np.float64]:
        """The Haar logscale diagram of bytes, over the octaves with enough coefficients."""
        begin_ns, end_ns = trace._span_ns
        counts, sums = np.zeros((2, (end_ns - begin_ns) // self._interval_ns + 2), np.int64)
        trace._rows.add_to_bins(counts, sums, begin_ns, self._interval_ns)
        values = sums[: self._intervals] / self._mean
        energies = []
        while len(values) >= 2 * _FEWEST_COEFFICIENTS:
            early, late = values[: len(values) - 1 : 2], values[1::2]
            energies.append(np.mean((early - late) ** 2))
            values = early + late
        # Periodic traffic has octaves with no energy, and a little there is no great error.
        return np.log2(np.array(energies) + 0.01)
