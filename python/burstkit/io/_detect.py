"""Tells a file's format from its first bytes."""

import re

import numpy as np

from burstkit._core import capture
from burstkit._errors import BurstkitError
from burstkit.io._compression import compression_of, split_suffix
from burstkit.io._input import Input
from burstkit.io._options import READ_FORMATS, option
from burstkit.io._tables.text import wide_encoding

_PCAP = [bytes.fromhex(magic) for magic in ("a1b2c3d4", "a1b23c4d", "a1b2cd34")]
_MAGIC = {
    **dict.fromkeys(_PCAP, "pcap"),
    **{magic[::-1]: "pcap" for magic in _PCAP},
    b"PAR1": "parquet",
    b"PK\x03\x04": "npz",
    b"PK\x05\x06": "npz",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x93NUMPY": "a single NumPy array; pass it to Trace or Series, or save named arrays as npz",
    b"snoop\0": "a snoop capture; convert it to pcapng with Wireshark's editcap",
    b"GMBU": "a Network Monitor capture; convert it to pcapng with Wireshark's editcap",
    b"\x04\x22\x4d\x18": "compressed with LZ4; unpack it first",
    b"\x1f\x9d": "compressed with Unix compress; unpack it first, with gzip -d",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}


def detect_format(stream: Input) -> str:
    """One of READ_FORMATS; "table" stands for all text."""
    head = stream.peek(2**17)  # room for the largest ERF record
    if not head:
        cause = "cut short before any data" if stream.cut_short else "empty"
        raise BurstkitError(f"{stream.name} is {cause}")
    if head[:4] in _MAGIC:
        return _MAGIC[head[:4]]
    if head[:4] == b"\n\r\r\n" and head[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a"):
        return "pcapng"
    if split_suffix(stream.name)[0] == ".ns2":  # bare integers: only the name can tell
        return "ns2"
    if b"\0" in head[:512] and capture.is_erf(np.frombuffer(head, np.uint8)):
        return "erf"
    foreign = [what for magic, what in _FOREIGN.items() if head.startswith(magic)]
    if head[257:262] == b"ustar" or compression_of(head):
        foreign.append("an archive; unpack it first")
    if re.match(rb'\s*(\[\s*)?{\s*"', head):
        foreign.append("JSON, such as a model file, and not traffic")
    if foreign:
        raise BurstkitError(f"{stream.name} is {foreign[0]}")
    controls = sum(byte < 9 or 13 < byte < 32 for byte in head[:512])
    if controls > max(len(head[:512]) / 50, 2) and not wide_encoding(head):
        raise BurstkitError(
            f"{stream.name} is binary, but in no format known from its content; "
            f"{option('format')} can be {', '.join(READ_FORMATS)}"
        )
    return "table"
