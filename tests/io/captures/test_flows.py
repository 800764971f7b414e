"""A capture's columns, its connections, and flows in the captures that we write."""

import ipaddress
import lzma
from collections import Counter, defaultdict
from io import BytesIO

import numpy as np
import pytest

import burstkit as bk
from burstkit._core import capture
from support import captures as build
from support.captures import ACK, EPOCH_NS, FIN, SECOND, SYN, ethernet, ip, pcap, tcp, udp

A, B = "10.0.0.1", "10.0.0.2"
ALL = ["protocol", "direction", "flow"]


def capture_of(packets):
    """Each packet is (seconds, an IP packet or a whole frame, the length on the wire)."""
    frames = ((at, p if p[0] == 0 else ethernet(p), size) for at, p, size in packets)
    return BytesIO(pcap([(EPOCH_NS + at * SECOND, *rest) for at, *rest in frames]))


def table(trace, *names):
    columns = (trace.times, trace.sizes, *(trace.columns[name] for name in names))
    return [*zip(*(column.tolist() for column in columns), strict=True)]


MIXED = [
    (0, ip(A, B, tcp(80, 50_000, SYN, 100)), 60),  # the handshake outranks the ports
    (1, ip(B, A, udp(53, 40_000)), 200),  # an answer, whose question came before the capture
    (2, ip(B, A, tcp(50_000, 80, SYN | ACK, 7, 101)), 61),
    (3, bytes(12) + b"\x08\x06" + bytes(28), 62),
    (4, ip(B, A, (1, bytes(8))), 98),
    (5, ip(A, B, (1, bytes(8))), 99),
    (6, ip(B, A, tcp(50_000, 80, FIN | ACK)), 1000),
    (7, ip(A, B, (89, bytes(8))), 70),
]


def test_packets_have_a_protocol_a_direction_and_a_two_way_flow():
    trace = bk.read(capture_of(MIXED), columns=ALL)
    assert trace.kinds == {"protocol": "category", "direction": "category", "flow": "key"}
    assert " ".join(trace.columns["protocol"]) == "tcp udp tcp non-ip icmp icmp tcp 89"
    assert " ".join(trace.columns["direction"]) == "out in in out out in in out"
    flows = trace.columns["flow"].tolist()
    assert [flows.index(flow) for flow in flows] == [0, 1, 0, 3, 4, 4, 0, 7]
    assert bk.Trace.concatenate(bk.read_chunks(capture_of(MIXED), columns=ALL)) == trace


def test_direction_follows_the_host_or_else_the_record():
    trace = bk.read(capture_of(MIXED), columns=["direction"], host=B)
    assert " ".join(trace.columns["direction"]) == "in out out out in out in"
    cooked = pcap([(EPOCH_NS + n, build.sll(ip(), n == 1)) for n in range(3)], link=113)
    trace = bk.read(BytesIO(cooked), columns=["direction"])
    assert " ".join(trace.columns["direction"]) == "in out in"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["port"]}, "no column 'port'.* offer protocol, direction, flow"),
        ({"columns": ["direction"], "kind": "flows"}, "flows of a capture offer bytes_sent"),
        ({"columns": {"flow": "number"}}, "flow is a key"),
    ],
)
def test_a_column_that_a_capture_lacks_is_refused(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.read(capture_of(MIXED), **options)


def test_a_flow_has_its_start_its_bytes_each_way_its_duration_and_its_protocol():
    flows = bk.read(capture_of(MIXED), kind="flows")
    assert list(flows.columns) == ["bytes_sent", "bytes_received", "duration", "protocol"]
    assert table(flows, *flows.columns) == [
        (0, 1121, 60, 1061, 6, "tcp"),
        (1, 200, 0, 200, 0, "udp"),
        (4, 197, 98, 99, 1, "icmp"),
        (7, 70, 70, 0, 0, "89"),
    ]


def test_a_new_handshake_or_a_long_silence_begins_another_flow():
    syn, again, other = (ip(A, B, tcp(9, 80, SYN, number)) for number in (1, 1, 2))
    packets = [(0, syn, 60), (1, again, 60), (2, ip(), 70), (301, ip(), 70), (602, ip(), 70)]
    packets += [(700, ip(A, B, tcp(9, 80)), 60), (701, other, 60)]
    flows = bk.read(capture_of(packets), kind="flows")
    assert table(flows, "duration") == [(0, 180, 700), (2, 140, 299), (602, 70, 0), (701, 60, 0)]


def test_a_flow_goes_on_across_rotated_files(tmp_path):
    paths = [tmp_path / "late.pcap", tmp_path / "early.pcap"]
    for path, packets in zip(paths, (MIXED[4:], MIXED[:4]), strict=True):
        path.write_bytes(capture_of(packets).read())
    assert bk.read(paths, kind="flows") == bk.read(capture_of(MIXED), kind="flows")


def test_a_flow_past_four_gibibytes_keeps_all_its_bytes():
    with pytest.warns(bk.BurstkitWarning, match="4 GiB"):
        flows = bk.read(capture_of([(n, ip(), 2**30) for n in range(5)]), kind="flows")
    assert table(flows) == [(0, 3 * 2**30), (3, 2 * 2**30)]


def test_more_flows_than_the_table_holds_stream_in_order_and_lose_nothing():
    keys = np.arange(capture.MAX_OPEN_FLOWS + 70_000)
    keys[::1000] = 0  # one that stays busy throughout
    times, file = 1e-6 * np.arange(len(keys)), BytesIO()
    trace = bk.Trace(times, np.full(len(keys), 60), columns={"flow": keys}, kinds={"flow": "key"})
    trace.write(file, "pcap")
    with pytest.warns(bk.BurstkitWarning, match=r"1 connection.* still busy"):
        flows = bk.Trace.concatenate(bk.read_chunks(BytesIO(file.getvalue()), kind="flows"))
    assert (len(flows), flows.total_bytes) == (len(np.unique(keys)) + 1, trace.total_bytes)


def test_flows_are_tsharks_streams_in_a_data_centre(data_dir, tshark, tmp_path):
    path = tmp_path / "start.pcap"
    with lzma.open(data_dir / "traces/datacentre.pcap.xz") as file:
        header, records = file.read(24), []
        for _ in range(30_000):
            records.append(file.read(16))
            records.append(file.read(int.from_bytes(records[-1][8:12], "little")))
    path.write_bytes(header + b"".join(records))
    fields = "frame.time_relative", "frame.len", "tcp.stream", "tcp.srcport", "ip.src"
    streams = defaultdict(list)
    for time, length, stream, *end in tshark(path, *fields, arguments=["-Y", "tcp && !icmp"]):
        streams[stream].append((float(time), int(length), tuple(end)))
    expected = []
    for packets in streams.values():
        one_way = sum(length for _, length, end in packets if end == packets[0][2])
        other_way = sum(length for _, length, _ in packets) - one_way
        expected.append((round(packets[-1][0] - packets[0][0], 6), *sorted([one_way, other_way])))
    flows = bk.read(path, kind="flows", protocol="tcp")
    rows = table(flows, "duration", "bytes_sent", "bytes_received")
    assert len(rows) > 400
    assert [(round(row[2], 6), *sorted(row[3:])) for row in rows] == expected


@pytest.mark.parametrize("format", ["pcap", "pcapng"])
@pytest.mark.parametrize(
    "keys",
    [np.arange(300), np.arange(-150, 150) << 40, np.array([f"user {n}" for n in range(300)])],
    ids=["small", "round", "text"],
)
def test_each_key_is_written_as_a_conversation_of_its_own(keys, format, tshark, tmp_path):
    generator = np.random.default_rng(1)
    columns = {
        "flow": generator.choice(keys, 900),
        "direction": generator.choice(["in", "out"], 900),
    }
    sizes = generator.integers(42, 300, 900)
    trace = bk.Trace(np.arange(900) / 1000, sizes, columns=columns, kinds={"flow": "key"})
    path = tmp_path / f"flows.{format}"
    trace.write(path, payload=True)
    checks = ["-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE"]
    fields = "udp.stream", "ip.src", "ip.dst", "ip.checksum.status", "udp.checksum.status"
    streams, sources, destinations, *statuses = zip(
        *tshark(path, *fields, arguments=checks), strict=True
    )
    pairs = set(zip(streams, columns["flow"].tolist(), strict=True))
    assert len(pairs) == len(set(streams)) == len(set(columns["flow"]))
    assert Counter(statuses[0] + statuses[1]) == {"1": 1800}
    networks = {str(ipaddress.ip_network(f"{a}/24", False)) for a in {*sources, *destinations}}
    assert networks <= {"192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24"}
    back = bk.read(path, columns=["direction"])
    assert back.columns["direction"].tolist() == columns["direction"].tolist()


def test_where_chooses_among_the_packets_of_rotated_captures(tmp_path):
    paths = [tmp_path / "later.pcap", tmp_path / "earlier.pcap"]
    for path, at in zip(paths, (5, 0), strict=True):
        packets = [(at, ip(A, B, udp(1, 2)), 100 + at), (at + 1, ip(A, B, tcp(1, 2, SYN)), 60)]
        path.write_bytes(capture_of(packets).getvalue())
    trace = bk.read(paths, where={"protocol": "udp"})
    assert (table(trace), trace.kinds) == ([(0, 100), (5, 105)], {})
