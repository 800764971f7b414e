"""Scores a model against the data that it was fitted to, on queueing and on scaling."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._cycles.outages import unknown_rows
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._tasks import begun, cancellation_point, run_tasks
from burstkit._trace import Trace
from burstkit.analysis._links import rank_links
from burstkit.models._base.arrays import Floats
from burstkit.models._base.model import Model
from burstkit.models._base.totals import make_series
from burstkit.models._fitting.input import check_varies, default_interval_ns, rows_for_fit

# The first four of each define buffer error. The others keep the choice from suiting those alone.
_UTILIZATIONS = (0.3, 0.5, 0.7, 0.9, 0.15, 0.8)
_LOSSES = (0.1, 0.03, 0.01, 0.003, 0.2, 0.001)
_STANDARD = np.s_[:4, :4]
_SCALING_WEIGHT = 0.1  # a diagram off by a factor of two counts as a buffer off by about 10%
_SPREAD_WEIGHT = 0.25  # the median of runs that differ widely may be near only by luck
# Columns are drawn given the gaps and sizes, so those must also go together as they did.
_LINK_WEIGHT, _LINK_SLACK = 4.0, 0.03
_LINK_RUNS = 5
_SCALING_INTERVALS = 2**16
_FEWEST_COEFFICIENTS = 8
# A series with more packets than either is compared only with models that need not make them.
_MOST_PACKETS_MADE, _MOST_PACKETS_PER_ROW = 10**7, 64
# A run of a longer trace is made in chunks and queued at fewer buffers. The trace is queued at the
# same ones, so most of the error of interpolating between them cancels.
_VERY_LONG_TRACE, _COARSE_GRID_POINTS = 2**21, 32
_ROW_IN_PACKETS = 8  # the work of making and queueing a row


@dataclass(frozen=True)
class Score:
    """How a model's typical run differs from the data."""

    buffer_error: float
    scaling_error: float  # mean distance between the logscale diagrams, in log2
    bias: float  # mean log of the buffer needed over the real one; below zero is too smooth
    penalty: float  # the errors in one number, which is 0 for a perfect model
    is_unlinked: bool  # whether columns would miss their links with the gaps and sizes


class Judge:
    """Compares runs as long as the data with the data.

    A series says nothing of what happens inside an interval. So the model's runs are binned as it
    is, both lose the rows that it does not know, and they are queued as fluid.
    """

    def __init__(self, data: Trace | Series, packet_size: float | None, threads: int) -> None:
        # Only a fit needs the queue, and loading a model should start quickly.
        from burstkit.queue._buffer_error import GRID_POINTS, table_on_grid

        self._threads = threads
        self.counts_only = False  # whether the data is a series with too many packets to make
        self._known: NDArray[np.bool_] | None = None
        self._links = rank_links(data) if isinstance(data, Trace) and data.columns else None
        self.very_long = isinstance(data, Trace) and len(data) > _VERY_LONG_TRACE
        real = data
        if isinstance(data, Trace):
            self._duration = data.duration
            per_interval = max(len(data) / _SCALING_INTERVALS, 1)
            self._interval_ns = default_interval_ns(
                len(data), data.duration, data.resolution_ns, per_interval
            )
            self._intervals = max(round(data.duration * NS_PER_SECOND) // self._interval_ns, 1)
            self.run_size = len(data)  # the work of scoring one run, in packets
        else:
            rows = rows_for_fit(data, None)
            self._duration, self._interval_ns = rows.duration, rows.interval_ns
            self._known = ~unknown_rows(rows)
            size = packet_size if rows.has_counts else None
            real = rows._rows_at(self._known)._with_counts(packet_size)._with_bytes(size)
            if np.ptp(real.bytes) == 0:
                check_varies(real.counts, real.interval)
            self._intervals, packets = len(real), int(real.counts.sum())
            self.counts_only = packets > min(_MOST_PACKETS_PER_ROW * len(real), _MOST_PACKETS_MADE)
            self.run_size = _ROW_IN_PACKETS * len(real)
        points = _COARSE_GRID_POINTS if self.very_long else GRID_POINTS
        table = partial(table_on_grid, real, _UTILIZATIONS, _LOSSES, max(threads - 1, 1), points)
        self._table = cache(begun(table) if threads > 1 else table)  # beside the first fit
        total = real.total_bytes if isinstance(real, Trace) else int(real.bytes.sum())
        self._mean = total / self._intervals
        self._diagram = self._diagram_of(real)

    def score(self, model: Model, seeds: Sequence[int]) -> Score:
        """The errors of the median over one run for each seed."""
        table, threads = self._table(), max(self._threads // len(seeds), 1)
        tasks = [
            partial(self._measure, model, seed, threads, number < _LINK_RUNS)
            for number, seed in enumerate(seeds)
        ]
        if self._threads == 1:
            runs = [task() for task in tasks]
        else:
            runs = run_tasks("Scoring runs", tasks, None, self._threads)
        buffers, diagrams, link_errors = zip(*runs, strict=True)
        links = [errors for errors in link_errors if errors is not None]
        misses = np.median(np.log(buffers), axis=0) - np.log(table.buffers)
        distances = np.abs(np.median(diagrams, axis=0) - self._diagram)
        scaling = float(distances.mean()) if distances.size else 0.0
        spread = float(np.std(np.log(buffers), axis=0).mean())
        unlinked = max(np.abs(np.median(links, axis=0)).max() - _LINK_SLACK, 0) if links else 0
        return Score(
            math.exp(np.abs(misses[_STANDARD]).mean()),
            scaling,
            float(misses.mean()),
            float(np.abs(misses).mean())
            + _SCALING_WEIGHT * scaling
            + _SPREAD_WEIGHT * spread
            + _LINK_WEIGHT * unlinked,
            unlinked > 0,
        )

    def _measure(
        self, model: Model, seed: int, threads: int, with_links: bool
    ) -> tuple[Floats, Floats, Floats | None]:
        """One run's buffers, its diagram, and the errors of its links."""
        table = self._table()
        if self.very_long and self._links is None:
            bins = np.zeros((2, self._intervals + 2), np.int64)
            chunks = self._binned(model.stream(seed, self._duration, threads=threads), bins)
            return table.needed_by(chunks, threads=threads), self._diagram_of_sums(bins[1]), None
        run, links = self._run(model, seed, threads), None
        if len(run) if isinstance(run, Trace) else run.bytes.any():
            buffers = table.needed_by(run, threads=threads)
        else:  # a sparse model can be idle for as long as a short trace
            buffers = np.full_like(table.buffers, table.grid[0])
        if with_links and self._links is not None and isinstance(run, Trace):
            links = rank_links(run) - self._links
        return buffers, self._diagram_of(run), links

    def _run(self, model: Model, seed: int, threads: int) -> Trace | Series:
        if self._known is None:
            return model.generate(self._duration, seed, threads=threads)
        if self.counts_only and self._interval_ns % model._engine.interval_ns:
            raise BurstkitError(
                "a series this heavy can only be compared with models of its own interval"
            )
        window_ns = (0, len(self._known) * self._interval_ns)
        run = make_series(model._engine, seed, window_ns, self._interval_ns, None)
        return run._rows_at(self._known)

    def _binned(self, chunks: Iterable[Trace], bins: NDArray[np.int64]) -> Iterator[Trace]:
        for chunk in chunks:
            cancellation_point()
            chunk._rows.add_to_bins(bins[0], bins[1], 0, self._interval_ns)
            yield chunk

    def _diagram_of(self, traffic: Trace | Series) -> Floats:
        if isinstance(traffic, Series):
            return self._diagram_of_sums(traffic.bytes)
        begin_ns, end_ns = traffic._span_ns
        counts, sums = np.zeros((2, (end_ns - begin_ns) // self._interval_ns + 2), np.int64)
        traffic._rows.add_to_bins(counts, sums, begin_ns, self._interval_ns)
        return self._diagram_of_sums(sums)

    def _diagram_of_sums(self, sums: NDArray[np.int64]) -> Floats:
        """The Haar logscale diagram of bytes, over the octaves with enough coefficients."""
        values = sums[: self._intervals] / self._mean
        energies = []
        while len(values) >= 2 * _FEWEST_COEFFICIENTS:
            early, late = values[: len(values) - 1 : 2], values[1::2]
            energies.append(np.mean((early - late) ** 2))
            values = early + late
        # Periodic traffic has octaves with no energy, and a little there is no great error.
        return np.log2(np.array(energies) + 0.01)
