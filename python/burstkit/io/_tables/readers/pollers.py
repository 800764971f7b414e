"""Reads what MRTG and RRDtool keep: mean rates, each stamped at the end of its interval."""

import re
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from burstkit._binning import check_interval_count
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._units import format_duration
from burstkit.io._content import Content
from burstkit.io._input import Input
from burstkit.io._options import Settings, option
from burstkit.io._tables.cells import decode
from burstkit.io._tables.readers.arrays import read_columns
from burstkit.io._tables.readers.encoding import in_blocks, text_blocks, text_head, text_lines
from burstkit.io._tables.readers.sample import plain_layout
from burstkit.io._tables.readers.text import read_text
from burstkit.io._tables.table import Table
from burstkit.io._traffic_units import Unit

_MOST_MRTG_LINES = 2**20  # a log has about 2,500
_MOST_XPORT_BLOCKS = 2**8  # 64 MiB, where an export has 400 rows unless it is told otherwise


def read_rrd_fetch(stream: Input, settings: Settings) -> Content:
    """The names of the data sources, and then lines of "time: value value"."""
    heading = re.split(rb"(?m)^ *\d+: ", text_head(stream))[0].strip().rpartition(b"\n")[2]
    names = ["time", *(decode(heading).split() or ["value"])]
    rows = (
        b"\t".join(line.replace(b":", b"").split()) if re.match(rb" *\d+:", line) else b""
        for line in text_lines(stream)
    )
    layout_of = partial(plain_layout, names)
    return read_text(_of_rrdtool(stream.name), in_blocks(rows), settings, layout_of=layout_of)


def read_rrd_xport(stream: Input, settings: Settings) -> Content:
    """XML or JSON, which older versions write without quotes. A row may begin with its time."""
    name = stream.name
    whole = decode(b"".join(islice(text_blocks(stream), _MOST_XPORT_BLOCKS)))
    meta, data = [*re.split(r"<data>|\Wdata\W?: *\[", whole, maxsplit=1), ""][:2]
    start, step = (re.search(rf"\b{key}\W+(\d{{1,10}})", meta) for key in ("start", "step"))
    legend = re.split(r"gprints|</legend>", meta.partition("legend")[2][1:])[0]
    names = ["".join(each) for each in re.findall(r"<entry>([^<]*)|([\"'])(.*?)\2", legend)]
    cells = re.findall(
        r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?|null|nan|inf", re.sub(r"<.*?>", " ", data.lower())
    )
    width = len(names) + bool(cells and re.fullmatch(r"\d{9,10}", cells[0]))
    is_whole = re.search(r"(</xport>|\})\s*$", data[-64:])
    if not (start and step and names and cells and is_whole) or len(cells) % width:
        raise BurstkitError(f"{name} is cut short, too long or not the output of rrdtool xport")
    values = np.array([cell.replace("null", "nan") for cell in cells], float).reshape(-1, width).T
    times = int(start[1]) + int(step[1]) * np.arange(values.shape[1])
    columns = [values[0] if width > len(names) else times, *values[-len(names) :]]
    named = zip(["time", *(each.strip("\"' ") for each in names)], columns, strict=True)
    return read_columns(_of_rrdtool(name), [[*named]], settings)


def _of_rrdtool(name: str) -> Table:
    return Table(name, "rrdtool", unit=Unit(seconds=1.0), stamps_end_intervals=True)


def read_mrtg(stream: Input, settings: Settings) -> Content:
    """The part of the log that is at least as fine as the interval: older rows cover more time.

    After a line of counters, each has a time, the mean bytes per second in and out, and the peaks.
    """
    name, lines = stream.name, filter(bytes.strip, text_lines(stream))
    rows = [line.split() for line in islice(lines, _MOST_MRTG_LINES)]
    if next(lines, None):
        raise BurstkitError(f"{name} is far longer than an MRTG log")
    for number, row in enumerate(rows[1:], 2):
        if len(row) != 5 or not all(re.fullmatch(rb"\d{1,19}(\.\d+)?", cell) for cell in row):
            raise BurstkitError(f"{name}, row {number:,}: an MRTG log has five numbers in each row")
    values = np.array(rows[1:], np.float64).reshape(-1, 5)
    values = values[np.unique(values[:, 0], return_index=True)[1]]  # oldest first
    if len(values) < 2:
        raise BurstkitError(f"{name} has no rows of data")
    widths = np.diff(values[:, 0], prepend=2 * values[0, 0] - values[1, 0])
    step = (settings.interval_ns or 0) / NS_PER_SECOND or float(np.median(widths[-9:]))
    # A new log is padded with zeros, and the latest two rows have the width of whatever poll came.
    first = measured = int(np.argmax(values[:, 1:].any(axis=1)))
    if len(coarse := np.flatnonzero(widths[:-2] > 1.5 * step)):
        first = max(first, int(coarse[-1]) + 1)
    edges = np.append(values[first, 0] - widths[first], values[first:, 0])
    check_interval_count(count := int((edges[-1] - edges[0]) / step), int(step * NS_PER_SECOND))
    if first > measured:
        warn(
            f"only the last {format_duration(count * step)} of {name} has rows as fine as "
            f"{format_duration(step)}; an {option('interval')} of 30min, 2h or 1d reads more"
        )
    starts = edges[0] + step * np.arange(count + 1)
    columns = [("time (s)", starts[:-1])]
    for place, way in ((1, "in"), (2, "out")):
        totals = np.append(0, np.cumsum(values[first:, place] * widths[first:]))
        columns.append((f"{way} (bytes/s)", np.diff(np.interp(starts, edges, totals)) / step))
    table = Table(name, "mrtg", interval_ns=round(step * NS_PER_SECOND))
    return read_columns(table, [columns], replace(settings, time_column=1))
