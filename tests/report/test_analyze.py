import json

import numpy as np
import pytest

import burstkit as bk
from support.scaling import fgn


def test_a_cascade_is_long_range_dependent_and_multifractal(bursty):
    profile = bk.analyze(bursty, interval=0.01)
    summary = profile.summary()
    assert summary["Traffic"].startswith(f"{len(bursty):,} packets in 41 s")
    assert summary["Memory"].startswith("long-range dependent")
    assert summary["Scaling"].startswith("multifractal")
    assert len(str(profile).splitlines()) < 12
    document = json.loads(json.dumps(profile.to_dict(), allow_nan=False))
    assert document["bytes"] == bursty.total_bytes
    assert document["hurst"]["value"] == bk.hurst(bursty.bin(0.01), warn=False).value


@pytest.mark.parametrize(
    ("values", "memory"),
    [
        (fgn(0.5, 2**13), "not shown to be long-range dependent"),
        (fgn(0.25, 2**13), "more regular than Poisson"),
        (fgn(0.5, 2**13).cumsum(), "not stationary"),
    ],
)
def test_kinds_of_memory(values, memory):
    assert bk.analyze(values).summary()["Memory"].startswith(memory)


def test_caveats_are_part_of_the_text_and_are_not_warnings():
    sizes = np.random.default_rng(1).poisson(5000, 8000)
    sizes[2000:3000] = 0
    text = str(bk.analyze(bk.Series(interval=0.04, bytes=sizes)))
    assert "35 MB in 5.33 min" in text
    assert "Caution  possible outage" in text


def test_a_hundred_packets_are_analysed_with_a_caution():
    trace = bk.Trace(np.sort(np.random.default_rng(1).uniform(0, 0.03, 100)), 100)
    profile = bk.analyze(trace)
    assert (profile.interval, profile.caveats[0].kind) == (1e-4, "short")


def test_a_video_stream_is_on_and_off(data_dir):
    profile = bk.analyze(bk.read(data_dir / "traces/youtube-tcp.pcap.gz"))
    assert profile.summary()["Bursts"].startswith("on and off")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (bk.Trace([], []), {}, "too short"),
        (bk.Trace([0, 1, 3], 60), {}, r"too short: it has 3 interval.* of 1 s and this needs 44"),
        (bk.Series([4] * 1000), {}, "constant"),
        (bk.Series([1, 2] * 500), {"interval": 2}, "aggregate"),
    ],
)
def test_what_cannot_be_analysed(data, options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.analyze(data, **options)


def test_the_rate_is_over_the_intervals_that_were_measured():
    counts, missing = np.random.default_rng(1).poisson(100, 4000), np.arange(4000) >= 2000
    summary = bk.analyze(bk.Series(counts * ~missing, missing=missing)).summary()
    assert f"{counts[:2000].mean():.4g} packets/s" in summary["Traffic"]
