"""Turns what a wall clock showed into UTC: zones, daylight saving and 12-hour clocks."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._series import zone
from burstkit.io._options import option

Times = NDArray[np.int64]

_MINUTE, _HOUR = 60 * NS_PER_SECOND, 3600 * NS_PER_SECOND
DAY_NS, _HALF_DAY = 24 * _HOUR, 12 * _HOUR
_MORNING, _EVENING = 7 * _HOUR, 18 * _HOUR  # the bounds of a working day
# Hours east of UTC. IST and the like stand for several zones; CST is RFC 5322's.
_OFFSETS = {
    name: round(hours * _HOUR)
    for hours, names in {
        -10: "HST",
        -9: "AKST",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "EDT",
        -3.5: "NST",
        -3: "BRT",
        -2.5: "NDT",
        0: "Z UT UTC GMT WET",
        1: "CET MEZ BST WEST WAT",
        2: "CEST MESZ EET SAST CAT",
        3: "EEST MSK EAT",
        7: "WIB ICT",
        8: "AWST HKT SGT",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}


class WallClock:
    """Takes the stamps of one file in turn. With no zone to go by, they are taken as UTC."""

    def __init__(self, name: str, timezone: str | None, is_series: bool) -> None:
        self._name, self._is_series = name, is_series
        self._zone = zone(timezone) if timezone else None
        self._names: set[str] = set()
        self._previous: Times = np.empty(0, np.int64)  # the last stamp, as it was written
        self._repeated_until_ns = -(2**63)  # the end of an hour that has begun for the second time
        self._may_be_twelve, self._dates_passed = True, False
        self._half: int | None = None  # of the last stamp's day, once a 12-hour clock is plain
        self._is_shuffled, self._all_in_daytime = False, True

    def to_utc(self, times: Times, zones: Sequence[tuple[int, str]]) -> Times:
        """`zones` has the name written after the stamps, from each row on."""
        if not len(times):
            return times
        offsets = {name: self._offset(name, int(times[row])) for row, name in zones}
        self._check_names(offsets)
        if len(distinct := {*offsets.values()}) == 1:
            offset = distinct.pop()
            return self._local_to_utc(times) if offset is None else times - offset
        lengths = np.diff([*(row for row, _ in zones), len(times)])
        is_local = np.repeat([offsets[name] is None for _, name in zones], lengths)
        utc = times - np.repeat([offsets[name] or 0 for _, name in zones], lengths)
        if is_local.any():
            utc[is_local] = self._local_to_utc(times[is_local])
        return np.asarray(utc)

    def _offset(self, name: str, local_ns: int) -> int | None:
        if self._zone and name not in ("", "UTC"):  # its own names, which may be others' too
            for days in (0, 120, 240):
                moment = _moment(local_ns, self._zone) + timedelta(days)
                if moment.tzname() == name:
                    return _offset_ns(moment)
        return _OFFSETS.get(name.upper())

    def _check_names(self, offsets: dict[str, int | None]) -> None:
        self._names |= offsets.keys() - {""}
        unknown = [name for name in self._names if name.upper() not in _OFFSETS]
        if unknown and len(self._names) > 1 and not self._zone:
            raise BurstkitError(
                f"the stamps of {self._name} change their zone, among "
                f"{' and '.join(sorted(self._names)[:4])}, and {unknown[0]} has no one meaning; "
                f"give the {option('timezone')}, such as Europe/Dublin"
            )

    def _local_to_utc(self, written: Times) -> Times:
        way = -1 if 2 * np.count_nonzero(written[1:] < written[:-1]) > len(written) else 1
        return self._oldest_first(written[::way])[::way]

    def _oldest_first(self, written: Times) -> Times:
        joined = np.concatenate((self._previous, written))
        skip, self._previous = len(self._previous), written[-1:]
        steps = joined[1:] - joined[:-1]
        is_smooth = steps.min(initial=0) >= -10 * _MINUTE and steps.max(initial=0) <= _HOUR
        is_one_day = joined[0] // DAY_NS == joined[-1] // DAY_NS
        if is_smooth and is_one_day and self._half is None and not self._zone:  # as is usual
            ends = joined[[0, -1]]
            self._may_be_twelve &= _is_within(ends, _HOUR, 13 * _HOUR)
            self._all_in_daytime &= _is_within(ends, _MORNING, _EVENING)
            return written
        local = self._with_halves(joined, skip) if self._may_be_twelve else joined
        self._all_in_daytime &= self._may_be_twelve and _is_within(local, _MORNING, _EVENING)
        if abs(int(local[0])) < 365 * DAY_NS:  # times of day, with no date to find a zone's rule by
            return local[skip:]
        if self._zone:
            return self._in_zone(local, self._zone)[skip:]
        self._check_daylight_saving(local)
        return local[skip:]

    def _with_halves(self, times: Times, skip: int) -> Times:
        """Mend a 12-hour clock with no AM or PM, which shows itself as 12:59 followed by 01:00."""
        days, clock = np.divmod(times, DAY_NS)
        new_day = np.diff(days, prepend=days[0]) != 0
        is_on_dial = _is_within(clock, _HOUR, 13 * _HOUR)
        if self._half is None and not is_on_dial:
            self._may_be_twelve = False
            return times
        if self._half is None and not (np.diff(clock) < -8 * _HOUR)[~new_day[1:]].any():
            self._dates_passed |= bool(new_day.any())
            return times
        if not is_on_dial:
            raise BurstkitError(
                f"{self._name} began like a 12-hour clock with no AM or PM, and then has hours "
                "that such a clock does not show; sort it by time"
            )
        dial = clock % _HALF_DAY
        turns = np.cumsum(np.rint(-np.diff(dial, prepend=dial[0]) / _HALF_DAY) * ~new_day)
        midnight = np.maximum.accumulate(np.arange(len(times)) * new_day)
        halves = (turns - turns[midnight]).astype(np.int64)
        steps = np.diff(dial + halves * _HALF_DAY)[~new_day[1:]]
        halves[midnight == 0] += self._half or 0
        is_one_day = 0 <= halves.min() <= halves.max() <= 1
        if self._is_shuffled or not is_one_day or (steps < -2 * _HOUR).any():
            return self._in_working_day(days * DAY_NS + dial + _HALF_DAY * (dial < _MORNING))
        if self._half is None:
            cause = f"{self._name} has a 12-hour clock with no AM or PM"
            if self._dates_passed:
                raise BurstkitError(f"{cause}; export it again with them, or with a 24-hour clock")
            warn(f"{cause}; its rows were taken to be in order, each day from its morning")
            passes_noon = halves[midnight == 0].any()
            if not passes_noon and (clock[0] >= _HALF_DAY or (new_day.any() and not skip)):
                halves[midnight == 0] += 1
        self._half = int(halves[-1])
        return np.asarray(days * DAY_NS + dial + halves * _HALF_DAY)

    def _in_working_day(self, times: Times) -> Times:
        """Rows in no order, as CICFlowMeter writes them, can be told only if they fit one."""
        cause = f"{self._name} seems to have a 12-hour clock with no AM or PM, and rows in no order"
        if not (self._all_in_daytime and _is_within(times, _MORNING, _EVENING)):
            raise BurstkitError(
                f"{cause}; export it again with them, or if it has a 24-hour clock, sort it by time"
            )
        if not self._is_shuffled:
            warn(f"{cause}; they were taken to lie in a working day, from 07:00 to 18:00")
        self._is_shuffled, self._half = True, 0
        return times

    def _in_zone(self, local: Times, rule: tzinfo) -> Times:
        quarters, which = np.unique(local // (15 * _MINUTE), return_inverse=True)
        moments = [_moment(quarter * 15 * _MINUTE, rule) for quarter in quarters.tolist()]
        first, second = (
            np.array([_offset_ns(moment.replace(fold=fold)) for moment in moments])[which]
            for fold in (0, 1)
        )
        # An hour that comes twice does so for the second time from where the stamps step back.
        repeated = np.flatnonzero(first > second)
        for day in np.unique(local[repeated] // DAY_NS):
            rows = repeated[local[repeated] // DAY_NS == day]
            steps = np.diff(local[rows])
            if 0 <= self._repeated_until_ns - int(local[rows[0]]) <= 2 * _HOUR:
                first[rows] = second[rows]
            elif len(steps) and steps.min() <= (0 if self._is_series else -_MINUTE):
                later = rows[np.argmin(steps) + 1 :]
                first[later] = second[later]
                self._repeated_until_ns = int(local[rows].min()) + _HOUR
        return np.asarray(local - first)

    def _check_daylight_saving(self, local: Times) -> None:
        """Nearly everywhere the clocks change early on a Sunday, in spring or in autumn."""
        steps = np.diff(local)
        jumps = np.flatnonzero((steps < -10 * _MINUTE) | (steps > _HOUR))
        usual = float(np.quantile(np.abs(steps), 0.9, method="lower")) if len(jumps) else 0
        for row in jumps.tolist() if len(jumps) <= max(len(steps) / 100, 2) else ():
            before, after = (_moment(int(time), None) for time in local[row : row + 2])
            if after.weekday() != 6 or after.month not in (3, 4, 9, 10, 11) or after.hour > 4:
                continue
            advice = f"give the {option('timezone')}, such as Europe/Berlin, or UTC if they did not"
            place = f"the stamps of {self._name} step from {before:%Y-%m-%d %H:%M} to {after:%H:%M}"
            if -_HOUR <= steps[row] < 0 and before.hour == after.hour:
                raise BurstkitError(f"{place}, as if the clocks went back; {advice}")
            is_piled = self._is_series and not steps[row + 1 : row + 2].all()  # the hour's rows
            if (
                0 < steps[row] - _HOUR <= 2 * usual
                and after.hour - before.hour == 2
                and not is_piled
            ):
                warn(f"{place}, as if the clocks went forward; {advice}")


def _is_within(times: Times, first_ns: int, end_ns: int) -> bool:
    """Whether all the times of day are from the first to before the end."""
    clock = times % DAY_NS
    return bool(first_ns <= clock.min() and clock.max() < end_ns)


def _moment(local_ns: int, rule: tzinfo | None) -> datetime:
    return datetime(1970, 1, 1, tzinfo=rule) + timedelta(seconds=local_ns // NS_PER_SECOND)


def _offset_ns(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(seconds=1) * NS_PER_SECOND
