"""The curves that a comparison draws, taken at the same points for all traffic."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from burstkit import analysis
from burstkit._checks import NS_PER_SECOND
from burstkit._trace import Trace
from burstkit.analysis._samples import Floats, Integers
from burstkit.queue import simulate
from burstkit.report._common import attempt
from burstkit.report._yardstick import Yardstick, binned, fitted_to

_POINTS = 80
_TAIL_BLOCKS = 128  # at the coarsest scale whose distribution is shown
MULTISCALE_ORDERS = np.array([0.5, 1, 1.5, 2, 3, 4])
SPECTRUM_ORDERS = np.arange(-3, 4.5, 0.5)
QUANTILES = 1 / (1 + np.exp(-np.linspace(-5, 7, 40)))


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each curve is taken."""

    yardstick: Yardstick
    tail_levels: dict[int, Floats]  # bytes in a block, by octave
    sizes: Floats
    gaps: Floats
    lags: Integers
    octaves: tuple[int, int] | None  # of the multifractal analysis

    @classmethod
    def of(cls, yardstick: Yardstick) -> "Grid":
        trace = yardstick.trace
        packets, sums = binned(trace, yardstick.interval)
        coarsest = max((len(sums) // _TAIL_BLOCKS).bit_length() - 1, 0)
        peaks = {
            octave: analysis.distribution(sums, octave=octave).values[-1]
            for octave in (0, coarsest // 2, coarsest)
            if len(sums)
        }
        multiscale = attempt(lambda: analysis.multiscale_diagram(packets, warn=False))
        return cls(
            yardstick,
            {j: np.linspace(0, 1.5 * max(peak, 1), 2 * _POINTS) for j, peak in peaks.items()},
            # A few offloaded giants would squeeze every other size against the axis.
            np.linspace(0, 1.05 * max(float(np.quantile(trace.sizes, 0.999)), 1), 4 * _POINTS),
            gap_grid(trace),
            np.unique(
                np.geomspace(1, max(len(packets) // 10, 1), _POINTS).round().astype(np.int64)
            ),
            multiscale.octaves if multiscale else None,
        )

    @property
    def middle_octave(self) -> int:
        return max(self.tail_levels, default=0) // 2

    def curves(self, trace: Trace) -> dict[str, Floats]:
        """Each curve by name; NaN where the traffic is too thin to give it."""
        yardstick = self.yardstick
        packets, sums = binned(trace, yardstick.interval)
        spreads = {j: analysis.distribution(sums, octave=j) for j in self.tail_levels}
        curves = {f"tail {j}": spreads[j].exceedance(x) for j, x in self.tail_levels.items()}
        middle = spreads.get(self.middle_octave)
        curves["quantiles"] = fitted_to(
            middle.quantile(QUANTILES) if middle else None, len(QUANTILES)
        )
        curves["sizes"] = share_up_to(trace.sizes, self.sizes)
        curves["gaps"] = share_up_to(np.diff(trace.times_ns) / NS_PER_SECOND, self.gaps)

        lagged = attempt(lambda: analysis.autocovariance(packets, max_lag=int(self.lags[-1])))
        curves["autocovariance"] = fitted_to(
            self._by_lag(lagged) if lagged else None, len(self.lags)
        )
        dispersion = attempt(lambda: analysis.index_of_dispersion(packets).values)
        curves["dispersion"] = fitted_to(dispersion, yardstick.octaves)
        energies = attempt(lambda: analysis.logscale_diagram(packets).log_moments)
        curves["logscale"] = fitted_to(energies, yardstick.octaves)
        multiscale = attempt(
            lambda: analysis.multiscale_diagram(
                packets, self.octaves, orders=MULTISCALE_ORDERS, warn=False
            )
        )
        curves["multiscale"] = fitted_to(
            multiscale.exponents if multiscale else None, len(MULTISCALE_ORDERS)
        )
        spectrum = attempt(
            lambda: analysis.legendre_spectrum(packets, self.octaves, orders=SPECTRUM_ORDERS)
        )
        curves["alphas"] = fitted_to(spectrum.alphas if spectrum else None, len(SPECTRUM_ORDERS))
        curves["dimensions"] = fitted_to(
            spectrum.dimensions if spectrum else None, len(SPECTRUM_ORDERS)
        )

        rates, levels = yardstick.table.rates, yardstick.buffers
        curves["queue"] = np.zeros((len(rates), len(levels)))
        if len(trace):
            curves["queue"] = simulate(
                trace, rates, tail_levels=levels, threads=yardstick.threads
            ).tail
        return curves

    def _by_lag(self, result: analysis.Autocovariance) -> Floats:
        """Means from each lag to the next, since single far lags are mostly noise."""
        widths = np.diff(self.lags, append=self.lags[-1] + 1)
        return np.asarray(np.add.reduceat(result.values, self.lags) / widths)


def gap_grid(trace: Trace) -> Floats:
    """Seconds, from the shortest gaps that matter to the longest."""
    gaps = np.diff(trace.times_ns)
    shortest = np.quantile(gaps[gaps > 0], 0.001) if gaps.any() else 1
    return np.geomspace(shortest / 4, 2 * max(gaps.max(), 1), 2 * _POINTS) / NS_PER_SECOND


def share_up_to(values: NDArray[np.number], levels: Floats) -> Floats:
    """The empirical CDF."""
    return np.searchsorted(np.sort(values), levels, side="right") / max(len(values), 1)
