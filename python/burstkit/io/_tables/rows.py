"""Turns the chosen columns of any table into packets or a series."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from burstkit._checks import NS_PER_SECOND
from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Pile, Rows
from burstkit._series import MAX_INTERVALS, MAX_VALUE, Origin, Series, check_interval_count
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._content import MAX_STAMP_NS, Content, format_ns, sum_gaps
from burstkit.io._options import TIME_UNITS, Settings, option
from burstkit.io._tables.cells import Spelling
from burstkit.io._tables.columns import Plan

# Values by role. Times are already shifted by their unit's power of ten, but not yet multiplied.
Batch = dict[str, NDArray[np.int64]]

LONG_LINE = f"is longer than the limit of {text.MAX_LINE_BYTES:,} bytes"
_DAY_NS = 86_400 * NS_PER_SECOND
_EXCEL_EPOCH_NS = -25_569 * _DAY_NS


def scale_and_limit(plan: Plan, role: str) -> tuple[int, int]:
    """The power of ten by which a reader shifts a column, and the largest result it may give."""
    if role in ("time", "date"):
        factor, scale = TIME_UNITS[plan.time_unit]
        return scale, MAX_STAMP_NS // factor
    return 0, MAX_VALUE if plan.is_series else MAX_PACKET_SIZE


def column_spec(plan: Plan, role: str, spelling: Spelling) -> tuple[int, str, int, int, bool]:
    """What the C++ parser needs to know of the column that has this role."""
    column, cell_type = plan.columns[role], "whole"
    if role in ("time", "date"):
        cell_type = "date_time" if column.is_date_time else "gap" if plan.kind == "gaps" else "time"
    may_be_grouped = role != "time" or spelling.times_may_be_grouped
    return column.index, cell_type, *scale_and_limit(plan, role), may_be_grouped


def table_content(
    name: str, format: str, plan: Plan, batches: Iterable[Batch], settings: Settings
) -> Content:
    """Packets are read as they are asked for; a series is read now."""
    if plan.date:
        batches = map(_with_date_added, batches)
    if plan.is_series:
        return Content(name, format, _series(name, plan, batches, settings))
    blocks = _blocks(plan, batches, settings.packet_size)
    from_gaps = plan.kind == "gaps"
    return Content(name, format, sum_gaps(blocks, name) if from_gaps else blocks, from_gaps)


def _with_date_added(batch: Batch) -> Batch:
    midnights_ns = batch.pop("date") // _DAY_NS * _DAY_NS
    times_ns = np.clip(midnights_ns + batch["time"] % _DAY_NS, -MAX_STAMP_NS, MAX_STAMP_NS)
    return batch | {"time": times_ns}


def _nanoseconds(plan: Plan, times: NDArray[np.int64]) -> NDArray[np.int64]:
    factor = TIME_UNITS[plan.time_unit][0]
    if plan.time_unit == "excel" and plan.kind != "gaps":
        return np.maximum(times * factor + _EXCEL_EPOCH_NS, -MAX_STAMP_NS)
    return times if factor == 1 else times * factor


def _blocks(plan: Plan, batches: Iterable[Batch], packet_size: int | None) -> Iterator[Rows]:
    for batch in batches:
        times_ns = _nanoseconds(plan, batch["time"])
        if packet_size is None:
            yield Rows(times_ns, batch["size"].astype(np.uint32))
        else:
            yield Rows(times_ns, np.full(len(times_ns), packet_size, np.uint32))


def _series(name: str, plan: Plan, batches: Iterable[Batch], settings: Settings) -> Series:
    piles = {role: Pile(np.int64) for role in plan.columns if role != "date"}
    for batch in batches:
        for role, values in batch.items():
            piles[role].add(values)
            if piles[role].length > MAX_INTERVALS:
                raise BurstkitError(
                    f"{name} has more than the limit of {MAX_INTERVALS:,} intervals"
                )
    columns = {role: pile.finish() for role, pile in piles.items()}
    times = columns.pop("time", None)
    if not any(len(values) for values in columns.values()):
        raise BurstkitError(f"{name} has no rows of data")

    interval_ns = settings.interval_ns
    if times is not None and len(times) > 1:
        slots, step_ns = _slots(name, _nanoseconds(plan, times))
        tells_time = (
            settings.time_unit or settings.time_column or not plan.columns["time"].numbers_rows
        )
        if tells_time and interval_ns and abs(interval_ns - step_ns) > step_ns / 100:
            warn(
                f"the rows of {name} are {format_ns(step_ns)} apart, but each was taken to be "
                f"{format_ns(interval_ns)}, as {option('interval')} says"
            )
        interval_ns = interval_ns or (step_ns if tells_time else None)
        columns = _spread(name, columns, slots)
    if interval_ns is None:
        warn(f"{name} does not say how long an interval is; 1 s stands in for {option('interval')}")
    counts, volumes = columns.get("count"), columns.get("size")
    if counts is not None and settings.packet_size is not None:
        if int(counts.max()) * settings.packet_size > MAX_VALUE:
            raise BurstkitError(f"the counts in {name} times packet_size exceed {MAX_VALUE:,}")
        volumes = counts * settings.packet_size
    return Series._unchecked(counts, volumes, interval_ns or NS_PER_SECOND, Origin())


def _slots(name: str, times_ns: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    """The interval that each row stands for, and its length. Times may be rounded or jitter."""
    if (times_ns[1:] < times_ns[:-1]).all():  # newest first
        slots, step_ns = _slots(name, times_ns[::-1])
        return slots[::-1], step_ns
    steps = np.diff(times_ns)
    uneven = steps <= 0
    if not uneven.any():
        multiples = steps / steps[steps <= 1.4 * steps.min()].mean()
        uneven = np.abs(multiples - np.rint(multiples)) > 0.2
    if uneven.any():
        row = int(np.argmax(uneven))
        raise BurstkitError(
            f"{name} should have one row for each interval, but data row {row + 2:,} comes "
            f"{format_ns(steps[row])} after the one before, and the usual step is "
            f"{format_ns(float(np.median(steps)))}; if its rows are packets, say "
            f"{option('kind', 'times')}"
        )
    intervals = int(np.rint(multiples).sum())
    step_ns = round((int(times_ns[-1]) - int(times_ns[0])) / intervals)
    check_interval_count(intervals + 1, step_ns)
    return np.concatenate(([0], np.cumsum(np.rint(multiples).astype(np.int64)))), step_ns


def _spread(name: str, columns: Batch, slots: NDArray[np.int64]) -> Batch:
    intervals = int(slots.max()) + 1
    if intervals > len(slots):
        warn(f"{intervals - len(slots):,} interval(s) have no row in {name} and were taken as idle")
    spread = {role: np.zeros(intervals, np.int64) for role in columns}
    for role, values in columns.items():
        spread[role][slots] = values
    return spread


def describe_fault(fault: str, plan: Plan, column_number: int, cell: str) -> str:
    """Put into words what the parser found wrong with a row."""
    role, column = list(plan.columns.items())[column_number]
    quoted = repr(cell.strip())
    if role == "time":
        too_large = f"is more than 146 years; is it in another {option('time_unit')}?"
    else:
        too_large = f"is past the limit of {scale_and_limit(plan, role)[1]:,}"
    expected = "a date or time like those above it" if column.is_date_time else "a number"
    thousands = f"; if its mark parts thousands, set {option('decimal')} to the other one"
    return {
        "empty": f"{column} is empty",
        "invalid": f"{quoted} in {column} is not {expected}",
        "negative": f"{quoted} in {column} is negative",
        "fractional": f"{quoted} in {column} is not a whole number"
        + thousands * (cell[-4:-3] in (".", ",")),
        "too_large": f"{quoted} in {column} "
        + ("is out of range" if column.is_date_time else too_large),
        "too_few_fields": f"the row {quoted} has too few columns",
        "too_many_fields": f"the row {quoted} has too many columns",
        "long_line": f"the line {LONG_LINE}, or a quote is never closed",
        "totals": f"the row {quoted} holds totals",
    }[fault]
