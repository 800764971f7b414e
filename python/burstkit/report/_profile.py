"""What kind of traffic this is."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import analysis
from burstkit._errors import BurstkitError
from burstkit._series import Series, block_sums
from burstkit._table import fields_html, plain
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate, format_size
from burstkit.analysis._samples import Samples, default_interval
from burstkit.analysis._wavelet import wavelet_samples
from burstkit.report._common import Report, attempt, scale_name, wrapped

_BURST_BLOCK = 10  # intervals; one alone holds too few packets for its peak to mean much
_SLIGHT_MEMORY = 0.55


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Report):
    """The character of some traffic. Print it for a few lines that say it in words.

    An analysis that the data is too thin for is None.

    Attributes
    ----------
    name
        What the data is called.
    packets, bytes, duration, interval
        Totals, and the length of the intervals that were analysed, in seconds; None if unknown.
    hurst, whittle, variance_time
        Three estimates of H.
    logscale, linear_ranges, multiscale, splits, caveats
        See `burstkit.analysis`. All are of the packet counts, or of the bytes if there are none.
    """

    __module__ = "burstkit.report"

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

    def summary(self) -> dict[str, str]:
        """The findings in words, by topic. The caveats are apart."""
        return {
            "Traffic": self._totals(),
            "Bursts": self._bursts(),
            "Memory": self._memory(),
            "Scaling": self._scaling(),
        }

    def _span(self, octaves: tuple[int, int]) -> str:
        return "from " + " to ".join(scale_name(octave, self.interval) for octave in octaves)

    def _totals(self) -> str:
        if self.duration is None:
            values = self._samples.values
            return f"{len(values):,} samples, mean {values.mean():.4g}"
        amount = (
            format_size(self.bytes or 0) if self.packets is None else f"{self.packets:,} packets"
        )
        parts = [f"{amount} in {format_duration(self.duration)}"]
        if self.packets:
            parts.append(f"{self.packets / self.duration:,.4g} packets/s")
        if self.bytes:
            parts.append(format_rate(8 * self.bytes / self.duration))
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
        opinions = {"Whittle": self.whittle, "variance-time": self.variance_time}
        others = ", ".join(f"{name} {one.value:.2f}" for name, one in opinions.items() if one)
        return (
            f"{kind}: H = {value:.2f} ({low:.2f} to {high:.2f}) {self._span(self.hurst.octaves)}"
            + (f"; {others}" if others else "")
        )

    def _scaling(self) -> str:
        knees = [scale_name(last, self.interval) for _, last in self.linear_ranges[:-1]]
        shape = (
            f"the slope changes after {', '.join(knees)}" if knees else "one slope at all scales"
        )
        text = f"{self.multiscale.verdict} {self._span(self.multiscale.octaves)}; {shape}"
        if self.splits is not None:
            text += (
                f"; splits {'depend' if self.splits.dependent else 'seem not to depend'} on load"
            )
        return text

    def _lines(self) -> list[tuple[str, str]]:
        return [*self.summary().items(), *(("Caution", str(caveat)) for caveat in self.caveats)]

    def to_dict(self) -> dict[str, Any]:
        """The findings and the summary, in plain types for JSON."""
        public = {f.name: getattr(self, f.name) for f in fields(self) if not f.name.startswith("_")}
        return dict(plain({"summary": self.summary(), **public}))

    def __str__(self) -> str:
        return "\n".join(wrapped(text, f"{topic:9}") for topic, text in self._lines())

    def _repr_html_(self) -> str:
        return fields_html(self._lines())

    def _page(self) -> str:
        from burstkit.report._profile_page import profile_page

        return profile_page(self)


def analyze(
    data: Trace | Series | ArrayLike, *, interval: float | None = None, name: str = "the trace"
) -> Profile:
    """Find out what kind of traffic this is.

    Parameters
    ----------
    data
        A Trace, a Series or an array.
    interval
        The seconds to bin a Trace at; by default a power of ten near the mean gap.
    name
        What to call the data in the report.

    Examples
    --------
    >>> profile = analyze(Series(np.random.default_rng(1).poisson(20, 2**14), 0.1))
    >>> profile.summary()["Memory"].partition(":")[0], profile.caveats
    ('not shown to be long-range dependent', [])
    """
    source = data if isinstance(data, Trace | Series) else None
    if isinstance(data, Trace):
        data = data.bin(default_interval(data) if interval is None else interval)
    elif interval is not None:
        raise BurstkitError("interval is for binning a Trace; a Series has aggregate()")
    samples = wavelet_samples(data, "db3", octaves=3)
    hurst = analysis.hurst(samples, warn=False)
    logscale = analysis.logscale_diagram(samples)
    series = data if isinstance(data, Series) else None
    return Profile(
        name=str(name),
        packets=int(series.counts.sum()) if series and series.has_counts else None,
        bytes=int(series.bytes.sum()) if series and series.has_bytes else None,
        duration=None if source is None else source.duration,
        interval=samples.interval,
        hurst=hurst,
        whittle=attempt(lambda: analysis.hurst(samples, method="whittle", warn=False)),
        variance_time=attempt(lambda: analysis.hurst(samples, method="variance-time", warn=False)),
        logscale=logscale,
        linear_ranges=logscale.linear_ranges(),
        multiscale=analysis.multiscale_diagram(samples, warn=False),
        splits=attempt(lambda: analysis.split_dependence(samples)),
        caveats=analysis.caveats(samples),
        _samples=samples,
        _source=source,
    )
