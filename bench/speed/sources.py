"""The models of many sources: ON/OFF and M/G/infinity."""

import warnings
from collections.abc import Iterator

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.workloads import aggregate_trace, packet_row, thread_row
from burstkit.models import MGInfinity, OnOff, OnOffLevel


def rows() -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        onoff, mginf = (bk.fit(aggregate_trace(), name) for name in ("onoff", "mginf"))
    preset = OnOff.preset()
    single = OnOff(1000, OnOffLevel(0.001, 1.5, 0.1), peak_rate=1e7)
    yield packet_row("ON/OFF packets, the paper's parameters", preset, 3)
    yield packet_row("ON/OFF packets, fitted", onoff, 3)
    yield packet_row("ON/OFF packets, single level", single, 3)

    # The same sessions at the same rate, spread over a million times the sources.
    on = preset.session
    rest = (on.mean_on + on.mean_off) * 10**6 - on.mean_on
    session = OnOffLevel(on.min_on, on.shape, rest)
    crowd = OnOff(10**9, session, preset.burst, peak_rate=preset.peak_rate, sizes=1500)
    seconds = 2**22 / preset.packet_rate
    many, few = best_seconds(
        lambda: crowd.generate(seconds, 1), lambda: preset.generate(seconds, 1)
    )
    path = "ON/OFF, 10^9 sources"
    yield Row(path, "1,000 sources at the same rate", 1e3 * many, 1e3 * few, "ms", "time")

    paper = MGInfinity(25, levels=8)
    yield packet_row("M/G/∞ packets, the paper's parameters", paper, 0.6)
    yield packet_row("M/G/∞ packets, fitted", mginf, 0.6)
    seconds = 2**25 / mginf.packet_rate
    yield thread_row("M/G/∞ packets", lambda n: mginf.generate(seconds, 1, threads=n))
