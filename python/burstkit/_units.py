"""Quantities as people type and read them: 10Mbit/s, 1MB, 2h."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

from burstkit._errors import BurstkitError

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DECIMAL = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES = _DECIMAL | {"K": 1e3, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_BITS_PER_SECOND = {"": 1, "bit/s": 1, "bit": 1, "b/s": 1, "bps": 1, "B/s": 8, "Bps": 8}
_QUANTITY = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")


def _parse(text: str, units: Mapping[str, float], what: str, examples: str) -> float:
    match = _QUANTITY.fullmatch(text)
    if match is None or match[2] not in units or math.isinf(float(match[1]) * units[match[2]]):
        raise BurstkitError(f"cannot read {text!r} as {what}; write it like {examples}")
    return float(match[1]) * units[match[2]]


def _prefixed(units: Mapping[str, float]) -> dict[str, float]:
    return {
        p + unit: scale * size for p, scale in _PREFIXES.items() for unit, size in units.items()
    }


def parse_duration(text: str) -> float:
    """Seconds; a bare number is seconds."""
    units = _SECONDS | {"": 1.0, "\N{MICRO SIGN}s": 1e-6, "sec": 1.0, "m": 60.0}
    units |= {"w": 7 * _SECONDS["d"], "y": 365 * _SECONDS["d"]}
    return _parse(text, units, "a time", "100ms, 90s, 15min, 2h, 7d or 6w")


def parse_rate(text: str) -> float:
    """Bits per second; a bare number is bits per second."""
    return _parse(text, _prefixed(_BITS_PER_SECOND), "a rate", "10Mbit/s, 1.5Gbps or 500kB/s")


def parse_size(text: str) -> float:
    """Bytes; a bare number is bytes, kB is 1000 and KiB is 1024, and inf is no limit."""
    if text.strip().lower() in ("inf", "unlimited"):
        return math.inf
    units = _prefixed({"": 1, "B": 1, "bit": 1 / 8})
    return _parse(text, units, "a size", "1500B, 100kB, 1MB, 64KiB or inf")


def parse_buffer(text: str) -> tuple[float, bool]:
    """A size in bytes or a time in seconds, and whether it is the time."""
    for parse in (parse_size, parse_duration):
        with suppress(BurstkitError):
            return parse(text), parse is parse_duration
    raise BurstkitError(f"cannot read {text!r} as a buffer; write it like 100kB, 1MB or 50ms")


def _format(value: float, units: Mapping[str, float], base: str) -> str:
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {base}"
    fitting = [unit for unit, size in units.items() if abs(value) >= size * 0.9995]
    unit = fitting[-1] if fitting else next(iter(units))
    return f"{float(f'{value / units[unit]:.3g}'):g} {unit}"


def format_duration(seconds: float) -> str:
    """Three significant digits and a unit."""
    return _format(seconds, _SECONDS, "s")


def format_rate(bits_per_second: float) -> str:
    """Three significant digits and a unit."""
    return _format(bits_per_second, {f"{p}bit/s": size for p, size in _DECIMAL.items()}, "bit/s")


def format_size(size: float) -> str:
    """Bytes, to three significant digits with a unit."""
    if size == math.inf:
        return "unlimited"
    return _format(size, {f"{p}B": scale for p, scale in _DECIMAL.items()}, "B")
