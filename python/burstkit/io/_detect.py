"""Tells a file's format from its first bytes."""

import re

from burstkit._errors import BurstkitError
from burstkit._formats import BY_NAME, FORMATS, READ_FORMATS, Format, function
from burstkit.io._compression import compression_of
from burstkit.io._input import Input
from burstkit.io._options import option
from burstkit.io._tables.readers.encoding import is_text, text_head

_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind; save it as xlsx or CSV",
    rb"\x93NUMPY": "a single NumPy array; pass it to Trace or Series, or save named arrays as npz",
    rb"snoop\0": "a snoop capture; convert it to pcapng with Wireshark's editcap",
    rb"GMBU": "a Network Monitor capture; convert it to pcapng with Wireshark's editcap",
    rb"\x0c\xa5[\x01\x02]\0": "a binary nfdump file; export it with nfdump -o csv",
    rb"RRD\0": "a round-robin database; export it with rrdtool fetch",
    rb"<\?xml.*<rrd>": "the dump of a round-robin database; export it with rrdtool fetch",
    rb"\x04\x22\x4d\x18": "compressed with LZ4; unpack it first",
    rb"\x1f\x9d": "compressed with Unix compress; unpack it first, with gzip -d",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    rb".{257}ustar": "an archive; unpack it first",
}


def detect_format(stream: Input, given: str | None) -> Format:
    """The format that was given, or else the first that recognises the input."""
    head = stream.peek(512)
    if given:
        if BY_NAME[given].is_text and not is_text(stream) and (found := _by_magic(head)):
            raise BurstkitError(
                f"{stream.name} is {found.name}, but {option('format', given)} says how to read it"
            )
        return BY_NAME[given]
    if not head:
        cause = "cut short before any data" if stream.cut_short else "empty"
        raise BurstkitError(f"{stream.name} is {cause}")
    marked = _by_magic(head)
    for format in FORMATS:
        if format is marked or (format.recogniser and function(format.recogniser)(stream)):
            return format
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise BurstkitError(f"{stream.name} is {what}")
    if compression_of(head):
        raise BurstkitError(f"{stream.name} is an archive; unpack it first")
    if is_text(stream):
        lines = text_head(stream)
        return next(f for f in FORMATS if f.mark is not None and re.search(f.mark, lines))
    raise BurstkitError(
        f"{stream.name} is binary, but in no format known from its content; "
        f"{option('format')} can be {', '.join(READ_FORMATS)}"
    )


def _by_magic(head: bytes) -> Format | None:
    return next((f for f in FORMATS if f.magic and re.match(f.magic, head, re.DOTALL)), None)
