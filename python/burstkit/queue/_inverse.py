"""The buffer, rate or number of servers that holds loss or delay to a target."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._core.queue import MAX_SERVERS
from burstkit._errors import BurstkitError
from burstkit.queue._links import (
    MAX_RATE,
    MIN_RATE,
    UNLIMITED,
    Floats,
    Links,
    broadcast,
    buffer_limits,
    link_rates,
    numbers,
)
from burstkit.queue._losses import Losses
from burstkit.queue._replicas import runs_of
from burstkit.queue._resolution import judge_answers, judge_waits
from burstkit.queue._search import Between, ratio_steps, search, whole_steps
from burstkit.queue._servers import Pools, WorkLike, queues_for
from burstkit.queue._simulate import measure
from burstkit.queue._traffic import Seeds, Traffic, TrafficModel

MAX_QUESTIONS = 1024
_RATE_TOLERANCE = 1e-4
_UNITS = ("packets", "bytes")


def buffer_for_loss(
    traffic: Traffic | TrafficModel,
    loss: ArrayLike,
    *,
    rate: ArrayLike | None = None,
    utilization: ArrayLike | None = None,
    unit: str = "bytes",
    loss_of: str = "packets",
    duration: _checks.Seconds | None = None,
    seeds: Seeds | None = None,
    load: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Floats:
    """The buffer that holds loss to a target: it meets the target, and one unit less does not.

    With packets of mixed sizes, loss does not always fall as the buffer grows, so a buffer nearby
    may cross the target too. A warning says if the run has too few episodes of loss to support the
    answer, and how long a run would do.

    Parameters
    ----------
    traffic
        A Trace, chunks that can be read several times, or a model. A model's loss is its mean over
        seeds.
    loss
        The target ratio, from 0 to 1. It broadcasts with the rates.
    rate, utilization
        The link, as for `simulate`.
    unit
        "bytes" answers with a `buffer`, "packets" with a `buffer_packets`.
    loss_of
        Whether the target is for "packets" or for "bytes".
    duration, seeds, load, executor
        For a model only, as for `simulate_model`.
    threads
        None is all processors.

    Examples
    --------
    >>> from burstkit import Trace
    >>> burst = Trace(np.zeros(10), 1000)
    >>> buffer_for_loss(burst, [0.2, 0], rate=1e6)
    array([ 8000., 10000.])
    """
    in_packets = _checks.choice("unit", unit, _UNITS) == "packets"
    of_bytes = _checks.choice("loss_of", loss_of, _UNITS) == "bytes"
    runs = runs_of(traffic, duration, seeds, load, threads, executor)
    targets, rates = _questions(loss, rate=link_rates(runs.sample(), rate, utilization))

    def links_at(buffers: Floats, rows: int | slice) -> Links:
        limits = (UNLIMITED, np.floor(buffers)) if in_packets else (buffers, UNLIMITED)
        return Links.of(rates.reshape(-1, 1)[rows], *limits)

    # Long limits in packets are not simulated in lanes, so fewer in more passes are quicker.
    ladder = np.concatenate(([0], np.exp2(np.arange(4, 53, 6 if in_packets else 2))))
    between = partial(whole_steps, 4 if in_packets else 16)
    losses = Losses(runs)
    if not in_packets:
        losses.keep(float(rates.min()), float(targets.max()))
    return _least(losses, links_at, targets, of_bytes, ladder, between, "buffer")


def rate_for_loss(
    traffic: Traffic | TrafficModel,
    loss: ArrayLike,
    *,
    buffer: ArrayLike | None = None,
    buffer_packets: ArrayLike | None = None,
    loss_of: str = "packets",
    duration: _checks.Seconds | None = None,
    seeds: Seeds | None = None,
    load: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Floats:
    """The rate in bit/s that holds loss to a target, to within 0.01% and on the safe side.

    It is 0 if the buffer is so large that the target is met with no service at all. The options
    are those of `buffer_for_loss`, with `buffer` or `buffer_packets` in place of the rate.

    Examples
    --------
    >>> from burstkit import Trace
    >>> steady = Trace(np.arange(100) / 1000, 1000)
    >>> float(rate_for_loss(steady, 0, buffer=1000).round(-4))
    8000000.0
    """
    if buffer is None and buffer_packets is None:
        raise BurstkitError("give either buffer= (bytes) or buffer_packets=")
    of_bytes = _checks.choice("loss_of", loss_of, _UNITS) == "bytes"
    runs = runs_of(traffic, duration, seeds, load, threads, executor)
    in_bytes, in_packets = buffer_limits(buffer, buffer_packets)
    targets, in_bytes, in_packets = _questions(loss, buffer=in_bytes, buffer_packets=in_packets)

    def links_at(rates: Floats, rows: int | slice) -> Links:
        limits = (limit.reshape(-1, 1)[rows] for limit in (in_bytes, in_packets))
        return Links.of(np.maximum(rates, MIN_RATE), *limits)

    ladder, between = np.geomspace(MIN_RATE, MAX_RATE, 16), partial(ratio_steps, _RATE_TOLERANCE)
    rates = _least(Losses(runs), links_at, targets, of_bytes, ladder, between, "rate")
    return rates * (rates > MIN_RATE)


def servers_for_delay(
    traffic: Traffic | TrafficModel,
    delay: _checks.Seconds,
    *,
    work: WorkLike | None = None,
    rate: float | None = None,
    quantile: float = 0.99,
    duration: _checks.Seconds | None = None,
    seeds: Seeds | None = None,
    load: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> int:
    """The fewest servers that keep a quantile of the wait within `delay` seconds.

    `work` or `rate` says how long a request takes, as for `simulate`. The other options are those
    of `buffer_for_loss`. For a model, the share of late requests is averaged over the seeds.

    Examples
    --------
    >>> from burstkit import Trace
    >>> steady = Trace(np.arange(1000) / 10, 100)
    >>> servers_for_delay(steady, 0.2, work=0.75)
    8
    """
    delay = _checks.number("delay", delay, allow_zero=True)
    share = late_share(quantile)
    runs = runs_of(traffic, duration, seeds, load, threads, executor, needs_packets=True)
    if rate is not None:
        rate = _checks.number("rate", rate)

    def pools(servers: Floats) -> Pools:
        made = queues_for(runs.sample(), rate, None, None, None, servers, work)
        return replace(cast(Pools, made), deadline=delay)

    def late(servers: Floats) -> Floats:
        shares = np.mean(runs.map(partial(pools(servers).late, threads=runs.threads_each)), axis=0)
        if shares.min() > share:
            raise BurstkitError(f"{MAX_SERVERS:,} servers are too few; work is given in seconds")
        return np.asarray(shares)

    ladder = np.geomspace(1, MAX_SERVERS, 6).round()
    _, servers = search(late, np.array(share), ladder, partial(whole_steps, 4), "number of servers")
    judge_waits(runs.map(partial(measure, pools(servers).probing([quantile], None))), 0)
    return int(servers)


def late_share(quantile: float) -> float:
    """The share that may wait longer than a quantile; 1 - 0.9 would be a shade under a tenth."""
    if _checks.number("quantile", quantile) > 1:
        raise BurstkitError(f"quantile must be at most 1, such as 0.99; not {quantile}")
    return round(1 - quantile, 15)


def _least(
    losses: Losses,
    links_at: Callable[[Floats, int | slice], Links],
    targets: Floats,
    of_bytes: bool,
    ladder: Floats,
    between: Between,
    what: str,
) -> Floats:
    """Search for what holds the mean loss to each target, and judge the answers."""

    def mean_losses(candidates: Floats) -> Floats:
        links, most = links_at(candidates, slice(None)), targets.reshape(-1, 1)
        tally = losses.tally(links, lambda some: some.mean_loss(of_bytes) <= most)
        return tally.mean_loss(of_bytes)

    short, enough = search(mean_losses, targets, ladder, between, what)
    judge_answers(losses, links_at, short, targets, of_bytes)
    return enough[()]


def _questions(loss: ArrayLike, **given: Floats) -> list[Floats]:
    arrays = broadcast(loss=numbers("loss", loss, 0, 1), **given)
    if arrays[0].size > MAX_QUESTIONS:
        raise BurstkitError(f"ask at most {MAX_QUESTIONS:,} questions at a time")
    return arrays
