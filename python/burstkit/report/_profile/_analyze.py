"""What kind of traffic this is."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from numpy.typing import ArrayLike

from burstkit import analysis
from burstkit._checks import Seconds
from burstkit._cycles.findings import Cycles
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._table import fields_html, plain
from burstkit._trace import Trace
from burstkit.analysis._result import public_fields
from burstkit.analysis._samples import default_interval
from burstkit.analysis._wavelet import wavelet_samples
from burstkit.report._common import Report, attempt, wrapped
from burstkit.report._profile._cycles import decomposition_of, without_cycle
from burstkit.report._profile._findings import Findings
from burstkit.report._profile._page import profile_page


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Findings, Report):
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
    cycles
        The `Cycles` of data that spans two days or more. If it has one, the estimates of H and the
        diagrams are of what remains without the cycle, the trend and any outages.
    """

    __module__ = "burstkit.report"

    def _lines(self) -> list[tuple[str, str]]:
        return [*self.summary().items(), *(("Caution", str(caveat)) for caveat in self.caveats)]

    def to_dict(self) -> dict[str, Any]:
        """The findings and the summary, in plain types for JSON."""
        return dict(plain({"summary": self.summary(), **public_fields(self)}))

    def _text(self) -> str:
        return "\n".join(wrapped(text, f"{topic:9}") for topic, text in self._lines())

    def _repr_html_(self) -> str:
        return fields_html(self._lines())

    def _page(self) -> str:
        return profile_page(self)


def analyze(
    data: Trace | Series | ArrayLike, *, interval: Seconds | None = None, name: str = "the trace"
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
    >>> import numpy as np
    >>> profile = analyze(Series(np.random.default_rng(1).poisson(20, 2**14), 0.1))
    >>> profile.summary()["Memory"].partition(":")[0], profile.caveats
    ('not shown to be long-range dependent', [])
    """
    if isinstance(data, str | PurePath):
        raise BurstkitError("analyze takes a Trace, a Series or an array; read(path) makes one")
    source = data if isinstance(data, Trace | Series) else None
    if isinstance(data, Trace):
        data = data.bin(default_interval(data) if interval is None else interval)
    elif interval is not None:
        raise BurstkitError("interval is for binning a Trace; a Series has aggregate()")
    series = data if isinstance(data, Series) else None
    parts, measured = decomposition_of(series), wavelet_samples(data, "db3", octaves=3)
    samples = wavelet_samples(without_cycle(measured, parts), "db3", octaves=3)
    hurst = analysis.hurst(samples, warn=False)
    logscale = analysis.logscale_diagram(samples)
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
        _samples=measured,
        _source=source,
        cycles=Cycles._of(parts) if parts else None,
        _parts=parts,
        _remainder=samples,
    )
