"""Frames and capture files, built byte by byte from their specifications."""

import ipaddress
import struct

FIN, SYN, RST, ACK = 1, 2, 4, 16
SECOND = 10**9
EPOCH_NS = 1_700_000_000 * SECOND
ATM_SNAP = bytes(4) + b"\xaa\xaa\x03\0\0\0\x08\0"  # a cell header, then LLC/SNAP for IPv4


def udp(source_port=5000, destination_port=53, payload=0):
    return 17, struct.pack("!HHHH", source_port, destination_port, 8 + payload, 0) + bytes(payload)


def tcp(source_port, destination_port, flags=ACK, sequence=0, ack=0, options=b""):
    fields = (source_port, destination_port, sequence, ack, (20 + len(options)) << 2, flags)
    return 6, struct.pack("!HHIIBBH4x", *fields, 1000) + options


def segment_size(size):
    """TCP's option for the maximum segment size, after two that pad and one of another kind."""
    return struct.pack("!BBBBBBH", 1, 1, 4, 2, 2, 4, size)


def ip(
    source="10.0.0.1",
    destination="10.0.0.2",
    transport=None,
    fragment_offset=0,
    identification=0,
    length=None,
    hops=64,
):
    """`length` is that of a datagram of which only these headers were captured."""
    protocol, body = transport or udp()
    addresses = ipaddress.ip_address(source).packed + ipaddress.ip_address(destination).packed
    if ":" in source:
        return (
            struct.pack("!IHBB", 6 << 28, length - 40 if length else len(body), protocol, hops)
            + addresses
            + body
        )
    fields = length or 20 + len(body), identification, fragment_offset, hops, protocol
    header = struct.pack("!BxHHHBB2x", 0x45, *fields)
    return header + addresses + body


def ethertype(packet):
    return b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00"


def ethernet(packet=None, tags=b""):
    packet = packet or ip()
    return bytes(12) + tags + ethertype(packet) + packet


def sll(packet, outgoing=False):
    return struct.pack("!HHH8x", 4 * outgoing, 1, 6) + ethertype(packet) + packet


def sll2(packet, outgoing=False):
    return ethertype(packet) + struct.pack("!HIHBB8x", 0, 1, 1, 4 * outgoing, 6) + packet


def snap(packet):
    return b"\xaa\xaa\x03\0\0\0" + ethertype(packet) + packet


def ppp(packet):
    return (b"\0\x57" if packet[0] >> 4 == 6 else b"\0\x21") + packet


def wifi(packet, flags=1):
    """An IEEE 802.11 data frame with a QoS field; a flag of 0x40 says that it is encrypted."""
    body = bytes(len(packet) + 8) if flags & 0x40 else snap(packet)
    return bytes([0x88, flags]) + bytes(24 + 6 * (flags & 3 == 3)) + body


def radiotap(frame):
    return struct.pack("<2xHI10x", 18, 0) + frame


def nflog(packet):
    fields = struct.pack("<HH5s3x", 9, 10, b"drop") + struct.pack("<HH", 4 + len(packet), 9)
    return bytes([2 if packet[0] >> 4 == 4 else 10, 0, 0, 0]) + fields + packet


# name -> link type, a frame of a packet, and the bytes of it that no link carried
PSEUDO_HEADERS = {
    "radiotap": (127, lambda packet: radiotap(wifi(packet)), 18),
    "prism": (119, lambda packet: struct.pack("<II136x", 0x44, 144) + wifi(packet), 144),
    "avs": (163, lambda packet: struct.pack("!II56x", 0x80211001, 64) + wifi(packet), 64),
    "ppi": (192, lambda packet: struct.pack("<2xHI", 8, 105) + wifi(packet, 3), 8),
    "pktap": (258, lambda packet: struct.pack("<III96x", 108, 1, 1) + ethernet(packet), 108),
    "nflog": (239, nflog, 20),
}

LINKS = {
    "ethernet": (1, ethernet),
    "vlan": (1, lambda packet: ethernet(packet, b"\x81\0\0\5")),
    "qinq": (1, lambda packet: ethernet(packet, b"\x88\xa8\0\5\x81\0\0\6")),
    "mpls": (1, lambda packet: bytes(12) + b"\x88\x47\0\1\0\x40\0\2\1\x40" + packet),
    "pppoe": (1, lambda packet: bytes(12) + b"\x88\x64\x11\0\0\1\0\0\0\x21" + packet),
    "sll": (113, sll),
    "sll2": (276, sll2),
    "raw": (101, lambda packet: packet),
    "loopback": (0, lambda packet: b"\2\0\0\0" + packet),
    "ppp": (9, ppp),
    "ppp-framed": (9, lambda packet: b"\xff\x03" + ppp(packet)),
    "ppp-compressed": (9, lambda packet: ppp(packet)[1:]),
    "ppp-hdlc": (50, lambda packet: b"\xff\x03" + ppp(packet)),
    "snap": (1, lambda packet: bytes(12) + struct.pack("!H", 8 + len(packet)) + snap(packet)),
    "vlan-snap": (1, lambda packet: bytes(12) + b"\x81\0\0\5\0\x64" + snap(packet)),
    "fddi": (10, lambda packet: b"\x50" + bytes(12) + snap(packet)),
    "wifi": (105, wifi),
    "cisco": (104, lambda packet: b"\x0f\0" + ethertype(packet) + packet),
}


def pcap(records, *, link=1, order="<", nanoseconds=True):
    """Each record is (time in ns, frame) or (time in ns, frame, length on the wire)."""
    magic = 0xA1B23C4D if nanoseconds else 0xA1B2C3D4
    parts = [struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, 65535, link)]
    for time_ns, frame, *wire in records:
        seconds, fraction = divmod(time_ns, SECOND)
        fraction //= 1 if nanoseconds else 1000
        length = wire[0] if wire else len(frame)
        parts += [struct.pack(f"{order}IIII", seconds, fraction, len(frame), length), frame]
    return b"".join(parts)


def padded(data):
    return data + bytes(-len(data) % 4)


def block(kind, body, order="<"):
    length = struct.pack(f"{order}I", 12 + len(padded(body)))
    return struct.pack(f"{order}I", kind) + length + padded(body) + length


def option(code, value, order="<"):
    return struct.pack(f"{order}HH", code, len(value)) + padded(value)


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link=1, resolution=None, offset=None, order="<"):
    options = option(2, b"eth0x", order)
    if resolution is not None:
        options += option(9, bytes([resolution]), order)
    if offset is not None:
        options += option(14, struct.pack(f"{order}q", offset), order)
    return block(1, struct.pack(f"{order}HHI", link, 0, 0) + options + bytes(4), order)


def enhanced(index, ticks, frame, order="<", options=b""):
    header = struct.pack(f"{order}5I", index, ticks >> 32, ticks % 2**32, len(frame), len(frame))
    return block(6, header + padded(frame) + options, order)


def statistics(index, drops, order="<"):
    options = option(5, struct.pack(f"{order}Q", drops), order)
    return block(5, struct.pack(f"{order}I8x", index) + options + bytes(4), order)


def erf(time_ns, kind, body, wire, extensions=0, lost=0):
    stamp = (time_ns * 2**32 + SECOND // 2) // SECOND
    more = b"".join(bytes([1 | 128 * (i < extensions - 1)]) + bytes(7) for i in range(extensions))
    header = (kind | 128 * bool(extensions), 4, 16 + len(more) + len(body), lost, wire)
    return struct.pack("<Q", stamp) + struct.pack("!BBHHH", *header) + more + body
