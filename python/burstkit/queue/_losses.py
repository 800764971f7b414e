"""What links lose on the same runs, for a search that asks again and again."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from burstkit._checks import NS_PER_SECOND
from burstkit._core.queue import Detail, Overflows, Stats
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.queue._links import Floats, Links
from burstkit.queue._replicas import Replay, Replicas
from burstkit.queue._traffic import Traffic, chunks_of

# The packets that are kept, at 12 bytes each: of a run, for each that may be lost, and of all runs.
KEPT_AT_LEAST, KEPT_PER_LOSS, KEPT_IN_ALL = 2**20, 50, 2**23


class Tally(NamedTuple):
    """Each figure by run, and then by link."""

    loss_episodes: Floats
    lost_packets: Floats
    lost_bytes: Floats
    packets: Floats
    bytes: Floats
    duration: Floats
    loss_ratio: Floats
    byte_loss_ratio: Floats

    def mean_loss(self, of_bytes: bool) -> Floats:
        return np.asarray(np.mean(self.byte_loss_ratio if of_bytes else self.loss_ratio, axis=0))


class Losses:
    """Passes over runs, or over only their highest busy periods where those give the same answer.

    Call `keep` for that, if all the links have buffers in bytes.
    """

    def __init__(self, runs: Replicas | Replay) -> None:
        self.runs, self._floor = runs, math.inf

    def keep(self, least_rate: float, most_loss: float) -> None:
        sample = self.runs.sample()
        if isinstance(sample, Series):
            return
        if isinstance(sample, Trace):
            packets = float(len(sample))
        else:
            packets = getattr(sample, "packet_rate", 0) * (getattr(sample, "duration", 0) or 0)
        wanted = max(KEPT_AT_LEAST, int(KEPT_PER_LOSS * most_loss * packets))
        capacity = min(wanted, KEPT_IN_ALL // len(self.runs.seeds))
        self._kept = self.runs.map(partial(_keep, least_rate, capacity))
        self._floor = max(kept.floor for kept in self._kept)

    def tally(
        self, links: Links, sought: Callable[[Tally], ArrayLike], *, episodes: bool = False
    ) -> Tally:
        """Figures for rows of links, which are exact from some buffer up and else too low.

        The first link of each row that is `sought`, or failing that its last, is always exact.
        """
        if self._floor <= links.buffer.max() and self._floor < math.inf:
            tally = _stack(
                [kept.figures(links, self.runs.threads, episodes) for kept in self._kept]
            )
            found = np.full(links.rate.shape, sought(tally))
            found[:, -1] = True
            if links.buffer[np.arange(len(found)), found.argmax(axis=1)].min() >= self._floor:
                return tally
        return _stack(self.runs.map(partial(_run, links, self.runs.threads_each, episodes)))


class _Kept(NamedTuple):
    rows: Rows
    floor: float
    offered: tuple[int, int, float]  # packets, bytes and seconds of the whole run

    def figures(self, links: Links, threads: int, episodes: bool) -> Floats:
        sweep = links.open(Detail.summary if episodes else Detail.loss, threads, episodes)
        sweep.offer(*links.arrays(self.rows))
        figures = _figures(sweep.stats(), links)
        figures.T[..., 3:6] = self.offered
        figures[6:] = figures[1:3] / np.maximum(figures[3:5], 1)
        return figures


def _keep(rate: float, capacity: int, traffic: Traffic) -> _Kept:
    overflows = Overflows(rate, capacity)
    for chunk in chunks_of(traffic):
        overflows.offer(chunk.times_ns, chunk.sizes)
        if overflows.floor == math.inf:
            break
    packets, size, span_ns = overflows.offered
    return _Kept(Rows(*overflows.kept()), overflows.floor, (packets, size, span_ns / NS_PER_SECOND))


def _run(links: Links, threads: int, episodes: bool, traffic: Traffic) -> Floats:
    detail = Detail.summary if episodes else Detail.loss
    return _figures(links.run(traffic, detail, threads, episodes), links)


def _figures(stats: list[Stats], links: Links) -> Floats:
    return np.array([links.figure(stats, name) for name in Tally._fields], float)


def _stack(by_run: list[Floats]) -> Tally:
    return Tally(*np.stack(by_run, axis=1))
