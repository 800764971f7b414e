"""Knows the columns of well-known tools and archives, most of which write no header."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError, warn
from burstkit.io._compression import split_suffix
from burstkit.io._options import SERIES_KINDS, Settings, option
from burstkit.io._tables.choice import epoch_unit
from burstkit.io._tables.readers.sample import ACCESS_LOG, BLANKS, Layout
from burstkit.io._tables.table import Table
from burstkit.io._traffic_units import Unit, unit_in

Known = tuple[Table, Settings] | None

# The arrow is also as Windows garbles it.
_TSHARK = r"[-\d:.]+( [\d:.]+)? \S+ (\N{RIGHTWARDS ARROW}|->|â†\u2019|ΓåÆ) \S+ \S+ \d.*"
_OUR_SERIES = re.compile(
    r"time(\[.+\])? (packets( bytes)?|bytes_per_interval)( missing)? \d+\.\d{9}"
)

_BALANCER = r"\S+T\S+Z \S+ \S+:\d+ \S+( -?[\d.]+){3} \S+ \S+ \d+ \d+ .*"
_BALANCER_NAMES = "time balancer client target - - - status - received bytes request"
# A format, a pattern for the cells of a row with spaces between them, and the columns' names.
_KNOWN_ROWS = (
    ("tshark", rf"\d+ {_TSHARK}", "number time source - destination protocol length"),
    ("tshark", _TSHARK, "time source - destination protocol length"),
    ("elb", _BALANCER, _BALANCER_NAMES),
    ("elb", rf"\w+ {_BALANCER}", f"type {_BALANCER_NAMES}"),
    (
        "vpc",
        r"2 \w+ eni-\S+( \S+){11}",
        "- account interface srcaddr dstaddr srcport dstport protocol packets bytes start end",
    ),
    (
        "unsw-nb15",
        r"([\d.]{7,} \S+ ){2}\S+ \w+ [\d.]+( \S*){21}( \d{10}){2}( .*)",
        "srcip sport dstip dport proto state dur sbytes dbytes" + 19 * " -" + " stime",
    ),
    ("msr", r"1\d{17} .+ \d+ (Read|Write)( \d+){3}", "time host disk op offset size"),
    ("alibaba", r"\d+ [RW] \d+ \d+ 1\d{15}", "device op offset size time_us"),
    ("spc", r"\d+ \d+ \d+ [RWrw] \d+\.\d+", "device block size op time"),
    (
        "ns2-events",
        r"[-+rdhe] [-\d.e]+ \d+ \d+ \S+ \d+( \S+){6,}",
        "event time from to type size flags flow source destination sequence id",
    ),
    (
        "ns2-events",
        r"[srfD] [\d.]+ _\d+_ \w+ \S+ \d+ \S+ \d+ .*",
        "event time node layer reason id type size",
    ),
)
RAGGED = ("tshark", "elb", "ns2-events")  # formats whose rows differ in width


def recognise_tool(layout: Layout, table: Table, settings: Settings) -> tuple[Table, Settings]:
    """The table with its format and perhaps its names, and the settings that the tool implies."""
    if table.format == "table":
        formats = {BLANKS: "txt", "\t": "tsv", ACCESS_LOG: "weblog"}
        table = replace(table, format=formats.get(layout.delimiter, "csv"))
    tools = (_jmeter, _k6, _prtg, _our_series, _stated_unit) if layout.names else _HEADERLESS
    known = next(filter(None, (tool(layout, table, settings) for tool in tools)), (table, settings))
    if known[0].format.endswith("-events"):
        _require_one_event(*known)
    return known


def _packets(table: Table, format: str, names: str, settings: Settings) -> Known:
    """Name the columns, of which "-" names none; the options may still choose others."""
    given = dict(enumerate(names.split()))
    columns = [replace(c, name=given.get(c.index, "-").strip("-") or None) for c in table.columns]
    return replace(table, format=format, columns=columns), settings.with_defaults(kind="times")


def _jmeter(layout: Layout, table: Table, settings: Settings) -> Known:
    if not {"timeStamp", "elapsed", "label"} <= {*layout.names} or settings.time_column:
        return None
    unit = epoch_unit(table.find("timeStamp", "time_column"))
    return table, settings.with_defaults(kind="times", time_unit=unit)


def _k6(layout: Layout, table: Table, settings: Settings) -> Known:
    metrics = (c for c in table.columns if c.name in ("metric_name", "metric"))
    metric = next((c for c in metrics if "http_req_duration" in c.cells), None)
    if metric and metric not in dict(table.conditions(settings)):
        value = "metric_value" if metric.name == "metric_name" else "data.value"
        raise BurstkitError(
            f"{table.name} has a row for each metric of each request; choose one with "
            f"{option('where')}, such as --where {metric.name}=http_reqs --packet-size 1, or "
            f"--where {metric.name}=data_received --size-column {value}"
        )
    return (table, settings.with_defaults(kind="times")) if metric else None


def _prtg(layout: Layout, table: Table, settings: Settings) -> Known:
    """Each column is rounded, to 1,024 bytes if it says KByte, and has a twin in bytes."""
    if "Date Time(RAW)" not in layout.names:
        return None
    columns = [*table.columns]
    for place, (shown, raw) in enumerate(pairwise(table.columns)):
        if raw.name == f"{shown.name}(RAW)" and shown.unit and shown.unit.quantity == "size":
            raw = replace(raw, cell_unit="B/s" if shown.unit.is_rate else "B")
            columns[place : place + 2] = replace(raw, name=shown.name), raw
    return replace(table, format="prtg", columns=columns, unit=Unit()), settings


def _our_series(layout: Layout, table: Table, settings: Settings) -> Known:
    if not _OUR_SERIES.fullmatch(" ".join([*layout.names, layout.rows[0].cells[0]])):
        return None
    return table, settings.with_defaults(cumulative=False)


def _stated_unit(layout: Layout, table: Table, settings: Settings) -> Known:
    """CloudWatch has a column of units, and Cacti names the unit above its header."""
    stated = [c.cells[0] for c in table.columns if (c.name or "").lower() == "unit"]
    for words in stated or layout.titles:
        unit = Unit("count") if words == "Count" else unit_in(words)
        if unit and (stated or unit.is_rate) and not (settings.unit or table.unit):
            return replace(table, unit=unit), settings
    return None


def _video(layout: Layout, table: Table, settings: Settings) -> Known:
    """Index, frame type, display time in ms and bytes, in the order of transmission."""
    columns = table.columns
    is_like = len(columns) == 4 and set(columns[1].cells) <= {"I", "P", "B"}
    is_chosen = settings.time_column or settings.kind in ("gaps", "counts")
    if not is_like or is_chosen or columns[2].numbers is None:
        return None
    if settings.kind == "times":
        settings = settings.with_defaults(time_unit="ms")
        return _packets(table, "frames", "index type time size", settings)
    interval_ns = settings.interval_ns or _frame_period_ns(columns[2].numbers)
    settings = replace(settings, kind="bytes", size_column=4, interval_ns=interval_ns)
    return replace(table, format="frames"), settings


def _frame_period_ns(times_ms: NDArray[np.float64]) -> int | None:
    steps_ms = np.diff(np.unique(times_ms))
    if not len(steps_ms):
        return None
    period_ns = round(float(steps_ms[steps_ms <= 1.5 * steps_ms.min()].mean()) * 1e6)
    return period_ns if 0 < period_ns < 10**12 else None


def _chosen_by_options(layout: Layout, table: Table, settings: Settings) -> Known:
    is_chosen = settings.time_column or settings.kind in ("gaps", *SERIES_KINDS)
    return (table, settings) if is_chosen else None


def _known_rows(layout: Layout, table: Table, settings: Settings) -> Known:
    lines = [" ".join(row.cells)[:1024].rstrip() for row in layout.rows[:16]]
    for format, pattern, names in _KNOWN_ROWS:
        if 2 * sum(bool(re.fullmatch(pattern, line)) for line in lines) > len(lines):
            return _packets(table, format, names, settings)
    return None


def _require_one_event(table: Table, settings: Settings) -> None:
    chosen = dict(table.conditions(settings))
    names = ("event", "from", "to", "node", "device", "layer")
    places = [column for column in table.columns if column.name in names]
    rows = table.wanted_rows(settings) or range(len(places[0].cells))
    if any(len({c.cells[row] for row in rows}) > 1 for c in places if c not in chosen):
        row = next((row for row in rows if places[0].cells[row] in "+s"), rows[0])
        example = " ".join(f"--where {c.name}={c.cells[row]}" for c in places)
        raise BurstkitError(
            f"{table.name} has a row for each event of each packet at each place; choose one event "
            f"and place with {option('where')}, such as {example}"
        )


def _mahimahi(layout: Layout, table: Table, settings: Settings) -> Known:
    """A line for each millisecond in which the link could deliver a full packet."""
    is_named = split_suffix(table.name)[0] in (".up", ".down", ".mahimahi")
    if not (settings.format == "mahimahi" or (is_named and len(table.columns) == 1)):
        return None
    if not settings.time_unit and not settings.format:
        warn(
            f"{table.name} was read as a Mahimahi trace, in milliseconds; "
            f"{option('time_unit', 'ms')} confirms it"
        )
    settings = settings.with_defaults(time_unit="ms", packet_size=1500)
    return _packets(table, "mahimahi", "time", settings)


def _nspy(layout: Layout, table: Table, settings: Settings) -> Known:
    columns = table.columns
    numbered = len(columns) == 4 and (columns[1].counts_by_one or len(layout.rows) == 1)
    is_like = numbered and columns[0].is_whole and columns[3].is_whole and columns[2].rises
    if not is_like and settings.format != "nspy":
        return None
    return _packets(table, "nspy", "flow id time size", settings)


def _archive_tcp(layout: Layout, table: Table, settings: Settings) -> Known:
    whole = [column.is_whole for column in table.columns]
    if table.format != "txt" or whole != [False] + 5 * [True] or not table.columns[0].rises:
        return None
    if not settings.size_column and not settings.packet_size:
        warn(
            f"{table.name} was read as the Internet Traffic Archive's time, hosts, ports and TCP "
            f"data bytes, which leave headers out; {option('size_column', 6)} confirms it"
        )
    return _packets(table, "txt", "time source destination source_port port size", settings)


_HEADERLESS = (_video, _known_rows, _chosen_by_options, _mahimahi, _nspy, _archive_tcp)
