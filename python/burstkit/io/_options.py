"""The options of the readers: as callers give them, and checked."""

import ipaddress
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypedDict

from burstkit import _checks
from burstkit._checks import MAX_TIME_NS, Seconds
from burstkit._column import KINDS as COLUMN_KINDS
from burstkit._errors import BurstkitError
from burstkit._formats import READ_FORMATS
from burstkit._series import zone
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._traffic_units import Unit, checked_unit

KINDS = ("times", "gaps", "counts", "bytes", "flows")
SERIES_KINDS = ("counts", "bytes")

# Nanoseconds in each, as a factor and a power of ten: the parser shifts decimals exactly.
TIME_UNITS = {
    "ns": (1, 0),
    "us": (1, 3),
    "ms": (1, 6),
    "s": (1, 9),
    "min": (60, 9),
    "h": (3600, 9),
    "d": (864, 11),
    "excel": (864, 11),
    "filetime": (100, 0),
}
# The start of 1970, once shifted, on clocks that count from 1899-12-30 and from 1601.
EPOCHS = {"excel": 25_569 * 10**11, "filetime": 11_644_473_600 * 10**7}
_Network = ipaddress.IPv4Network | ipaddress.IPv6Network
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17, "gre": 47, "esp": 50, "icmpv6": 58, "sctp": 132}
_DELIMITERS = {",": ",", ";": ";", "|": "|", "\t": "\t", " ": " ", "tab": "\t", "space": " "}


class OptionsBesideKind(TypedDict, total=False):
    format: str | None
    packet_size: int | None
    interval: Seconds | None
    start: Seconds | None
    stop: Seconds | None
    time_column: str | int | None
    size_column: str | int | None
    count_column: str | int | None
    time_unit: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    timezone: str | None
    unit: str | None
    cumulative: bool | None
    where: Mapping[str, object] | str | None
    host: str | None
    port: int | None
    protocol: str | int | None
    direction: str | None
    length: str | None
    mtu: int | None
    deduplicate: bool | None
    columns: Sequence[str] | Mapping[str, str] | None


class ReadOptions(OptionsBesideKind, total=False):
    """The keyword options of `read`, which describes them. None means the default."""

    kind: str | None


def option(name: str, value: object = None) -> str:
    """An option as both Python and the command line spell it."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name} ({flag})"
    return f"{name}={value!r} ({flag}{'' if value is True else f' {value}'})"


def _column(name: str, value: object) -> str | int:
    return value if isinstance(value, str) else _checks.integer(name, value, 1, 2**20)


def _delimiter(name: str, value: object) -> str:
    if isinstance(value, str) and value in _DELIMITERS:
        return _DELIMITERS[value]
    raise BurstkitError(f"{name} must be ',', ';', '|', 'tab' or 'space', not {value!r}")


def _network(name: str, host: object) -> _Network:
    try:
        return ipaddress.ip_network(str(host), strict=False)
    except ValueError:
        raise BurstkitError(
            f"host must be an IP address or network, like 192.0.2.1 or 2001:db8::/32, not {host!r}"
        ) from None


def _protocol(name: str, value: object) -> int:
    if isinstance(value, str) and not value.isdecimal():
        return PROTOCOLS[_checks.choice(name, value.lower(), PROTOCOLS)]
    return _checks.integer(name, int(value) if isinstance(value, str) else value, 0, 255)


def _switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise BurstkitError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _zone(name: str, value: str) -> str:
    zone(value)
    return value


def _items(value: Any, pattern: str) -> Iterator[tuple[Any, Any]]:
    """A mapping's items, or those of texts such as "user=key", of which "user" gives None."""
    if isinstance(value, Mapping):
        yield from value.items()
        return
    for text in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        found = re.fullmatch(pattern, text) if isinstance(text, str) else None
        yield (found[1], found[2]) if found else (text, None)


def _columns(name: str, value: Any) -> dict[str, str | None]:
    kinds = {}
    for column, kind in _items(value, f"(.+)[=:]({'|'.join(COLUMN_KINDS)})"):
        if not isinstance(column, str) or not column:
            raise BurstkitError(f"{name} must be names, or kinds by name; {column!r} is no name")
        kinds[column] = kind and _checks.choice(f"the kind of {column!r}", kind, COLUMN_KINDS)
    return kinds


def _where(name: str, value: Any) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for column, given in _items(value, "(.+?)=(.*)"):
        if given is None:
            raise BurstkitError(f"{name} needs a value for {column!r}, as in --where port=1")
        values = given if isinstance(given, list | tuple | set) else [given]
        texts = [str(each) for each in values]
        texts += [f"{text}.0" for text in texts if text.isdecimal()]  # as a column of floats has it
        wanted.setdefault(str(column), []).extend(texts)
    return wanted


def _by(check: Callable[..., object], *limits: object, only: str = "", **more: object) -> Any:
    """A setting, with the check that its option must pass and the files that it is only for."""
    checked = {"check": lambda name, value: check(name, value, *limits, **more), "only": only}
    return field(default=None, metadata=checked)


@dataclass(frozen=True)
class Settings:
    """ReadOptions after checking, in the units that the readers use."""

    format: str | None = _by(_checks.choice, READ_FORMATS)
    kind: str | None = _by(_checks.choice, KINDS)
    packet_size: int | None = _by(_checks.integer, 1, MAX_PACKET_SIZE)
    interval_ns: int | None = _by(_checks.nanoseconds)
    start_ns: int | None = _by(_checks.nanoseconds, allow_zero=True)
    stop_ns: int | None = _by(_checks.nanoseconds)
    time_column: str | int | None = _by(_column, only="tables")
    size_column: str | int | None = _by(_column, only="tables")
    count_column: str | int | None = _by(_column, only="tables")
    time_unit: str | None = _by(_checks.choice, TIME_UNITS, only="tables")
    delimiter: str | None = _by(_delimiter)
    decimal: str | None = _by(_checks.choice, (".", ","))
    date_order: str | None = _by(_checks.choice, ("dmy", "mdy"))
    host: _Network | None = _by(_network, only="captures")  # noqa: RUF009
    port: int | None = _by(_checks.integer, 0, 65535, only="captures")
    protocol: int | None = _by(_protocol, only="captures")
    direction: str | None = _by(_checks.choice, ("in", "out"), only="captures")
    length: str | None = _by(_checks.choice, ("wire", "link", "ip"), only="captures")
    mtu: int | None = _by(_checks.integer, 576, 65535, only="captures")
    deduplicate: bool | None = _by(_switch, only="captures")
    columns: Mapping[str, str | None] | None = _by(_columns)
    where: Mapping[str, Sequence[str]] | None = _by(_where)
    timezone: str | None = _by(_zone)
    unit: Unit | None = _by(checked_unit, only="tables")  # noqa: RUF009
    cumulative: bool | None = _by(_switch, only="tables")

    def with_defaults(self, **implied: Any) -> "Settings":
        """With what a format implies, wherever the user has not said otherwise."""
        unset = {name: value for name, value in implied.items() if getattr(self, name) is None}
        return replace(self, **unset)

    def require_capture_options(self, name: str) -> None:
        """Refuse options that a file of packet records would ignore."""
        if self.kind not in (None, "times", "flows"):
            raise BurstkitError(
                f"{name} holds packets, so {option('kind', self.kind)} is not for it"
            )
        self._refuse("tables", f"is for tables, and {name} is not one")

    def require_table_options(self, name: str) -> None:
        """Refuse options that need packet headers."""
        self._refuse("captures", f"needs a capture (pcap, pcapng or ERF), and {name} is not one")

    def _refuse(self, only: str, reason: str) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.metadata["only"] == only and value is not None and value is not False:
                raise BurstkitError(f"{option(setting.name)} {reason}")


def check_options(given: Mapping[str, Any]) -> Settings:
    """Check every option before any file is opened."""
    known = {setting.name.removesuffix("_ns"): setting for setting in fields(Settings)}
    checked = {}
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(known)}")
        if value is not None:
            checked[known[name].name] = known[name].metadata["check"](name, value)
    if checked.get("stop_ns", MAX_TIME_NS + 1) <= checked.get("start_ns", 0):
        raise BurstkitError(f"stop ({given['stop']} s) must be after start ({given['start']} s)")
    return Settings(**checked)
