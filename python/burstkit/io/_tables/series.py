"""Turns the rows of a monitoring export into a series: one amount for each interval."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._binning import MAX_INTERVALS
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Pile
from burstkit._series import MAX_VALUE, Origin, Series, dated
from burstkit.io._content import Content
from burstkit.io._options import Settings, option
from burstkit.io._tables.counters import SNMP_NAME, increases, is_counter
from burstkit.io._tables.grid import Grid, find_grid, in_order, numbers_rows
from burstkit.io._tables.names import words
from burstkit.io._tables.plan import Batch, Field, Plan

Arrays = dict[str, NDArray[Any]]  # by role


def series_content(
    plan: Plan, batches: Iterable[Batch], settings: Settings, zone: str | None
) -> Content:
    """An interval with no row or no value is missing; it is not idle."""
    name = plan.table.name
    rows = _gathered(plan, batches)
    totals = [rows[role] for role in ("size", "count") if role in rows]
    if "time" in rows and settings.cumulative is None and any(map(_ends_in_total, totals)):
        warn(f"skipped the last row of {name}, which holds the total of the others")
        rows = {role: values[:-1] for role, values in rows.items()}
    times = rows.pop("time", None)
    if times is not None:
        times, order = in_order(plan, times, rows)
        rows = {role: values[order] for role, values in rows.items()}
    unknown = rows.pop("unknown")
    if unknown.all():
        raise BurstkitError(f"every value in {name} is empty or unknown")
    flagged = rows.pop("missing", np.zeros(len(unknown), bool)).astype(bool, copy=False)
    known = ~unknown if unknown.any() else slice(None)
    counters = [r for r in rows if _is_cumulative(name, plan.fields[r], rows[r][known], settings)]
    are_levels = all(role in counters or plan.fields[role].unit.is_rate for role in rows)
    grid = find_grid(plan, times, len(unknown), settings, may_be_uneven=are_levels)
    if counters or grid.is_uneven:
        amounts, missing = _between_readings(plan, rows, unknown, counters, grid)
    else:
        amounts = {role: grid.placed(_scaled(plan.fields[role], rows[role], grid)) for role in rows}
        missing = ~grid.placed(~unknown)
        if grid.places is not None and (shared := np.count_nonzero(np.diff(grid.places) == 0)):
            warn(f"{shared:,} row(s) of {name} come early, and joined the interval before")
            readings = np.maximum(grid.placed((~unknown).astype(np.int64)), 1)
            rates = (role for role in rows if plan.fields[role].unit.is_rate)
            amounts |= {role: amounts[role] / readings for role in rates}
    if gaps := int(np.count_nonzero(missing)):
        window = f"; {option('start')} and {option('stop')} keep a part" * (gaps > len(unknown))
        warn(
            f"{gaps:,} interval(s) have no row or no value in {name}, and are marked as missing"
            + window
        )
    if flagged.any() and not counters and not grid.is_uneven:
        missing |= grid.placed(flagged)

    counts, volumes = (
        _whole(amounts[role], f"{plan.fields[role].column} of {name}") if role in amounts else None
        for role in ("count", "size")
    )
    if counts is not None and settings.packet_size is not None:
        if int(counts.max()) * settings.packet_size > MAX_VALUE:
            raise BurstkitError(f"the counts in {name} times packet_size exceed {MAX_VALUE:,}")
        volumes = counts * settings.packet_size
    first_ns = 0 if times is None else int(times[0])
    first_ns -= grid.interval_ns * plan.table.stamps_end_intervals
    start_ns = dated(plan.table.start_ns, first_ns)
    origin = Origin(start_ns=start_ns, timezone=zone, missing=missing if missing.any() else None)
    read_as = plan.describe()
    if numbers_rows(plan, settings):
        read_as["time"] = f"{plan.fields['time'].column}, which numbers the rows"
    for role in counters:
        read_as["packets" if role == "count" else "bytes"] += ", as a running counter"
    series = Series._unchecked(counts, volumes, grid.interval_ns, origin)
    return Content(name, plan.table.format, series, read_as=read_as)


def _gathered(plan: Plan, batches: Iterable[Batch]) -> Arrays:
    piles = {role: Pile(np.uint64) for role in plan.fields if role != "date"}
    piles |= {"unknown": Pile(bool)} | ({"time": Pile(np.int64)} if "time" in piles else {})
    for batch in batches:
        unknown = np.zeros(len(next(iter(batch.values())).values), bool)
        for role, cells in batch.items():
            piles[role].add(cells.values)
            if cells.unknown is not None:
                unknown |= cells.unknown
        piles["unknown"].add(unknown)
        if piles["unknown"].length > MAX_INTERVALS:
            raise BurstkitError(
                f"{plan.table.name} has more than the limit of {MAX_INTERVALS:,} intervals"
            )
    if not piles["unknown"].length:
        raise BurstkitError(f"{plan.table.name} has no rows of data")
    return {role: pile.finish() for role, pile in piles.items()}


def _ends_in_total(values: NDArray[Any]) -> bool:
    """As iperf's reports do, with nothing to mark the row."""
    last, others = float(values[-1]), values[:-1]
    if len(others) < 4 or last <= 3 * float(others[-4:].max()) or last <= 3 * float(others.max()):
        return False
    return abs(float(others.sum(dtype=np.float64)) / last - 1) < 1e-3


def _is_cumulative(name: str, each: Field, values: NDArray[Any], settings: Settings) -> bool:
    subject = f"{each.column} of {name}"
    if settings.cumulative and each.unit.is_rate:
        raise BurstkitError(
            f"{subject} is a rate, so it is no running counter; leave {option('cumulative')} out, "
            f"or give a {option('unit')} such as bytes"
        )
    if settings.cumulative is not None or each.unit.is_rate:
        return bool(settings.cumulative)
    yes, no = option("cumulative", True), "cumulative=False (--no-cumulative)"
    verdict = is_counter(values, each.column.name)
    if verdict:
        warn(f"{subject} keeps rising, and was read as a running counter; say {yes} or {no}")
    elif verdict is None:
        warn(f"{subject} only rises, but was read as the amount in each row; say {yes} or {no}")
    elif SNMP_NAME.search(" ".join(words(each.column.name or ""))) and not settings.unit:
        raise BurstkitError(
            f"{subject} has the name of a counter but often falls; say {yes} if it wraps that "
            f"often, {no} for bytes in each row, or {option('unit', 'B/s')} for a rate"
        )
    return bool(verdict)


def _scaled(each: Field, values: NDArray[Any], grid: Grid) -> NDArray[Any]:
    factor = each.unit.factor or 1.0
    if each.unit.seconds:
        factor *= grid.interval_ns / NS_PER_SECOND / each.unit.seconds
    return values if factor == 1 else values * factor


def _between_readings(
    plan: Plan, rows: Arrays, unknown: NDArray[np.bool_], counters: list[str], grid: Grid
) -> tuple[Arrays, NDArray[np.bool_]]:
    """What came between each reading and the next, shared among the intervals between them."""
    name, known = plan.table.name, ~unknown
    for role in counters:  # a failed poll may be logged as 0
        values = rows[role]
        known[1:-1] &= ~((values[1:-1] == 0) & (values[:-2] > 0) & (values[2:] >= values[:-2]))
    places = grid.positions[known]
    if len(places) < 2 or not grid.length - 1:
        raise BurstkitError(f"{name} needs two readings or more to show what came between them")
    widths = np.diff(places)
    unsure = widths > (2.5 if grid.is_uneven else 1)
    amounts = {}
    for role, values in rows.items():
        each, steps = plan.fields[role], values[known][1:]
        if role in counters:
            steps, lost, wraps, restarts = increases(values[known], np.maximum(widths, 0.5))
            unsure |= lost
            if wraps or restarts:
                warn(
                    f"{each.column} of {name} wrapped {wraps:,} and restarted {restarts:,} time(s)"
                )
        elif each.unit.is_rate:
            steps = steps * widths
        amounts[role] = grid.shared(_scaled(each, steps, grid), places)
    centres = np.arange(grid.length - 1) + 0.5
    return amounts, np.concatenate(([True], unsure, [True]))[np.searchsorted(places, centres)]


def _whole(amounts: NDArray[Any], subject: str) -> NDArray[np.int64]:
    """Whole numbers with the same total: each fraction is carried on to the next interval."""
    if not amounts.max() <= MAX_VALUE:
        raise BurstkitError(
            f"{subject} gives {amounts.max():.3g} for one interval, past the limit of "
            f"{MAX_VALUE:,}; if it is a running counter, say {option('cumulative', True)}"
        )
    if amounts.dtype.kind != "f":
        return amounts.view(np.int64)
    whole = np.floor(amounts)
    carried = np.diff(np.floor(np.cumsum(amounts - whole) + 0.5), prepend=0)
    return np.asarray((whole + carried).astype(np.int64))
