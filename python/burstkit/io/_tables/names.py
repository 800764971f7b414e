"""What the name of a column says about it."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from burstkit._errors import BurstkitError
from burstkit._series import zone
from burstkit.io._traffic_units import unit_in

# Each role's names, best first, in lower case with only their letters and digits.
_NAMES = {
    "time": "frametimeepoch timeepoch epochtime epoch unixtime frametimerelative timerelative "
    "relativetime reltime timestamp timestamps datetime time times ts t arrivaltime arrivaltimes "
    "arrival arrivals frametime frametimeutc utctime absolutetime abstime packettime wscoltime "
    "intervalstart starttime start firstseen datefirstseen tfirst stime timelocal timeiso8601 "
    "starteddatetime elapsed elapsedtime date",
    "gap": "gap gaps iat interarrival interarrivals interarrivaltime interarrivaltimes idt delta "
    "deltatime timedelta deltat dt interpacketgap interpackettime ipg frametimedeltadisplayed "
    "frametimedelta",
    "size": "framelen framelength length lengths len size sizes packetsize packetsizes "
    "packetlength packetlen pktsize pktlen pktlength framesize wirelength wirelen origlen "
    "wscollength packetbytes pktbytes framebytes wirebytes lengthonwire iplen iplength",
    "bytes": "bytes byte octets nbytes numbytes bytecount totalbytes totbytes bytessent "
    "bodybytessent scbytes responsesize volume ibyt",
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
    "size": "b byte bytes octets bit bits kb kib mb mib kbit mbit bps kbps mbps kbytes",
}
_UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}
_BRACKETS = re.compile(r"[(\[]([A-Z][\w/+-]+)[)\]]$")

# Words that make a column a statistic of the traffic, or something else, and not the traffic.
_NOT_TRAFFIC = re.compile(
    r"(min|max)(imum)?|peak|std\w*|var(iance)?|median|p\d\d|percent\w*|err(or)?s?|drop\w*|loss|lost"
    r"|discard\w*|fail\w*|retrans\w*|missed|limit|capacity|window|header|duration|latency|ratio"
    r"|mem(ory)?|ram|heap|rss|swap|free|avail(able)?|committed"
)
_KEY = re.compile(r"u?u?id|key|user|client|session|flow|port|addr(ess)?|ip|host|lb[an]|block|hash")
_CATEGORY = re.compile(r"status|code|op|opcode|proto(col)?|type|class|direction|method")


def words(name: str) -> list[str]:
    """The words of a name, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.lower())


def zone_in(name: str) -> str | None:
    """The time zone at the end of a name, as in "Time (Europe/Lisbon)"."""
    if found := _BRACKETS.search(name):
        with suppress(BurstkitError):
            zone(found[1])
            return found[1]
    return None


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "(ms)" or "Mbit/s"."""
    parts = words(text)
    is_rate = len(parts) == 2 and "/" in text and unit_in(text) is not None
    return "".join(parts) in _UNITS or is_rate


@lru_cache(maxsize=2**13)
def meaning(name: str) -> tuple[str | None, int, str | None]:
    """The role that a name suggests, its rank among that role's names, and the unit at its end."""
    parts = words(_BRACKETS.sub("", name) if zone_in(name) else name)
    if found := _ROLES.get("".join(parts)):
        return found[0], found[1], None
    unit = _UNITS.get(parts[-1]) if parts else None
    bare = parts[:-1] if unit else parts
    if unit and bare[-1:] == ["in"]:
        bare = bare[:-1]
    if not bare and unit in ("ns", "us", "ms", "s"):
        return "time", len(_ROLES), unit
    role, rank = _ROLES.get("".join(bare), (None, 0))
    # In pkt_len_min the last word is not minutes, nor is it seconds in "Bytes/s".
    fits = (role in ("time", "gap")) == (unit != "size") and role != "count"
    return role if fits else None, rank, unit


def is_known(name: str) -> bool:
    """Whether a cell could well be a column's name."""
    unit = None if name[:1].isdigit() else unit_in(name)
    return bool(meaning(name)[0] or (unit and (unit.is_rate or unit.quantity == "size")))


def is_statistic(name: str) -> bool:
    """Whether a name is that of a maximum, a count of errors, a mean size or the like."""
    parts, unit = words(name.partition("/")[0].partition(" per ")[0]), unit_in(name)
    if unit and unit.is_rate:
        parts = parts[: parts.index("per")] if "per" in parts else parts
    elif not {"avg", "average", "mean"}.isdisjoint(parts):
        return True
    is_length = unit and unit.quantity == "count" and {"len", "length", "size", "time"} & {*parts}
    return bool(is_length) or any(map(_NOT_TRAFFIC.fullmatch, parts))


def speaks_of_size(name: str) -> bool:
    """Whether a name such as payload_size could be that of the sizes."""
    parts = set(words(name))
    is_size = not parts.isdisjoint(("size", "length", "len", "bytes"))
    return is_size and parts.isdisjoint(("per", "min", "max", "mean", "avg", "std"))


def time_unit_in(name: str) -> str | None:
    """The unit at the end of a name, or elsewhere if unmistakable, as in "ms since start"."""
    name = name.partition(" per ")[0]  # Kibana's "@timestamp per 30 minutes"
    if (last := meaning(name)[2]) and last != "size":
        return last
    for word in words(name):
        word = re.sub(r"^time(stamp)?", "", word)
        if _UNITS.get(word) in ("ns", "us", "ms") or word in ("minutes", "hours", "days"):
            return _UNITS[word]
    return None


def kind_suggested_by(name: str) -> str | None:
    """Whether a name says that its numbers are keys or categories."""
    last = "".join(words(name)[-1:])
    return "key" if _KEY.fullmatch(last) else "category" if _CATEGORY.fullmatch(last) else None
