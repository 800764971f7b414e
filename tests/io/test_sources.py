import bz2
import gzip
import lzma
import subprocess
import sys
import tracemalloc
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from burstkit._rows import Rows
from burstkit.io import _timeline
from support.captures import ACK, EPOCH_NS, SECOND, SYN, ethernet, ip, pcap, tcp

FRAME = ethernet()
TABLE = b"time,size\n1,60\n2.5,1500\n"


def capture_at(times_ns):
    return pcap([(time, FRAME, 100 + i) for i, time in enumerate(times_ns)])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_found_from_the_content(compress, tmp_path):
    path = tmp_path / "misnamed.pcap"
    path.write_bytes(compress(TABLE[:15]) + compress(TABLE[15:]))
    assert bk.read(path) == bk.Trace([0, 1.5], [60, 1500])
    damaged = bytearray(compress(TABLE * 50))
    damaged[30] ^= 255
    with pytest.raises(bk.BurstkitError, match="data is damaged"):
        bk.read(BytesIO(damaged))


def test_zstd_is_read_across_frames():
    def frame(data):  # one raw block, as RFC 8878 lays it out
        return (
            b"\x28\xb5\x2f\xfd\x20"
            + bytes([len(data)])
            + (len(data) * 8 + 1).to_bytes(3, "little")
            + data
        )

    assert bk.read(BytesIO(frame(TABLE[:15]) + frame(TABLE[15:]))) == bk.Trace([0, 1.5], [60, 1500])


@pytest.mark.parametrize("format", ["pcapng", "npz"])
def test_standard_input_may_be_a_pipe(trace, format):
    file = BytesIO()
    bk.write(trace, file, format)
    command = [sys.executable, "-c", "import burstkit; print(burstkit.read('-').total_bytes)"]
    assert int(subprocess.check_output(command, input=file.getvalue())) == trace.total_bytes


def test_rotated_files_are_one_trace_in_whatever_order_they_are_named(tmp_path):
    segments = [tcp(9, 80, SYN), tcp(80, 9, SYN | ACK), tcp(9, 80, ACK, 1, 1)]
    paths = [tmp_path / name for name in ("cap9", "cap10.gz", "cap11")]
    for index, (path, segment) in enumerate(zip(paths, segments, strict=True)):
        data = pcap([(EPOCH_NS + index * 1000, ethernet(ip("10.0.0.1", "10.0.0.1", segment)))])
        path.write_bytes(gzip.compress(data) if path.suffix else data)
    (tmp_path / "just-opened").touch()
    trace = bk.read(sorted(tmp_path.iterdir()))
    assert trace.times_ns.tolist() == [0, 1000, 2000]
    assert trace.tcp.round_trip_times.tolist() == [2e-6]
    assert bk.Series.from_chunks(bk.read_chunks(paths), 1)._origin.tcp.round_trip_times == [2e-6]


def test_parts_of_other_kinds():
    gaps = [BytesIO(b"1\n2\n"), BytesIO(b"4\n")]
    assert bk.read(gaps, kind="gaps", packet_size=1).times.tolist() == [0, 2, 6]
    with pytest.warns(bk.BurstkitWarning) as caught:
        bk.read([BytesIO(TABLE), BytesIO(TABLE)])
    assert "need absolute time stamps" in str(caught[0].message)
    with pytest.raises(bk.BurstkitError, match="not parts of one trace"):
        bk.read([BytesIO(TABLE), BytesIO(capture_at([1]))])


def test_packets_out_of_order_are_sorted_and_counted():
    data = capture_at([EPOCH_NS + time for time in (5, 3, 8, 8, 7, 9)])
    for read in (bk.read, lambda source: bk.Trace.concatenate(bk.read_chunks(source))):
        with pytest.warns(bk.BurstkitWarning, match=r"2 of 6 packets .* out of order"):
            trace = read(BytesIO(data))
        assert (trace.start_ns, trace.times_ns.tolist()) == (EPOCH_NS + 3, [0, 2, 4, 5, 5, 6])
        assert trace.sizes.tolist() == [101, 100, 104, 102, 103, 105]


@given(st.lists(st.integers(-8, 0) | st.just(10**6), min_size=1, max_size=150), st.integers(1, 20))
def test_a_stream_is_sorted_across_the_borders_of_its_blocks(shifts, block_rows):
    times = np.arange(len(shifts)) + np.array(shifts)
    hold = 10 + shifts.count(10**6)
    whole = Rows(times, np.arange(len(times), dtype=np.uint32))
    blocks = whole.slices(block_rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_timeline, "REORDER_PACKETS", hold)
        order = np.concatenate([block.sizes for block in _timeline.reordered(blocks, "")])
    assert order.tolist() == np.argsort(times, kind="stable").tolist()


def test_a_packet_too_late_for_a_stream_is_an_error_there_only(monkeypatch):
    monkeypatch.setattr(_timeline, "REORDER_PACKETS", 10)
    data = capture_at([*range(1, 160_000), 0])
    with pytest.raises(bk.BurstkitError, match="too far out of order to stream"):
        list(bk.read_chunks(BytesIO(data)))
    with pytest.warns(bk.BurstkitWarning, match="out of order"):
        assert bk.io.summarize(BytesIO(data)).start_ns == 0


@pytest.mark.parametrize("place", [40, 99])
def test_a_stamp_far_in_the_future_is_named_and_never_binned(place):
    times = [EPOCH_NS + i * 12_345_678 for i in range(100)]
    times[place] = 4_000_000_000 * SECOND
    with pytest.warns(bk.BurstkitWarning) as caught:
        trace = bk.read(BytesIO(capture_at(times)))
    message = str(caught[-1].message)
    assert f"packet {place + 1} " in message
    assert "4000000000 s (2096-10-02T07:06:40)" in message
    for binning in (trace.bin, lambda interval: bk.Series.from_chunks([trace], interval)):
        with pytest.raises(bk.BurstkitError, match="far from the others"):
            binning(0.1)
    assert len(bk.read(BytesIO(capture_at(times)), stop=60)) == 99


def test_a_stamp_far_in_the_past_is_named_but_a_quiet_night_is_not():
    with pytest.warns(bk.BurstkitWarning, match=r"packet 1 .*before them.*--start"):
        bk.read(BytesIO(capture_at([1, *range(EPOCH_NS, EPOCH_NS + 50)])))
    day = [EPOCH_NS + i * 601 * SECOND + i for i in range(50)]
    assert len(bk.read(BytesIO(capture_at([*day, day[-1] + 50_000 * SECOND])))) == 51


def test_a_coarse_clock_is_reported_but_even_pacing_is_not():
    with pytest.warns(bk.BurstkitWarning, match=r"coarse clock.* 10 ms"):
        bk.read(BytesIO(capture_at([i // 3 * 10**7 for i in range(60)])))
    assert bk.read(BytesIO(capture_at([i * 10**7 for i in range(60)]))).resolution_ns == 10**7


class LongCapture:
    """Ten million packets, a microsecond apart, made as they are read."""

    def __init__(self):
        self.pending, self.second = memoryview(pcap([], nanoseconds=False)), 0

    def read(self, count):
        if not self.pending and self.second < 100:
            records = np.full((10**5, 4), [self.second // 10, 0, 0, 100], "<u4")
            records[:, 1] = np.arange(10**5) + self.second % 10 * 10**5
            self.pending, self.second = memoryview(records.tobytes()), self.second + 1
        data, self.pending = self.pending[:count], self.pending[count:]
        return data


def test_a_long_capture_is_streamed_in_little_memory():
    tracemalloc.start()
    try:
        summary = bk.io.summarize(LongCapture())
        series = bk.Series.from_chunks(bk.read_chunks(LongCapture()), 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (summary.packets, summary.bytes, summary.resolution) == (10**7, 10**9, 1e-6)
    assert series.counts.tolist() == [10**6] * 10
    assert peak < 12 * 10**7 / 4


def test_a_summary_has_the_figures_of_the_whole_trace(trace, tmp_path):
    trace.write(tmp_path / "t.pcapng")
    summary = bk.io.summarize(tmp_path / "t.pcapng")
    assert (summary.format, summary.packets, summary.bytes) == ("pcapng", 500, trace.total_bytes)
    assert (summary.duration, summary.start_ns) == (trace.duration, trace.start_ns)
    assert (summary.min_size, summary.max_size) == (trace.sizes.min(), trace.sizes.max())
    assert summary.bit_rate == pytest.approx(trace.bit_rate)
    series = bk.io.summarize(BytesIO(b"9007199254740992\n" * 2048), kind="bytes", interval=2)
    assert (series.packets, series.bytes, series.duration) == (None, 2**64, 4096)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("no/such/file", {}, "cannot read no/such/file"),
        (".", {}, "cannot read"),
        ([], {}, "list of files to read is empty"),
        (42, {}, "must be a path"),
        (bytes(range(256)), {}, "binary, but in no format"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "Excel workbook"),
        (TABLE, {"format": "pcap"}, "not pcap"),
        (TABLE, {"kind": "packets"}, "kind must be one of"),
        (TABLE, {"host": "10.0.0.1"}, r"host \(--host\) needs a capture"),
        (TABLE, {"host": "example.org"}, "IP address or network"),
        (TABLE, {"size_column": "len"}, "its columns are 'time', 'size'"),
        (TABLE, {"start": 2, "stop": 1}, "must be after start"),
        (capture_at([1]), {"kind": "gaps"}, "holds packets"),
        (capture_at([1]), {"time_unit": "ms"}, "is for tables"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_source_or_option_is_named(source, options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        list(bk.read_chunks(BytesIO(source) if isinstance(source, bytes) else source, **options))


def test_an_unknown_option_is_a_type_error():
    with pytest.raises(TypeError, match=r"'sizes'.*packet_size"):
        bk.read(BytesIO(TABLE), sizes=60)
