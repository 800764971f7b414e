import struct
from io import BytesIO

import pytest

import burstkit as bk
from support import captures as build
from support.captures import ACK, EPOCH_NS, FIN, RST, SECOND, SYN, ethernet, ip, pcap, tcp, udp

MS = 10**6


def capture_of(frames, **options):
    """One frame a second, whose length on the wire is 1000 plus its index."""
    return pcap([(EPOCH_NS + i * SECOND, f, 1000 + i) for i, f in enumerate(frames)], **options)


def kept(data, **options):
    return [size - 1000 for size in bk.read(BytesIO(data), **options).sizes.tolist()]


@pytest.mark.parametrize("link", build.LINKS)
@pytest.mark.parametrize(
    ("a", "b", "c", "network"),
    [
        ("10.0.0.1", "10.0.0.2", "10.1.0.3", "10.0.0.0/24"),
        ("2001:db8::1", "2001:db8::2", "2001:db9::3", "2001:db8::/32"),
    ],
)
def test_each_link_is_decoded_for_each_filter(link, a, b, c, network):
    packets = [
        ip(a, b, tcp(999, 443)),
        ip(b, a, tcp(443, 999)),
        ip(c, a, udp(53, 443)),
        ip(b, c, (1, struct.pack("!HH4x", 443, 443))),
    ]
    link_type, wrap = build.LINKS[link]
    data = capture_of(map(wrap, packets), link=link_type)
    assert kept(data, host=a) == [0, 1, 2]
    assert kept(data, host=a, direction="in") == [1, 2]
    assert kept(data, host=network, direction="out") == [0, 1, 3]
    assert kept(data, port=443) == [0, 1, 2]
    assert kept(data, port=443, direction="out") == [1]
    assert kept(data, host=b, port=443) == [0, 1]
    assert kept(data, protocol="UDP") == [2]
    assert kept(data, protocol=1) == [3]
    assert bk.read(BytesIO(data), length="ip").sizes.tolist() == list(map(len, packets))


def fragment(version, offset, identification, port=53):
    """Only the first has UDP's header. The others hold bytes that look like one for port 7."""
    body = udp(5000, 7 if offset else port)[1]
    if version == 4:
        return ip(
            transport=(17, body), fragment_offset=0x2000 | offset, identification=identification
        )
    return ip("::1", "::2", (44, struct.pack("!BxHI", 17, offset << 3 | 1, identification) + body))


def test_ports_are_found_behind_ipv6_options():
    hop_by_hop = 0, b"\x11\x01" + bytes(14) + udp()[1]
    assert kept(capture_of([ip("::1", "::2", hop_by_hop)], link=101), port=53) == [0]


@pytest.mark.parametrize("version", [4, 6])
def test_later_fragments_have_the_ports_of_their_first(version):
    pieces = [(0, 1), (0, 2, 54), (100, 2), (100, 1), (200, 1)]
    data = capture_of([fragment(version, *piece) for piece in pieces], link=101)
    assert kept(data, port=53) == kept(data, port=53, direction="in") == [0, 3, 4]
    assert kept(data, port=54) == [1, 2]
    assert kept(data, protocol="udp") == [0, 1, 2, 3, 4]
    flows = bk.read(BytesIO(data), kind="flows", columns=["packets"])
    assert flows.columns["packets"].tolist() == [3, 2]
    orphaned = capture_of([fragment(version, 100, 1), fragment(version, 0, 2)], link=101)
    with pytest.warns(bk.BurstkitWarning, match=r"1 packet.* follow no first fragment"):
        assert kept(orphaned, port=53) == [1]


def test_the_time_window_counts_from_the_first_packet_whatever_the_filter():
    data = capture_of([ethernet(ip(transport=udp(1, port))) for port in (7, 8, 8, 8, 8)])
    assert kept(data, port=8, start=2, stop=4) == [2, 3]
    assert bk.read(BytesIO(data), start=2).start_ns == EPOCH_NS + 2 * SECOND
    table = b"time,size\n10,1000\n11,1001\n12,1002\n13,1003\n14,1004\n"
    assert kept(table, start=2, stop=4) == [2, 3]


def test_direction_without_a_host_is_the_one_that_was_recorded():
    for link, wrap in ((113, build.sll), (276, build.sll2)):
        data = capture_of([wrap(ip(), outgoing) for outgoing in (False, True, False)], link=link)
        assert (kept(data, direction="in"), kept(data, direction="out")) == ([0, 2], [1])
    flagged = build.section() + build.interface()
    for ticks, flags in ((1, 1), (2, 2)):
        options = build.option(2, struct.pack("<I", flags))
        flagged += build.enhanced(0, ticks, ethernet(), options=options)
    assert bk.read(BytesIO(flagged), direction="out").start_ns == 2000
    with pytest.raises(bk.BurstkitError, match="no recorded direction; give host"):
        kept(capture_of([ethernet()]), direction="in")


def test_what_a_filter_cannot_judge_is_reported():
    arp = bytes(12) + b"\x08\x06" + bytes(28)
    with pytest.warns(bk.BurstkitWarning, match=r"1 packet.* no IP header"):
        assert len(kept(capture_of([arp, ethernet()]), length="ip")) == 1
    with pytest.raises(bk.BurstkitError, match="link type whose headers cannot be decoded"):
        kept(capture_of([ethernet()], link=127), port=53)
    with pytest.raises(bk.BurstkitError, match=r"none of the 1 packets .* passes the filters"):
        kept(capture_of([ethernet()]), port=54)


def test_an_ip_length_left_to_the_network_card_is_taken_from_the_wire():
    offloaded = ip()[:2] + bytes(2) + ip()[4:]
    assert kept(capture_of([ethernet(offloaded)]), length="ip") == [-14]


def timing(segments, **options):
    """Each segment is (milliseconds, from the client?, client port, flags, sequence, ack)."""
    records = []
    for milliseconds, from_client, port, *rest in sorted(segments):
        packet = ip("10.0.0.1", "10.0.0.2", tcp(port, 80, *rest))
        packet = packet if from_client else ip("10.0.0.2", "10.0.0.1", tcp(80, port, *rest))
        records.append((EPOCH_NS + milliseconds * MS, ethernet(packet)))
    found = bk.read(BytesIO(pcap(records)), **options).tcp
    return found.round_trip_times.tolist(), found.connection_durations.tolist()


def connection(port, syn, syn_ack, ack, server_sequence=500):
    return [
        (syn, True, port, SYN, 100, 0),
        (syn_ack, False, port, SYN | ACK, server_sequence, 101),
        (ack, True, port, ACK, 101, (server_sequence + 1) % 2**32),
    ]


def test_a_round_trip_is_the_same_at_the_client_and_at_the_server():
    segments = connection(1, 0, 79, 80) + connection(2, 10, 11, 90, server_sequence=2**32 - 1)
    segments += [(2000, False, 1, FIN | ACK, 0, 0), (2500, True, 1, FIN | ACK, 0, 0)]
    segments += [(3010, True, 2, RST, 0, 0)]
    assert timing(segments) == ([0.08, 0.08], [2.0, 3.0])
    assert timing(segments, host="10.0.0.2", direction="out") == ([0.08, 0.08], [2.0, 3.0])
    assert timing(segments, port=2) == ([0.08], [3.0])


def test_retransmissions_and_refusals_do_not_distort_the_timing():
    retried = [(0, True, 1, SYN, 100, 0), *connection(1, 1000, 1040, 1050)]
    retried += [(1060, True, 1, ACK, 101, 501)]
    refused = [(5, True, 2, SYN, 7, 0), (6, False, 2, RST | ACK, 0, 8)]
    already_open = [(7, True, 3, ACK, 1, 501), (8, True, 3, FIN | ACK, 1, 1)]
    assert timing(retried + refused + already_open) == ([0.05], [])


def test_the_summary_counts_handshakes():
    segments = [tcp(9, 80, SYN), tcp(80, 9, SYN | ACK), tcp(9, 80, ACK, 1, 1)]
    data = capture_of([ethernet(ip("::1", "::1", segment)) for segment in segments])
    summary = bk.io.summarize(BytesIO(data))
    assert (summary.tcp_handshakes, summary.median_round_trip_time) == (1, 2.0)


def test_a_flood_of_syns_does_not_push_out_a_real_connection():
    syn = ethernet(ip(transport=tcp(9, 80, SYN)))
    flood = [
        (EPOCH_NS + 99 * MS + i, syn[:26] + i.to_bytes(4, "big") + syn[30:]) for i in range(300_000)
    ]
    opening = [
        (0, "10.0.0.1", "10.0.0.2", tcp(1, 80, SYN)),
        (1, "10.0.0.2", "10.0.0.1", tcp(80, 1, SYN | ACK)),
    ]
    opening += [(2, "10.0.0.1", "10.0.0.2", tcp(1, 80, ACK, 1, 1))]
    records = [(EPOCH_NS + ms * MS, ethernet(ip(*rest))) for ms, *rest in opening] + flood
    records += [(EPOCH_NS + SECOND, ethernet(ip(transport=tcp(1, 80, FIN | ACK))))]
    assert bk.read(BytesIO(pcap(records))).tcp.connection_durations.tolist() == [1.0]
