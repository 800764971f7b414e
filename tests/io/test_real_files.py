"""Public measurements, against the figures of their publishers and of tshark."""

import csv
import re
import warnings

import numpy as np
import pytest

import burstkit as bk


@pytest.mark.parametrize(
    ("name", "packets", "seconds", "mean_size"),
    [
        ("bellcore-paug89-100k.tl", 100_001, 252.08, 464.2),
        ("netflix.csv.gz", 141_471, 495.78, 951.6),
        ("video-call.csv.gz", 44_026, 253.85, 423.2),
    ],
)
def test_tables(data_dir, name, packets, seconds, mean_size):
    trace = bk.read(data_dir / "traces" / name)
    assert (len(trace), round(trace.duration, 2)) == (packets, seconds)
    assert round(trace.mean_size, 1) == mean_size


def test_gaps(paug):
    assert (len(paug), round(paug.duration, 2), paug.mean_size) == (1_000_000, 3142.82, 434)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("youtube-tcp.pcap.gz", (44_439, 38_052_594, 599.950843)),
        ("youtube-moving.pcap.gz", (42_772, 39_912_778, 517.007381)),
    ],
)
def test_long_captures(data_dir, name, figures):
    trace = bk.read(data_dir / "traces" / name)
    assert (len(trace), trace.total_bytes, trace.duration) == figures
    assert bk.Trace.concatenate(bk.read_chunks(data_dir / "traces" / name)) == trace


def test_web_requests(data_dir):
    with pytest.warns(bk.BurstkitWarning, match="coarse clock"):
        trace = bk.read(data_dir / "traces/nasa-http.tsv.gz")
    assert (len(trace), trace.duration, trace.sizes.min()) == (33_996, 53_520, 0)
    with pytest.warns(bk.BurstkitWarning, match="clock"):
        assert bk.fit(trace, "lsystem", interval=0.1).interval == 1


def test_series(data_dir):
    requests = bk.read(
        data_dir / "series/nasa-requests-per-second.txt.gz", kind="counts", interval=1
    )
    assert (len(requests), requests.counts.sum()) == (5_059_950, 3_461_610)
    assert np.diff(np.flatnonzero(requests.counts)).max() - 1 == 135_851
    frames = bk.read(data_dir / "series/starwars4-frames.txt.gz")
    assert (len(frames), frames.interval) == (89_998, 0.04)


def test_every_format_sample_agrees_with_tshark(data_dir):
    rows = list(csv.DictReader((data_dir / "captures/expected.csv").read_text().splitlines()))
    assert len(rows) >= 16
    remarks = {
        "ng-multisection-le.pcapng": ["no time stamp", "dropped"],
        "be-usec.pcap": ["duplicate"],
    }
    for row in rows:
        path, untimed = data_dir / "captures" / row["file"], int(row["packets_without_time"])
        if not row["span_ns"]:
            with pytest.raises(bk.BurstkitError, match="no packet with a time"):
                bk.read(path)
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trace = bk.read(path)
        said = re.findall(
            r"no time stamp|dropped|(?<= )duplicate", " ".join(str(w.message) for w in caught)
        )
        assert (said, len(caught)) == (remarks.get(path.name, []), len(said)), path
        assert len(trace) == int(row["packets"]) - untimed, path
        assert trace.times_ns[-1] == int(row["span_ns"]), path
        assert untimed or trace.total_bytes == int(row["wire_bytes"]), path


def test_round_trips_and_filters_agree_with_tshark(data_dir, tshark):
    path = data_dir / "traces/youtube-moving.pcap.gz"
    rows = tshark(path, "tcp.stream", "tcp.analysis.initial_rtt", "udp.srcport", "ip.len")
    round_trips = {stream: float(seconds) for stream, seconds, _, _ in rows if seconds}
    assert len(round_trips) == 86
    assert sorted(bk.read(path).tcp.round_trip_times) == sorted(round_trips.values())
    quic = bk.read(path, protocol="udp", port=443, direction="out", length="ip")
    assert quic.sizes.tolist() == [int(length) for _, _, port, length in rows if port == "443"]
