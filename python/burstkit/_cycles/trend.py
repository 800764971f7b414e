"""Where a level stands and where it is going, with the doubt about both.

The level of each day is a line, plus a random walk, plus swings that pass within days (Harvey,
"Forecasting, Structural Time Series Models and the Kalman Filter"). A few weeks cannot tell these
apart, so nothing is decided: the answer is a sample of cases from the posterior.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from burstkit._cycles.clock import Floats

Places = NDArray[np.intp]

_CASES = 500
# The priors, in logarithms and days. The share of a swing that is left a day later:
_MEMORIES = np.array([0.05, 0.5, 0.75, 0.9, 0.97])
_DAYS_NEEDED = np.array([0, 0, 0, 60, 200])  # to show that such a swing passes
# The deviation of a swing, over that of the levels:
_NOISES = 2 ** np.arange(-6, 1.6, 1 / 3)
# That of a step of the walk, which is none, or near a usual step, or in keeping with the levels:
_WALKS = np.append(0, 2 ** np.arange(-11, 0.5, 0.5))
_USUAL_WALK, _WALK_OVER_LEVELS = 0.012, 0.6
# That of the drift, which is most often tens of percent a year, and seldom that much in a week:
_DRIFTS = np.array([0, 0.001, 0.003, 0.01, 0.04, 0.15])
_DRIFT_PRIOR = np.array([2, 3, 3, 0.4, 0.05])
# The chance of no walk, and of no drift. A cycle comes from people, whose demand is seldom still.
_STILL_WITH_CYCLE, _STILL_WITHOUT = (0.3, 0.05), (0.7, 0.3)
_DEGREES = 6  # of Student's t, as quiet weeks understate every doubt
_ODD_DAY = 3  # robust deviations from the days around it, as a holiday or a surge is
_ODD_RUNS = (6, 2)  # the most such days in a row that are too low, and too high; half at the end
_CLEAR = 0.95
_FEWEST_SWINGS = 8
_MOST_DAYS = 400  # the work grows with the cube


@dataclass(frozen=True)
class Trend:
    """Equally likely cases, in natural logarithms, with time in days and 0 at the data's end."""

    levels: Floats
    drifts: Floats
    walks: Floats  # the deviation of one day's step
    swings: Floats  # how far the data ends from the level
    fading: Floats  # the rate at which that passes
    smoothed: Floats  # each measured day's level without its swing, over all cases

    @property
    def level(self) -> float:
        return float(self.levels.mean())

    @property
    def drift(self) -> float:
        return float(np.median(self.drifts))

    @property
    def is_clear(self) -> bool:
        """Whether nearly all cases agree on which way the level drifts."""
        return bool(max(np.mean(self.drifts > 0), np.mean(self.drifts < 0)) >= _CLEAR)


def _surprises(random: "np.random.Generator") -> tuple[Floats, Floats, Floats]:
    """A scale for each case, and two variates of that scale whose means are zero."""
    scales = np.sqrt(_DEGREES / random.chisquare(_DEGREES, _CASES // 2))
    half = scales * random.standard_normal((2, len(scales)))
    first, second = np.stack((half, -half), axis=2).reshape(2, -1)
    return np.repeat(scales, 2), first, second


def steady_trend(levels: Floats) -> Trend:
    """For levels that are known to come back, however much they look like a walk."""
    swings = levels - levels.mean()
    memory = max(float(swings[1:] @ swings[:-1]) / max(float(swings @ swings), 1e-12), 0)
    independent = max(len(levels) * (1 - memory) / (1 + memory), _FEWEST_SWINGS)
    doubt, none = float(swings.std() / np.sqrt(independent)), np.zeros(_CASES)
    scales, errors, _ = _surprises(np.random.default_rng(0))
    walks = scales * doubt / np.sqrt(len(levels))
    return Trend(levels.mean() + doubt * errors, none, walks, none, none, levels - swings)


def fit_trend(times: Floats, levels: Floats, has_cycle: bool) -> Trend:
    """`times` are the middles of the days, which need not be consecutive."""
    if len(times) > _MOST_DAYS:
        recent = fit_trend(times[-_MOST_DAYS:], levels[-_MOST_DAYS:], has_cycle)
        return replace(recent, smoothed=np.concatenate((levels[:-_MOST_DAYS], recent.smoothed)))

    usual = _without_odd_days(levels)
    memories = _MEMORIES[len(times) >= _DAYS_NEEDED]
    grids = [_Grid(times, usual - usual.mean(), memory) for memory in memories]
    stills = _STILL_WITH_CYCLE if has_cycle else _STILL_WITHOUT
    priors = (
        np.append(still, (1 - still) * each / each.sum())
        for still, each in zip(stills, (_walk_prior(times, usual), _DRIFT_PRIOR), strict=True)
    )
    evidence = np.array([grid.evidence for grid in grids]) + np.log(np.outer(*priors))
    chances = np.cumsum(np.exp(evidence - evidence.max()))
    places = np.searchsorted(chances, (np.arange(_CASES) + 0.5) / _CASES * chances[-1])
    memory, *cells = np.unravel_index(places, evidence.shape)
    scales, *errors = _surprises(np.random.default_rng(0))
    parts = [
        grid.cases(*(each[memory == number] for each in (*cells, *errors)))
        for number, grid in enumerate(grids)
    ]
    starts, drifts, swings = map(np.concatenate, zip(*parts, strict=True))
    fading = -np.log(_MEMORIES)[memory]
    return Trend(
        levels=usual.mean() + starts,
        drifts=drifts,
        walks=scales * _WALKS[cells[1]],
        swings=swings[:, -1] * np.exp(fading * times[-1]),
        fading=fading,
        smoothed=usual - swings.mean(axis=0),
    )


def _without_odd_days(levels: Floats) -> Floats:
    from scipy.ndimage import median_filter

    if len(levels) < 5:
        return levels
    holiday, surge = (median_filter(levels, 2 * days + 1, mode="mirror") for days in _ODD_RUNS)
    limit = _ODD_DAY * 1.4826 * np.median(np.abs(np.diff(levels))) / np.sqrt(2)
    return np.asarray(np.maximum(np.minimum(levels, surge + limit), holiday - limit))


def _walk_prior(times: Floats, levels: Floats) -> Floats:
    levels = levels - np.polyval(np.polyfit(times, levels, min(len(times) - 1, 1)), times)
    middles = np.array([[_USUAL_WALK], [max(_WALK_OVER_LEVELS * levels.std(), _WALKS[1])]])
    bells = np.exp(-(np.log(_WALKS[1:] / middles) ** 2) / 2)
    return np.asarray((bells / bells.sum(axis=1, keepdims=True)).sum(axis=0))


class _Grid:
    """The likelihood for one memory. Its axes are the strengths of swings, walk and drift."""

    def __init__(self, times: Floats, levels: Floats, memory: float) -> None:
        from scipy.linalg import eigh

        # In this basis the swings and the walk are both independent from one term to the next.
        kinship = memory ** np.abs(np.subtract.outer(times, times))
        steps, basis = eigh(np.minimum.outer(np.abs(times), np.abs(times)), kinship)
        self._to_days = basis.T @ kinship
        self._terms = np.array([np.ones(len(times)), times, levels]) @ basis
        self._noises = (_NOISES * (levels.std() + 1e-9))[:, None, None] ** 2
        self._weights = 1 / (self._noises + _WALKS[:, None] ** 2 * np.abs(steps))

        sums = np.einsum("nwk,ak,bk->abnw", self._weights, self._terms, self._terms)[..., None]
        self._mass, self._means = sums[0, 0], sums[0, 1:] / sums[0, 0]
        (leverage, pull), (_, squares) = sums[1:, 1:] - self._means[:, None] * sums[0, 1:]
        shrinking = 1 + _DRIFTS**2 * leverage
        self._drift_variance = _DRIFTS**2 / shrinking
        self._drift = self._drift_variance * pull
        volume = np.linalg.slogdet(kinship)[1] - np.log(self._weights).sum(axis=2, keepdims=True)
        misfit = squares - self._drift * pull + volume + np.log(self._mass * shrinking)
        self.evidence = -misfit / 2

    def cases(
        self, noise: Places, walk: Places, drift: Places, first: Floats, second: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The level, the drift and each day's swing, at these cells and with these errors."""
        cell = (noise, walk, drift)
        drifts = self._drift[cell] + first * np.sqrt(self._drift_variance[cell])
        mean_time, mean_level = self._means[:, noise, walk, 0]
        levels = mean_level - drifts * mean_time + second / np.sqrt(self._mass[noise, walk, 0])
        ones, times, seen = self._terms
        rest = seen - np.outer(levels, ones) - np.outer(drifts, times)
        shares = self._noises[noise, 0] * self._weights[noise, walk]
        return levels, drifts, (shares * rest) @ self._to_days
