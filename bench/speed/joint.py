"""The joint model's packets, and the time that auto takes."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, data_dir, peak_megabytes
from bench.workloads import aggregate_trace, packet_row, thread_row

_MOST_SORTS = 395  # 4.7 s, where a sort takes 11.8 ms


def _fit_afresh(trace: bk.Trace, model: str, **options: int) -> bk.Model:
    """A Trace caches what it has measured, which must not pass from one fit to the next."""
    return bk.fit(bk.Trace.from_ns(trace.times_ns, trace.sizes), model, **options)


def rows() -> Iterator[Row]:
    model = bk.fit(aggregate_trace(), "joint")
    video = bk.fit(bk.read(data_dir() / "traces/youtube-tcp.pcap.gz"), "joint")
    centre = bk.fit(bk.read(data_dir() / "traces/datacentre.pcap.xz"))
    yield packet_row("The default model's packets, data centre", centre, 1)
    yield packet_row("`joint` packets, Ethernet LAN", model, 1)
    yield packet_row("`joint` packets, video stream", video, 1)
    yield packet_row("`joint` packets, sampler 1", model._with(sampler=1), 3)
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

    source = bk.fit(million, "joint")
    tenfold = source.generate(10 * million.duration, seed=1)
    one, two = best_seconds(
        lambda: _fit_afresh(tenfold, "auto"),
        lambda: _fit_afresh(tenfold, "auto", threads=2),
        repeats=2,
    )
    path_name = "`auto`, ten million packets"
    yield Row(path_name, "a million", one, auto, "s", "time", 10)
    yield Row(path_name, beside, one, sort, "s", "time", _MOST_SORTS)
    yield Row(f"{path_name}, two threads", "one thread", two, one, "s", "speed", 1.8)
    yield from _memory_rows(source, million.duration)


def _memory_rows(source: bk.Model, million_seconds: float) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        source.save(path := Path(folder, "model.json"))
        start = f"import burstkit as bk; model = bk.load({str(path)!r}); span = {million_seconds}; "
        whole, short, long = (
            peak_megabytes(f"{start}bk.fit(model.{packets})")
            for packets in (
                "generate(10 * span, 1)",
                "stream(1, 20 * span)",
                "stream(1, 200 * span)",
            )
        )
    yield Row("`auto`, ten million packets, peak memory", "", whole, None, "MB", "amount", 315)
    path_name = "`auto`, 200 million packets in chunks, peak memory"
    yield Row(path_name, "20 million", long, short, "MB", "size", 1.2)
