"""Where a level stands and where it is going, with the doubt about both.

The level of each day is a line, plus a random walk, plus noise that lasts a day: the local level
model with drift (Harvey, "Forecasting, Structural Time Series Models and the Kalman Filter"). A few
weeks cannot tell these apart, so the answer is the posterior mean over a grid of their strengths.
"""

from dataclasses import dataclass

import numpy as np

from burstkit._cycles.clock import Floats

# The deviation of a day's step over that of its noise, and the prior weight of each.
_WALKS = {0.0: 3, 0.2: 2, 0.5: 1, 1.0: 1, 2.0: 1, 5.0: 1}
# Prior variances of the drift, in units of its sampling variance, and their prior weights.
_DRIFTS = np.array([0.0, 4.0, 32.0, 256.0, 4096.0])
_DRIFT_PRIOR = np.array([3.0, 1.0, 1.0, 1.0, 1.0])
_FEWEST_SWINGS = 8
_CLEAR_CHANCE = 0.9
_MOST_DAYS = 400  # the work grows with the cube


@dataclass(frozen=True)
class Trend:
    """All in natural logarithms, with time in days and 0 at the end of the data."""

    level: float
    level_doubt: float
    drift: float
    drift_doubt: float
    chance: float  # that there is a drift at all
    walk: float  # the deviation of one day's step
    smoothed: Floats  # each day's level without its own noise

    @property
    def is_clear(self) -> bool:
        """Whether the drift is more than a random walk would show by chance."""
        return self.chance >= _CLEAR_CHANCE

    @property
    def clarity(self) -> float:
        """From 0, if a drift is no likelier than none, to 1 if it is clear."""
        return float(np.interp(self.chance, [0.5, _CLEAR_CHANCE], [0, 1]))


def steady_trend(levels: Floats) -> Trend:
    """For levels that are known to come back, however much they look like a walk."""
    swings = levels - levels.mean()
    memory = max(float(swings[1:] @ swings[:-1]) / max(float(swings @ swings), 1e-12), 0)
    independent = max(len(levels) * (1 - memory) / (1 + memory), _FEWEST_SWINGS)
    doubt = float(swings.std() / np.sqrt(independent))
    walk = doubt / np.sqrt(len(levels))
    return Trend(float(levels.mean()), doubt, 0.0, 0.0, 0.0, walk, levels - swings)


def fit_trend(times: Floats, levels: Floats) -> Trend:
    """`times` are the middles of the days, which need not be consecutive."""
    if len(times) > _MOST_DAYS:
        recent = fit_trend(times[-_MOST_DAYS:], levels[-_MOST_DAYS:])
        smoothed = np.concatenate((levels[:-_MOST_DAYS], recent.smoothed))
        return Trend(**{**vars(recent), "smoothed": smoothed})

    free, ones = max(len(times) - 1, 1), np.ones(len(times))
    shared_steps = np.minimum.outer(np.abs(times), np.abs(times))
    evidence, rows = [], []
    for walk, walk_weight in _WALKS.items():
        covariance = np.eye(len(times)) + walk**2 * shared_steps
        precision = np.linalg.inv(covariance)
        averaging = precision @ ones / precision.sum()
        contrasts = precision - np.outer(averaging, averaging) * precision.sum()
        leverage = max(times @ contrasts @ times, 1e-12)
        slope = times @ contrasts @ levels / leverage
        volume = np.linalg.slogdet(covariance)[1] + np.log(precision.sum())
        for prior, weight in zip(_DRIFTS, walk_weight * _DRIFT_PRIOR, strict=True):
            share = prior / (1 + prior)
            drift = share * slope
            noise = max(levels @ contrasts @ levels - drift * slope * leverage, 1e-12) / free
            evidence.append(np.log(weight) - (volume + np.log1p(prior) + free * np.log(noise)) / 2)
            drift_variance = share * noise / leverage
            level_variance = noise / precision.sum() + (averaging @ times) ** 2 * drift_variance
            rest = levels - drift * times
            figures = [averaging @ rest, drift, level_variance, drift_variance, walk**2 * noise]
            rows.append(np.concatenate((figures, levels - contrasts @ rest)))

    chances = np.exp(np.array(evidence) - max(evidence))
    mean = np.average(rows, axis=0, weights=chances)
    spread = np.average((rows - mean)[:, :2] ** 2, axis=0, weights=chances)
    level_doubt, drift_doubt = np.sqrt(spread + mean[2:4])
    chance = float(1 - chances[:: len(_DRIFTS)].sum() / chances.sum())
    return Trend(mean[0], level_doubt, mean[1], drift_doubt, chance, np.sqrt(mean[4]), mean[5:])
