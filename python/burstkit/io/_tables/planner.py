"""Decides what the rows of a table are, and plans how to read them. Where in doubt, it asks."""

import re
from dataclasses import replace

import numpy as np

from burstkit._column import has_address
from burstkit._errors import BurstkitError, warn
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._options import SERIES_KINDS, Settings, option
from burstkit.io._tables.amounts import OF_RATES, check_amounts, unit_of
from burstkit.io._tables.choice import Choice, epoch_seconds, epoch_unit
from burstkit.io._tables.counters import is_counter
from burstkit.io._tables.flows import FLOW_COLUMNS, flow_fields, is_flow_log
from burstkit.io._tables.names import kind_suggested_by, words
from burstkit.io._tables.plan import OTHER, Field, Plan
from burstkit.io._tables.table import Column, Table
from burstkit.io._traffic_units import Unit

_KIND_OF = {"size": "bytes", "count": "counts"}
_OF_REQUESTS = re.compile(r"method|url|uri|path|status|response ?code|user ?agent")
_SERIES_ADVICE = (
    f"if each row is an interval, say {option('kind', 'bytes')} or kind 'counts', and "
    f"{option('unit', 'bit/s')} or the like unless the values are bytes or counts in each row"
)


def make_plan(table: Table, settings: Settings) -> Plan:
    """The kind of the rows, and the fields to read."""
    choice = Choice(table, settings)
    kind = settings.kind or _kind(choice)
    if kind == "flows":
        fields = flow_fields(choice)
    else:
        fields = _series_fields(choice, kind) if kind in SERIES_KINDS else _row_fields(choice, kind)
    if time := choice.time:
        fields = {"time": Field.of_times(time, choice.time_unit(time), kind == "gaps"), **fields}
        if kind != "gaps" and (date := choice.date_beside(time)):
            fields["date"] = Field.of_times(date, epoch_unit(date) or "ns")
    if kind not in SERIES_KINDS:
        fields = fields | {r: each for r, each in _other_fields(choice).items() if r not in fields}
    elif settings.columns:
        raise BurstkitError(
            f"{table.name} was read as a series, which has no other {option('columns')}; say "
            f"{option('kind', 'times')} if each row is a packet or a request"
        )
    return Plan(table, kind, fields, choice.conditions)


def _kind(choice: Choice) -> str:
    table, settings = choice.table, choice.settings
    sized = choice.size or choice.named("size")
    is_flows = is_flow_log(table) and bool(choice.measuring("size"))
    counted = not sized and not is_flows and choice.named("count")
    if choice.count or (counted and not (counted.counts_by_one and _has_requests(table))):
        return "counts"
    if choice.named("volume") or table.interval_ns:
        return "bytes"
    if kind := _series_kind(choice, sized, is_flows):
        return kind
    if choice.time:
        return "gaps" if choice.time.role == "gap" else "times"
    if choice.named("time"):
        return "times"
    if choice.named("gap"):
        return "gaps"
    usable = choice.unnamed()
    if not usable and choice.named("bytes"):
        return "bytes"
    if len(usable) == 1 and len(table.columns) == 1 and not usable[0].is_date_time:
        (only,) = usable
        if settings.unit and settings.unit.quantity:
            return _KIND_OF[settings.unit.quantity]
        likely = "times" if only.rises else "counts" if only.is_whole else "gaps"
        raise BurstkitError(
            f"{table.name} has one column, which could be times, gaps, or counts or bytes per "
            f"interval; say which with kind, such as {option('kind', likely)}"
        )
    return "times"


def _has_requests(table: Table) -> bool:
    return any(_OF_REQUESTS.search(" ".join(words(c.name or ""))) for c in table.columns)


def _series_kind(choice: Choice, sized: Column | None, is_flows: bool) -> str | None:
    """Counts or bytes, if units, a running total or regular polls show a series."""
    table, settings = choice.table, choice.settings
    value = sized or choice.named("bytes")
    are_records = is_flows or _has_requests(table) or bool(settings.columns or table.kinds)
    if not are_records:
        value = value or next(iter(choice.measuring("size") or choice.measuring("count")), None)
    stated = settings.unit or table.unit
    units = [unit for unit in (settings.unit, value and value.unit, table.unit) if unit]
    quantity = next((unit.quantity for unit in units if unit.quantity), None)
    quantity = quantity or ("size" if sized or (value and value.role) else None)
    time = choice.likely_time()

    is_certain = settings.cumulative or any(unit.is_rate for unit in [*units[:1], stated or Unit()])
    if not is_certain and value and value.numbers is not None and value.role != "size":
        is_certain = time is not None and is_counter(value.numbers, value.name) is True
    if not is_certain and quantity != "count":
        if are_records or not (value or stated) or (value and value.role == "size"):
            return None
        # Evenly paced packets exist too, but not with dates on them and seconds between them.
        has_rate = any(c.unit and c.unit.is_rate for c in table.columns)
        is_plain = value and not (stated or has_rate) and (value.role == "bytes" or not value.unit)
        is_polled = choice.is_polled(time) or (stated and (not time or len(time.steps) < 3))
        if not is_polled or (is_plain and not _is_monitored(choice, time)):
            return None
        if not stated:
            warn(
                f"the rows of {table.name} are evenly spaced and were read as intervals; say "
                f"{option('kind', 'bytes')} if they are, or kind 'times' if each is a packet"
            )
    elif not (is_certain or settings.unit or choice.is_polled(time)):
        return None
    if quantity is None and not (settings.unit and settings.unit.is_rate):
        raise BurstkitError(
            f"{table.name} does not say what it counts; say {option('kind', 'bytes')} or kind "
            f"'counts', or give a {option('unit', 'bit/s')}"
        )
    is_paired = not (choice.size or settings.unit) and len(choice.measuring("size")) == 1
    if is_paired and len(choice.measuring("count")) == 1:
        return "counts"
    return _KIND_OF[quantity or "count"]


def _is_monitored(choice: Choice, time: Column | None) -> bool:
    """Whether these are dates, or hours beside dates, about a second or more apart."""
    if time is None or (seconds := epoch_seconds(time)) is None:
        return bool(time and choice.date_beside(time))
    steps = np.diff(seconds)
    return bool(steps.any() and np.median(np.abs(steps[steps != 0])) > 0.9)


def _row_fields(choice: Choice, kind: str) -> dict[str, Field]:
    table, settings = choice.table, choice.settings
    if settings.cumulative or (settings.unit and settings.unit.is_rate):
        raise BurstkitError(
            f"a rate or a running counter is a series, so {option('kind', kind)} is not for it"
        )
    if kind == "gaps":
        choice.time = choice.time or choice.named("gap", "time")
    elif choice.named("time") or is_flow_log(table):
        choice.time = choice.likely_time()
    choice.size = choice.size or choice.named("size", "bytes")
    time = choice.time = choice.time or choice.guess_time(kind)
    if kind == "gaps" and time.is_date_time and not time.is_clock:
        raise BurstkitError(f"{time} of {table.name} holds dates, not gaps")
    numbered = any(c.name == "frame.number" and c.counts_by_one for c in table.columns)
    if time.name == "frame.time_delta" and not numbered:
        warn(
            f"frame.time_delta in {table.name} is the gap since the previous captured frame; if a "
            "display filter left frames out, the rate is too high: export "
            "frame.time_delta_displayed"
        )
    if settings.packet_size is not None:
        return {}

    amounts = [c for c in choice.measuring("size") if c.unit and not c.unit.is_rate]
    size = choice.size or (amounts[0] if len(amounts) == 1 else choice.guess_size())
    is_polled = settings.kind is None and kind == "times" and choice.is_polled(time)
    may_be_series = is_polled and not choice.size and _is_monitored(choice, time)
    if size is None or (may_be_series and size.name):
        raise _no_size(choice, is_polled, amounts)
    is_even = time.is_even or (is_polled and len(time.steps) > 6)
    if settings.kind is None and size.role != "size" and is_even and size.steps.any():
        warn(
            f"the rows of {table.name} are evenly spaced and were read as packets; say "
            f"{option('kind', 'times')} if they are; {_SERIES_ADVICE}"
        )
    unit = replace(unit_of(choice, size, "size"), seconds=None)
    # nfdump writes 1.2 M for a large flow, which the sample may not have.
    may_be_short = size.cell_unit is not None or (size.role == "bytes" and is_flow_log(table))
    is_plain = unit.factor == 1 and not may_be_short
    return {"size": Field(size, "whole" if is_plain else "amount", 0, MAX_PACKET_SIZE, unit)}


def _no_size(choice: Choice, is_polled: bool, likely: list[Column]) -> Exception:
    table = choice.table
    values = [c for c in choice.free() if c.numbers is not None or c.is_blank]
    if is_polled and values:
        several = f"; {option('size_column')} or count_column chooses one" * (len(values) > 1)
        return BurstkitError(
            f"the rows of {table.name} are evenly spaced, but it does not say what they hold; "
            f"{_SERIES_ADVICE}; if each is a packet, say kind 'times'; {table.listing()}{several}"
        )
    if not values:
        return BurstkitError(
            f"{table.name} has no column of sizes; give one size for all packets with "
            f"{option('packet_size')}"
        )
    flows = f", or read whole connections with {option('kind', 'flows')}" * is_flow_log(table)
    is_rate = any(not OF_RATES.isdisjoint(words(column.name or "")) for column in values)
    rate = f", or for a rate its {option('unit', 'bit/s')}" * is_rate
    others = f" or give {option('packet_size')}{flows}{rate}"
    return choice.doubt("sizes", "size_column", others, likely)


def _series_fields(choice: Choice, kind: str) -> dict[str, Field]:
    table, settings = choice.table, choice.settings
    role = "count" if kind == "counts" else "size"
    time = choice.time = choice.likely_time()
    named = choice.named("volume", "bytes")
    is_one_way = named and "sent" in words(named.name or "") and len(choice.measuring("size")) > 1
    choice.size = choice.size or (None if is_one_way else named)
    if kind == "counts":
        choice.count = choice.count or choice.named("count")
    else:
        choice.size = choice.size or choice.named("size")
    flags = [c for c in choice.unnamed() if c.name == "missing" and set(c.cells) <= {"0", "1"}]
    usable = [c for c in choice.unnamed() if not c.is_date_time and c.name != "missing"]
    if not time and len(usable) > (getattr(choice, role) is None):
        steps = usable[0].steps
        if len(steps) and (steps.min() > 0 or choice.is_polled(usable[0])):
            choice.time = usable.pop(0)
    if getattr(choice, role) is None:
        blank = [column for column in choice.free() if column.is_blank and column.name]
        varied = [column for column in usable if column.steps.any()]
        sums = [c for c in usable if c.name == "Sum"]  # among CloudWatch's statistics
        found = choice.measuring(role) or sums or varied or usable or blank
        if len(found) != 1:
            raise choice.doubt(kind, f"{role}_column", likely=found)
        setattr(choice, role, found[0])
    if not (choice.size or settings.kind or settings.unit) and len(choice.measuring("size")) == 1:
        (choice.size,) = choice.measuring("size")

    chosen = {"size": choice.size, "count": choice.count}
    fields = {r: Field(c, "amount", unit=unit_of(choice, c, r)) for r, c in chosen.items() if c}
    if settings.unit and settings.unit.quantity not in (None, *fields):
        raise BurstkitError(f"{option('unit')} is not a unit of the {kind} of {table.name}")
    for name, each in fields.items() if not (settings.unit or settings.cumulative) else ():
        check_amounts(table, each, _KIND_OF[name])
    return fields | ({"missing": Field(flags[0], "amount")} if flags else {})


def _other_fields(choice: Choice) -> dict[str, Field]:
    table, wanted = choice.table, choice.settings.columns
    fields = {}
    for name, given in (table.kinds if wanted is None else wanted).items():
        if choice.settings.kind == "flows" and name in FLOW_COLUMNS:
            continue
        column = table.find(name, "columns")
        kind = given or table.kinds.get(name) or _likely_kind(column)
        fields[OTHER + name] = Field(column, "number" if kind == "number" else "label", kind=kind)
    return fields


def _likely_kind(column: Column) -> str:
    suggested = kind_suggested_by(column.name or "")
    if column.numbers is not None:
        return suggested if suggested and column.is_whole else "number"
    is_varied = len(set(column.cells)) > max(len(column.cells) / 4, 8)
    return suggested or ("key" if is_varied or has_address(column.cells) else "category")
