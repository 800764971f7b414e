"""Fits to every real trace and series keep their rates."""

import numpy as np
import pytest

import burstkit as bk

TRACES = [
    "bellcore-paug89-100k.tl",
    "netflix.csv.gz",
    "video-call.csv.gz",
    "youtube-tcp.pcap.gz",
    "youtube-moving.pcap.gz",
    "nasa-http.tsv.gz",
]


@pytest.fixture(scope="module", params=[*TRACES, "gaps", "requests", "frames"])
def data(request, data_dir):
    if request.param == "gaps":
        return request.getfixturevalue("paug")
    if request.param == "requests":
        return bk.Series(np.loadtxt(data_dir / "series/nasa-requests-per-second.txt.gz", int), 1)
    if request.param == "frames":
        sizes = np.loadtxt(data_dir / "series/starwars4-frames.txt.gz", int, usecols=3)
        return bk.Series(bytes=sizes, interval=0.04)
    return bk.read(data_dir / "traces" / request.param)


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@pytest.mark.parametrize("name", ["cascade", "mwm", "fgn", "mmpp", "poisson"])
def test_the_fit_and_its_traffic_have_the_rates_of_the_data(data, name):
    model = bk.fit(data, name)
    totals = model.fit_info["trace"]
    if totals["packets"]:
        assert model.packet_rate == pytest.approx(totals["packets"] / data.duration, rel=0.002)
    if totals["bytes"]:
        assert model.bit_rate == pytest.approx(8 * totals["bytes"] / data.duration, rel=0.002)
    intervals = round(data.duration / model.interval)
    means = [model.counts(intervals, seed).mean() for seed in range(16)]
    error = np.std(means, ddof=1) / np.sqrt(len(means))
    expected = model.packet_rate * model.interval
    assert abs(np.mean(means) - expected) <= 4 * error + 0.01 * expected
