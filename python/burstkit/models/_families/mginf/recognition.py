"""Reading an M/G/infinity model off data that has the Haar diagram of one.

A mean queue says little of the cascade when long memory leads the queue, as it does in sparse
traffic. The diagram shows the cascade itself: above it the energies are those of M/G/infinity, and
within it every split has the same spread.
"""

import math
from dataclasses import dataclass

import numpy as np

from burstkit._series import block_sums
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._fitting.doubts import margins

HURST_RANGE = (0.51, 0.95)
_FEWEST_PAIRS = 16
_OCTAVES_ABOVE = 3  # the fewest that can test two parameters
_MODEL_ERROR = 0.01  # of an energy
_REJECTED = 1e-4  # the chance of a worse misfit
_AS_GOOD = 4.0  # in chi-squared
_SPREADS = np.linspace(0, 1, 101)
_SHARES = (np.arange(64) + 0.5) / 64 - 0.5
_MOST_PARENTS = 64


@dataclass(frozen=True)
class Reading:
    levels: int
    spread: float
    hurst: float
    hurst_margin: float
    correlation: float
    cost: float  # chi-squared, and more if there is a cascade


def max_correlation(hurst: float) -> float:
    """Above this, eq. 5 gives a stay of one slot a negative probability."""
    return float(1 / (2 - 2 ** (2 * hurst - 2)))


def readings(counts: Integers, hurst: float | None) -> list[Reading]:
    """The models that the diagram leaves standing, best first. `hurst` is held if it is given."""
    from scipy.special import chdtrc

    mean, energies, errors, split_costs = float(counts.mean()), [], [], []
    while len(parents := block_sums(counts, 2)) >= _FEWEST_PAIRS:
        squares = (2.0 * counts[: 2 * len(parents) : 2] - parents) ** 2
        if not squares.any():
            return []
        energies.append(squares.mean())
        errors.append(_relative_error(squares))
        ratios = _split_energies(parents) / energies[-1]
        split_costs.append((np.log(np.maximum(ratios, 1e-9)) / errors[-1]) ** 2)
        counts = parents

    found = []
    for levels in range(len(energies) - _OCTAVES_ABOVE + 1):
        costs = sum(split_costs[:levels], np.zeros(len(_SPREADS)))
        freedom = len(energies) - 2 - (levels > 0)
        if chdtrc(freedom, costs.min()) < _REJECTED:
            break
        memory = _memory(mean, levels, np.array(energies), np.array(errors), hurst)
        if chdtrc(freedom, cost := memory[3] + costs.min()) >= _REJECTED:
            spread = float(_SPREADS[costs.argmin()])
            found.append(Reading(levels, spread, *memory[:3], cost + _AS_GOOD * (levels > 0)))
    found.sort(key=lambda reading: reading.cost)
    return [reading for reading in found if reading.cost < found[0].cost + _AS_GOOD]


def _relative_error(squares: Floats) -> float:
    """Of their mean. They are large together, so the spread is taken over batches."""
    batches = block_sums(squares, len(squares) // _FEWEST_PAIRS)
    variance = max(batches.var() / batches.mean() ** 2 / len(batches), 2 / len(squares))
    return math.sqrt(variance + _MODEL_ERROR**2)


def _split_energies(parents: Integers) -> Floats:
    """For each spread, the mean squared difference that eq. 8 gives to these parents' children."""
    totals, weights = np.unique(parents, return_counts=True)
    if len(totals) > _MOST_PARENTS:  # large, so that rounding adds the same to each
        return np.asarray((_SPREADS**2 * np.mean(parents.astype(np.float64) ** 2) + 1) / 3)
    lefts = np.floor(np.multiply.outer(0.5 + np.outer(_SPREADS, _SHARES), totals) + 0.5)
    return np.asarray(((2 * lefts - totals) ** 2).mean(axis=1) @ weights / len(parents))


def _memory(
    mean: float, levels: int, energies: Floats, errors: Floats, held: float | None
) -> tuple[float, float, float, float]:
    """The Hurst parameter, its margin, the correlation and chi-squared, above the cascade."""
    from scipy.optimize import least_squares

    lags = np.arange(1.0, 2 ** len(energies) + 1)
    blocks = 2 ** np.arange(levels, len(energies) + 1)

    def misfit(point: Floats) -> Floats:
        hurst, share = held or point[0], point[1]
        sums = np.append(0, (lags ** (2 * hurst - 2)).cumsum().cumsum())[blocks - 1]
        variances = mean * (blocks + 2 * share * max_correlation(hurst) * sums)
        theory = 4 * variances[:-1] - variances[1:]
        return np.asarray(np.log(theory / energies[levels:]) / errors[levels:])

    fit = least_squares(misfit, [0.75, 0.5], bounds=([HURST_RANGE[0], 0], [HURST_RANGE[1], 1]))
    hurst, margin = (held, 0.0) if held else (float(fit.x[0]), float(margins(fit.jac)[0]))
    return hurst, margin, float(fit.x[1]) * max_correlation(hurst), 2 * float(fit.cost)
