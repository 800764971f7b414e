"""Where a capture is not what the wire carried, reading says so and offers the repair."""

import struct
from io import BytesIO

import pytest

import burstkit as bk
from support import captures as build
from support.captures import ACK, EPOCH_NS, SECOND, SYN, ethernet, ip, pcap, tcp, udp

US = 1000


def read(data, **options):
    return bk.read(BytesIO(data), **options)


def headers_only(packets):
    """A capture of (microseconds, headers, the datagram's length)."""
    return pcap([(EPOCH_NS + us * US, ethernet(packet), 14 + size) for us, packet, size in packets])


@pytest.mark.parametrize(("a", "b", "headers"), [("10.0.0.1", "10.0.0.2", 48), ("::1", "::2", 68)])
def test_an_offloaded_segment_is_cut_as_a_network_card_would(a, b, headers):
    length = headers + 20_000
    segment = ip(a, b, tcp(1, 2, options=bytes(8)), length=length)
    data = headers_only([(0, segment, length), (9, ip(length=1500), 1500)])
    with pytest.warns(
        bk.BurstkitWarning, match=rf"1 packet.* {14 + length:,} bytes.*offload.*--mtu"
    ):
        assert len(read(data)) == 2
    whole, rest = divmod(20_000, 1500 - headers)
    expected = [1500] * whole + [headers + rest, 1500]
    assert read(data, mtu=1500, length="ip").sizes.tolist() == expected
    cut = read(data, mtu=1500, columns=["flow"])
    assert (cut.sizes - 14).tolist() == expected
    assert cut.times_ns.tolist() == [0] * (whole + 1) + [9 * US]
    assert len(set(cut.columns["flow"][:-1])) == 1
    assert read(data, mtu=1500, kind="flows").total_bytes == cut.total_bytes


def test_a_jumbo_frame_is_offloaded_only_if_its_receiver_announced_less():
    def capture(segment_size):
        syn = ip(
            "10.0.0.2", "10.0.0.1", tcp(80, 9, SYN | ACK, options=build.segment_size(segment_size))
        )
        return headers_only([(0, syn, 48), (9, ip(transport=tcp(9, 80), length=2960), 2960)])

    assert len(read(capture(8960))) == len(read(headers_only([(0, ip(length=9000), 9000)]))) + 1
    with pytest.warns(bk.BurstkitWarning, match="offload"):
        read(capture(1460))


def mirrored(count, first_copied=0):
    """The copy has crossed a router: it has a VLAN tag, and one hop less."""
    records = []
    for number in range(count):
        time_ns, identification = EPOCH_NS + 50 * US * number, 1 + number % 60_000
        records.append((time_ns, ethernet(ip(identification=identification)), 100))
        if number >= first_copied:
            copy = ethernet(ip(identification=identification, hops=63), b"\x81\0\0\5")
            records.append((time_ns + 120 * US, copy, 104))
    return pcap(sorted(records))


@pytest.mark.parametrize(("count", "first_copied"), [(100, 0), (20_000, 5_000)])
def test_a_mirror_ports_copies_are_reported_and_can_be_left_out(count, first_copied):
    data = mirrored(count, first_copied)
    with pytest.warns(bk.BurstkitWarning, match=r"about \d+% .* duplicate.*--deduplicate"):
        assert len(read(data)) == 2 * count - first_copied
    assert read(data, deduplicate=True) == read(mirrored(count, count))


def test_what_a_sender_repeats_is_not_called_a_copy():
    same_acknowledgement = [(us, ip("::1", "::2", tcp(1, 2)), 60) for us in range(50)]
    constant_probe = [(100 + us, ip(transport=udp(payload=64)), 92) for us in range(50)]
    sent_again = [(200_000 * n, ip("::1", "::2", tcp(1, 2), length=999), 999) for n in range(1, 51)]
    assert len(read(headers_only(same_acknowledgement + constant_probe + sent_again))) == 150
    assert len(read(headers_only(constant_probe + sent_again), deduplicate=True)) == 100


def drop_count(count):
    return build.option(4, struct.pack("<Q", count))


@pytest.mark.parametrize(
    ("blocks", "dropped"),
    [
        ([build.enhanced(0, 2, ethernet(), options=drop_count(7))] * 2, 14),
        ([build.statistics(0, 5), build.statistics(0, 9), build.statistics(1, 2)], 11),
        ([build.enhanced(0, 2, ethernet(), options=drop_count(7)), build.statistics(0, 7)], 7),
        ([build.block(2, struct.pack("<HH4I", 1, 3, 0, 9, 0, 60))], 3),
    ],
    ids=["between packets", "running totals", "both", "obsolete block"],
)
def test_the_drops_that_pcapng_records_are_counted_once(blocks, dropped):
    head = build.section() + build.interface() * 2 + build.enhanced(0, 1, ethernet())
    with pytest.warns(bk.BurstkitWarning, match=rf"records that {dropped} packet.* dropped"):
        read(head + b"".join(blocks))
    assert len(read(head + build.statistics(0, 0) + build.statistics(1, 2**64 - 1))) == 1


def test_erf_counts_losses_except_where_the_field_holds_a_colour():
    def records(kind):
        frame = bytes(2) + ethernet()
        return b"".join(build.erf(EPOCH_NS + n * SECOND, kind, frame, 64, lost=n) for n in range(4))

    with pytest.warns(bk.BurstkitWarning, match=r"records that 6 packet.* dropped"):
        read(records(2))
    assert len(read(records(11))) == 4


@pytest.mark.parametrize("name", build.PSEUDO_HEADERS)
def test_a_pseudo_header_is_reported_and_can_be_left_out(name, tshark, tmp_path):
    link, wrap, extra = build.PSEUDO_HEADERS[name]
    packets = [ip(transport=udp(5000, 5001, 100)), ip("::1", "::2", udp(5000, 5002))]
    path = tmp_path / "capture.pcap"
    path.write_bytes(pcap([(EPOCH_NS + n, wrap(p)) for n, p in enumerate(packets)], link=link))
    lengths, ports = zip(*tshark(path, "frame.len", "udp.dstport"), strict=True)
    assert ports == ("5001", "5002"), "the frames are as Wireshark knows them"
    with pytest.warns(
        bk.BurstkitWarning, match=rf"{2 * extra} bytes of pseudo-headers.*--length link"
    ):
        assert bk.read(path).sizes.tolist() == [*map(int, lengths)]
    assert bk.read(path, length="link").sizes.tolist() == [int(n) - extra for n in lengths]
    assert bk.read(path, length="ip", port=5001).sizes.tolist() == [128]


def test_a_cooked_header_stands_for_ethernets_own():
    for link, wrap in (build.LINKS["sll"], build.LINKS["sll2"]):
        data = pcap([(EPOCH_NS, wrap(ip()))], link=link)
        assert read(data, length="link").sizes.tolist() == [len(ethernet())]


def test_a_filter_says_that_it_cannot_judge_encrypted_frames():
    beacon, frames = b"\x80" + bytes(60), [build.wifi(ip()), build.wifi(ip(), 0x41)]
    data = pcap([(EPOCH_NS + n, frame) for n, frame in enumerate([*frames, beacon])], link=105)
    assert len(read(data)) == 3
    with pytest.warns(bk.BurstkitWarning, match=r"1 packet.* encrypted"):
        assert len(read(data, protocol="udp")) == 1
