"""A series as the product of a cycle, a level, and the bursts that remain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from burstkit._cycles.clock import DAY, HOUR, Floats, local_times, moment
from burstkit._cycles.outages import unknown_rows
from burstkit._cycles.profile import Profile, fit_profile, robust_weights, slow_level
from burstkit._cycles.trend import Trend, fit_trend, steady_trend
from burstkit._errors import BurstkitError
from burstkit._series import Series

Mask = NDArray[np.bool_]

_STEPS_PER_DAY = 24
_MOST_POINTS_PER_DAY = 1440  # finer rows are summed first
_FLOOR = 0.02  # of the mean; added before logarithms are taken, as idle hours have none
_OFTEN_EMPTY = 0.05
_PARTS_WITHOUT_CYCLE = 32
# A poller that sleeps between polls loses time. Its day is looked for if the cycle slips this far.
_LEAST_SLIP = 3 * HOUR


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Times are seconds from the series' start, and levels are natural logarithms.

    A series with no cycle is cut into equal parts, which take the place of days.
    """

    series: Series
    values: NDArray[np.int64]  # the column that was split
    unknown: Mask
    day: float  # its length by the series' clock
    origin: float  # when the first day begins, at the quietest hour; zero or less
    profile: Profile
    times: Floats  # the middle of each day that was measured
    levels: Floats  # on those days

    @property
    def has_cycle(self) -> bool:
        return self.profile.daily or self.profile.weekly

    @property
    def may_hide_cycle(self) -> bool:
        """Whether it is so short that a rise or fall is most likely an unproved daily cycle."""
        return not self.has_cycle and self.end < 3 * DAY

    @property
    def end(self) -> float:
        return len(self.series) * self.series.interval

    @cached_property
    def trend(self) -> Trend:
        if self.may_hide_cycle and self.end >= DAY / 2:
            return steady_trend(self.levels)
        return fit_trend((self.times - self.end) / self.day, self.levels, self.has_cycle)

    @cached_property
    def row_times(self) -> Floats:
        """The middle of each row."""
        return (np.arange(len(self.series)) + 0.5) * self.series.interval

    @cached_property
    def row_days(self) -> Floats:
        """The same in days from the origin, by the local clock."""
        times = local_times(self.series, self.row_times) if self.has_cycle else self.row_times
        return np.maximum(times - self.origin, 0) / self.day

    @cached_property
    def cycle(self) -> Floats:
        """The profile at each row."""
        return self.cycle_at(self.row_days)

    def cycle_at(self, days: Floats) -> Floats:
        week = self.profile.week
        middles = (np.arange(week.size) + 0.5) / week.shape[1]
        return np.interp(days, middles, week.ravel(), period=7)


def load_of(series: Series) -> NDArray[np.int64]:
    """The column that capacity is bought for."""
    return series.bytes if series.has_bytes and series.bytes.any() else series.values


def decompose(series: Series, values: NDArray[np.int64] | None = None) -> Decomposition:
    """Split `values`, by default the series' load, leaving out missing rows and outages."""
    values = load_of(series) if values is None else values
    unknown = unknown_rows(series)
    if not values[~unknown].any():
        raise BurstkitError("the series has no traffic in the rows that were measured")
    points = _Points(series, values, unknown)
    day, origin, profile = float(DAY), 0.0, None
    if series.interval <= DAY and points.span >= 1.95 * DAY:
        day = points.day_length() if series.start_ns is None else day
        origin = points.quietest(day) - day
        noon = moment(series, origin + day / 2)
        monday = None if noon is None else -noon.weekday() % 7
        profile = fit_profile(*points.table(day, origin), monday)
    if profile is None or not (profile.daily or profile.weekly):
        rows = min(len(series) // _PARTS_WITHOUT_CYCLE, DAY // series.interval)
        day, origin = max(rows, 1) * series.interval, 0.0
        profile = Profile(np.zeros((7, 1)), False, False, 0.0)
    return Decomposition(
        series, values, unknown, day, origin, profile, *points.levels(day, origin, profile)
    )


class _Points:
    """The measured rows, summed to a minute or so, on the local clock."""

    def __init__(self, series: Series, values: NDArray[np.int64], unknown: Mask) -> None:
        rows = min(DAY / series.interval, len(series) / _PARTS_WITHOUT_CYCLE) / _MOST_POINTS_PER_DAY
        firsts = np.arange(0, len(series), max(int(rows), 1))
        self._sums = np.add.reduceat(np.where(unknown, 0, values), firsts).astype(np.float64)
        self._rows = np.add.reduceat(~unknown, firsts, dtype=np.int64)
        middles = firsts + np.diff(firsts, append=len(series)) / 2
        self._times = local_times(series, middles * series.interval)
        self._interval, self._mean = series.interval, self._sums.sum() / self._rows.sum()
        # Where rows are often empty, one packet more or less is no change of level.
        sparse = np.mean(values[~unknown] == 0) > _OFTEN_EMPTY
        self._grain = values[values > 0].min() if sparse else 0
        self.span = float(self._rows.sum() * series.interval)

    def _steps(self, day: float) -> int:
        return int(np.clip(round(day / self._interval), 1, _STEPS_PER_DAY))

    def table(self, day: float, origin: float, steps: int | None = None) -> tuple[Floats, Mask]:
        """The log of the mean row in each step of each day, and where that is known."""
        steps = steps or self._steps(day)
        cells = np.maximum((self._times - origin) / day * steps, 0).astype(np.int64)
        size = (cells.max() // steps + 1) * steps
        sums, rows = (np.bincount(cells, each, size) for each in (self._sums, self._rows))
        usual_rows = np.median(rows[rows > 0])
        floor = max(_FLOOR * self._mean, self._grain / usual_rows)
        table, known = np.log(sums / np.maximum(rows, 1) + floor), rows >= usual_rows / 2
        return table.reshape(-1, steps), known.reshape(-1, steps)

    def _swings(self, day: float) -> tuple[Floats, Mask]:
        table, known = self.table(day, 0.0)
        return known * (table - slow_level(table, known.astype(np.float64))), known

    def quietest(self, day: float) -> float:
        """When the first lull is, at the edge of a step. Days cut there keep their peaks whole."""
        swings, known = self._swings(day)
        mean = swings.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        nearby = sum(np.roll(mean, shift) for shift in (-1, 0, 1, 2))
        return (int(np.argmin(nearby)) or len(mean)) * day / len(mean)

    def day_length(self) -> float:
        """A day by the series' clock, which is 24 hours unless the cycle plainly slips."""
        from scipy.optimize import minimize_scalar

        swings, known = self._swings(DAY)
        turns = np.angle(np.fft.rfft(swings, _STEPS_PER_DAY)[:, 1]) / (2 * np.pi)
        whole = np.asarray(known.all(axis=1))
        # Days a week apart, since a weekend peaks at its own hour.
        slips = DAY / 7 * ((turns[:-7] - turns[7:] + 0.5) % 1 - 0.5)[whole[:-7] & whole[7:]]
        if len(slips) < 3 or swings.shape[1] < _STEPS_PER_DAY:
            return float(DAY)
        slip, room = np.median(slips), _LEAST_SLIP / len(swings)
        scatter = 1.4826 * np.median(np.abs(slips - slip))
        if abs(slip) < max(room, 2 * scatter):
            return float(DAY)

        def misfit(day: float) -> float:
            return fit_profile(*self.table(day, self.quietest(day) - day)).misfit

        bounds = (DAY + slip - room, DAY + slip + room)
        best = minimize_scalar(misfit, bounds=bounds, options={"xatol": room / 40})
        return float(best.x) if best.fun < misfit(DAY) else float(DAY)

    def levels(self, day: float, origin: float, profile: Profile) -> tuple[Floats, Floats]:
        """The middle and the level of each day, without the cycle and with surges weighed down."""
        cyclic = profile.daily or profile.weekly
        table, known = self.table(day, origin, profile.week.shape[1] if cyclic else 1)
        rest = table - profile.week[np.arange(len(table)) % 7]
        steps = known.sum(axis=1)
        kept = steps >= np.median(steps[steps > 0]) / 3
        rest, known = rest[kept], known[kept]
        middles = np.flatnonzero(kept)[:, None] + (np.arange(rest.shape[1]) + 0.5) / rest.shape[1]
        medians = np.ma.median(np.ma.array(rest, mask=~known), axis=1).filled(0)  # type: ignore[no-untyped-call]
        weights = robust_weights(rest - medians[:, None], known)
        times = origin + day * np.average(middles, axis=1, weights=known)
        return times, np.average(rest, axis=1, weights=weights)
