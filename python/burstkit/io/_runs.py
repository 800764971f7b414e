"""Finds stray stamps, and separate runs of measurement, by the long silences around them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._errors import warn
from burstkit.io._content import format_ns
from burstkit.io._options import option

_SILENCE_NS = 3600 * NS_PER_SECOND  # the least that parts two runs
_MOST_RUNS = 16
_MOST_STRAYS = 7
_FAR = 100  # times as long as all the runs together


class _Stamp(NamedTuple):
    time_ns: int
    number: int  # of its packet in the file, from 1


class _Run(NamedTuple):
    first: _Stamp
    last: _Stamp
    packets: int


def _silences(runs: list[_Run]) -> list[int]:
    return [later.first.time_ns - earlier.last.time_ns for earlier, later in pairwise(runs)]


def _joined(runs: list[_Run], most: int) -> list[_Run]:
    """Join runs across their shortest silences, until those are long and the runs few enough."""
    runs = sorted(runs)
    while (gaps := _silences(runs)) and (len(runs) > most or min(gaps) < _SILENCE_NS):
        at = gaps.index(min(gaps))
        one, other = runs[at : at + 2]
        runs[at : at + 2] = [
            _Run(one.first, max(one.last, other.last), one.packets + other.packets)
        ]
    return runs


class Runs:
    """Takes stamps in any order, and keeps the stretches between their longest silences."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self.packets = 0

    @property
    def first_ns(self) -> int:
        return self._runs[0].first.time_ns

    @property
    def last_ns(self) -> int:
        return self._runs[-1].last.time_ns

    def add(self, times_ns: NDArray[np.int64], *, in_order: bool) -> None:
        """Take the next stamps of the file."""

        def stamp(row: int) -> _Stamp:
            return _Stamp(int(times_ns[row]), self.packets + int(row) + 1)

        count = len(times_ns)
        ends = (0, count - 1) if in_order else (int(times_ns.argmin()), int(times_ns.argmax()))
        first, last = map(stamp, ends)
        found = [_Run(first, last, count)]
        if last.time_ns - first.time_ns >= _SILENCE_NS:
            rows = np.arange(count) if in_order else np.argsort(times_ns, kind="stable")
            gaps = np.diff(times_ns[rows])
            long = np.flatnonzero(gaps >= _SILENCE_NS)
            cuts = sorted((long[np.argsort(gaps[long])[-_MOST_RUNS:]] + 1).tolist())
            found = [_Run(stamp(run[0]), stamp(run[-1]), len(run)) for run in np.split(rows, cuts)]
        self._runs = _joined(self._runs + found, _MOST_RUNS)
        self.packets += len(times_ns)

    def warn_if_far_apart(self, name: str) -> None:
        """Warn if the silences dwarf the traffic, so that rates and fits would describe them."""
        for count in range(len(self._runs), 1, -1):
            runs = _joined(self._runs, count)
            busy_ns = sum(run.last.time_ns - run.first.time_ns for run in runs)
            silence_ns, main = min(_silences(runs)), max(runs, key=lambda run: run.packets)
            is_far = silence_ns >= _FAR * busy_ns
            if is_far and self.packets - main.packets <= min(_MOST_STRAYS, self.packets // 3):
                return _warn_of_strays(runs, runs.index(main), name)
            # A shorter silence counts if it is most of a day, and chance cannot have made it.
            is_long = (
                silence_ns >= max(3 * busy_ns, 12 * _SILENCE_NS) and self.packets >= 100 * count
            )
            if is_long or (is_far and self.packets >= 4 * count):
                return _warn_of_runs(runs, name)
        return None


def _warn_of_runs(runs: list[_Run], name: str) -> None:
    first = runs[0]
    warn(
        f"{name} holds {len(runs)} separate runs, so its rates and any fit describe mostly the "
        f"silence between them: the first has {first.packets:,} packet(s) in "
        f"{format_ns(first.last.time_ns - first.first.time_ns)}, and the next begins "
        f"{format_ns(_silences(runs)[0])} later; {option('stop')} or {option('start')} keeps one"
    )


def _warn_of_strays(runs: list[_Run], main: int, name: str) -> None:
    silences = _silences(runs)
    if early := runs[:main]:
        where = f"{format_ns(silences[main - 1])} before"
        _warn_of_stray(early[-1].last, early, name, where, f"{option('start')} can leave it out")
    if late := runs[main + 1 :]:
        remedy = f"{option('stop')} can leave it out"
        if any(stamp.number == 1 for run in late for stamp in (run.first, run.last)):
            remedy = f"remove it from the file, since {option('stop')} counts from the first packet"
        _warn_of_stray(late[0].first, late, name, f"{format_ns(silences[main])} after", remedy)


def _warn_of_stray(nearest: _Stamp, strays: list[_Run], name: str, where: str, remedy: str) -> None:
    stamp_ns, number = nearest
    seconds = f"{stamp_ns / NS_PER_SECOND:.6f}".rstrip("0").rstrip(".")
    date = f" ({np.datetime64(stamp_ns // NS_PER_SECOND, 's')})" if stamp_ns > 6e17 else ""
    more = sum(run.packets for run in strays) - 1
    others = f", and {more} more lie beyond it" if more else ""
    warn(
        f"packet {number:,} of {name} has the time stamp {seconds} s{date}, far from the "
        f"rest: {where} them{others}; {remedy}"
    )
