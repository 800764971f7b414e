"""Turns the cells that any reader of tables gives into rows or a series."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._column import Column
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._trace import MAX_PACKET_SIZE
from burstkit.io._content import MAX_STAMP_NS, Content, moved, sum_gaps
from burstkit.io._options import EPOCHS, TIME_UNITS, Settings, option
from burstkit.io._tables.clock import DAY_NS, WallClock
from burstkit.io._tables.flows import flow_rows, is_flow_log
from burstkit.io._tables.names import zone_in
from burstkit.io._tables.plan import OTHER, Batch, Cells, Field, Plan
from burstkit.io._tables.series import series_content

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def table_content(plan: Plan, batches: Iterable[Batch], settings: Settings) -> Content:
    """Packets are read as they are asked for; a series is read now."""
    table, time = plan.table, plan.fields.get("time")
    zone = settings.timezone or table.zone or (zone_in(time.column.name or "") if time else None)
    batches = _timed(plan, _some(plan, batches), WallClock(table.name, zone, plan.is_series))
    if plan.is_series:
        return series_content(plan, batches, settings, zone)
    blocks = _blocks(plan, batches)
    from_gaps = plan.kind == "gaps"
    blocks = sum_gaps(blocks, table.name) if from_gaps else blocks
    blocks = (moved(rows, table.start_ns, table.name) for rows in blocks)
    return Content(table.name, table.format, blocks, from_gaps, plan.describe(), zone)


def _some(plan: Plan, batches: Iterable[Batch]) -> Iterator[Batch]:
    """The batches that have rows."""
    is_empty = True
    for batch in batches:
        if len(next(iter(batch.values())).values):
            is_empty = False
            yield batch
    if is_empty and plan.conditions:
        seen = (
            f"{c} begins with {', '.join([*dict.fromkeys(c.cells)][:8])}"
            for c, _ in plan.conditions
        )
        message = f"no row of {plan.table.name} fits {option('where')}; {'; '.join(seen)}"
        if plan.is_series:
            raise BurstkitError(message)
        warn(message)  # another file of the trace may have some


def _timed(plan: Plan, batches: Iterable[Batch], clock: WallClock) -> Iterator[Batch]:
    """The same batches, with times in nanoseconds of UTC."""
    for batch in batches:
        if "time" in batch:
            if "end" in batch:  # of a flow, on the same clock as its start
                factor = TIME_UNITS[plan.fields["time"].time_unit][0]
                lasted_ns = (batch["end"].values - batch["time"].values) * factor
                if plan.fields["end"].column.is_clock:  # so it may be past midnight
                    lasted_ns[lasted_ns < -60 * NS_PER_SECOND] %= DAY_NS
                batch["end"] = Cells(lasted_ns)
            time = _in_ns(batch["time"], plan.fields["time"], plan)
            times, zones = time.values, time.zones
            if "date" in batch:
                date = _in_ns(batch.pop("date"), plan.fields["date"], plan)
                times = _on_dates(time, date, plan.fields["time"].column.is_clock)
                zones = zones if any(name for _, name in zones) else date.zones or zones
            is_dated = zones and plan.kind != "gaps"
            batch["time"] = Cells(clock.to_utc(times, zones) if is_dated else times)
        yield batch


def _on_dates(time: Cells, date: Cells, is_clock: bool) -> Any:
    """Times of day, or hours, on their dates. A day begins at the local midnight."""
    time_offsets, date_offsets = _offsets_ns(time), _offsets_ns(date)
    midnights = (date.values + date_offsets) // DAY_NS * DAY_NS
    shown = (time.values + time_offsets) % DAY_NS if is_clock else time.values
    offsets = time_offsets if any(name for _, name in time.zones) else date_offsets
    return np.clip(midnights + shown - offsets, -MAX_STAMP_NS, MAX_STAMP_NS)


def _offsets_ns(cells: Cells) -> Any:
    if not np.any(cells.offsets):
        return 0
    lengths = np.diff([*(row for row, _ in cells.zones), len(cells.values)])
    return np.repeat(np.asarray(cells.offsets, np.int64) * NS_PER_SECOND, lengths)


def _in_ns(cells: Cells, each: Field, plan: Plan) -> Cells:
    """As the clock showed them, since 1970 if it has another epoch."""
    factor, times = TIME_UNITS[each.time_unit][0], cells.values
    epoch = 0 if plan.kind == "gaps" else EPOCHS.get(each.time_unit, 0)
    if epoch:
        times = np.maximum(times - epoch, -(MAX_STAMP_NS // factor))
    times = times if factor == 1 else times * factor
    if not epoch or each.time_unit != "excel":
        return cells._replace(values=times)
    if plan.is_series:  # a day's fraction has too few digits to be a whole second
        times = (times + 5 * 10**7) // 10**8 * 10**8
    return Cells(times, zones=[(0, "")])


def _blocks(plan: Plan, batches: Iterable[Batch]) -> Iterator[Rows]:
    name, skipped = plan.table.name, dict[str, int]()
    others = {role: each for role, each in plan.fields.items() if role.startswith(OTHER)}
    for batch in batches:
        times_ns = batch["time"].values
        # Flows, and rows with a `packet_size`, get their sizes later.
        sizes = _sizes(batch, plan) if "size" in batch else np.zeros(len(times_ns), np.uint32)
        columns = {r.removeprefix(OTHER): _column(batch[r], each) for r, each in others.items()}
        rows, kept = Rows(times_ns, sizes, columns), None
        for role in {"size", "bytes_sent", *others} & batch.keys():
            if (unknown := batch[role].unknown) is not None:
                if not plan.may_skip_rows:
                    raise BurstkitError(f"{plan.fields[role].column} of {name} has an empty cell")
                skipped[role] = skipped.get(role, 0) + int(unknown.sum())
                kept = ~unknown if kept is None else kept & ~unknown
        if kept is not None:
            rows = rows[kept]
            batch = {role: each._replace(values=each.values[kept]) for role, each in batch.items()}
        yield from flow_rows(rows, batch, plan.fields) if plan.kind == "flows" else [rows]
    for role, count in skipped.items():
        warn(f"skipped {count:,} row(s) of {name} that have no value in {plan.fields[role].column}")


def _sizes(batch: Batch, plan: Plan) -> Any:
    each, values = plan.fields["size"], batch["size"].values
    if each.type != "whole":
        values = np.rint(values * (each.unit.factor or 1.0))
        if values.max() > MAX_PACKET_SIZE:
            row, kind = ("a flow", "flows") if is_flow_log(plan.table) else ("an interval", "bytes")
            raise BurstkitError(
                f"{each.column} of {plan.table.name} has a size past the limit of "
                f"{MAX_PACKET_SIZE:,} bytes; if each row is {row}, say {option('kind', kind)}"
            )
    return values.astype(np.uint32)


def _column(cells: Cells, each: Field) -> Column:
    assert each.kind
    if cells.labels is None:
        return Column(each.kind, cells.values)
    labels = cells.labels
    if each.column.is_whole:  # such as a status or a block, which text gives as text
        labels = [int(x) if isinstance(x, str) and _INTEGER.fullmatch(x) else x for x in labels]
    if each.kind == "key" and all(type(label) is int and abs(label) < 2**63 for label in labels):
        return Column("key", np.array(labels, np.int64)[cells.values])
    return Column(each.kind, cells.values, tuple(labels))
