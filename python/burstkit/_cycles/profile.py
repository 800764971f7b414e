"""The daily and weekly profile of a table of log levels, with one row for each day.

Days are pooled as far as the data allows: all of them, then working days and weekends, then each
day of the week. A finer pooling is kept only if an F test finds it, and each of its harmonics is
then shrunk by the share that noise explains (James and Stein, "Estimation with Quadratic Loss").
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from burstkit._cycles.clock import Floats

_FALSE_ALARMS = 1e-3  # the chance that each test finds a cycle in noise
# One weekend is hard to prove, and would pass for a wandering level. Most daily cycles have one, so
# it needs less proof, and least if it falls on Saturday and Sunday.
_ONE_WEEKEND_DAYS, _LIKELY_WEEKEND, _CALENDAR_WEEKEND = 12, 0.01, 0.03
_LEVEL_DAYS = 3.0  # the deviation of a Gaussian window that leaves 3% of a weekly cycle
_OUTLIER = 1.5  # in robust deviations; values beyond it count for less (Huber's weights)
_BROAD_HARMONICS = 3
_WANDER_ALLOWANCE = 2  # a wandering level has more power at one turn a week than on average
_WEEKENDS = [(np.arange(7) - first) % 7 // 5 for first in range(7)]  # any two days together
_ROUNDS = 3


@dataclass(frozen=True)
class Profile:
    """Log levels for each step of each day of the week; the week begins with the table."""

    week: Floats
    daily: bool
    weekly: bool
    misfit: float  # the median distance of the table from the profile and the level


def robust_weights(residuals: Floats, known: NDArray[np.bool_]) -> Floats:
    """One for an ordinary value, less for an outlier, and zero where nothing is known."""
    limit = _OUTLIER * 1.4826 * np.median(np.abs(residuals[known])) + 1e-9
    return np.asarray(known * limit / np.maximum(np.abs(residuals), limit))


def slow_level(table: Floats, weights: Floats) -> Floats:
    """A line through the table, bent by a window too wide to follow a weekly cycle."""
    from scipy.ndimage import gaussian_filter1d

    values, mass = table.ravel(), weights.ravel()
    steps = np.linspace(-1, 1, len(values))
    line = np.polyval(np.polyfit(steps, values, 1, w=np.sqrt(mass)), steps)
    sums, masses = gaussian_filter1d(
        [(values - line) * mass, mass], _LEVEL_DAYS * table.shape[1], mode="constant"
    )
    return np.asarray(line + sums / np.maximum(masses, 1e-9)).reshape(table.shape)


def fit_profile(table: Floats, known: NDArray[np.bool_], monday: int | None = None) -> Profile:
    """Alternate between the level and the profile, weighing down surges and holidays.

    `monday` is the row of the first Monday, if the dates are known.
    """
    weekday = np.arange(len(table)) % 7
    weights, week = known.astype(np.float64), np.zeros((7, table.shape[1]))
    for turn in range(_ROUNDS):
        rest = table - slow_level(table - week[weekday], weights)
        all_days = _Contrast(rest, weights, np.zeros(7, np.int64), 0)
        daily, weekly, week = all_days.chance() < _FALSE_ALARMS, False, all_days.week()
        # A weekly cycle with no daily one is rare, and a wandering level can mimic it.
        alarms = _FALSE_ALARMS if daily or table.shape[1] == 1 else _FALSE_ALARMS**2
        if known.sum() >= 7 * table.shape[1]:
            splits = [_Contrast(rest - week[weekday], weights, each, 1) for each in _WEEKENDS]
            weekend = min(splits, key=lambda contrast: contrast.misfit)
            allowed = alarms / len(splits)
            if daily and known.sum() < _ONE_WEEKEND_DAYS * table.shape[1]:
                dated = monday is not None and weekend is splits[monday]
                allowed = _CALENDAR_WEEKEND if dated else _LIKELY_WEEKEND / len(splits)
                # It is assumed at first, or the level would bend to it and hide it.
                allowed = allowed if turn == _ROUNDS - 1 else np.inf
            if weekend.chance() < allowed:
                weekly, week = True, week + weekend.week()
            each_day = _Contrast(rest - week[weekday], weights, np.arange(7), 1 + weekly)
            if each_day.chance() < alarms:
                weekly, week = True, week + each_day.week()
        week = week * (daily or weekly)
        residuals = rest - week[weekday]
        weights = robust_weights(residuals, known)
    misfit = float(np.median(np.abs(residuals[known])))
    return Profile(week, daily, weekly, misfit)


class _Contrast:
    """The mean day of each group of weekdays, where `pooled` mean days are already taken out."""

    def __init__(
        self, rest: Floats, weights: Floats, groups: NDArray[np.int64], pooled: int
    ) -> None:
        self._rest, self._weights, self._groups, self._pooled = rest, weights, groups, pooled
        self._group = groups[np.arange(len(rest)) % 7]
        self._members = (self._group == np.arange(groups.max() + 1)[:, None]).astype(np.float64)
        self._mass = self._members @ weights
        # Degrees of freedom, for each step of the day.
        self._between = len(self._members) - pooled
        self._within = (np.count_nonzero(weights) - np.count_nonzero(self._mass)) / rest.shape[1]
        self._means, self._errors = self._split(rest)
        self.misfit = float(np.sum(self._errors**2))

    def _split(self, table: Floats) -> tuple[Floats, Floats]:
        means = self._members @ (table * self._weights) / np.maximum(self._mass, 1e-9)
        return means, (table - means[self._group]) * np.sqrt(self._weights)

    def _powers(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Each harmonic's mean square between the groups, and within them."""
        signal = np.sum(np.abs(np.fft.rfft(means * np.sqrt(self._mass))) ** 2, axis=0)
        noise = np.sum(np.abs(np.fft.rfft(errors)) ** 2, axis=0)
        return signal / self._between, np.maximum(noise / max(self._within, 1e-9), 1e-12)

    def week(self) -> Floats:
        """The means for each day of the week, shrunk toward zero."""
        from scipy.ndimage import gaussian_filter1d

        signal, noise = self._powers(self._means, self._errors)
        gains = 1 - 1 / np.maximum(gaussian_filter1d(signal / noise, 1.0), 1)
        shrunk = np.fft.irfft(np.fft.rfft(self._means) * gains, self._rest.shape[1])
        return shrunk[self._groups]

    def chance(self) -> float:
        """That noise alone would make the groups differ so much."""
        from scipy.special import chdtrc, fdtrc

        steps, errors = self._rest.shape[1], self._errors.ravel()
        if self._within < 0.9 or (steps == 1 and not self._pooled):
            return 1.0
        # Slow noise would show in every harmonic at once, so what each step inherits is removed.
        memory = max(float(errors[1:] @ errors[:-1]) / max(self.misfit, 1e-12), 0)
        earlier = np.roll(self._rest * (self._weights > 0), 1)
        earlier[0, 0] = self._rest[0, 0]
        signal, noise = self._powers(*self._split(self._rest - memory * earlier))
        within = np.full(len(noise), self._within)
        broad = slice(1, 1 + _BROAD_HARMONICS)
        if steps > 2 * _BROAD_HARMONICS:  # with few days, neighbours must share what noise shows
            noise[broad] = np.maximum(noise[broad], noise[broad].mean())
            within[broad] *= _BROAD_HARMONICS
        if steps > 1:
            level_signal, level_noise = self._powers(self._means, self._errors)
            signal[0], noise[0] = level_signal[0], _WANDER_ALLOWANCE * level_noise[0]
        parts = np.where(2 * np.arange(len(noise)) % steps, 2, 1)  # a sine and a cosine, or one
        chances = np.maximum(fdtrc(parts * self._between, parts * within, signal / noise), 1e-300)
        evidence = -2 * np.log(chances[0 if self._pooled else 1 :])
        tests = evidence[:1], evidence[:_BROAD_HARMONICS], evidence  # each by Fisher's method
        return float(len(tests) * min(chdtrc(2 * len(each), each.sum()) for each in tests))
