"""The columns that a capture offers, for its packets and for its flows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._column import Column
from burstkit._core import capture
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit.io._options import PROTOCOLS, Settings, option

_OF_PACKETS = {"protocol": "category", "direction": "category", "flow": "key"}
_OF_FLOWS = {
    "bytes_sent": "number",
    "bytes_received": "number",
    "duration": "number",
    "protocol": "category",
}
_OF_FLOWS_IF_ASKED = {"packets": "number", "flow": "key"}
_PROTOCOL_NAMES = {number: name for name, number in PROTOCOLS.items()} | {capture.NOT_IP: "non-ip"}
_KEY_BITS = 2**53 - 1  # so that a key survives JSON and floats


def wanted_columns(settings: Settings, name: str) -> dict[str, str]:
    """The name and kind of each column to keep, or for `where` to look at."""
    of_flows = settings.kind == "flows"
    offered = _OF_FLOWS | _OF_FLOWS_IF_ASKED if of_flows else _OF_PACKETS
    wanted = dict(_OF_FLOWS) if of_flows else {}
    for column, kind in {**dict.fromkeys(settings.where or ()), **(settings.columns or {})}.items():
        if column not in offered:
            raise BurstkitError(
                f"{name} has no column {column!r}; the {'flows' if of_flows else 'packets'} of a "
                f"capture offer {', '.join(offered)}, and {option('host')} and {option('port')} "
                "choose among them"
            )
        if kind == "number" and offered[column] != kind:
            raise BurstkitError(f"a capture's {column} is a {offered[column]}, not a number")
        wanted[column] = kind or offered[column]
    return wanted


def packet_rows(collector: capture.Collector, kinds: Mapping[str, str]) -> Rows:
    """Take the packets collected so far."""
    times_ns, sizes = collector.take()
    if not kinds:
        return Rows(times_ns, sizes)
    hashes, protocols, inbound = collector.take_columns()
    columns = {
        "protocol": _protocols(protocols),
        "direction": Column("category", inbound, ("out", "in")),
        "flow": Column("key", hashes & _KEY_BITS),
    }
    return Rows(times_ns, sizes, _chosen(columns, kinds))


def flow_rows(collector: capture.Collector, kinds: Mapping[str, str]) -> Rows:
    """Take the connections that are complete."""
    first_ns, last_ns, hashes, protocols, sent, received, packets = collector.take_flows()
    columns = {
        "bytes_sent": Column("number", sent),
        "bytes_received": Column("number", received),
        "duration": Column("number", (last_ns - first_ns) / NS_PER_SECOND),
        "protocol": _protocols(protocols),
        "packets": Column("number", packets),
        "flow": Column("key", hashes & _KEY_BITS),
    }
    return Rows(first_ns, (sent + received).astype(np.uint32), _chosen(columns, kinds))


def filtered(rows: Rows, settings: Settings) -> Rows:
    """The rows that `where` keeps, without the columns that only it needed."""
    for name, values in (settings.where or {}).items():
        labels, places = rows.columns[name].compacted()
        rows = rows[np.array([str(label) in values for label in labels], bool)[places]]
    kept = {*(settings.columns or ()), *(_OF_FLOWS if settings.kind == "flows" else ())}
    return replace(rows, columns={n: column for n, column in rows.columns.items() if n in kept})


def _protocols(numbers: NDArray[Any]) -> Column:
    present = np.bincount(numbers) > 0
    labels = (
        _PROTOCOL_NAMES.get(number, str(number)) for number in np.flatnonzero(present).tolist()
    )
    return Column("category", (np.cumsum(present, dtype=np.int64) - 1)[numbers], tuple(labels))


def _chosen(columns: Mapping[str, Column], kinds: Mapping[str, str]) -> dict[str, Column]:
    return {
        name: columns[name]
        if columns[name].kind == kind
        else Column.of(name, columns[name].decoded(), kind)
        for name, kind in kinds.items()
    }
