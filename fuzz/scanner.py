"""Writes a small capture of each format and link type for the fuzzer to start from."""

import sys
from pathlib import Path

from support import captures as build
from support.captures import ACK, FIN, SYN, ip, tcp

PACKETS = [
    ip("10.0.0.1", "10.0.0.2", tcp(9, 80, SYN)),
    ip("10.0.0.2", "10.0.0.1", tcp(80, 9, SYN | ACK)),
    ip("10.0.0.1", "10.0.0.2", tcp(9, 80, ACK, 1, 1)),
    ip("10.0.0.2", "10.0.0.1", tcp(80, 9, FIN | ACK)),
    ip("::1", "::2", (0, b"\x2c\0" + bytes(6) + b"\x11" + bytes(7) + build.udp()[1])),
    ip(transport=tcp(9, 80, SYN, options=build.segment_size(1460))),
    ip(transport=tcp(80, 9), identification=5, length=4000),
    ip(identification=7, fragment_offset=0x2000),
    ip(identification=7, fragment_offset=185),
]


def main(folder: Path) -> None:
    files = []
    for link, wrap, *_ in (build.LINKS | build.PSEUDO_HEADERS).values():
        frames = list(enumerate(map(wrap, PACKETS), 1))
        order = "<>"[link % 2]
        files.append((0, build.pcap(frames, link=link, order=order)))
        blocks = [build.section(order), build.interface(link, (9, 128 + 40)[link % 2], 5, order)]
        flags = build.option(2, bytes([1, 0, 0, 1]), order)
        blocks += [build.enhanced(0, time << 12, frame, order, flags) for time, frame in frames]
        blocks.append(build.statistics(0, 5, order))
        files.append((1, b"".join(blocks)))
    for kind, header in ((22, b""), (2, bytes(14) + b"\x08\0"), (3, build.ATM_SNAP)):
        records = [build.erf(i, kind, header + p, 99, i % 3) for i, p in enumerate(PACKETS)]
        files.append((2, b"".join(records)))
    for number, (format, data) in enumerate(files):
        for filters, mode in ((0, 0), (0b1000_1111, 0), (0, 3 * (number % 24))):
            choices = bytes([format + mode, filters, 20])
            (folder / f"{number}-{filters}-{mode}").write_bytes(choices + data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
