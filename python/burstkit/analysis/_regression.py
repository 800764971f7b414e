"""Straight lines through per-octave statistics, and how far to trust them.

Traffic is far from Gaussian, and its bursts reach across octaves, so textbook variances are too
small. The series is therefore cut into blocks of time, and each statistic keeps its *influences*:
what each block adds to its error. Influences pass through any linear step, such as a regression,
and their sum of squares is the variance (a linearised block jackknife).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Floats, Integers

LN2 = math.log(2)
BLOCKS = 32
NORMAL_95 = 1.959964
STUDENT_95 = 2.039513  # with BLOCKS - 1 degrees of freedom


@dataclass(frozen=True, eq=False, repr=False)
class LineFit(Result):
    """A weighted straight line through some octaves of a diagram.

    Attributes
    ----------
    slope, intercept
        The line, against the octave.
    interval
        The 95% confidence interval of the slope.
    goodness
        The chance of residuals this large if the line is true (a chi-squared test). Below 0.05,
        doubt the line. Two octaves always give 1.
    octaves
        The first and last octave used.
    """

    slope: float
    intercept: float
    interval: tuple[float, float]
    goodness: float
    octaves: tuple[int, int]

    def _summary(self) -> str:
        slope, span = with_interval(self.slope, self.interval), octave_span(self.octaves)
        return f"slope {slope} over {span}, goodness of fit {self.goodness:.2g}"


def with_interval(value: float, interval: tuple[float, float] | Floats) -> str:
    return f"{value:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"


def around(value: float, margin: float) -> tuple[float, float]:
    return float(value - margin), float(value + margin)


def hull(*intervals: tuple[float, float] | Floats) -> tuple[float, float]:
    return min(float(one[0]) for one in intervals), max(float(one[1]) for one in intervals)


def intervals_around(values: Floats, margins: Floats) -> Floats:
    return np.column_stack([values - margins, values + margins])


def octave_span(octaves: tuple[int, int]) -> str:
    return f"octaves {octaves[0]} to {octaves[1]}"


def mean_and_influences(terms: Floats) -> tuple[float, Floats]:
    """The mean of terms that are in time order, and each block's part in its error."""
    edges = np.arange(BLOCKS + 1) * len(terms) // BLOCKS
    sizes = edges[1:] - edges[:-1]
    sums = np.where(sizes > 0, np.add.reduceat(terms, edges[:-1]), 0.0)
    mean = float(sums.sum()) / len(terms)
    return mean, (sums - sizes * mean) / len(terms)


def jackknife_margin(influences: Floats) -> Floats:
    """Half the width of a 95% interval; the last axis is the blocks."""
    return np.asarray(STUDENT_95 * np.sqrt((influences**2).sum(-1) * BLOCKS / (BLOCKS - 1)))


def slope_weights(x: Floats | Integers, weights: Floats | Integers) -> Floats:
    """The vector whose product with y is the weighted least-squares slope."""
    centred = x - np.average(x, weights=weights)
    return np.asarray(weights * centred / (weights * centred**2).sum(), np.float64)


def later_octaves(used: slice, share: float = 1 / 3) -> slice:
    """Some octaves without the finest `share` of them.

    Sampling bends the finest octaves, and a leader there has few coefficients below it. That biases
    a slope by more than chance does, so its interval must also hold that of these octaves.
    """
    return slice(used.start + int((used.stop - used.start - 1) * share + 1e-9), used.stop)


def chi_squared(x: Integers, y: Floats, variances: Floats) -> float:
    """The misfit of the best line."""
    weights = 1 / variances
    residuals = y - (slope_weights(x, weights) @ y) * x
    residuals -= (weights @ residuals) / weights.sum()
    return float(weights @ residuals**2)


def goodness_of_fit(x: Integers, y: Floats, variances: Floats) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(len(x) - 2, chi_squared(x, y, variances))) if len(x) > 2 else 1.0


def octave_pair(octaves: object) -> tuple[Any, Any]:
    if not isinstance(octaves, tuple | list) or len(octaves) != 2:
        raise BurstkitError(f"octaves must be a pair (first, last), not {octaves!r}")
    return octaves[0], octaves[1]


def octave_slice(octaves: object, available: Integers) -> slice:
    """Where the inclusive pair `octaves` lies among those available."""
    first, last = octave_pair(octaves)
    low, high = int(available[0]), int(available[-1])
    first = _checks.integer("the first octave", first, low, high - 1)
    last = _checks.integer("the last octave", last, first + 1, high)
    return slice(first - low, last - low + 1)


def default_octaves(values: Floats, counts: Integers) -> tuple[int, int]:
    """The octaves, numbered from 1, at which higher moments say something about scaling.

    They start where a cell holds eight busy intervals on average, since finer ones show only that
    packets are discrete, and end while there are still 16 cells.
    """
    last = max(int((counts >= 16).sum()), min(len(counts), 3))
    first = round(math.log2(8 * len(values) / np.count_nonzero(values)))
    return max(min(first, last - 3), 1), last


def linear_ranges(x: Integers, y: Floats, variances: Floats) -> list[tuple[int, int]]:
    """The division into lines of two points or more with the least penalised misfit."""
    penalty = 3 * math.log(max(len(x), 8)) + 2  # a break, a slope and an intercept, as in BIC
    best: dict[int, tuple[float, list[tuple[int, int]]]] = {0: (0.0, [])}
    for stop in range(2, len(x) + 1):
        best[stop] = min(
            (
                cost + penalty + chi_squared(x[start:stop], y[start:stop], variances[start:stop]),
                [*ranges, (int(x[start]), int(x[stop - 1]))],
            )
            for start, (cost, ranges) in best.items()
            if stop - start >= 2
        )
    return best[len(x)][1]
