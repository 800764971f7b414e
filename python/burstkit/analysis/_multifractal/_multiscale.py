"""The linear multiscale diagram (Abry, Flandrin, Taqqu and Veitch, "Wavelets for the analysis,
estimation and synthesis of scaling data")."""

from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.analysis import _regression as regression
from burstkit.analysis._axes import Axes, axes, draw
from burstkit.analysis._caveats import Caveat, issue_caveats, outages
from burstkit.analysis._estimators import by_wavelets
from burstkit.analysis._logscale import check_order, diagram_of
from burstkit.analysis._result import Result, bounds
from burstkit.analysis._samples import Data, Floats
from burstkit.analysis._wavelet import details_or_haar, wavelet_samples

# Independent noise as skewed as the exponential falls by 0.011 on its way to the central limit.
_LEAST_DECLINE = 0.015


@dataclass(frozen=True, eq=False, repr=False)
class MultiscaleDiagram(Result):
    """The scaling exponent per unit of order; level for a monofractal, falling for a multifractal.

    Attributes
    ----------
    orders
        The values of q.
    exponents
        The slope of the logscale diagram of order q, over q, plus 1/2; so H for fGn.
    intervals
        Their 95% confidence intervals, as rows of (low, high).
    decline, decline_interval
        How much the exponent falls per unit of q, and the 95% interval of that.
    multifractal
        Whether the interval of the decline is above zero and the decline is more than slight.
    octaves
        The first and last octave used.
    caveats
        An outage, if there is one: it can pass for multifractality.
    """

    orders: Floats
    exponents: Floats
    intervals: Floats
    decline: float
    decline_interval: tuple[float, float]
    multifractal: bool
    octaves: tuple[int, int]
    caveats: tuple[Caveat, ...] = ()

    @property
    def verdict(self) -> str:
        """Either "multifractal" or "not shown to be multifractal"."""
        return "multifractal" if self.multifractal else "not shown to be multifractal"

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the exponents and their intervals against the order."""
        ax = axes(ax, "order q", "exponent h(q)")
        return draw(ax, self.orders, self.exponents, style, self.intervals)

    def _summary(self) -> str:
        return (
            f"{self.verdict} over {regression.octave_span(self.octaves)}; h(q) falls by "
            f"{regression.with_interval(self.decline, self.decline_interval)} per order"
        )

    def _columns(self) -> dict[str, Any]:
        return {"q": self.orders, "h(q)": self.exponents, **bounds(self.intervals)}


def multiscale_diagram(
    data: Data,
    octaves: tuple[int, int] | None = None,
    *,
    orders: ArrayLike = (0.5, 1, 1.5, 2, 3, 4),
    wavelet: str = "db3",
    warn: bool = True,
) -> MultiscaleDiagram:
    """The linear multiscale diagram, and whether it shows the series to be multifractal.

    Parameters
    ----------
    data
        An array, a Series, or a Trace.
    octaves
        The first and last octave to use. By default, from where a cell holds eight busy intervals
        on average, up to where 16 cells remain.
    orders
        Two or more positive values of q.
    wavelet, warn
        As for `burstkit.hurst`.

    Examples
    --------
    >>> multiscale_diagram(np.random.default_rng(1).normal(size=2**14)).verdict
    'not shown to be multifractal'
    """
    qs = np.unique([check_order(q) for q in _checks.vector("orders", orders).tolist()])
    if len(qs) < 2:
        raise BurstkitError("a multiscale diagram needs at least two different orders")
    samples = wavelet_samples(data, wavelet, octaves=3)
    transform, wavelet = details_or_haar(samples.values, wavelet)
    diagrams = [diagram_of(samples, transform, float(q), wavelet) for q in qs]
    if octaves is None:
        octaves = regression.default_octaves(samples.values, diagrams[0].counts)
    used = regression.octave_slice(octaves, diagrams[0].octaves)
    parts = used, regression.later_octaves(used)
    lines = [[diagram._slope(part) for part in parts] for diagram in diagrams]
    exponents = np.array([whole[0] for whole, _ in lines]) / qs + 0.5
    hulls = [regression.hull(*starmap(regression.around, pair)) for pair in lines]
    intervals = np.array(hulls) / qs[:, None] + 0.5

    # The exponents share their coefficients, so their errors largely cancel in a difference.
    contrast = -regression.slope_weights(qs, 1 / qs**2)
    influences = np.array([d._slope_weights(used) @ d._influences[used] / d.q for d in diagrams])
    decline = float(contrast @ exponents)
    interval = regression.around(decline, float(regression.jackknife_margin(contrast @ influences)))
    if warn:
        issue_caveats(
            samples, by_wavelets(samples, diagram_of(samples, transform, 2, wavelet), None)
        )
    shown = interval[0] > 0 and decline > _LEAST_DECLINE
    span, doubts = (used.start + 1, used.stop), outages(samples)
    return MultiscaleDiagram(qs, exponents, intervals, decline, interval, shown, span, doubts)
