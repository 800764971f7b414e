"""Reads flow logs to the shape that a capture's connections have."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from burstkit._column import Column as Values
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._options import PROTOCOLS, TIME_UNITS
from burstkit.io._tables.amounts import unit_of
from burstkit.io._tables.choice import Choice, epoch_unit
from burstkit.io._tables.names import time_unit_in, words
from burstkit.io._tables.plan import Batch, Field
from burstkit.io._tables.table import Column, Table
from burstkit.io._traffic_units import Unit

FLOW_COLUMNS = ("bytes_sent", "bytes_received", "duration", "protocol")
_BYTES = ("bytes_sent", "bytes_received", "total")
_MOST_BYTES = 2**46

# As Zeek, CICFlowMeter, nfdump, Argus, Suricata and IPFIX name them, best first.
_NAMES = {
    "bytes_sent": "origipbytes origbytes totlenfwdpkts totallengthoffwdpackets? ibyt inbytes "
    "srcbytes sbytes flowbytestoserver bytessent sentbytes octetdeltacount doctets bytes",
    "bytes_received": "respipbytes respbytes totlenbwdpkts totallengthofbwdpackets? obyt outbytes "
    "dstbytes dbytes flowbytestoclient bytesreceived receivedbytes",
    "total": "totbytes",
    "payload": "totlenfwdpkts totallengthoffwdpackets?",
    "duration": r"duration flowduration td dur duration(n|u|m)?s flowdurationmilliseconds",
    "start": "flowstart(milliseconds)?",
    "end": "te last tlast lastseen end endtime etime ltime flowend(milliseconds)?",
    "protocol": "proto protocol pr pro prot protocolidentifier",
    "source": r"((ipv4)?src|source|idorig|sa$|sip$).*",
    "destination": r"((ipv4)?dst|dest|idresp|da$|dip$).*",
    "interval": "interval",
}
_PROTOCOL_NAMES = {str(number): name for name, number in PROTOCOLS.items()} | {"icmp6": "icmpv6"}


def _find(table: Table, role: str) -> Column | None:
    names = [("".join(words(column.name or "")), column) for column in table.columns]
    patterns = _NAMES[role].split()
    return next((c for each in patterns for name, c in names if re.fullmatch(each, name)), None)


def is_flow_log(table: Table) -> bool:
    """Whether each row has two ends, or a duration and more of a flow, and is no interval."""
    pairs = (("source", "destination"), ("duration", "protocol"), ("duration", "payload"))
    is_paired = any(_find(table, first) and _find(table, second) for first, second in pairs)
    return is_paired and not _find(table, "interval")


def flow_fields(choice: Choice) -> dict[str, Field]:
    """The columns of a flow log. `size_column` names the bytes sent."""
    table = choice.table
    choice.time = choice.time or _find(table, "start")
    time = choice.time = choice.likely_time() or choice.guess_time("times")
    found = {role: _find(table, role) for role in (*FLOW_COLUMNS, "total", "end")}
    found["bytes_sent"] = choice.size or found["bytes_sent"]
    if not found["bytes_sent"]:
        raise choice.doubt("bytes sent", "size_column", likely=choice.measuring("size"))
    volumes = {role: column for role in _BYTES if (column := found[role])}
    fields = {r: Field(c, "amount", unit=unit_of(choice, c, "size")) for r, c in volumes.items()}
    if duration := found["duration"]:
        is_cicflowmeter = "fwd" in words(found["bytes_sent"].name or "")
        unit = time_unit_in(duration.name or "") or ("us" if is_cicflowmeter else "s")
        factor, scale = TIME_UNITS["ns" if duration.is_clock or duration.is_duration else unit]
        type = "date_time" if duration.is_clock else "number"
        fields["duration"] = Field(duration, type, unit=Unit(factor=factor * 10.0 ** (scale - 9)))
    elif (end := found["end"]) and end.is_date_time == time.is_date_time:
        unit = choice.settings.time_unit or epoch_unit(end) or "s"
        fields["end"] = Field.of_times(end, "ns" if end.is_date_time else unit)
    if found["protocol"]:
        fields["protocol"] = Field(found["protocol"], "label")
    timed = "duration" in fields or "end" in fields
    if absent := ["duration"] * (not timed) + ["protocol"] * ("protocol" not in fields):
        warn(f"{table.name} does not give each flow's {' or '.join(absent)}, so all have the same")
    return fields


def flow_rows(rows: Rows, batch: Batch, fields: dict[str, Field]) -> Iterator[Rows]:
    """The rows with the columns of flows. A value that a log leaves unset is 0."""
    count = len(rows)

    def scaled(role: str) -> Any:
        if role not in batch:
            return np.zeros(count)
        return batch[role].values * (fields[role].unit.factor or 1.0)

    volumes = np.array([scaled(role) for role in _BYTES])
    if volumes.max(initial=0) > _MOST_BYTES:
        raise BurstkitError(f"a flow has more than the limit of {_MOST_BYTES:,} bytes")
    sent, received, total = np.rint(volumes).astype(np.int64)
    received = np.maximum(received, total - sent)
    # An end has been counted from its start.
    duration = batch["end"].values / 1e9 if "end" in batch else scaled("duration")
    protocol = Values("category", np.zeros(count, np.int64), ("unknown",))
    if "protocol" in batch:
        names = [str(label).lower() for label in batch["protocol"].labels or ()]
        labels, places = np.unique([_PROTOCOL_NAMES.get(n, n) for n in names], return_inverse=True)
        protocol = Values("category", places[batch["protocol"].values], tuple(labels.tolist()))

    # A row holds 4 GiB, so a larger flow goes on in further rows, each a share of its time.
    parts = np.maximum(-(-(sent + received) // (MAX_PACKET_SIZE - 1)), 1)
    for first in range(0, count, step := max(2**18 // int(parts.max(initial=1)), 1)):
        flows = np.repeat(np.arange(first, min(first + step, count)), parts[first : first + step])
        place, shares = np.arange(len(flows)) - np.searchsorted(flows, flows), parts[flows]
        out, back = ((each[flows] + place) // shares for each in (sent, received))
        seconds = np.clip(duration[flows], 0, 1e8) / shares
        part = rows[flows]
        numbers = zip(FLOW_COLUMNS, (out, back, seconds), strict=False)
        columns = {name: Values("number", values) for name, values in numbers}
        yield replace(
            part,
            times_ns=part.times_ns + np.rint(place * seconds * 1e9).astype(np.int64),
            sizes=(out + back).astype(np.uint32),
            columns={**columns, "protocol": protocol[flows], **part.columns},
        )
