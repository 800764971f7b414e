"""The options of the readers: as callers give them, and checked."""

import ipaddress
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._trace import MAX_PACKET_SIZE

CAPTURE_FORMATS = ("pcap", "pcapng", "erf")
TABLE_FORMATS = ("table", "csv", "tsv", "txt", "nspy", "weblog")
READ_FORMATS = (*CAPTURE_FORMATS, *TABLE_FORMATS, "npz", "parquet", "ns2")
KINDS = ("times", "gaps", "counts", "bytes")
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
    "excel": (864, 11),  # days since 1899-12-30
}
_PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17, "gre": 47, "esp": 50, "icmpv6": 58, "sctp": 132}
_DELIMITERS = {",": ",", ";": ";", "|": "|", "\t": "\t", " ": " ", "tab": "\t", "space": " "}
_CAPTURE_ONLY = ("host", "port", "protocol", "direction", "length")
_TABLE_ONLY = ("time_column", "size_column", "count_column", "time_unit")


class OptionsBesideKind(TypedDict, total=False):
    format: str | None
    packet_size: int | None
    interval: float | None
    start: float | None
    stop: float | None
    time_column: str | int | None
    size_column: str | int | None
    count_column: str | int | None
    time_unit: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    host: str | None
    port: int | None
    protocol: str | int | None
    direction: str | None
    length: str | None


class ReadOptions(OptionsBesideKind, total=False):
    """The keyword options of `read`, which describes them. None means the default."""

    kind: str | None


@dataclass(frozen=True)
class Settings:
    """ReadOptions after checking, in the units that the readers use."""

    format: str | None
    kind: str | None
    packet_size: int | None
    interval_ns: int | None
    start_ns: int | None
    stop_ns: int | None
    time_column: str | int | None
    size_column: str | int | None
    count_column: str | int | None
    time_unit: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    host: ipaddress.IPv4Network | ipaddress.IPv6Network | None
    port: int | None
    protocol: int | None
    direction: str | None
    length: str | None

    def require_capture_options(self, name: str) -> None:
        """Refuse options that a file of packet records would ignore."""
        if self.kind not in (None, "times"):
            raise BurstkitError(
                f"{name} holds packets, so {option('kind', self.kind)} is not for it"
            )
        self._refuse(_TABLE_ONLY, f"is for tables, and {name} is not one")

    def require_table_options(self, name: str) -> None:
        """Refuse options that need packet headers."""
        self._refuse(_CAPTURE_ONLY, f"needs a capture (pcap, pcapng or ERF), and {name} is not one")

    def _refuse(self, names: Collection[str], reason: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise BurstkitError(f"{option(name)} {reason}")


def option(name: str, value: object = None) -> str:
    """An option as both Python and the command line spell it."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name} ({flag})"
    return f"{name}={value!r} ({flag}{'' if value is True else f' {value}'})"


def check_options(given: Mapping[str, Any]) -> Settings:
    """Check every option before any file is opened."""
    known = ReadOptions.__annotations__
    if unknown := [name for name in given if name not in known]:
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")
    options = {name: value for name, value in given.items() if value is not None}

    def word(name: str, choices: Collection[str]) -> str | None:
        return _checks.choice(name, options[name], choices) if name in options else None

    def whole(name: str, low: int, high: int) -> int | None:
        return _checks.integer(name, options[name], low, high) if name in options else None

    def time(name: str, allow_zero: bool = False) -> int | None:
        if name not in options:
            return None
        return _checks.nanoseconds(name, options[name], allow_zero=allow_zero)

    def column(name: str) -> str | int | None:
        return options[name] if isinstance(options.get(name), str) else whole(name, 1, 2**20)

    start_ns, stop_ns = time("start", allow_zero=True), time("stop")
    if start_ns is not None and stop_ns is not None and stop_ns <= start_ns:
        raise BurstkitError(
            f"stop ({options['stop']} s) must be after start ({options['start']} s)"
        )
    return Settings(
        format=word("format", READ_FORMATS),
        kind=word("kind", KINDS),
        packet_size=whole("packet_size", 1, MAX_PACKET_SIZE),
        interval_ns=time("interval"),
        start_ns=start_ns,
        stop_ns=stop_ns,
        time_column=column("time_column"),
        size_column=column("size_column"),
        count_column=column("count_column"),
        time_unit=word("time_unit", TIME_UNITS),
        delimiter=_delimiter(options["delimiter"]) if "delimiter" in options else None,
        decimal=word("decimal", (".", ",")),
        date_order=word("date_order", ("dmy", "mdy")),
        host=_network(options["host"]) if "host" in options else None,
        port=whole("port", 0, 65535),
        protocol=_protocol(options["protocol"]) if "protocol" in options else None,
        direction=word("direction", ("in", "out")),
        length=word("length", ("wire", "ip")),
    )


def _delimiter(value: object) -> str:
    if isinstance(value, str) and value in _DELIMITERS:
        return _DELIMITERS[value]
    raise BurstkitError(f"delimiter must be ',', ';', '|', 'tab' or 'space', not {value!r}")


def _network(host: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(str(host), strict=False)
    except ValueError:
        raise BurstkitError(
            f"host must be an IP address or network, like 192.0.2.1 or 2001:db8::/32, not {host!r}"
        ) from None


def _protocol(value: object) -> int:
    if isinstance(value, str) and not value.isdecimal():
        return _PROTOCOLS[_checks.choice("protocol", value.lower(), _PROTOCOLS)]
    return _checks.integer("protocol", int(value) if isinstance(value, str) else value, 0, 255)
