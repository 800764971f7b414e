"""Several servers behind one queue, and the work that each request gives them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._core.queue import MAX_SERVERS, Detail, PoolSweep
from burstkit._errors import BurstkitError
from burstkit._memory import check_fits
from burstkit._rows import Rows
from burstkit.queue._links import Floats, Links, broadcast, buffer_limits, link_rates, whole_numbers
from burstkit.queue._traffic import Traffic

WorkLike = float | str | Mapping[str, float]

SIZE, CONSTANT = "size", "constant"


class Work:
    """Seconds of service for each request: a sum of its columns, each times a factor."""

    def __init__(self, work: WorkLike) -> None:
        if not isinstance(work, Mapping):
            work = {work: 1.0} if isinstance(work, str) else {CONSTANT: work}
        self.factors = {
            name: _checks.number(f"the work for {name!r}", seconds, allow_zero=True)
            for name, seconds in work.items()
        }
        if not any(self.factors.values()):
            raise BurstkitError("work must give some seconds, such as {'size': 1e-4}")

    def of(self, rows: Rows) -> Floats:
        terms = []
        for name, factor in self.factors.items():
            values = self._values(rows, name)
            terms.append(values if factor == 1 else values * factor)
        return np.ascontiguousarray(sum(terms[1:], terms[0]), np.float64)

    def _values(self, rows: Rows, name: str) -> Floats:
        if rows.kinds.get(name) == "number":
            return rows.columns[name].values.astype(np.float64, copy=False)
        if name in (SIZE, CONSTANT):
            return rows.sizes.astype(np.float64) if name == SIZE else np.ones(len(rows))
        known = [column for column, kind in rows.kinds.items() if kind == "number"]
        raise BurstkitError(
            f"work names {name!r}, and the traffic has no such column of numbers; it has "
            f"{', '.join([*known, SIZE])}. read(..., columns=[...]) keeps a file's other columns"
        )


@dataclass(frozen=True)
class Pools(Links):
    """With no `work`, each server is a link at `rate`. With it, the rate is NaN."""

    work: Work | None = None
    deadline: float = math.inf

    def open(self, detail: Detail, threads: int, episodes: bool = False) -> PoolSweep:
        if self.tail_levels:
            raise BurstkitError("tail_levels are bytes at one link; with servers, use quantiles")
        check_fits(16 * self.servers.sum(), f"{self.servers.sum():,.0f} servers", "ask for fewer")
        return PoolSweep(
            self.servers.astype(np.int64).ravel().tolist(),
            np.nan_to_num(self.rate / 8, nan=1.0).ravel().tolist(),
            self.buffer_packets.ravel().tolist(),
            self.deadline,
            detail == Detail.per_packet,
            self.quantiles,
            threads,
        )

    def arrays(self, rows: Rows) -> tuple[ArrayLike, ...]:
        return rows.times_ns, (self.work or Work(SIZE)).of(rows), rows.sizes

    def late(self, traffic: Traffic, threads: int) -> Floats:
        """The share of requests at each pool that wait past the deadline."""
        stats = self.run(traffic, Detail.summary, threads)
        return np.asarray(self.figure(stats, "late_packets") / stats[0].packets)


def queues_for(
    traffic: Traffic,
    rate: ArrayLike | None,
    utilization: ArrayLike | None,
    buffer: ArrayLike | None,
    buffer_packets: ArrayLike | None,
    servers: ArrayLike | None,
    work: WorkLike | None,
) -> Links:
    """The links, or pools of servers, that the arguments of `simulate` describe."""
    if servers is None and work is None:
        rates = link_rates(traffic, rate, utilization)
        return Links.of(rates, *buffer_limits(buffer, buffer_packets))
    counts = whole_numbers("servers", 1 if servers is None else servers, 1, MAX_SERVERS)
    if buffer is not None:
        raise BurstkitError("with servers, limit the requests that wait with buffer_packets=")
    if (work is None) == (rate is None and utilization is None):
        raise BurstkitError(
            "give either work=, the seconds that a request takes, or each server's rate= (bit/s)"
        )
    rates = link_rates(traffic, rate, utilization) if work is None else np.array(math.nan)
    no_limit, places = buffer_limits(None, buffer_packets)
    rates, no_limit, places, counts = broadcast(
        rate=rates, buffer=no_limit, buffer_packets=places, servers=counts
    )
    if utilization is not None:
        rates /= counts
    return Pools(rates, no_limit, places, counts, work=None if work is None else Work(work))
