"""Structure function, partition function and Legendre spectrum.

Exponents are those of the cumulative traffic: fGn has T(q) = qH - 1, and a cascade that splits in
the ratio p to 1 - p has T(q) = -log2(p**q + (1 - p)**q).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.analysis import _regression as regression
from burstkit.analysis._axes import Axes, axes, draw, octave_axes
from burstkit.analysis._caveats import Caveat, outages
from burstkit.analysis._logscale import ORDER_LIMITS
from burstkit.analysis._multifractal._cells import cells
from burstkit.analysis._regression import LN2
from burstkit.analysis._result import Result, bounds
from burstkit.analysis._samples import Data, Floats, Integers

_MOST_ORDERS = 1000
_MOST_LINES = 9
_CONCAVE_WITHIN = 0.05
# Leaders of fine octaves have few coefficients below them. On fGn, a fit from octave 1 reads high
# by about this for each unit of order, and by half as much for every two octaves left out.
_LEADERS_BIAS = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class StructureFunction(Result):
    """Moments of the cells' sizes against scale.

    Attributes
    ----------
    orders, octaves
        The values of q, and the octaves from 1.
    log_moments
        log2 of the mean of ``size**q``: a row per order and a column per octave. Idle cells add
        nothing, at any order.
    method
        What a cell's size is.
    interval
        Seconds per value of the series, if known.
    """

    orders: Floats
    octaves: Integers
    log_moments: Floats
    method: str
    interval: float | None

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw a line for each of up to nine orders."""
        ax = octave_axes(ax, self.interval, "log2 structure function")
        step = -(-len(self.orders) // _MOST_LINES)
        for q, row in zip(self.orders[::step], self.log_moments[::step], strict=True):
            draw(ax, self.octaves, row, {"label": f"q = {q:g}"} | style)
        ax.legend(fontsize="small", ncols=2)
        return ax

    def _summary(self) -> str:
        orders = f"orders {self.orders[0]:g} to {self.orders[-1]:g}"
        return f"{self.method}, {orders}, octaves 1 to {len(self.octaves)}"


@dataclass(frozen=True, eq=False, repr=False)
class PartitionFunction(Result):
    """T(q): straight for a monofractal, and concave for a multifractal.

    Attributes
    ----------
    orders, exponents
        The values of q, and T at each: the slope of the structure function, less 1.
    intervals
        The 95% confidence intervals of T, as rows of (low, high).
    octaves
        The first and last octave used.
    method
        What a cell's size is.
    caveats
        An outage, if there is one: it can pass for multifractality.
    """

    orders: Floats
    exponents: Floats
    intervals: Floats
    octaves: tuple[int, int]
    method: str
    caveats: tuple[Caveat, ...] = ()

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw T and its intervals against the order."""
        ax = axes(ax, "order q", "partition function T(q)")
        return draw(ax, self.orders, self.exponents, style, self.intervals)

    def _summary(self) -> str:
        orders = f"orders {self.orders[0]:g} to {self.orders[-1]:g}"
        return f"{self.method}, {orders}, {regression.octave_span(self.octaves)}"

    def _columns(self) -> dict[str, Any]:
        return {"q": self.orders, "T(q)": self.exponents, **bounds(self.intervals)}


@dataclass(frozen=True, eq=False, repr=False)
class LegendreSpectrum(Result):
    """How common each strength of burst is; the single point (H, 1) for fGn.

    Attributes
    ----------
    orders
        The value of q behind each point.
    alphas
        Singularity exponents, the slope of T at q. Smaller is burstier.
    dimensions
        f(alpha), the least of ``q * alpha - T(q)`` over the orders.
    concave
        Whether T is concave, as it is when the series scales over these octaves. If it is not,
        the spectrum is only an outline.
    octaves
        The first and last octave used.
    method
        What a cell's size is.
    caveats
        An outage, if there is one: it can pass for multifractality.
    """

    orders: Floats
    alphas: Floats
    dimensions: Floats
    concave: bool
    octaves: tuple[int, int]
    method: str
    caveats: tuple[Caveat, ...] = ()

    @property
    def width(self) -> float:
        """The range of the singularity exponents."""
        return float(np.ptp(self.alphas))

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the dimension against the singularity exponent."""
        ax = axes(ax, "singularity exponent", "dimension")
        rising = self.alphas.argsort()
        return draw(ax, self.alphas[rising], self.dimensions[rising], style)

    def _summary(self) -> str:
        return (
            f"alpha from {self.alphas.min():.3f} to {self.alphas.max():.3f}, {self.method}, "
            f"{regression.octave_span(self.octaves)}"
            + ("" if self.concave else "; T(q) is not concave, so the series does not scale there")
        )

    def _columns(self) -> dict[str, Any]:
        return {"q": self.orders, "alpha": self.alphas, "f(alpha)": self.dimensions}


def structure_function(
    data: Data, *, orders: ArrayLike | None = None, method: str = "leaders", wavelet: str = "db3"
) -> StructureFunction:
    """Moments of many orders at every octave; the options are those of `partition_function`."""
    qs, found = _orders(orders, method), cells(data, method, wavelet)
    log_moments = _moments(found.sizes, qs)[0]
    return StructureFunction(qs, found.octaves, log_moments, method, found.samples.interval)


def partition_function(
    data: Data,
    octaves: tuple[int, int] | None = None,
    *,
    orders: ArrayLike | None = None,
    method: str = "leaders",
    wavelet: str = "db3",
) -> PartitionFunction:
    """The partition function T(q).

    Parameters
    ----------
    data
        An array, a Series, or a Trace.
    octaves
        The first and last octave to use; by default as for `multiscale_diagram`.
    orders
        The values of q; by default -4 to 4 in steps of 0.5, or 0 to 4 for "coefficients".
    method
        What a cell's size is: its wavelet leader ("leaders"), its wavelet coefficient
        ("coefficients", which have no negative moments), or the traffic in it ("boxes").
    wavelet
        "haar", or "db1" to "db38".

    Examples
    --------
    >>> cascade = np.ones(1)
    >>> for _ in range(10):
    ...     cascade = np.kron(cascade, [0.25, 0.75])
    >>> partition_function(cascade, orders=[0, 2], method="boxes").exponents.round(3)
    array([-1.   ,  0.678])
    """
    return _fit(data, octaves, orders, method, wavelet)[0]


def legendre_spectrum(
    data: Data,
    octaves: tuple[int, int] | None = None,
    *,
    orders: ArrayLike | None = None,
    method: str = "leaders",
    wavelet: str = "db3",
) -> LegendreSpectrum:
    """The Legendre transform of `partition_function`, whose options it shares."""
    partition, alphas = _fit(data, octaves, orders, method, wavelet)
    candidates = np.outer(alphas, partition.orders) - partition.exponents
    dimensions = candidates.min(1)
    concave = bool((candidates.diagonal() - dimensions).max() < _CONCAVE_WITHIN)
    return LegendreSpectrum(
        partition.orders, alphas, dimensions, concave, partition.octaves, method, partition.caveats
    )


def _fit(
    data: Data, octaves: tuple[int, int] | None, orders: ArrayLike | None, method: str, wavelet: str
) -> tuple[PartitionFunction, Floats]:
    """T(q) and its derivative."""
    qs, found = _orders(orders, method), cells(data, method, wavelet)
    used = found.fitted(octaves)
    log_moments, derivatives, influences = _moments(found.sizes[used], qs)
    bias = _LEADERS_BIAS * 2 ** (-used.start / 2) if method == "leaders" else 0
    slopes, intervals = found.slopes(used, log_moments, influences, bias * qs)
    span, doubts = (used.start + 1, used.stop), outages(found.samples)
    partition = PartitionFunction(qs, slopes - 1, intervals - 1, span, method, doubts)
    return partition, derivatives @ found.weights(used)


def _orders(orders: ArrayLike | None, method: str) -> Floats:
    if orders is None:
        return np.arange(0 if method == "coefficients" else -4, 4.25, 0.5)
    qs = np.unique(_checks.vector("orders", orders, allow_negative=True)).astype(np.float64)
    limit = ORDER_LIMITS[1]
    if not 1 <= len(qs) <= _MOST_ORDERS or np.abs(qs).max() > limit:
        raise BurstkitError(f"orders must be 1 to {_MOST_ORDERS} numbers from -{limit} to {limit}")
    if method == "coefficients" and qs[0] < 0:
        raise BurstkitError("wavelet coefficients have no negative moments; use method='leaders'")
    return qs


def _moments(octaves: list[Floats], qs: Floats) -> tuple[Floats, Floats, Floats]:
    """By order and octave: log2 of the moment, its derivative in q, and its influences."""
    log_moments, derivatives = np.empty((2, len(qs), len(octaves)))
    influences = np.empty((len(qs), len(octaves), regression.BLOCKS))
    for column, sizes in enumerate(octaves):
        idle = np.flatnonzero(sizes == 0)
        logs = np.log2(np.where(sizes > 0, sizes, sizes.max()) if len(idle) else sizes)
        extremes, terms = (logs.min(), logs.max()), np.empty(len(sizes))
        relative = [logs - extreme for extreme in extremes]  # so that no power overflows
        for row, q in enumerate(qs):
            dominant = extremes[int(q > 0)]
            np.exp2(np.multiply(relative[int(q > 0)], q, out=terms), out=terms)
            terms[idle] = 0
            mean, parts = regression.mean_and_influences(terms)
            log_moments[row, column] = np.log2(mean) + q * dominant
            derivatives[row, column] = terms @ logs / (mean * len(terms))
            influences[row, column] = parts / (mean * LN2)
    return log_moments, derivatives, influences
