import contextlib
import gzip
import struct
from fractions import Fraction
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from burstkit._core import capture
from support import captures as build
from support.captures import EPOCH_NS, SECOND, enhanced, ethernet, interface, ip, pcap, section

FRAME = ethernet()


def read(data, **options):
    return bk.read(BytesIO(data), **options)


def stamps(trace):
    return [trace.start_ns + time for time in trace.times_ns.tolist()]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nanoseconds", [False, True])
def test_pcap_gives_wire_lengths_in_each_byte_order_and_resolution(order, nanoseconds):
    records = [(EPOCH_NS + 5_000, FRAME, 1514), (EPOCH_NS + 2 * SECOND + 7_000, FRAME, 60)]
    trace = read(pcap(records, order=order, nanoseconds=nanoseconds))
    assert trace.start_ns == EPOCH_NS + 5_000
    assert trace.times_ns.tolist() == [0, 2 * SECOND + 2_000]
    assert trace.sizes.tolist() == [1514, 60]


def test_epoch_times_a_nanosecond_apart_stay_apart():
    times = [EPOCH_NS, EPOCH_NS + 1, EPOCH_NS + 101]
    as_pcapng = section() + interface(resolution=9) + b"".join(enhanced(0, t, FRAME) for t in times)
    as_erf = b"".join(build.erf(time, 2, bytes(2) + FRAME, 64) for time in times)
    for data in (pcap([(time, FRAME) for time in times]), as_pcapng, as_erf):
        assert stamps(read(data)) == times


def test_each_pcapng_interface_has_its_own_clock_and_link():
    packet = ip(transport=build.udp(payload=72))
    data = section() + interface() + interface(101, resolution=9, offset=100)
    data += interface(113, resolution=128 + 10, offset=-5)
    data += enhanced(0, 100_000_001, ethernet(packet)) + enhanced(1, 2_500, packet)
    data += enhanced(2, 106 * 1024 + 512, build.sll(packet))
    data += section(">") + interface(0, resolution=3, order=">") + build.block(0xBAD, b"other", ">")
    data += enhanced(0, 102_001, bytes(4) + packet, ">")
    trace = read(data, length="ip", port=53)
    assert stamps(trace) == [100_000_001_000, 100_000_002_500, 101_500_000_000, 102_001_000_000]
    assert trace.sizes.tolist() == [100] * 4


@given(st.integers(0, 19) | st.integers(128, 128 + 63), st.integers(0, 2**64 - 1))
def test_every_pcapng_resolution_agrees_with_exact_arithmetic(resolution, ticks):
    per_second = 2 ** (resolution - 128) if resolution >= 128 else 10**resolution
    ticks %= per_second * 4 * 10**9
    trace = read(section() + interface(resolution=resolution) + enhanced(0, ticks, FRAME))
    assert trace.start_ns == int(Fraction(ticks * SECOND, per_second))


def test_pcapng_packets_without_a_usable_time_are_skipped_with_a_warning():
    simple = build.block(3, struct.pack("<I", len(FRAME)) + FRAME)
    head = section() + interface()
    with pytest.warns(bk.BurstkitWarning, match=r"1 packet.* no time stamp"):
        assert len(read(head + simple + enhanced(0, 5, FRAME))) == 1
    with pytest.warns(bk.BurstkitWarning, match="after the year 2116"):
        assert len(read(head + enhanced(0, 2**63, FRAME) + enhanced(0, 5, FRAME))) == 1
    for data in (head, head + simple, pcap([])):
        with pytest.raises(bk.BurstkitError, match="no packet with a time"):
            read(data)


def test_the_obsolete_pcapng_packet_block_is_read():
    body = struct.pack("<HH4I", 0, 0xFFFF, 0, 9, len(FRAME), 900) + FRAME
    trace = read(section() + interface() + build.block(2, body))
    assert (trace.start_ns, trace.sizes.tolist()) == (9_000, [900])


def test_erf_takes_the_ip_length_of_atm_cells_and_passes_over_padding():
    packet = ip(transport=build.udp(payload=972))
    cell = build.ATM_SNAP + packet[:40]
    data = build.erf(EPOCH_NS, 3, cell, 53) + build.erf(0, 48, bytes(8), 0)
    data += build.erf(EPOCH_NS + 9, 2, bytes(2) + ethernet(packet)[:54], 1018, extensions=2)
    data += build.erf(EPOCH_NS + 20, 1, b"\xff\x03\0\x21" + packet[:40], 1008)
    assert read(data).sizes.tolist() == [1000, 1018, 1008]
    assert read(data, length="wire").sizes.tolist() == [53, 1018, 1008]
    assert read(data, length="ip").sizes.tolist() == [1000] * 3


def test_erf_records_inside_other_formats_keep_their_own_length_and_time():
    record = build.erf(EPOCH_NS + 7, 2, bytes(2) + FRAME, 1018)
    as_pcapng = section() + interface(197) + enhanced(0, EPOCH_NS // 1000, record)
    for data in (pcap([(EPOCH_NS, record)], link=197), as_pcapng):
        trace = read(data, port=53)
        assert (trace.start_ns, trace.sizes.tolist()) == (EPOCH_NS + 7, [1018])


def three_formats(count):
    times = range(EPOCH_NS, EPOCH_NS + 1000 * count, 1000)
    return {
        "pcap": pcap([(time, FRAME) for time in times]),
        "pcapng": section() + interface() + b"".join(enhanced(0, t // 1000, FRAME) for t in times),
        "erf": b"".join(build.erf(time, 2, bytes(2) + FRAME, 64) for time in times),
    }


@pytest.mark.parametrize("format", ["pcap", "pcapng", "erf"])
@pytest.mark.parametrize("lost", [1, 20, 50])
def test_a_capture_cut_in_mid_record_gives_the_whole_records(format, lost):
    with pytest.warns(bk.BurstkitWarning, match="cut short in the middle of a record"):
        assert len(read(three_formats(10)[format][:-lost])) == 9


def test_a_cut_gzip_stream_gives_the_records_before_the_cut():
    data = gzip.compress(three_formats(5000)["pcap"])
    with pytest.warns(bk.BurstkitWarning, match="cut short"):
        trace = read(data[: len(data) // 2])
    assert 2000 < len(trace) < 3000
    assert (np.diff(trace.times_ns) == 1000).all()


@pytest.mark.parametrize("format", ["pcap", "pcapng", "erf"])
def test_records_that_straddle_blocks_are_read(format):
    assert read(three_formats(40_000)[format]).times_ns.tolist() == [*range(0, 40_000_000, 1000)]


def test_a_record_larger_than_a_block_is_read():
    data = section() + interface() + enhanced(0, 1, FRAME + bytes(2**21)) + enhanced(0, 2, FRAME)
    assert read(data).sizes.tolist() == [len(FRAME) + 2**21, len(FRAME)]


def test_pcap_files_joined_with_cat_are_one_trace():
    data = pcap([(EPOCH_NS, FRAME)]) + pcap([(EPOCH_NS + 7, ip())], link=101)
    assert read(data, port=53).times_ns.tolist() == [0, 7]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("extra", [4, 8])
def test_a_variant_with_longer_record_headers_is_told_from_its_records(order, extra):
    files = [pcap([(EPOCH_NS + i * SECOND, FRAME, 900 + i)], order=order) for i in range(30)]
    data = files[0][:24] + b"".join(each[24:40] + bytes(extra) + each[40:] for each in files)
    trace = read(data, port=53)
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([*range(30)], [*range(900, 930)])


def test_nanoseconds_under_the_magic_number_of_microseconds_are_reported():
    data = pcap([], nanoseconds=False) + pcap([(EPOCH_NS + 5 * 10**8, FRAME)])[24:]
    with pytest.warns(bk.BurstkitWarning, match="more than one second.*editcap"):
        read(data)


def test_the_zeros_that_a_crash_leaves_are_not_packets():
    with pytest.warns(bk.BurstkitWarning, match=r"4 packet.* no time stamp"):
        assert len(read(pcap([(EPOCH_NS, FRAME)]) + bytes(64))) == 1


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pcap([]) + struct.pack("<4I", 1, 0, 2**31, 60), "at byte 24, .*2147483648 bytes.*limit"),
        (section() + struct.pack("<3I", 6, 2**30, 0), "at byte 28, .*limit of 16777216"),
        (section() + struct.pack("<3I", 6, 0, 0), "claims 0 bytes"),
        (section() + interface()[:-4] + bytes(4), "length fields disagree"),
        (section() + enhanced(0, 1, FRAME), "interface that was not described"),
        (section() + interface(resolution=99), "impossible clock resolution"),
        (section() + interface(offset=-(2**62)), "clock offset"),
        (section() + interface() + build.block(6, struct.pack("<5I", 0, 0, 0, 99, 99)), "longer"),
        (three_formats(20)["erf"] + bytes(16), "no valid ERF type"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_refused_with_its_place_and_cause(data, cause):
    with pytest.raises(bk.BurstkitError, match=cause):
        read(data)


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@given(
    st.sampled_from(list(three_formats(6).values())),
    st.lists(st.tuples(st.integers(0, 340), st.integers(0, 255)), max_size=8),
)
def test_a_corrupted_capture_gives_a_sorted_trace_or_our_error(data, changes):
    corrupted = bytearray(data)
    for place, value in changes:
        corrupted[place] = value
    with contextlib.suppress(bk.BurstkitError):
        times = read(bytes(corrupted)).times_ns
        assert times[0] == 0
        assert (np.diff(times) >= 0).all()


def test_the_bindings_refuse_what_python_would_never_send():
    writer = capture.Writer(pcapng=False, nanoseconds=True, payload=True)
    for ticks, sizes in (([1], [41]), ([1], [2**31]), ([1], [60, 60])):
        with pytest.raises(bk.BurstkitError):
            writer.records(np.array(ticks, np.int64), np.array(sizes, np.uint32))
