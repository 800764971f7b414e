"""What was found in some traffic, in figures and in words."""

from dataclasses import dataclass

import numpy as np

from burstkit import analysis
from burstkit._cycles.decomposition import Decomposition
from burstkit._cycles.findings import Cycles
from burstkit._series import Series, block_sums
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate, format_size
from burstkit.analysis._samples import Samples
from burstkit.report._common import scale_name, scale_span

_BURST_BLOCK = 10  # intervals; one alone holds too few packets for its peak to mean much
_SLIGHT_MEMORY = 0.55


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """`Profile` describes the fields."""

    name: str
    packets: int | None
    bytes: int | None
    duration: float | None
    interval: float | None
    hurst: analysis.HurstEstimate
    whittle: analysis.HurstEstimate | None
    variance_time: analysis.HurstEstimate | None
    logscale: analysis.LogscaleDiagram
    linear_ranges: list[tuple[int, int]]
    multiscale: analysis.MultiscaleDiagram
    splits: analysis.SplitDependence | None
    caveats: list[analysis.Caveat]
    _samples: Samples
    _source: Trace | Series | None
    cycles: Cycles | None = None
    _parts: Decomposition | None = None
    _remainder: Samples | None = None  # without the cycle

    def summary(self) -> dict[str, str]:
        """The findings in words, by topic. The caveats are apart."""
        return {
            "Traffic": self._totals(),
            **({"Cycles": str(self.cycles)} if self.cycles else {}),
            "Bursts": self._bursts(),
            "Memory": self._memory(),
            "Scaling": self._scaling(),
        }

    def _span(self, octaves: tuple[int, int]) -> str:
        return "from " + scale_span(octaves, self.interval)

    def _totals(self) -> str:
        if self.duration is None:
            values = self._samples.values
            return f"{len(values):,} samples, mean {values.mean():.4g}"
        amount = (
            format_size(self.bytes or 0) if self.packets is None else f"{self.packets:,} packets"
        )
        parts = [f"{amount} in {format_duration(self.duration)}"]
        known = self._samples.known
        measured = self.duration * (1 if known is None else float(known.mean()))
        if self.packets:
            parts.append(f"{self.packets / measured:,.4g} packets/s")
        if self.bytes:
            parts.append(format_rate(8 * self.bytes / measured))
        if self.packets and self.bytes:
            parts.append(f"mean size {self.bytes / self.packets:,.1f} B")
        return ", ".join(parts)

    def _bursts(self) -> str:
        values = self._samples.values
        if values.min() < 0:
            extremes = f"{values.min():.4g} to {values.max():.4g}"
            return f"standard deviation {values.std():.4g}, from {extremes}"
        sums = block_sums(values, _BURST_BLOCK)
        block = format_duration(self.interval * _BURST_BLOCK) if self.interval else "10 samples"
        idle = np.mean(sums == 0)
        return (
            f"{'on and off' if idle >= 0.5 else 'mostly busy'}: the busiest {block} has "
            f"{sums.max() / values.mean() / _BURST_BLOCK:,.1f} times the mean, and {idle:.0%} of "
            "such intervals are empty"
        )

    def _memory(self) -> str:
        value, (low, high) = self.hurst.value, self.hurst.interval
        if value >= 1:
            kind = "not stationary" if low >= 1 else "probably not stationary"
        elif low > 0.5 and value > _SLIGHT_MEMORY:
            kind = "long-range dependent"
        elif high < 0.5 and value < 1 - _SLIGHT_MEMORY:
            kind = "more regular than Poisson"
        else:
            kind = "not shown to be long-range dependent"
        if self._parts and self._parts.has_cycle:
            kind += " with the cycle removed"
        opinions = {"Whittle": self.whittle, "variance-time": self.variance_time}
        others = ", ".join(f"{name} {one.value:.2f}" for name, one in opinions.items() if one)
        return (
            f"{kind}: H = {value:.2f} ({low:.2f} to {high:.2f}) {self._span(self.hurst.octaves)}"
            + (f"; {others}" if others else "")
        )

    def _scaling(self) -> str:
        knees = [scale_name(last, self.interval) for _, last in self.linear_ranges[:-1]]
        shape = (
            f"the slope changes after {' and '.join(knees)}" if knees else "one slope at all scales"
        )
        text = f"{self.multiscale.verdict} {self._span(self.multiscale.octaves)}; {shape}"
        if self.splits is not None:
            verb = "depends" if self.splits.dependent else "seems not to depend"
            text += f"; burstiness {verb} on the load"
        return text
