"""One pass of traffic through many queues."""

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._core.queue import Detail
from burstkit._memory import check_fits
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.queue._fluid import caution
from burstkit.queue._links import Floats, Links, link_rates
from burstkit.queue._resolution import judge_waits
from burstkit.queue._result import COUNTS, MEASURES, QueueResult
from burstkit.queue._servers import WorkLike, queues_for
from burstkit.queue._traffic import Traffic, check_traffic, chunks_of


def simulate(
    traffic: Traffic,
    rate: ArrayLike | None = None,
    buffer: ArrayLike | None = None,
    *,
    utilization: ArrayLike | None = None,
    buffer_packets: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    tail_levels: ArrayLike | None = None,
    per_packet: bool = False,
    servers: ArrayLike | None = None,
    work: WorkLike | None = None,
    threads: int | None = 1,
) -> QueueResult:
    """Send traffic through drop-tail FIFO queues, all in one pass and in constant memory.

    A packet is admitted if the unfinished work plus its size is at most the buffer, and its wait
    ends when its service starts. Rates and buffers broadcast as NumPy arrays do.

    Parameters
    ----------
    traffic
        A Trace, or Trace chunks on one time axis, such as a model's stream. A Series flows in
        evenly through each interval, without its missing ones, which understates loss and delay.
    rate
        The link's rate in bit/s.
    buffer
        Bytes; inf, the default, is no limit.
    utilization
        In place of `rate`: the traffic's mean rate over the link's.
    buffer_packets
        In place of `buffer`: the packets that may wait, not counting the one in service.
    quantiles
        Quantiles of the wait to measure, each from 0 to 1.
    tail_levels
        Levels b, in bytes, at which to measure P(Q > b).
    per_packet
        Also keep each packet's outcome, which takes 8 bytes per packet and queue.
    servers
        Servers that share one queue, in place of a single link. Each works at `rate`, unless
        `work` is given. `buffer_packets` limits the requests that wait.
    work
        In place of `rate`: the seconds that a request keeps a server busy. It is a number, the name
        of a column, or a mapping from columns to seconds per unit, in which "size" stands for the
        sizes and "constant" for 1.
    threads
        Threads that share the queues; None is all processors. No result depends on it.

    Examples
    --------
    >>> burst = Trace([0.0, 0.0, 0.0, 0.005], 1000)
    >>> result = simulate(burst, rate=8e6, buffer=[2000, float("inf")])
    >>> result.loss_ratio, result.max_wait
    (array([0.25, 0.  ]), array([0.001, 0.002]))
    >>> simulate(burst, rate=8e6, buffer_packets=1, per_packet=True).dropped
    array([False, False,  True, False])
    >>> simulate(burst, servers=[2, 3], work={"constant": 0.001, "size": 1e-6}).max_wait
    array([0.002, 0.   ])
    """
    check_traffic(traffic)
    links = queues_for(traffic, rate, utilization, buffer, buffer_packets, servers, work)
    links = links.probing(quantiles, tail_levels)
    result = measure(links, traffic, _checks.thread_count(threads), per_packet)
    judge_waits([result], known_load(traffic, links))
    return result


def unlimited_run(
    traffic: Traffic, rate: ArrayLike, tail_levels: ArrayLike | None = None, threads: int | None = 1
) -> QueueResult:
    """`simulate` with no buffer limit and no warnings, to compare runs of the same length."""
    links = Links.of(link_rates(traffic, rate, None)).probing(None, tail_levels)
    return measure(links, traffic, _checks.thread_count(threads))


def known_load(traffic: Traffic, links: Links) -> Floats | float:
    """The long-run load, if the traffic is a model's stream; one run may fall short of it."""
    if isinstance(traffic, Trace) or not hasattr(traffic, "seed"):
        return 0.0
    return np.nan_to_num(getattr(traffic, "bit_rate", 0) / links.rate / links.servers)


def measure(
    links: Links, traffic: Traffic, threads: int = 1, per_packet: bool = False
) -> QueueResult:
    """One pass of checked traffic through the queues."""
    if per_packet:
        sweep = links.open(Detail.per_packet, threads)
        # Joined first, so that the waits, which are the larger part, are never copied.
        trace = _joined(traffic, links.rate.size)
        waits = sweep.offer(*links.arrays(trace._rows)).reshape(*links.rate.shape, len(trace))
        stats, outcomes = sweep.stats(), (trace, waits, getattr(links, "work", None))
    else:
        stats, outcomes = links.run(traffic, Detail.summary, threads), None
    return QueueResult(
        rate=links.rate[()],
        buffer=links.buffer[()],
        buffer_packets=links.buffer_packets[()],
        servers=links.servers.astype(np.int64)[()],
        quantiles=np.array(links.quantiles),
        tail_levels=np.array(links.tail_levels),
        packets=stats[0].packets,
        bytes=stats[0].bytes,
        note=caution(traffic) if isinstance(traffic, Series) else "",
        _duration=stats[0].duration,
        _resolved_quantile=links.figure(stats, "resolved_quantile")[()],
        _per_packet=outcomes,
        **{name: links.figure(stats, name)[()] for name in (*COUNTS, *MEASURES)},
    )


def _joined(traffic: Traffic, queues: int) -> Trace:
    """All the packets, if there is room for their outcomes at so many queues."""
    chunks, packets = [], 0
    # Chunks are held, and then joined: twice 12 bytes a packet.
    packet_bytes = 8 * queues + (0 if isinstance(traffic, Trace) else 24)
    remedy = "drop per_packet=True; quantiles= and tail_levels= work on a stream of any length"
    for chunk in chunks_of(traffic):
        packets += len(chunk)
        check_fits(packets * packet_bytes, f"the outcomes of {packets:,} packets", remedy)
        chunks.append(chunk)
    return chunks[0] if len(chunks) == 1 else Trace.concatenate(chunks)
