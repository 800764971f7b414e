"""The joint model's packets, and the time that auto takes."""

from collections.abc import Iterator

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, data_dir
from bench.workloads import aggregate_trace, packet_row, thread_row


def _fit_afresh(trace: bk.Trace, model: str) -> bk.Model:
    """A Trace caches what it has measured, which must not pass from one fit to the next."""
    return bk.fit(bk.Trace.from_ns(trace.times_ns, trace.sizes), model)


def rows() -> Iterator[Row]:
    model = bk.fit(aggregate_trace(), "joint")
    video = bk.fit(bk.read(data_dir() / "traces/youtube-tcp.pcap.gz"), "joint")
    yield packet_row("`joint` packets, Ethernet LAN", model, 3)
    yield packet_row("`joint` packets, video stream", video, 3)
    seconds = 2**23 / model.packet_rate
    yield thread_row("`joint` packets", lambda n: model.generate(seconds, 1, threads=n))

    path = data_dir() / "traces/bellcore-paug89-gaps.txt.gz"
    million = bk.read(path, kind="gaps", packet_size=434)
    doubles = np.random.default_rng(1).random(10**6)
    (sort,) = best_seconds(lambda: np.sort(doubles))
    joint, auto = best_seconds(
        lambda: _fit_afresh(million, "joint"), lambda: _fit_afresh(million, "auto"), repeats=2
    )
    beside = "`np.sort` of a million doubles"
    yield Row("`joint` fit, a million packets", beside, joint, sort, "s", "time")
    yield Row("`auto`, a million packets", beside, auto, sort, "s", "time", 500)

    tenfold = bk.fit(million, "joint").generate(10 * million.duration, seed=1)
    (long,) = best_seconds(lambda: _fit_afresh(tenfold, "auto"), repeats=1)
    yield Row("`auto`, ten million packets", "a million", long, auto, "s", "time", 10)
