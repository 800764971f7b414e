"""A decomposition's load curve, as the parameters of `CycleCurve` in cycle/curve.hpp."""

import math
from typing import Any

import numpy as np

from burstkit._cycles.clock import DAY, Floats, clock_changes
from burstkit._cycles.decomposition import Decomposition

_STRETCHES_PER_DAY = 8
_MOST_POINTS = 12  # at which the load of a stretch is taken
_CLOCK_REACH = 3653 * DAY  # daylight saving is followed for ten years
# How many times the data's span a drift lasts, and one that may be part of an unproved cycle.
_DRIFT_REACH, _SHORT_DRIFT_REACH = 100, 0.25
# Real weeks fall further below a cycle than those that it was fitted to, as holidays come unseen,
# and the demand behind a cycle always wanders a little.
_DEEPER, _LEAST_WALK = 1.8, 0.008


def rounded(values: Floats) -> list[float]:
    """Four decimals keep a model's file short."""
    return [*np.round(values, 4).tolist()]


class Curve:
    """The load of the measured days, and from it the curve of a fit or of a forecast."""

    def __init__(self, parts: Decomposition) -> None:
        self.parts = parts
        self._rows_per_day = parts.day / parts.series.interval
        self.stretches_per_day = int(np.clip(self._rows_per_day + 1e-9, 1, _STRETCHES_PER_DAY))
        self._day_levels = self._own_share() * (parts.levels - parts.trend.smoothed)
        self._middles = np.arange(math.ceil(parts.row_days[-1])) + 0.5
        measured = (parts.times - parts.origin) / parts.day
        self.outline = np.interp(self._middles, measured, parts.trend.smoothed + self._day_levels)

    def _own_share(self) -> float:
        """How much of a day's departure from the trend its stretches would not make by chance."""
        parts, count = self.parts, self.stretches_per_day
        if count == 1:
            return 0.0
        known = ~parts.unknown
        stretches = (parts.row_days[known] * count).astype(np.int64)
        loads = np.exp(parts.cycle + np.interp(parts.row_times, parts.times, parts.levels))
        sums, expected = (np.bincount(stretches, each[known]) for each in (parts.values, loads))
        ratios = sums[expected > 0] / expected[expected > 0]
        by_chance = np.var(ratios / ratios.mean()) / (count - 1)
        swings = parts.levels - parts.trend.smoothed
        seen = max(float(np.var(swings)), 1e-12)
        # What lasts into the next day is no chance either, however much the stretches vary.
        lasting = (swings[1:] - swings.mean()) @ (swings[:-1] - swings.mean()) / len(swings)
        return math.sqrt(max(1 - by_chance / seen, lasting / seen, 0))

    def measured_loads(self) -> Floats:
        """The load at each measured row, in the series' units."""
        parts = self.parts
        return np.exp(parts.cycle + np.interp(parts.row_days, self._middles, self.outline))

    def log_loads(self, outline: Floats) -> Floats:
        """Of the mean load in each stretch of as many days as the outline has."""
        points = min(max(round(self._rows_per_day / self.stretches_per_day), 1), _MOST_POINTS)
        count = self.stretches_per_day * points
        days = (np.arange(len(outline) * count) + 0.5) / count
        logs = self.parts.cycle_at(days) + np.interp(days, np.arange(len(outline)) + 0.5, outline)
        return np.asarray(np.log(np.exp(logs).reshape(-1, points).mean(axis=1)))

    def repeating_outline(self, typical: float = 1.0) -> Floats:
        """The measured days and, with a cycle, a week or more of typical ones to end a week."""
        extra = 7 + -len(self.outline) % 7 if self.parts.has_cycle else 0
        return np.append(self.outline, [np.log(typical * np.exp(self.outline).mean())] * extra)

    def of_fit(self, outline: Floats, unit: float) -> dict[str, Any]:
        """Time 0 is where the data begins, and a load of 1 is `unit` in the series' units."""
        return self._parameters(0.0, outline - math.log(unit))

    def of_forecast(self, unit: float) -> dict[str, Any]:
        """The same, from where the data ends."""
        parts, trend = self.parts, self.parts.trend
        seen = max(parts.end / parts.day, 1)
        reach = _SHORT_DRIFT_REACH if parts.may_hide_cycle else _DRIFT_REACH
        strays, least_walk = [trend.levels - trend.level, self._day_levels], 0.0
        if parts.has_cycle:
            strays = [np.minimum(each, _DEEPER * each) for each in strays]
            least_walk = min(_LEAST_WALK, float(parts.levels.std()))
        outlook = {
            "levels": np.round(strays[0], 6).tolist(),
            "drifts": np.round(trend.drifts, 7).tolist(),
            "walks": rounded(np.hypot(trend.walks, least_walk)),
            "swings": rounded(trend.swings),
            "fading": rounded(trend.fading),
            "drift_days": seen * reach,
            "days_seen": seen,
            "day_levels": rounded(strays[1]),
        }
        outline = np.array([trend.level - math.log(unit)])
        return self._parameters(parts.end, outline) | {"outlook": outlook}

    def _parameters(self, start: float, outline: Floats) -> dict[str, Any]:
        parts = self.parts
        changes, shifts = clock_changes(parts.series, start + _CLOCK_REACH * parts.has_cycle)
        later = changes > start
        shift = shifts[~later][-1]
        return {
            "day": parts.day,
            "phase": float((start + shift - parts.origin) / parts.day % 7),
            "clock_changes": (changes[later] - start).tolist(),
            "clock_shifts": (shifts[later] - shift).tolist(),
            "profile": rounded(parts.profile.week.ravel()),
            "outline": rounded(outline),
        }
