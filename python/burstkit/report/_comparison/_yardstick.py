"""The links and scales, chosen from the real trace, at which all traffic is measured."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _progress, analysis
from burstkit._core.queue import Detail
from burstkit._cycles.outages import unknown_rows
from burstkit._series import DEFAULT_PACKET_SIZE, Series
from burstkit._trace import Trace
from burstkit.analysis._caveats import data_limits
from burstkit.analysis._samples import Floats, default_interval
from burstkit.models import Model
from burstkit.models._base.totals import make_series
from burstkit.queue import buffer_table
from burstkit.queue._links import Links
from burstkit.queue._simulate import unlimited_run
from burstkit.report._charts import Run, measured
from burstkit.report._common import Value, attempt, median, round_numbers
from burstkit.report._comparison import _columns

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
    _columns: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def _stack(cls, runs: Sequence["Measures"]) -> "Measures":
        return cls(*(np.array([getattr(run, f.name) for run in runs]) for f in fields(cls)))

    def _typical(self) -> "Measures":
        """Means over seeds of the rates, which add up, and medians of the rest."""
        packet_rate, bit_rate = self.packet_rate.mean(0), self.bit_rate.mean(0)
        mean_size = bit_rate / 8 / packet_rate if packet_rate else np.array(math.nan)
        medians = Measures(*(median(getattr(self, f.name)) for f in fields(self)))
        return replace(medians, packet_rate=packet_rate, bit_rate=bit_rate, mean_size=mean_size)


class Yardstick:
    """Runs against a series are binned as it is, without the rows that it does not know."""

    def __init__(self, trace: Trace | Series, utilizations: ArrayLike, threads: int) -> None:
        self.trace, self.threads = trace, threads
        if isinstance(trace, Series):
            self._known = ~unknown_rows(trace)
        real = self.comparable(trace)
        self.table = buffer_table(real, utilizations=utilizations, threads=threads)
        smallest, rates = self.table.grid[0], self.table.rates
        # The most bytes that the real trace queues, at each utilization.
        self.fullest = unlimited_run(real, rates).max_wait * rates / 8 + smallest
        self.buffers = round_numbers(smallest, _HEADROOM * self.fullest.max(), _BUFFER_STEPS)
        self.interval = trace.interval if isinstance(trace, Series) else default_interval(trace)
        run = Run(real, self.interval)
        self.hurst = attempt(lambda: analysis.hurst(run.packets, warn=False))
        self.hurst_octaves = self.hurst.octaves if self.hurst else None
        self.diagram = attempt(lambda: analysis.logscale_diagram(run.bytes))
        self.octaves = len(self.diagram.octaves) if self.diagram else 0
        self.caveats = data_limits(trace)
        self._outline = _outline(real)

    def comparable(self, traffic: Trace | Series) -> Trace | Series:
        """The real traffic or a run, as it is measured."""
        if isinstance(traffic, Trace):
            return traffic
        return traffic._rows_at(self._known)._with_counts()._with_bytes()

    def over_runs(
        self,
        task: str,
        models: Sequence[Model],
        seeds: Sequence[int],
        use: Callable[[Trace | Series], Value],
    ) -> Iterator[list[Value]]:
        """For each model, what `use` makes of each seed's run. Only one run is held at a time."""
        with _progress.task(task, len(models) * len(seeds)) as advance:
            for model in models:
                results = []
                for seed in seeds:
                    with _progress.shown_by(None):
                        results.append(use(self._run(model, seed)))
                    advance(1)
                yield results

    def _run(self, model: Model, seed: int) -> Trace | Series:
        if isinstance(self.trace, Trace):
            return model.generate(self.trace.duration, seed, threads=self.threads)
        step_ns = self.trace.interval_ns
        run = make_series(model._engine, seed, (0, len(self.trace) * step_ns), step_ns, None)
        # What the series did not measure is made up for it, and so in the same way for the run.
        return run if self.trace.has_bytes else run._with_bytes(DEFAULT_PACKET_SIZE)

    def measure(self, traffic: Trace | Series) -> Measures:
        traffic = self.comparable(traffic)
        run, (packets, size) = Run(traffic, self.interval), totals(traffic)
        hurst = attempt(lambda: analysis.hurst(run.packets, self.hurst_octaves, warn=False).value)
        if packets:
            needed = self.table.needed_by(traffic, threads=self.threads)
            # Not `simulate`, which would warn of each run that overloads a link.
            links = Links.of(self.table.rates[:, None], self.buffers)
            stats = links.run(traffic, Detail.summary, self.threads)
            figures = np.transpose([(one.loss_ratio, one.mean_wait) for one in stats])
            loss, wait = figures.reshape(2, *links.rate.shape)
        else:
            needed = np.full_like(self.table.buffers, self.table.grid[0])
            loss, wait = np.full((2, len(self.table.rates), len(self.buffers)), math.nan)
        return Measures(
            np.array(packets / traffic.duration),
            np.array(8 * size / traffic.duration),
            np.array(size / packets if packets else math.nan),
            np.array(traffic.sizes.std() if packets and isinstance(traffic, Trace) else math.nan),
            np.array(math.nan if hurst is None else hurst),
            np.array(_correlation(_outline(traffic), self._outline)),
            needed,
            loss,
            wait,
            measured(lambda: analysis.logscale_diagram(run.bytes).log_moments, self.octaves),
            _columns.measure(self.trace, traffic),
        )


def totals(traffic: Trace | Series) -> tuple[int, int]:
    """The packets and the bytes."""
    if isinstance(traffic, Trace):
        return len(traffic), traffic.total_bytes
    return int(traffic.counts.sum()), int(traffic.bytes.sum())


def _outline(traffic: Trace | Series) -> Floats:
    """The bytes in equal parts of the duration."""
    if isinstance(traffic, Series):
        parts = np.array_split(traffic.bytes, OUTLINE_PARTS)
    else:
        edges = np.linspace(*traffic._span_ns, OUTLINE_PARTS + 1)[1:-1]
        parts = np.split(traffic.sizes, np.searchsorted(traffic.times_ns, edges))
    return np.array([part.sum() for part in parts], np.float64)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if first.std() and second.std() else math.nan
