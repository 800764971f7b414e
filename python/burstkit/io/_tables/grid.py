"""Finds the interval of a series from its stamps, which may jitter, come late or be missing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._binning import check_interval_count
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit.io._content import format_ns
from burstkit.io._options import Settings, option
from burstkit.io._tables.plan import Plan

_MOST_OFF_BEAT = 0.25  # the share of steps that may be far from any multiple of the interval


@dataclass(frozen=True)
class Grid:
    """Intervals, and where each row lies among them."""

    interval_ns: int
    length: int
    places: NDArray[Any] | None = None  # in intervals from the first row; None if one each
    is_uneven: bool = False  # the places are not whole

    @cached_property
    def positions(self) -> NDArray[Any]:
        return np.arange(self.length) if self.places is None else self.places

    def placed(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each row's value in its interval, and zero in those that have no row."""
        if self.places is None:
            return values
        placed = np.zeros(self.length, values.dtype)
        np.add.at(placed, self.places, values)
        return placed

    def shared(self, amounts: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
        """Share what came between each place and the next evenly among the intervals there."""
        if len(places) == self.length and (np.diff(places) == 1).all():
            return amounts
        totals = np.concatenate(([0], np.cumsum(amounts, dtype=np.float64)))
        return np.maximum(np.diff(np.interp(np.arange(self.length), places, totals)), 0)


def in_order(
    plan: Plan, times: NDArray[np.int64], rows: dict[str, NDArray[Any]]
) -> tuple[NDArray[np.int64], Any]:
    """The times in order, and the index of their rows. Only a few neighbours may share a stamp."""
    if (times[1:] > times[:-1]).all():
        return times, slice(None)
    name, order = plan.table.name, np.argsort(times, kind="stable")
    times = _spread_into_holes(times[order], name)
    repeats = np.flatnonzero(np.diff(times) == 0)
    first, second = order[repeats], order[repeats + 1]
    differ = any((values[first] != values[second]).any() for values in rows.values())
    if not differ and 20 * len(repeats) <= len(times):
        if len(repeats):
            warn(f"skipped {len(repeats):,} row(s) of {name} that repeat an earlier one")
        return np.delete(times, repeats + 1), np.delete(order, repeats + 1)
    # A logger that polls about once a second, and writes whole seconds, repeats one now and then.
    is_coarse = np.median(np.diff(times)) == NS_PER_SECOND and (second - first == 1).all()
    if is_coarse and 5 * len(repeats) <= len(times):
        return times, order
    raise BurstkitError(
        f"{name} should have one row for each interval, but data row {second.min() + 1:,} has "
        f"the time of an earlier one; {_remedy(plan, times[repeats])}"
    )


def _spread_into_holes(times: NDArray[np.int64], name: str) -> NDArray[np.int64]:
    """Rows that were held up, or fell in an hour that the clocks skipped, share the next stamp."""
    stamps, starts, counts = np.unique(times, return_index=True, return_counts=True)
    steps = np.diff(stamps)
    if len(steps) < 3 or np.median(counts) > 1:
        return times
    usual = int(np.median(steps))
    fits = (counts[1:] > 1) & (np.abs(steps / usual - counts[1:] - 0.25) < 0.75)
    for hole in np.flatnonzero(fits).tolist():
        piled = times[starts[hole + 1] :][: counts[hole + 1]]
        piled[:] = np.minimum(piled, stamps[hole] + usual * np.arange(1, len(piled) + 1))
    if fits.any():
        warn(
            f"{counts[1:][fits].sum():,} rows of {name} share a stamp after a hole of as many "
            "intervals, and were spread over it"
        )
    return times


def _remedy(plan: Plan, repeated_ns: NDArray[np.int64]) -> str:
    time = plan.fields["time"].column
    free = [c for c in plan.table.columns if c not in plan.columns and not c.is_blank]
    few = [c for c in free if c.numbers is None or 2 * len(set(c.cells)) <= len(c.cells)]
    labels = sorted(few or free, key=lambda c: (c.numbers is not None, len(set(c.cells)) == 1))
    label = replace(plan.table, columns=labels).series_label(time) or next(iter(labels), None)
    advice = []
    if label and 2 * len(set(label.cells)) <= max(len(label.cells), 8):
        key, values = label.name or label.index + 1, [*dict.fromkeys(label.cells)]
        advice.append(
            f"if it holds several series, choose one with {option('where')}, as in --where "
            f"{key}={values[0]}" + f", among {', '.join(values[:8])}" * (len(values) > 1)
        )
    hours = repeated_ns // (3600 * NS_PER_SECOND) % 24
    if time.is_date_time and np.ptp(hours) == 0 and not 4 < hours[0] < 23:
        advice.append(f"if the clocks went back there, give the {option('timezone')}")
    return "; ".join([*advice, f"if its rows are packets, say {option('kind', 'times')}"])


def numbers_rows(plan: Plan, settings: Settings) -> bool:
    """Whether the times give only the order of the rows, and not the length of an interval."""
    time, is_named = plan.fields.get("time"), settings.time_unit or settings.time_column
    return bool(time and not is_named and time.time_unit == "s" and time.column.numbers_rows)


def find_grid(
    plan: Plan, times: NDArray[np.int64] | None, rows: int, settings: Settings, may_be_uneven: bool
) -> Grid:
    """The times are in order. Counters and rates can be shared out however unevenly they came."""
    name, given_ns = plan.table.name, settings.interval_ns or plan.table.interval_ns
    grid = Grid(0, rows)
    if times is not None and rows > 1:
        is_new = np.append(True, times[1:] != times[:-1])
        grid = _grid_of(name, times if is_new.all() else times[is_new], may_be_uneven, given_ns)
        if not is_new.all():
            grid = replace(grid, places=grid.positions[np.cumsum(is_new) - 1])
        step_ns = 0 if numbers_rows(plan, settings) else grid.interval_ns
        if step_ns and given_ns and abs(given_ns - step_ns) > step_ns / 100:
            warn(
                f"the rows of {name} are {format_ns(step_ns)} apart, but each was taken to be "
                f"{format_ns(given_ns)}, as {option('interval')} says"
            )
        given_ns = given_ns or step_ns
    if not given_ns:
        warn(f"{name} does not say how long an interval is; 1 s stands in for {option('interval')}")
    return Grid(given_ns or NS_PER_SECOND, grid.length, grid.places, grid.is_uneven)


def _grid_of(
    name: str, times: NDArray[np.int64], may_be_uneven: bool, given_ns: int | None
) -> Grid:
    steps, span_ns = np.diff(times), int(times[-1]) - int(times[0])
    if steps.min() == steps.max():
        return Grid(int(steps[0]), len(times))
    # The usual step is the interval, unless most rows are missing.
    low, median = np.quantile(steps, [0.25, 0.5], method="lower")
    late = 2 * (len(steps) > 4)  # one late poll spoils two steps
    for guess in (median, low, steps.min()):
        multiples = steps / steps[np.abs(steps / guess - 1) <= 0.3].mean()
        off_beat = np.abs(multiples - np.maximum(np.rint(multiples), 1)) > 0.2
        few_are_short = (multiples < 0.7).sum() <= max(len(steps) / 20, late / 2)
        if few_are_short and off_beat.sum() <= max(_MOST_OFF_BEAT * len(steps), late):
            break
    else:
        if not may_be_uneven:
            row = int(np.argmax(off_beat))
            raise BurstkitError(
                f"{name} should have one row for each interval, but data row {row + 2:,} comes "
                f"{format_ns(steps[row])} after the one before, and the usual step is "
                f"{format_ns(median)}; if its rows are packets, say {option('kind', 'times')}"
            )
        intervals = max(round(span_ns / (given_ns or int(median))), 1)
        check_interval_count(intervals, span_ns // intervals)
        step_ns = max(round(span_ns / intervals), 1)
        warn(f"{name} has uneven rows, which were shared among intervals of {format_ns(step_ns)}")
        return Grid(step_ns, intervals + 1, (times - times[0]) / span_ns * intervals, True)

    check_interval_count(int(multiples.sum()), int(guess))
    whole = np.rint(multiples).astype(np.int64)
    very_late = np.flatnonzero((whole[1:] == 0) & (whole[:-1] > 1))  # and the next was on time
    whole[very_late] -= 1
    whole[very_late + 1] += 1
    places = np.concatenate(([0], np.cumsum(whole)))
    intervals = int(places[-1])
    on_beat = ~off_beat & (whole > 0)
    usual_ns = steps[on_beat].sum() / whole[on_beat].sum() if on_beat.any() else guess
    seconds_ns = round(usual_ns / NS_PER_SECOND) * NS_PER_SECOND
    # Polls aim at whole seconds, but if they drift the mean keeps the time of day right.
    is_near = abs(seconds_ns - usual_ns) < usual_ns / 50
    fits = is_near and abs(seconds_ns * intervals - span_ns) <= seconds_ns / 2
    return Grid(seconds_ns if fits else round(span_ns / intervals), intervals + 1, places)
