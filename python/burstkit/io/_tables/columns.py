"""Decides what the columns of a table mean, from the options, their names and their values."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError, warn
from burstkit.io._options import SERIES_KINDS, Settings, option

# Each role's names, best first, in lower case with only their letters and digits.
_NAMES = {
    "time": "frametimeepoch timeepoch epochtime epoch unixtime frametimerelative timerelative "
    "relativetime reltime timestamp timestamps datetime time times ts t arrivaltime arrivaltimes "
    "arrival arrivals frametime frametimeutc utctime absolutetime abstime packettime wscoltime "
    "intervalstart starttime start elapsed elapsedtime date",
    "gap": "gap gaps iat interarrival interarrivals interarrivaltime interarrivaltimes idt delta "
    "deltatime timedelta deltat dt interpacketgap interpackettime ipg frametimedeltadisplayed "
    "frametimedelta",
    "size": "framelen framelength length lengths len size sizes packetsize packetsizes "
    "packetlength packetlen pktsize pktlen pktlength framesize wirelength wirelen origlen "
    "wscollength packetbytes pktbytes framebytes wirebytes lengthonwire iplen iplength",
    "bytes": "bytes byte octets nbytes numbytes bytecount totalbytes bytessent bodybytessent "
    "scbytes responsesize volume",
    "volume": "bytesperinterval",
    "count": "packets counts count npackets numpackets packetcount pkts allpackets "
    "packetsperinterval frames requests requestcount hits events",
}
_ROLES = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}
_UNIT_NAMES = {
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "us": "us \N{GREEK SMALL LETTER MU}s usec micros microsecond microseconds",
    "ms": "ms msec millis millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min minute minutes",
    "h": "h hour hours",
    "d": "days",
    "bytes": "b byte bytes octets",
    "other": "bit bits kb kib mb mib kbit mbit bps kbps mbps kbytes",
}
_UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}
_EPOCH_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_SPREADSHEET_DAYS = (32_874, 53_000)  # 1990 to 2045


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "(ms)"."""
    return "".join(_words(text)) in _UNITS


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.lower())


@lru_cache(maxsize=2**13)
def meaning(name: str) -> tuple[str | None, int, str | None]:
    """The role that a name suggests, its rank among that role's names, and its unit."""
    words = _words(name)
    unit = _UNITS.get(words[-1]) if words else None
    bare = words[:-1] if unit else words
    if unit and bare[-1:] == ["in"]:
        bare = bare[:-1]
    if "".join(words) in _ROLES:
        return (*_ROLES["".join(words)], None)
    if unit and not bare and unit not in ("bytes", "other", "min", "h", "d"):
        return "time", len(_ROLES), unit
    return (*_ROLES.get("".join(bare), (None, 0)), unit)


def _speaks_of_size(name: str) -> bool:
    words = set(_words(name))
    return "per" not in words and not words.isdisjoint(("size", "length", "len", "bytes"))


def _time_unit_in(name: str) -> str | None:
    """The unit at the end of a name, or elsewhere if unmistakable, as in "ms since start"."""
    if (last := meaning(name)[2]) and last not in ("bytes", "other"):
        return last
    for word in _words(name):
        word = re.sub(r"^time(stamp)?", "", word)
        if _UNITS.get(word) in ("ns", "us", "ms") or word in ("minutes", "hours", "days"):
            return _UNITS[word]
    return None


@dataclass
class Column:
    """A column's name, if it has one, and a sample of its values."""

    index: int
    name: str | None
    numbers: NDArray[np.float64] | None = None
    is_date_time: bool = False
    is_clock: bool = False  # times of day without a date
    is_duration: bool = False  # a timedelta, which has its own unit
    may_be_days: bool = False  # it has as many decimals as a spreadsheet gives a date

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"column {self.index + 1}"

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        return np.diff(self.numbers) if self.numbers is not None else np.empty(0)

    @property
    def is_whole(self) -> bool:
        return self.numbers is not None and bool((self.numbers == np.rint(self.numbers)).all())

    @property
    def is_counter(self) -> bool:
        return self.is_whole and len(self.steps) > 0 and bool((self.steps == 1).all())

    @property
    def numbers_rows(self) -> bool:
        """Whether it counts from 0 or 1 with nothing to say that it counts seconds."""
        from_start = self.numbers is not None and self.numbers[0] in (0, 1)
        return from_start and self.is_counter and not meaning(self.name or "")[0]

    @property
    def rises(self) -> bool:
        """Whether it could be times: a few packets may be out of order."""
        falls, climbs = (self.steps < 0).sum(), (self.steps > 0).sum()
        return self.is_date_time or (self.numbers is not None and falls <= max(climbs // 2, 1))

    @property
    def is_even(self) -> bool:
        return len(self.steps) > 6 and bool(np.ptp(self.steps) < 1e-3 * self.steps[0])


@dataclass(frozen=True)
class Plan:
    """The columns to read. `time` holds the gaps if the kind is gaps."""

    kind: str
    time: Column | None = None
    size: Column | None = None
    count: Column | None = None
    time_unit: str = "s"
    date: Column | None = None  # for a time of day

    @property
    def is_series(self) -> bool:
        return self.kind in SERIES_KINDS

    @property
    def columns(self) -> dict[str, Column]:
        """The columns that are used, by role."""
        roles = {"time": self.time, "size": self.size, "count": self.count, "date": self.date}
        return {role: column for role, column in roles.items() if column}


class Planner:
    """Options come first, then names, then values; where none of them settles it, an error."""

    def __init__(self, columns: Sequence[Column], settings: Settings, name: str) -> None:
        self._columns, self._settings, self._name = columns, settings, name
        self._time = self._chosen("time_column")
        self._size = self._chosen("size_column")
        self._count = self._chosen("count_column")

    def plan(self) -> Plan:
        kind = self._settings.kind or self._kind()
        plan = self._series(kind) if kind in SERIES_KINDS else self._packets(kind)
        for role, column in plan.columns.items():
            if meaning(column.name or "")[2] == "other" and not self._chosen(f"{role}_column"):
                raise BurstkitError(f"{column} of {self._name} is not in bytes; convert it first")
        return self._with_date(plan)

    def _with_date(self, plan: Plan) -> Plan:
        """Spreadsheets often keep the date and the time of day in columns of their own."""
        if not plan.time or not plan.time.is_clock:
            return plan
        dates = [c for c in self._columns if c.is_date_time and not c.is_clock]
        return replace(plan, date=dates[0]) if len(dates) == 1 else plan

    def _chosen(self, option_name: str) -> Column | None:
        wanted = getattr(self._settings, option_name)
        if wanted is None:
            return None
        if isinstance(wanted, str):
            exact = [c for c in self._columns if c.name == wanted]
            alike = [c for c in self._columns if c.name and _words(c.name) == _words(wanted)]
            if exact or alike:
                return (exact or alike)[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self._columns):
            return self._columns[int(wanted) - 1]
        raise BurstkitError(
            f"{option(option_name, wanted)} is not in {self._name}; {self._listing()}"
        )

    def _listing(self) -> str:
        names = [repr(column.name[:40]) for column in self._columns if column.name]
        if not names:
            return f"it has {len(self._columns)} column(s), numbered from 1, and no header"
        return f"its columns are {', '.join(names[:20])}{' and more' if names[20:] else ''}"

    def _free(self) -> list[Column]:
        taken = {column.index for column in (self._time, self._size, self._count) if column}
        return [column for column in self._columns if column.index not in taken]

    def _named(self, *roles: str) -> Column | None:
        meanings = [(meaning(column.name), column) for column in self._free() if column.name]
        found = [
            (column.numbers is None and not column.is_date_time, roles.index(role), rank, column)
            for (role, rank, _), column in meanings
            if role in roles
        ]
        return min(found, key=lambda entry: entry[:3])[3] if found else None

    def _unnamed(self) -> list[Column]:
        """The columns of numbers or dates whose names say nothing."""
        usable = [c for c in self._free() if c.numbers is not None or c.is_date_time]
        return [column for column in usable if not meaning(column.name or "")[0]]

    def _kind(self) -> str:
        if self._count or (self._named("count") and not (self._size or self._named("size"))):
            return "counts"
        if self._named("volume"):
            return "bytes"
        if self._time:
            return "gaps" if meaning(self._time.name or "")[0] == "gap" else "times"
        if self._named("time"):
            return "times"
        if self._named("gap"):
            return "gaps"
        usable = self._unnamed()
        if not usable and self._named("bytes"):
            return "bytes"
        if len(usable) == 1 and len(self._columns) == 1 and not usable[0].is_date_time:
            (only,) = usable
            likely = "times" if only.rises else "counts" if only.is_whole else "gaps"
            raise BurstkitError(
                f"{self._name} has one column, which could be times, gaps, or counts or bytes per "
                f"interval; say which with kind, such as {option('kind', likely)}"
            )
        return "times"

    def _packets(self, kind: str) -> Plan:
        roles = ("gap", "time") if kind == "gaps" else ("time",)
        self._time = self._time or self._named(*roles)
        self._size = self._size or self._named("size", "bytes")
        time = self._time = self._time or self._guess_time(kind)
        if kind == "gaps" and time.is_date_time:
            raise BurstkitError(f"{time} of {self._name} holds dates or times of day, not gaps")
        if self._settings.packet_size is not None:
            return Plan(kind, time, time_unit=self._unit(time))
        size = self._size or self._guess_size()
        varies = bool(size.steps.any())
        open_to_doubt = self._settings.kind is None and meaning(size.name or "")[0] != "size"
        if open_to_doubt and time.is_even and varies:
            warn(
                f"the rows of {self._name} are evenly spaced and were read as packets; say "
                f"{option('kind', 'times')} if they are, or kind 'bytes' or 'counts' if each row "
                "is an interval"
            )
        return Plan(kind, time, size, time_unit=self._unit(time))

    def _guess_time(self, kind: str) -> Column:
        usable = self._unnamed()
        fractional = [column for column in usable if not column.is_whole]
        clocks = [column for column in usable if column.is_clock]
        found = [c for c in clocks or fractional or usable if kind == "gaps" or c.rises]
        if len(found) > 1:
            found = [column for column in found if not column.is_counter] or found
        is_pair = len(usable) == 2 and (not fractional or len(found) == len(self._columns))
        if is_pair and (kind == "gaps" or usable[0].rises):
            found = usable[:1]  # time then size, by convention
        if len(usable) == 1 and self._settings.kind:
            found = usable
        if len(found) == 1:
            return found[0]
        if usable and not found:
            raise BurstkitError(
                f"no column of {self._name} rises as times do; say {option('kind', 'gaps')} for "
                f"gaps or kind 'counts' for a series, or give {option('time_column')}"
            )
        raise BurstkitError(
            f"cannot tell which column of {self._name} holds the {kind}; name it with "
            f"{option('time_column')}: {self._listing()}"
        )

    def _guess_size(self) -> Column:
        assert self._time
        found = [column for column in self._unnamed() if not column.is_date_time]
        if len(self._columns) > 2:
            found = [column for column in found if column.is_whole and not column.is_counter]
        # Beside a named time, an unknown name is as likely a port or a status as a size.
        if len(found) == 1 and not (found[0].name and meaning(self._time.name or "")[0]):
            return found[0]
        if len(self._columns) == 2 and found and _speaks_of_size(found[0].name or ""):
            return found[0]
        if not found:
            raise BurstkitError(
                f"{self._name} has no column of sizes; give one size for all packets with "
                f"{option('packet_size')}"
            )
        raise BurstkitError(
            f"cannot tell which column of {self._name} holds the sizes; name it with "
            f"{option('size_column')} or give {option('packet_size')}: {self._listing()}"
        )

    def _series(self, kind: str) -> Plan:
        self._time = self._time or self._named("time")
        self._size = self._size or self._named("volume", "bytes")
        if kind == "counts":
            self._count = self._count or self._named("count")
        else:
            self._size = self._size or self._named("size")
        usable = self._unnamed()
        missing = not (self._count if kind == "counts" else self._size)
        if not self._time and len(usable) > missing:
            first = usable[0]
            regular = first.rises and len(first.steps) > 0 and first.steps.min() > 0
            if first.is_date_time or regular:
                self._time = next((column for column in usable if column.is_clock), first)
                usable = [column for column in usable[1:] if not column.is_date_time]
        if missing and len(usable) != 1:
            name = "count_column" if kind == "counts" else "size_column"
            raise BurstkitError(
                f"cannot tell which column of {self._name} holds the {kind}; name it with "
                f"{option(name)}: {self._listing()}"
            )
        if missing and kind == "counts":
            self._count = usable[0]
        elif missing:
            self._size = usable[0]
        unit = self._unit(self._time) if self._time else "s"
        return Plan(kind, self._time, self._size, self._count, unit)

    def _unit(self, time: Column) -> str:
        if time.is_date_time or time.is_duration:
            return "ns"
        if unit := self._settings.time_unit or _time_unit_in(time.name or ""):
            return unit
        if time.numbers is None:
            return "s"
        typical = float(np.median(time.numbers))
        for unit, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if _EPOCH_SECONDS[0] < typical / per_second < _EPOCH_SECONDS[1]:
                warn(
                    f"{time} of {self._name} is too large for seconds and was read as {unit} "
                    f"since 1970; {option('time_unit', unit)} confirms it"
                )
                return unit
        low, high = _SPREADSHEET_DAYS
        if time.may_be_days and low < time.numbers[0] < high and np.ptp(time.numbers) < 366:
            warn(
                f"{time} of {self._name} was read as seconds but could be a spreadsheet's dates; "
                f"say {option('time_unit', 'excel')} if it is, or time_unit 's'"
            )
        return "s"
