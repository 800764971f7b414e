"""Reads JSON: lines of objects, a list of them, or the reply of a monitoring system."""

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit.io._content import Content
from burstkit.io._input import Input
from burstkit.io._options import Settings, option
from burstkit.io._tables.cells import decode
from burstkit.io._tables.names import meaning
from burstkit.io._tables.readers.encoding import in_blocks, text_blocks, text_head
from burstkit.io._tables.readers.sample import JSON, MAX_COLUMNS, Layout, Row, sample_lines
from burstkit.io._tables.readers.text import read_text
from burstkit.io._tables.table import Table

MAX_VALUE_BYTES = 2**27  # of one value that is held whole; lines and lists of rows have no limit
_BETWEEN_VALUES = re.compile(r"(?:[\s,\[\]]+|(?://|```).*\n)*")
_POINTS = re.compile(rb'"(values|datapoints|pointlist|resultType)"\s*:', re.IGNORECASE)


def read_json(stream: Input, settings: Settings) -> Content:
    """JSON Lines go straight to the C++ parser, and anything else is first made into them."""
    head = text_head(stream).strip()
    lines = head.splitlines()
    objects = [line for line in lines if not line[:1].isspace() and text.json_members(line)]
    table, settings = Table(stream.name, "json"), settings.with_defaults(decimal=".")
    if objects and lines[1:] and head[:1] != b"[" and not _POINTS.search(objects[0]):
        return read_text(table, text_blocks(stream), settings, stream=stream, layout_of=_layout)
    made = (json.dumps(row).encode() for row in _rows(stream, settings))
    return read_text(table, in_blocks(made), settings, layout_of=_layout)


def _layout(sample: bytes) -> Layout:
    found = [text.json_members(line.rstrip(b"\r\n")) for line in sample_lines(sample)]
    keys = [*dict.fromkeys(key for members in found for key in members or ())][: MAX_COLUMNS + 1]
    rows = [
        Row(number, [], [decode(members.get(key, b"")) for key in keys], frozenset(), False)
        for number, members in enumerate(found, 1)
        if members
    ]
    if rows:  # the parser begins at the top, to report any line that is no object
        rows[0] = rows[0]._replace(line=1)
    return Layout(JSON, [decode(key).replace("\\/", "/") for key in keys], keys, rows)


def _values(stream: Input) -> Iterator[Any]:
    """Each value at the top of the file, or in a list at the top."""
    decoder = json.JSONDecoder(parse_float=str)
    utf8 = codecs.getincrementaldecoder("utf-8")("replace")
    blocks, held, at, open_lists = text_blocks(stream), "", 0, 0
    while True:
        between = _BETWEEN_VALUES.match(held, at)[0]  # type: ignore[index]
        at += len(between)
        open_lists += between.count("[") - between.count("]")
        try:
            value, at = decoder.raw_decode(held, at)
        except (ValueError, RecursionError) as error:
            held, at = held[at:], 0
            if len(held) > MAX_VALUE_BYTES:
                raise BurstkitError(
                    f"{stream.name} is damaged, or has a JSON value past the limit of 128 MiB; "
                    "JSON Lines have no limit"
                ) from None
            more = b"".join(islice(blocks, len(held) // 2**18 + 1))  # doubling bounds the retries
            if not more and held:
                cause = getattr(error, "msg", "it is nested too deeply or has too long a number")
                raise BurstkitError(f"{stream.name} is damaged or not JSON: {cause}") from None
            if not more:
                if open_lists > 0 and not stream.cut_short:
                    warn(f"{stream.name} may be cut short: its list of rows is never closed")
                return stream.warn_if_cut(0, "value")
            held += utf8.decode(more)
        else:
            yield value


def _rows(stream: Input, settings: Settings) -> Iterator[dict[str, Any]]:
    name, where = stream.name, settings.where or {}
    chosen: list[dict[str, str]] = []
    others: list[dict[str, str]] = []
    held: list[dict[str, Any]] = []  # the points, until it is known that there is one series
    for value in _values(stream):
        for record in _records(value, name):
            labels, points = _series_in(record)
            if points is None:
                yield _with_size(record) if "startedDateTime" in record else record
            elif all(labels.get(key) in values for key, values in where.items()):
                if len(chosen) < 64 and labels not in chosen:
                    chosen.append(labels)
                held += ({key: labels[key] for key in where} | point for point in points)
            elif len(others) < 64:
                others.append(labels)
    if len(chosen) > 1 or (others and not chosen):
        series = chosen or others
        keys = [key for key in series[0] if len({each.get(key) for each in series}) > 1]
        key = next(iter(keys or series[0]), "NAME")
        values = ", ".join([*dict.fromkeys(each.get(key, "") for each in series)][:8])
        raise BurstkitError(
            f"{name} holds {'several series' if chosen else 'no such series'}; choose one with "
            f"{option('where')}, as in --where {key}={series[0].get(key, '')}; it has {values}"
        )
    yield from held


def _with_size(entry: dict[str, Any]) -> dict[str, Any]:
    """A HAR entry with the bytes that came: its content's size is that after decompression."""
    if not isinstance(response := entry.get("response"), dict):
        return entry
    known = {key: n for key, n in response.items() if isinstance(n, int) and n >= 0}  # -1 is not
    whole = known["bodySize"] + known.get("headersSize", 0) if "bodySize" in known else None
    return {"size": known.get("_transferSize", whole)} | entry


def _records(value: Any, name: str) -> list[dict[str, Any]]:
    """The value itself if it is a row or a series, or else the longest list of objects in it."""
    if isinstance(value, dict):
        if value.get("format") == "burstkit-model":
            raise BurstkitError(
                f"{name} is a model file, which burstkit.load reads, and not traffic"
            )
        if value.get("status") == "error":
            raise BurstkitError(f"{name} is the reply to a query that failed: {value.get('error')}")
        is_row = any(
            meaning(key)[0] in ("time", "gap") and not isinstance(member, dict | list)
            for key, member in value.items()
        )
        is_series = _series_in(value)[1] is not None
        pending, lists = [] if is_row or is_series else [value], []
        while pending:
            members = pending.pop()
            if members.get("resultType", "matrix") != "matrix" or members.get("result") == []:
                raise BurstkitError(f"{name} holds no series over time, as a range query gives")
            pending += [each for each in members.values() if isinstance(each, dict)]
            lists += [(key, each) for key, each in members.items() if _is_list_of(each, dict)]
        if lists:
            key, longest = max(lists, key=lambda pair: len(pair[1]))
            if sum(each[0].keys() == longest[0].keys() for _, each in lists) > 1:
                warn(f"{name} has several lists of like rows, and only {key!r} was read")
            return longest if longest[1:] else _records(longest[0], name)
        if "model" not in value or is_row:
            return [value]
    raise BurstkitError(f"{name} is JSON, but holds no list of rows")


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, kind) for x in value)


def _series_in(record: Mapping[str, Any]) -> tuple[dict[str, str], list[dict[str, Any]] | None]:
    """The labels and the points of a series, or no points if this is just a row."""
    lists = {key: value for key, value in record.items() if isinstance(value, list)}
    if not lists:
        return {}, None
    labels: dict[str, str] = {}
    for each in (record, record.get("metric"), record.get("tags")):
        members = each.items() if isinstance(each, dict) else ()
        labels |= {key: str(value) for key, value in members if isinstance(value, str | int)}
    metric = labels.get("__name__") or labels.get("target") or "value"
    # Prometheus; InfluxDB, pandas and Netdata, which name the columns; Graphite; Datadog.
    for key, names in (
        ("values", ["time", metric]),
        ("data", []),
        ("datapoints", [metric, "time"]),
        ("pointlist", ["time", metric]),
    ):
        names = lists.get("columns") or lists.get("labels") or names
        if names and _is_list_of(lists.get(key), list):
            return labels, [dict(zip(map(str, names), row, strict=False)) for row in lists[key]]
    # One list for each column, as CloudWatch gives.
    times = next((v for key, v in lists.items() if meaning(key)[0] in ("time", "gap")), None)
    if times is None:
        return {}, None
    columns = {key: value for key, value in lists.items() if len(value) == len(times)}
    return labels, [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]
