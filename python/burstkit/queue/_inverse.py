"""The buffer, or the rate, that holds loss to a target.

Each pass over the traffic tries a row of candidates per question, and narrows the question to the
step at which loss first meets the target. Sweeps are cheap, so a few passes replace a bisection.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.queue._links import (
    MAX_RATE,
    MIN_RATE,
    Floats,
    Links,
    broadcast,
    buffer_limits,
    link_rates,
    numbers,
)
from burstkit.queue._replicas import Replay, Replicas, runs_of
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
    duration: float | None = None,
    seeds: Seeds | None = None,
    load: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Floats:
    """The buffer that holds loss to a target: it meets the target, and one unit less does not.

    With packets of mixed sizes, loss does not always fall as the buffer grows, so a buffer nearby
    may cross the target too.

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
    runs, threads = runs_of(traffic, duration, seeds, load, threads, executor)
    targets, rates = _questions(loss, rate=link_rates(runs.sample(), rate, utilization))

    def losses(buffers: Floats) -> Floats:
        limits = (np.array(np.inf), buffers) if in_packets else (buffers, None)
        return _mean_loss(runs, Links.of(rates.reshape(-1, 1), *limits), threads, loss_of)

    # Packet limits are not simulated in lanes, so fewer candidates in more passes are quicker.
    ladder = np.concatenate(([0], np.exp2(np.arange(4, 53, 6 if in_packets else 2))))
    steps = 4 if in_packets else 16
    return _search(losses, targets, ladder, partial(_whole_steps, steps), "buffer")


def rate_for_loss(
    traffic: Traffic | TrafficModel,
    loss: ArrayLike,
    *,
    buffer: ArrayLike | None = None,
    buffer_packets: ArrayLike | None = None,
    loss_of: str = "packets",
    duration: float | None = None,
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
    runs, threads = runs_of(traffic, duration, seeds, load, threads, executor)
    in_bytes, in_packets = buffer_limits(buffer, buffer_packets)
    targets, in_bytes, in_packets = _questions(loss, buffer=in_bytes, buffer_packets=in_packets)

    def losses(rates: Floats) -> Floats:
        links = Links.of(rates, in_bytes.reshape(-1, 1), in_packets.reshape(-1, 1))
        return _mean_loss(runs, links, threads, loss_of)

    rates = _search(losses, targets, np.geomspace(MIN_RATE, MAX_RATE, 16), _ratio_steps, "rate")
    return rates * (rates > MIN_RATE)


def _mean_loss(runs: Replicas | Replay, links: Links, threads: int, loss_of: str) -> Floats:
    of_bytes = _checks.choice("loss_of", loss_of, _UNITS) == "bytes"
    losses = runs.map(partial(links.loss, threads=threads, of_bytes=of_bytes))
    return np.asarray(np.mean(losses, axis=0))


def _questions(loss: ArrayLike, **given: Floats) -> list[Floats]:
    arrays = broadcast(loss=numbers("loss", loss, 0, 1), **given)
    if arrays[0].size > MAX_QUESTIONS:
        raise BurstkitError(f"ask at most {MAX_QUESTIONS:,} questions at a time")
    return arrays


def _whole_steps(steps: int, low: Floats, high: Floats) -> Floats | None:
    if (high - low <= 1).all():
        return None
    return np.ceil(np.linspace(low, high, steps + 1, axis=1)[:, 1:])


def _ratio_steps(low: Floats, high: Floats) -> Floats | None:
    if (high <= low * (1 + _RATE_TOLERANCE)).all():
        return None
    rates = np.geomspace(low, high, 17, axis=1)[:, 1:]
    return np.clip(rates, low[:, None], high[:, None])


def _search(
    losses: Callable[[Floats], Floats],
    targets: Floats,
    ladder: Floats,
    between: Callable[[Floats, Floats], Floats | None],
    what: str,
) -> Floats:
    """Narrow each (low, high], of which high meets its target and low does not.

    `between` gives rows of candidates that end with high, or None when all are narrow enough.
    """
    rows = np.arange(targets.size)
    low = high = np.full(targets.size, ladder[0])
    candidates: Floats | None = np.tile(ladder, (targets.size, 1))
    while candidates is not None:
        found = losses(candidates)
        meets = found <= targets.reshape(-1, 1)
        if not meets.any(axis=1).all():
            row = int(np.argmin(meets.any(axis=1)))
            raise BurstkitError(
                f"no {what} holds loss to {targets.flat[row]:g}: the least is "
                f"{found[row].min():.3g}, from packets that overflow the buffer alone or by "
                "arriving at the same instant"
            )
        first = np.argmax(meets, axis=1)
        low = np.where(first > 0, candidates[rows, first - 1], low)
        high = candidates[rows, first]
        candidates = between(low, high)
    return high.reshape(targets.shape)[()]
