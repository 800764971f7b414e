"""The work on a fortnight of five-minute rows, beside the same with a hundredth of the packets."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.workloads import aggregate_trace, monitoring_export

WEEK = 7 * 86400


@cache
def _bursts() -> bk.Model:
    return bk.fit(aggregate_trace(), "joint")


def _shaped_totals(data: bk.Series) -> bk.Series:
    return _bursts().shaped(data, peak_rate=1e12).series(data.duration, seed=1)


WORK: dict[str, Callable[[bk.Series], object]] = {
    "`fit`": bk.fit,
    "`analyze`": bk.analyze,
    "`compare`": partial(bk.compare, threads=1),
    "`simulate`, 20 queues": partial(
        bk.simulate, utilization=[[0.5], [0.6], [0.7], [0.9]], buffer=[1e6, 1e7, 1e8, 1e9, 1e10]
    ),
    "`forecast`, and a year of `series`": lambda data: bk.forecast(data).series(52 * WEEK, seed=1),
    "`shaped`, and its `series`": _shaped_totals,
    "`plan` for a week": partial(bk.plan, horizon=WEEK, threads=1),
}


def rows() -> Iterator[Row]:
    light, heavy = (monitoring_export(14, 1, mean=mean) for mean in (1e6, 1e8))
    for name, work in WORK.items():
        seconds = best_seconds(partial(work, heavy), partial(work, light), repeats=3)
        ours, peer = (1e3 * each for each in seconds)
        yield Row(f"{name}, 4e11 packets", "4e9 packets", ours, peer, "ms", "time", 2)
