import gzip
import struct
import subprocess
import sys
from decimal import Decimal
from io import BytesIO
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from support.system import need

EXACT = ["csv", "tsv", "txt", "npz", "parquet", "pcap", "pcapng"]


def chunks_of(trace, size):
    for start in range(0, len(trace), size):
        part = slice(start, start + size)
        yield bk.Trace.from_ns(trace.times_ns[part], trace.sizes[part], start_ns=trace.start_ns)


def written(traffic, format, **options):
    file = BytesIO()
    bk.write(traffic, file, format, **options)
    return file.getvalue()


@pytest.mark.parametrize("suffix", [*EXACT, "CSV.GZ", "pcap.zst", "npz.xz", "parquet.bz2"])
def test_what_is_written_reads_back_the_same(trace, suffix, tmp_path):
    if "parquet" in suffix:
        pytest.importorskip("pyarrow")
    path = tmp_path / f"out.{suffix}"
    bk.write(chunks_of(trace, 77), path)
    assert list(tmp_path.iterdir()) == [path]
    again = bk.read(path.rename(tmp_path / "unnamed"))
    assert (again, again.start_ns) == (trace, trace.start_ns)


@pytest.mark.parametrize("format", ["csv", "npz", "pcap", "pcapng", "ns2", "nspy"])
def test_the_bytes_do_not_depend_on_the_chunks(trace, format):
    assert written(chunks_of(trace, 7), format) == written(trace, format)


@given(
    st.lists(st.tuples(st.integers(0, 2**60), st.integers(0, 2**32 - 1)), max_size=20),
    st.integers(-(2**61), 2**61),
)
def test_csv_agrees_with_decimal_arithmetic(packets, start_ns):
    times, sizes = np.array(sorted(packets), np.int64).reshape(-1, 2).T
    text = written(bk.Trace.from_ns(times, sizes, start_ns=start_ns), "csv").decode()
    rows = [f"{Decimal(start_ns + time).scaleb(-9):.9f},{size}" for time, size in sorted(packets)]
    assert text.splitlines() == ["time,size", *rows]


def test_numpy_and_pandas_read_our_files(trace, tmp_path):
    trace.write(tmp_path / "t.txt.gz", from_zero=True)
    with gzip.open(tmp_path / "t.txt.gz") as file:
        assert np.array_equal(np.loadtxt(file), np.column_stack([trace.times, trace.sizes]))
    with np.load(BytesIO(written(trace, "npz"))) as arrays:
        assert np.array_equal(arrays["times_ns"], trace.times_ns)
        assert arrays["start_ns"] == trace.start_ns
    frame = pytest.importorskip("pandas").read_parquet(BytesIO(written(trace, "parquet")))
    assert np.array_equal(frame["time_ns"], trace.times_ns + trace.start_ns)


@pytest.mark.parametrize("format", ["csv", "txt", "npz", "parquet"])
@pytest.mark.parametrize(
    ("counts", "volumes"), [([3, 0, 5], None), (None, [9, 0, 2**40]), ([3, 0], [90, 0])]
)
def test_a_series_reads_back_the_same(format, counts, volumes):
    series = bk.read(BytesIO(written(bk.Series(counts, 0.125, bytes=volumes), format)))
    assert series.interval == 0.125
    assert (series.counts.tolist() if series.has_counts else None) == counts
    assert (series.bytes.tolist() if series.has_bytes else None) == volumes


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("pcap", {}),
        ("pcapng", {"payload": True}),
        ("pcap", {"payload": True, "microseconds": True, "from_zero": True}),
        ("pcapng", {"microseconds": True}),
    ],
)
def test_tshark_reads_the_same_times_and_sizes_and_finds_no_fault(
    tshark, trace, suffix, options, tmp_path
):
    trace.sizes[:24] = [*range(42, 64), 9000, 65_549]
    path = tmp_path / f"out.{suffix}"
    trace.write(path, **options)
    checks = ["-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE"]
    fields = ["frame.time_epoch", "frame.len", "frame.cap_len", "ip.len", "udp.length"]
    verdicts = ["ip.src", "ip.dst", "ip.checksum.status", "_ws.malformed", "_ws.expert"]
    rows = tshark(path, *fields, *verdicts, "udp.checksum.status", arguments=checks)

    times = trace.times_ns + (0 if options.get("from_zero") else trace.start_ns)
    tolerance = 500 if options.get("microseconds") else 0
    assert (
        np.abs(np.array([int(row[0].replace(".", "")) for row in rows]) - times).max() <= tolerance
    )
    for row, size in zip(rows, trace.sizes.tolist(), strict=True):
        captured = size if options.get("payload") else 42
        assert list(map(int, row[1:5])) == [size, captured, size - 14, size - 34]
        assert row[5:10] == ["192.0.2.1", "198.51.100.1", "1", "", ""]
        assert row[10] == "1" or captured < size


def test_sizes_that_no_frame_can_have_are_clamped_with_a_warning():
    with pytest.warns(bk.BurstkitWarning, match=r"2 smaller .* as 42 bytes and 1 larger .* 65,549"):
        data = written(bk.Trace([0, 1, 2, 3], [0, 40, 42, 10**6]), "pcap")
    assert bk.read(BytesIO(data)).sizes.tolist() == [42, 42, 42, 65_549]


def test_ns_py_replays_our_export(trace, tmp_path):
    simpy = pytest.importorskip("simpy")
    generators = pytest.importorskip("ns.packet.trace_generator")
    trace.write(tmp_path / "t.nspy")
    environment, sent = simpy.Environment(), []
    generator = generators.TracePacketGenerator(environment, "source", tmp_path / "t.nspy")
    generator.out = SimpleNamespace(put=sent.append)
    environment.run()
    assert [packet.size for packet in sent] == trace.sizes.tolist()
    assert [packet.time for packet in sent] == pytest.approx(trace.times, abs=1e-12)
    assert bk.read(tmp_path / "t.nspy") == trace


NS2_REPLAY = """
set ns [new Simulator]
$ns trace-all stdout
set from [$ns node]; set to [$ns node]
$ns duplex-link $from $to 10Gb 1ms DropTail
set udp [new Agent/UDP]; $udp set packetSize_ 65535; $ns attach-agent $from $udp
set sink [new Agent/Null]; $ns attach-agent $to $sink; $ns connect $udp $sink
set file [new Tracefile]; $file filename t.ns2
set source [new Application/Traffic/Trace]
$source attach-tracefile $file; $source attach-agent $udp
$ns at 0 "$source start"; $ns at 4 "$ns flush-trace; exit 0"
$ns run
"""


def test_ns2_replays_the_export(trace, tmp_path):
    need("ns", "ns2")
    trace.write(tmp_path / "t.ns2")
    (tmp_path / "replay.tcl").write_text(NS2_REPLAY)
    events = subprocess.check_output(["ns", "replay.tcl"], cwd=tmp_path, text=True, timeout=60)
    sent = [line.split() for line in events.splitlines() if line.startswith("+")]
    times, sizes = np.array([(event[1], event[5]) for event in sent], float).T
    # It starts at a record of its own choosing, and goes round.
    windows = np.lib.stride_tricks.sliding_window_view(sizes, len(trace))
    first = np.flatnonzero((windows == trace.sizes).all(1))[0]
    np.testing.assert_allclose(times[first:][: len(trace)] - times[first], trace.times, atol=2e-6)


def test_ns2_gaps_precede_their_packets_and_their_rounding_does_not_add_up(tmp_path):
    trace = bk.Trace.from_ns(7_000 + 1_400 * np.arange(1000), np.arange(1000))
    trace.write(tmp_path / "t.ns2")
    gaps, sizes = np.array([*struct.iter_unpack(">II", (tmp_path / "t.ns2").read_bytes())]).T
    assert np.abs(1000 * np.cumsum(gaps) - trace.times_ns).max() <= 500
    assert sizes.tolist() == trace.sizes.tolist()
    again = bk.read(tmp_path / "t.ns2")
    assert (again.start_ns + again.times_ns).tolist() == (1000 * np.cumsum(gaps)).tolist()
    with pytest.raises(bk.BurstkitError, match="up to 4,295 s"):
        written(bk.Trace([0, 4295], 60), "ns2")


@pytest.mark.parametrize("suffix", [".ns2", ".nspy", ".idt", ".csv"])
def test_a_stream_and_a_trace_that_start_late_are_written_alike(trace, suffix, tmp_path):
    model, run = bk.fit(trace, "poisson"), {"duration": 0.2, "seed": 1, "start": 5000}
    whole, chunked = tmp_path / f"whole{suffix}", tmp_path / f"chunked{suffix}"
    bk.write(model.generate(**run), whole, from_zero=True)
    bk.write(list(model.stream(**run, chunk_size=7)), chunked, from_zero=True)
    assert chunked.read_bytes() == whole.read_bytes()
    assert whole.stat().st_size > 200


@pytest.mark.parametrize("suffix", [".ns2", ".idt"])
def test_shards_that_start_late_give_gaps_from_their_start(trace, suffix, tmp_path):
    model, run = bk.fit(trace, "poisson"), {"duration": 0.2, "seed": 1, "start": 5000}
    shards = bk.cluster.write_shards(model, folder=tmp_path / "shards", shard_duration=0.07, **run)
    bk.write(shards, path := tmp_path / f"a{suffix}")
    gaps_us = np.fromfile(path, ">u4")[::2] if suffix == ".ns2" else np.loadtxt(path) * 1000
    times_us = (model.generate(**run).times_ns - 5000 * 10**9) / 1000
    assert len(gaps_us) > 50
    assert np.cumsum(gaps_us) == pytest.approx(times_us, abs=2)


def test_ditg_never_gets_a_zero_gap_and_makes_up_the_delay(tmp_path):
    trace = bk.Trace([0, 0.001, 0.001, 0.001, 0.0035], [100, 58, 1514, 60, 60])
    with pytest.warns(bk.BurstkitWarning, match=r"2 packet.* delayed"):
        bk.write(chunks_of(trace, 2), tmp_path / "t.idt")
    assert (tmp_path / "t.idt").read_text().split() == ["0.001", "0.999", "0.001", "0.001", "2.498"]
    assert (tmp_path / "t.sizes").read_text().split() == ["58", "16", "1472", "18", "18"]


def test_ditg_is_given_no_payload_that_it_would_cut(tmp_path):
    with pytest.warns(bk.BurstkitWarning, match=r"1 larger packet.* as 64,042 bytes"):
        bk.Trace([1, 2], [64_042, 65_000]).write(tmp_path / "t.idt")
    assert (tmp_path / "t.sizes").read_text().split() == ["64000", "64000"]


@pytest.mark.parametrize("name", ["t.csv.gz", "t.npz", "t.parquet", "t.pcap", "t.idt"])
def test_a_failure_in_mid_stream_leaves_the_old_file_and_nothing_else(trace, name, tmp_path):
    def failing():
        yield trace
        raise KeyboardInterrupt

    path = tmp_path / name
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        bk.write(failing(), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize("format", ["csv", "pcap", "parquet"])
def test_an_endless_stream_ends_quietly_when_its_reader_goes_away(format):
    code = (
        "import itertools, numpy, burstkit as bk\n"
        "times = numpy.arange(10**5)\n"
        "chunks = (bk.Trace.from_ns(times**2 + i * 10**10, 60) for i in itertools.count())\n"
        f"bk.write(chunks, '-', {format!r})"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        assert len(process.stdout.read(1000)) == 1000
        process.stdout.close()
        assert (process.stderr.read(), process.wait(30)) == (b"", 0)


@pytest.mark.parametrize(
    ("traffic", "name", "options", "message"),
    [
        (bk.Trace([0], 60), "t.xlsx", {}, "names no format"),
        (bk.Trace([0], 60), "t.csv", {"format": "erf"}, "format must be one of"),
        (bk.Trace([0], 60), "t.csv", {"payload": True}, "is for pcap and pcapng"),
        (bk.Trace([0], 60), "absent/t.csv", {}, "cannot write"),
        (bk.Trace([0], 60), "t.idt.gz", {}, "two plain files"),
        (bk.Trace([0], 60, start_ns=-1), "t.pcap", {}, "before 1970.*--from-zero"),
        (bk.Trace([0], 60, start_ns=2**63 - 1), "t.csv", {}, "past the year 2116"),
        (bk.Series([1, 2]), "t.pcap", {}, "no packets to write"),
        ([bk.Trace([2], 60), bk.Trace([1], 60)], "t.csv", {}, "one time axis"),
        (3.5, "t.csv", {}, "not float"),
    ],
)
def test_what_cannot_be_written_is_refused(traffic, name, options, message, tmp_path):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.write(traffic, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
