"""The links and scales, chosen from the real trace, at which all traffic is measured."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _progress, analysis
from burstkit._trace import Trace
from burstkit.analysis._caveats import data_limits
from burstkit.analysis._samples import Floats, default_interval
from burstkit.models import Model
from burstkit.queue import buffer_table, simulate
from burstkit.queue._simulate import unlimited_run
from burstkit.report._charts import Run, measured
from burstkit.report._common import Value, attempt, median, round_numbers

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


class Yardstick:
    def __init__(self, trace: Trace, utilizations: ArrayLike, threads: int) -> None:
        self.trace, self.threads = trace, threads
        self.table = buffer_table(trace, utilizations=utilizations, threads=threads)
        largest, rates = float(trace.sizes.max()), self.table.rates
        # The most bytes that the real trace queues, at each utilization.
        self.fullest = unlimited_run(trace, rates).max_wait * rates / 8 + largest
        self.buffers = round_numbers(largest, _HEADROOM * self.fullest.max(), _BUFFER_STEPS)
        self.interval = default_interval(trace)
        run = Run(trace, self.interval)
        self.hurst = attempt(lambda: analysis.hurst(run.packets, warn=False))
        self.hurst_octaves = self.hurst.octaves if self.hurst else None
        self.diagram = attempt(lambda: analysis.logscale_diagram(run.bytes))
        self.octaves = len(self.diagram.octaves) if self.diagram else 0
        self.caveats = data_limits(trace)
        self._outline = _outline(trace)

    def over_runs(
        self,
        task: str,
        models: Sequence[Model],
        seeds: Sequence[int],
        use: Callable[[Trace], Value],
    ) -> Iterator[list[Value]]:
        """For each model, what `use` makes of each seed's run. Only one run is held at a time."""
        with _progress.task(task, len(models) * len(seeds)) as advance:
            for model in models:
                results = []
                for seed in seeds:
                    with _progress.shown_by(None):
                        run = model.generate(self.trace.duration, seed, threads=self.threads)
                        results.append(use(run))
                    advance(1)
                yield results

    def measure(self, trace: Trace) -> Measures:
        run = Run(trace, self.interval)
        hurst = attempt(lambda: analysis.hurst(run.packets, self.hurst_octaves, warn=False).value)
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
            np.array(_correlation(_outline(trace), self._outline)),
            needed,
            loss,
            wait,
            measured(lambda: analysis.logscale_diagram(run.bytes).log_moments, self.octaves),
        )


def _outline(trace: Trace) -> Floats:
    """The bytes in equal parts of the duration."""
    cuts = np.searchsorted(trace.times_ns, np.linspace(*trace._span_ns, OUTLINE_PARTS + 1)[1:-1])
    return np.array([part.sum() for part in np.split(trace.sizes, cuts)], np.float64)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if first.std() and second.std() else math.nan
