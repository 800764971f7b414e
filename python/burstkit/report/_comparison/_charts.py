"""The curves of a comparison's page, each defined once for the real and the synthetic traffic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from burstkit import analysis
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit._units import format_duration, format_size
from burstkit.analysis._axes import Axes, octave_axes
from burstkit.analysis._samples import Floats
from burstkit.report._charts import (
    POINTS,
    Chart,
    Run,
    gaps_chart,
    measured,
    shares_chart,
    shown_octaves,
)
from burstkit.report._common import median, scale_name
from burstkit.report._panels import REAL, color, tick_time

_MULTISCALE_ORDERS = np.array([0.5, 1, 1.5, 2, 3, 4])
_SPECTRUM_ORDERS = np.arange(-3, 4.5, 0.5)
_QUANTILES = 1 / (1 + np.exp(-np.linspace(-5, 7, 40)))


def distribution_charts(real: Run, interval: float) -> list[Chart]:
    def tail(octave: int) -> Chart:
        peak = analysis.distribution(real.bytes, octave=octave).values[-1]
        x = np.linspace(0, 1.5 * max(peak, 1), 2 * POINTS)
        rarest = min(interval * 2**octave / real.traffic.duration, 0.01)
        look = {"xlabel": "bytes", "ylabel": "share of intervals with more", "xlim": (0, x[-1])}
        return Chart(
            f"Bytes in {scale_name(octave, interval)}",
            x,
            lambda run: analysis.distribution(run.bytes, octave=octave).exceedance(x),
            look | {"ylim": (rarest, 1), "yscale": "log", "x": format_size, "y": percent},
        )

    def quantiles(run: Run) -> Floats:
        return analysis.distribution(run.bytes, octave=octaves[1]).quantile(_QUANTILES)

    octaves = shown_octaves(real.bytes)
    x = measured(partial(quantiles, real), len(_QUANTILES))
    look = {"xlabel": "real", "ylabel": "synthetic", "x": format_size, "y": format_size}
    look["ylim"] = (0, 1.6 * np.fmax.reduce(x, initial=1))
    return [
        *(tail(octave) for octave in sorted(set(octaves)) if len(real.bytes)),
        Chart(f"Quantiles of the bytes in {scale_name(octaves[1], interval)}", x, quantiles, look),
        *(_packet_charts(real.traffic) if isinstance(real.traffic, Trace) else []),
    ]


def _packet_charts(real: Trace) -> list[Chart]:
    # A few offloaded giants would squeeze every other size against the axis.
    sizes = np.linspace(0, 1.05 * max(float(np.quantile(real.sizes, 0.999)), 1), 4 * POINTS)
    return [
        shares_chart("Packet sizes", "size", sizes, lambda trace: trace.sizes, format_size),
        gaps_chart(real),
    ]


@dataclass(frozen=True, eq=False)
class _ByOctave(Chart):
    interval: float | None = None

    def draw(self, ax: Axes, real: Floats, models: Sequence[Floats]) -> None:
        super().draw(octave_axes(ax, self.interval, ""), real, models)


class _Spectrum(Chart):
    """A curve is the singularity exponents, and then the dimensions."""

    def draw(self, ax: Axes, real: Floats, models: Sequence[Floats]) -> None:
        def line(curve: Floats, **look: Any) -> None:
            points = curve.reshape(2, -1)
            ax.plot(*points[:, points[0].argsort()], **look)

        line(real, marker=".", color=REAL, zorder=5)
        for rank, runs in enumerate(models):
            for run in runs:
                line(run, color=color(rank), alpha=0.16, gid=f"model{rank}")
            line(median(runs), color=color(rank), gid=f"model{rank}")
        ax.set(xlabel="singularity exponent", ylabel="dimension")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], -0.2))


def scaling_charts(
    real: Run, unit: str, interval: float, octaves: int, fitted: tuple[int, int] | None
) -> list[Chart]:
    """Of "packets" or "bytes" over so many `octaves`. Multifractal curves use those `fitted`."""
    counts = attrgetter(unit)
    longest = max(len(real.packets) // 10, 1)
    lags = np.unique(np.geomspace(1, longest, POINTS).round().astype(np.int64))
    seconds: Floats = np.multiply(lags, interval)

    def covariances(run: Run) -> Floats:
        """Means from each lag to the next, since single far lags are mostly noise."""
        values = analysis.autocovariance(counts(run), max_lag=longest).values
        return np.asarray(np.add.reduceat(values, lags) / np.diff(lags, append=longest + 1))

    def energies(unit: str, run: Run) -> Floats:
        return analysis.logscale_diagram(getattr(run, unit)).log_moments

    def dispersion(run: Run) -> Floats:
        return analysis.index_of_dispersion(counts(run)).values

    def exponents(run: Run) -> Floats:
        orders = _MULTISCALE_ORDERS
        return analysis.multiscale_diagram(counts(run), fitted, orders=orders, warn=False).exponents

    def spectrum(run: Run) -> Floats:
        found = analysis.legendre_spectrum(counts(run), fitted, orders=_SPECTRUM_ORDERS)
        return np.concatenate([found.alphas, found.dimensions])

    x, step = np.arange(1.0, octaves + 1), format_duration(interval)
    by_lag = {"xlabel": "lag", "ylabel": f"{unit}²", "xscale": "log", "x": tick_time}
    energy = {"ylabel": "log2 wavelet energy"}
    index = {"ylabel": "variance / mean", "yscale": "log"}
    by_order = {"xlabel": "order q", "ylabel": "exponent h(q)"}
    return [
        Chart(f"Autocovariance of the {unit} in {step}", seconds, covariances, by_lag),
        *(
            _ByOctave(f"Logscale diagram of {each}", x, partial(energies, each), energy, interval)
            for each in dict.fromkeys([unit, "bytes"])
        ),
        _ByOctave(f"Index of dispersion of {unit}", x - 1, dispersion, index, interval),
        Chart(f"Linear multiscale diagram of {unit}", _MULTISCALE_ORDERS, exponents, by_order),
        _Spectrum(f"Multifractal spectrum of {unit}", np.tile(_SPECTRUM_ORDERS, 2), spectrum),
    ]
