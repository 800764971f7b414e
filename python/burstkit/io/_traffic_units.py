"""Units of traffic, as headers, cells and the `unit` option spell them: Mbit/s, kB, pps."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from burstkit import _checks
from burstkit._errors import BurstkitError

_PREFIXES = {"k": 1, "m": 2, "g": 3, "t": 4}
_BYTES = re.compile(
    r"(?P<prefix>kilo|mega|giga|tera|[kmg]i?|(?-i:T)i?)?(?P<base>bits?|bytes?|b)(?P<rate>ps)?"
    r"|\w*(?:bytes|byts|octets)|octet|[io]byt",
    re.IGNORECASE,
)
_COUNTS = re.compile(
    r"(?P<prefix>[km])?(?:[prqt]ps|iops)(?P<rate>)|\w*(?:packets|pkts|requests)|pck|reqs|frames"
    r"|hits|events|queries|messages|msgs|ops|calls|transactions|invocations|views|visits|counts"
    r"|(?P<single>packet|pkt|p|request|req|query|message|msg|count|1)",
    re.IGNORECASE,
)
_PERIODS = {
    name: seconds
    for seconds, names in {
        1e-3: "ms",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hour hours",
        86400.0: "d day days",
        None: "interval tick bin period row sample",
    }.items()
    for name in names.split()
}

_SPELLINGS = {
    r"^([rt]x)kB/s$": r"\1 KiB/s",  # sar's
    r"^([rt]x)(?=[a-z])": r"\1 ",
    r"\{.*\}|(?<=\d)/(?=\d)": " ",  # a query's labels, and ports such as Gi0/1
    r"(?i)per(?=(sec|second|min|minute)$)": " per ",
    r"(?i)\brpm\b": "requests per minute",
    r"(?<=:)(i?rate)(?=\d)": r"\1 ",  # a recorded query, such as job:bytes:rate5m
    r"(?i)(bit|byte)(?=rate)|(average|avg|min|max|in|out)(?=[kmg]?bps)": r"\g<0> ",
}
# What a query multiplies or divides by: after a closing bracket, or in front.
_ARITHMETIC = re.compile(r"^\(? *([\d.e]+) *\*|(?<=[)}])((?:[ )]*[*/] *\d[\d.e]*)+)[ )]*$")


@dataclass(frozen=True)
class Unit:
    """What one in a column stands for."""

    quantity: str | None = None  # "size" or "count", as the roles of columns are named
    factor: float | None = 1.0  # bytes or packets in one; None if the spelling leaves it open
    seconds: float | None = None  # the period of a rate; None for an amount in each row

    def describe(self, role: str) -> str:
        """In words, such as "units of 1,000 bits per second"."""
        factor, noun = self.factor or 1, "bytes" if role == "size" else "packets or requests"
        if role == "size" and factor * 8 in (1, 1e3, 1e6, 1e9, 1e12):
            factor, noun = factor * 8, "bits"
        period = "second" if self.seconds == 1 else f"{self.seconds or 0:g} s"
        return f"units of {factor:,.0f} " * (factor != 1) + noun + f" per {period}" * self.is_rate

    @property
    def is_rate(self) -> bool:
        """Whether it is per second, or per some other time."""
        return self.seconds is not None


def tokens(name: str) -> list[str]:
    """The words of a name in their own letter case, with "/" for "per"."""
    for spelling, plainly in _SPELLINGS.items():
        name = re.sub(spelling, plainly, name)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2}[a-z])", " ", name)
    found = re.findall(r"\d+\.\d+|[^\W_]+|/", spaced)
    return ["/" if word.lower() == "per" else word for word in found]


@lru_cache(maxsize=2**13)
def unit_in(name: str, *, exact_case: bool = False) -> Unit | None:
    """The unit that a name speaks of, if any. People write kb for kilobytes and for kilobits."""
    name = name[:1000]  # which bounds the cost of the patterns
    exact_case |= bool(re.search(r"[(\[]Bps", name))
    if re.search(r"(^|: )Bits (received|sent)", name):
        return Unit("size", None)  # in Zabbix these are per second
    words = tokens(_ARITHMETIC.sub("", name))
    lower = [word.lower() for word in words]
    slash = lower.index("/") if "/" in lower else len(words)
    is_rate = "rate" in lower or "irate" in lower
    unit = _of_bytes(words[:slash], exact_case, slash < len(words))
    is_counted = is_rate or slash < len(words) or "count" in lower[1:]
    unit = unit or _of_counts(words[:slash], is_counted)
    if unit is None:  # "Logins/sec" is a rate of something, but "Mbti/s" as an option is a mistake
        is_timed = lower[slash + 1 :] in (["s"], ["sec"], ["second"], ["min"], ["minute"], ["hour"])
        return Unit(seconds=_PERIODS[lower[-1]]) if is_timed and not exact_case else None
    if unit.factor:
        multiple = _multiplied_by(name)
        unit = replace(unit, factor=unit.factor / multiple if 1e-15 < multiple < 1e15 else None)
    if slash < len(words):
        period = re.match(r"(\d+(?:\.\d+)?)? ?([a-z]*)", " ".join(lower[slash + 1 :]))
        assert period
        if period[2] in _PERIODS and float(period[1] or 1):
            seconds = _PERIODS[period[2]]
            return replace(unit, seconds=seconds and seconds * float(period[1] or 1))
        if re.search(r"(?i)(?<![a-z])per(?![a-z])|(?-i:Per)|/(packet|pkt|req|flow)", name):
            return None  # bytes per packet
    if is_rate or (len(words) > 1 and lower[-1] in ("s", "sec")):
        unsure = "bit" in lower and "rate" in lower and unit == Unit("size", 1 / 8)
        return Unit(unit.quantity, None if unsure else unit.factor, 1.0)  # a bitrate may be kbit/s
    return unit


def _multiplied_by(query: str) -> float:
    """Such as 8 for "rate(bytes[5m]) * 8", or NaN if that cannot be told."""
    terms = "".join(f"*{first}" if first else rest for first, rest in _ARITHMETIC.findall(query))
    multiple = 8.0 if re.search(r"\*\s*8\b|\b8\s*\*", _ARITHMETIC.sub("", query)) else 1.0
    try:
        for sign, number in re.findall(r"([*/]) *([\d.e]+)", terms):
            multiple *= float(number) if sign == "*" else 1 / float(number)
    except (ValueError, ZeroDivisionError):
        return float("nan")
    return multiple


def _multiple(prefix: str | None) -> float:
    base = 1024.0 if prefix and prefix[1:].lower() == "i" else 1000.0
    return base ** _PREFIXES[prefix[0].lower()] if prefix else 1.0


def _of_bytes(words: list[str], exact_case: bool, has_period: bool) -> Unit | None:
    for word in reversed(words):  # the unit follows the name, as in "Bytes sent (MB)"
        if not (found := _BYTES.fullmatch(word)):
            continue
        prefix, base, rate = found["prefix"], found["base"] or "bytes", found["rate"]
        if base in "bB" and not (prefix or rate or has_period or exact_case):
            continue
        is_bits = base.lower().startswith("bit") or base == "b" or (base, rate) == ("B", "PS")
        is_titled = word == "Bps" and len(words) > 1 and all(each.istitle() for each in words)
        is_loose = base == "b" and not rate and (word.islower() or not has_period)
        is_open = (is_titled or is_loose) and not exact_case
        factor = _multiple(prefix) / (8 if is_bits else 1)
        return Unit("size", None if is_open else factor, 1.0 if rate else None)
    return None


def _of_counts(words: list[str], is_counted: bool) -> Unit | None:
    for word in reversed(words):
        found = _COUNTS.fullmatch(word)
        if not found or (found["single"] and not is_counted):
            continue
        if word.lower() not in ("count", "1") or len(words) == 1:  # a count of what?
            return Unit("count", _multiple(found["prefix"]), None if found["rate"] is None else 1.0)
    return None


def checked_unit(name: str, value: object) -> Unit:
    """The `unit` option. "1/s" makes a rate of whatever the column holds."""
    if multiple := re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([A-Za-z].*)", str(value)):
        one = checked_unit(name, multiple[2])
        return replace(one, factor=(one.factor or 1) * _checks.number(name, float(multiple[1])))
    text = f"1{value}" if str(value).startswith("/") else str(value).strip()
    unit = unit_in(text, exact_case=True) if isinstance(value, str) else None
    if text.lower() in ("1", "count"):
        return Unit(None if text == "1" else "count")
    period = text.partition("/")[2]
    is_whole = re.fullmatch(r"\w+( ?(/|per ) ?[\d.]* ?\w+)?", text)
    if (
        not unit
        or not is_whole
        or (period and period.lstrip("0123456789. ").lower() not in _PERIODS)
    ):
        raise BurstkitError(
            f"cannot read {value!r} as a {name}; write it like bytes, bits, kB, Mbit/s, MB/min, "
            "packets or 1/s"
        )
    return replace(unit, quantity=None) if text[0] == "1" else unit
