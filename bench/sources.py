"""The real traffic that forecasts and plans are scored on."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import data_dir

_HOUR, _DAY = 3600, 86400


def _read(path: str, **options: Any) -> bk.Trace:
    trace = bk.read(data_dir() / path, **options)
    assert isinstance(trace, bk.Trace)
    return trace


def _part(path: str, column: str, value: str) -> bk.Trace:
    trace = _read(path, columns=[column])
    kept = np.asarray(trace.columns[column]) == value
    return bk.Trace.from_ns(trace.times_ns[kept] - trace.times_ns[kept][0], trace.sizes[kept])


def _events(counts: NDArray[np.int64], interval: int) -> bk.Trace:
    """Each count as so many requests, at random times within its interval."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return bk.Trace(np.sort(rows + np.random.default_rng(1).random(len(rows))) * interval, 1000)


def _seconds(name: str, day: int, hours: int) -> bk.Trace:
    path = data_dir() / f"series/{name}-per-second.txt.gz"
    return _events(np.loadtxt(path, np.int64, skiprows=day * _DAY, max_rows=hours * _HOUR), 1)


def _world_cup() -> bk.Trace:
    """One request in 200, for twelve hours."""
    path = data_dir() / "series/worldcup98-per-minute.csv.gz"
    counts = np.loadtxt(path, np.int64, delimiter=",", skiprows=1, usecols=1)[60 * 1440 :][:720]
    return _events(np.random.default_rng(1).binomial(counts, 1 / 200), 60)


def _film() -> bk.Trace:
    """25 frames a second, each cut into packets of up to 1,500 bytes for a link of 100 Mbit/s."""
    frames = np.loadtxt(data_dir() / "series/starwars4-frames.txt.gz", np.int64, usecols=3)
    frame = np.repeat(np.arange(len(frames)), -(-frames // 1500))
    place = np.arange(len(frame)) - np.searchsorted(frame, frame)
    return bk.Trace(frame / 25 + place * 120e-6, np.minimum(frames[frame] - 1500 * place, 1500))


Sources = dict[str, Callable[[], bk.Trace]]

# The forecast's constants were learned from these twelve.
MAIN: Sources = {
    "pAug gaps": partial(_read, "traces/bellcore-paug89-gaps.txt.gz", kind="gaps", packet_size=434),
    "pAug 100k": partial(_read, "traces/bellcore-paug89-100k.tl"),
    "Data centre": partial(_read, "traces/datacentre.pcap.xz"),
    "FTP": partial(_read, "traces/lbnl-ftp-day.csv.gz"),
    "Netflix": partial(_read, "traces/netflix.csv.gz"),
    "YouTube, TCP": partial(_read, "traces/youtube-tcp.pcap.gz"),
    "LLM code": partial(_read, "requests/azure-llm-code.csv.gz", size_column="ContextTokens"),
}
HARD: Sources = {
    "Video call": partial(_read, "traces/video-call.csv.gz"),
    "YouTube, moving": partial(_read, "traces/youtube-moving.pcap.gz"),
    "NASA web": partial(_read, "traces/nasa-http.tsv.gz"),
    "LLM chat": partial(
        _read, "requests/mooncake-conversation.jsonl.gz", size_column="input_length", time_unit="ms"
    ),
    "Disk": partial(_read, "requests/cloudphysics-io.csv.gz"),
}
# These are a test only for as long as nothing is tuned on them.
SET_ASIDE: Sources = {
    "Tweets": partial(_seconds, "tweets", day=10, hours=2),
    "World Cup": _world_cup,
    "Film": _film,
    "NASA, another day": partial(_seconds, "nasa-requests", day=20, hours=24),
    "Data centre, UDP": partial(_part, "traces/datacentre.pcap.xz", "protocol", "udp"),
    "YouTube, upstream": partial(_part, "traces/youtube-tcp.pcap.gz", "direction", "out"),
    "Disk, reads": partial(_part, "requests/cloudphysics-io.csv.gz", "op", "28"),
}


@cache
def real_trace(name: str) -> bk.Trace:
    return (MAIN | HARD | SET_ASIDE)[name]()
