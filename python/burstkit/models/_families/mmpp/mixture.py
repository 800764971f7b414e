"""The states of one scale's chain: deconvolution and peeling (sections 4.2 and 4.3) in one step.

A block's count is Poisson, with a rate that is the coarser chains' sum plus this chain's own. Each
candidate rate therefore implies one distribution of counts, and the chain's stationary distribution
is the mixture of them that matches the data. Dividing transforms instead, as eq. 14 suggests,
gives large negative masses.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit.models._base.arrays import Floats, Integers

_GRID = 256
_MAX_ATOMS = 96
_MEAN_WEIGHT = 10  # of a relative error, against one in the variance


@dataclass(frozen=True)
class Mixture:
    """Mean packets per interval, which may be negative, and the share of time that each holds."""

    means: Floats
    shares: Floats

    @property
    def mean(self) -> float:
        return float(self.means @ self.shares)

    def stretched(self, gain: float) -> "Mixture":
        """The same mean, and `gain` times the deviations from it."""
        return Mixture(self.mean + gain * (self.means - self.mean), self.shares)

    def plus(self, other: "Mixture") -> "Mixture":
        """The sum of two independent mixtures, with close values pooled to bound its size."""
        means = np.add.outer(self.means, other.means).ravel()
        shares = np.outer(self.shares, other.shares).ravel()
        if len(means) <= _MAX_ATOMS:
            return Mixture(means, shares)
        order = np.argsort(means)
        means, shares = means[order], shares[order]
        # Half of the pools divide the mass and half the range, so that rare peaks stay apart.
        position = np.cumsum(shares) + (means - means[0]) / (np.ptp(means) or 1)
        pools = np.unique((position * _MAX_ATOMS / 2).astype(np.int64), return_inverse=True)[1]
        pooled = np.bincount(pools, shares).astype(np.float64)
        return Mixture(np.bincount(pools, shares * means) / pooled, pooled)


NOTHING = Mixture(np.zeros(1), np.ones(1))


class EmpiricalCdf:
    """The data's distribution function at some dozens of levels, on both sides of each jump."""

    def __init__(self, sums: Integers) -> None:
        self.ordered = np.sort(sums)
        marks = _landmarks(self.ordered, 48)
        self.levels = np.union1d(marks, np.maximum(marks - 1, 0))
        self.shares = np.searchsorted(self.ordered, self.levels, side="right") / len(sums)
        # As in the Anderson-Darling test, since a queue feels the tails most.
        self.weights = 1 / np.sqrt(len(self.levels) * (self.shares * (1 - self.shares) + 0.01))


def peel(
    sums: Integers, block: int, coarser: Mixture, tolerance: float, max_states: int
) -> Mixture:
    """The fewest states that, added to `coarser`, match the counts in blocks of `block` intervals.

    States are added one at a time, each where most is left unexplained, until the Kolmogorov
    distance is within `tolerance` or nothing more is gained.
    """
    scale = _Scale(sums, block, coarser)
    noise = 1 / np.sqrt(len(sums))
    alone = np.array([sums.mean() / block - coarser.mean])
    errors = scale.errors(alone)
    # One state stands unless the data reject it: by Kolmogorov's test at 5%, or by the variance.
    if scale.distance(errors[:, 0]) <= 1.36 * noise and abs(errors[-1, 0]) <= 4 * noise:
        return Mixture(alone, np.ones(1))
    tolerance = max(tolerance, noise / 2)  # past this, more states would only fit noise

    candidates = _candidates(scale.data.ordered / block, coarser)
    errors = scale.errors(candidates)
    chosen, shares = np.array([np.argmin((errors**2).sum(axis=0))]), np.ones(1)
    for _ in range(3 * max_states):
        error = errors[:, chosen] @ shares
        if scale.shortfall(error) <= tolerance:
            break
        towards = errors - error[:, None]
        gains = -(error @ towards) / np.sqrt((towards**2).sum(axis=0) + 1e-12)
        trial = np.union1d(chosen, [np.argmax(gains)])
        solved = _best_shares(errors[:, trial])
        kept = solved > 1e-9
        if kept.sum() > max_states or np.array_equal(trial[kept], chosen):
            break
        chosen, shares = trial[kept], solved[kept] / solved[kept].sum()
    return _merged(scale, Mixture(candidates[chosen], shares), errors[:, chosen], tolerance)


class _Scale:
    """The data at one scale, and how far from it a state would be if it were the only one."""

    def __init__(self, sums: Integers, block: int, coarser: Mixture) -> None:
        self.data, self._block, self._coarser = EmpiricalCdf(sums), block, coarser
        self._mean = max(sums.mean(), 1 / len(sums))
        self._variance = max(sums.var(), self._mean)

    def errors(self, candidates: Floats) -> Floats:
        """A column for each mean: weighted errors in the distribution, the mean and the variance.

        A mixture's errors are the mixture of its columns.
        """
        data, shares = self.data, self._coarser.shares
        means = self._block * np.maximum(np.add.outer(candidates, self._coarser.means), 0)
        misses = _poisson_cdf(data.levels, means, shares) - data.shares[:, None]
        return np.vstack(
            [
                data.weights[:, None] * misses,
                _MEAN_WEIGHT * (means @ shares / self._mean - 1),
                ((means - self._mean) ** 2 + means) @ shares / self._variance - 1,
            ]
        )

    def distance(self, error: Floats) -> float:
        return float(np.abs(error[:-2] / self.data.weights).max())

    def shortfall(self, error: Floats) -> float:
        """The Kolmogorov distance, or more if the tails or the moments are worse."""
        return max(self.distance(error), float(np.linalg.norm(error)) / 2)


def _best_shares(errors: Floats) -> Floats:
    """The mixture of columns that is nearest to zero. Unlike eq. 17's, no share is negative."""
    from scipy.optimize import nnls

    # A last row asks for a total of one; normalising then gives the best mixture exactly.
    design = np.vstack([errors, np.ones(errors.shape[1])])
    target = np.append(np.zeros(len(errors)), 1)
    shares = nnls(design, target, maxiter=100 * errors.shape[1])[0]
    return np.asarray(shares / shares.sum() if shares.any() else np.eye(len(shares))[0])


def _merged(scale: _Scale, states: Mixture, errors: Floats, tolerance: float) -> Mixture:
    """Join neighbours while the fit is no worse: a mean between two candidates takes them both."""
    means, shares = states.means, states.shares
    while len(means) > 1:
        error = errors @ shares
        parts, pairs = errors * shares, shares[:-1] + shares[1:]
        middles = (means[:-1] * shares[:-1] + means[1:] * shares[1:]) / pairs
        columns = scale.errors(middles)
        trials = error[:, None] - parts[:, :-1] - parts[:, 1:] + columns * pairs
        best = int(np.argmin((trials**2).sum(axis=0)))
        if scale.shortfall(trials[:, best]) > max(tolerance, scale.shortfall(error)):
            break
        means, shares = np.delete(means, best), np.delete(shares, best)
        errors = np.delete(errors, best, axis=1)
        means[best], shares[best], errors[:, best] = middles[best], pairs[best], columns[:, best]
    return Mixture(means, shares)


def _landmarks(ordered: NDArray[Any], count: int) -> Floats:
    """Distinct values at equal steps of mass, and a third as many ever further into the tail."""
    size = len(ordered)
    ranks = np.concatenate([np.linspace(1, size, count), np.geomspace(1, size, count // 3)])
    return np.unique(ordered[-ranks.astype(np.int64)]).astype(np.float64)


def _candidates(ordered: Floats, coarser: Mixture) -> Floats:
    """Means to try, from one that silences every coarser state to one that reaches the peak."""
    spread = min(ordered.std(), ordered.mean())
    totals = [
        _landmarks(ordered, 32),
        ordered.mean() + spread * np.linspace(-2, 2, 17),
        np.linspace(ordered[0] - (coarser.means.max() - coarser.mean), ordered[-1], 48),
    ]
    return np.asarray(np.unique(np.concatenate(totals)) - coarser.mean)


def _poisson_cdf(levels: Floats, means: Floats, shares: Floats) -> Floats:
    """P(count <= level) for each level and each row of `means`, whose columns `shares` mixes."""
    from scipy.special import pdtr

    grid = np.unique(means)
    if len(grid) > _GRID:
        # Each mean is shared between its neighbours on a grid, which spares most evaluations.
        even = np.linspace(np.sqrt(grid[0]), np.sqrt(grid[-1]), _GRID // 2) ** 2
        grid = np.union1d(_landmarks(grid, _GRID // 2), even)
    position = np.interp(means, grid, np.arange(len(grid)))
    below = position.astype(np.int64)
    mass = np.zeros((len(means), len(grid) + 1))
    rows = np.arange(len(means))[:, None]
    np.add.at(mass, (rows, below), shares * (below + 1 - position))
    np.add.at(mass, (rows, below + 1), shares * (position - below))
    return np.asarray(pdtr(levels[:, None], grid) @ mass[:, :-1].T)
