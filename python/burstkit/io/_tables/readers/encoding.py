"""Text as blocks of UTF-8, or of its own code page."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from burstkit._core import text
from burstkit._errors import BurstkitError
from burstkit.io._input import BLOCK_BYTES, Input
from burstkit.io._tables.plan import LONG_LINE

_BLOCK_LINES = 4096
_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x1f]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Colour codes, full-width digits and marks, and no-break spaces that do not part thousands.
_PASTED = re.compile(
    rb"(\x1b\[[\d;]*m)|\xef\xbc[\x8d-\x9a]|\xc2\xa0(?:(?<!\d..)|(?!\d{3}(?![\d:]|\.\d+\.)))"
)


def _plain(data: bytes) -> bytes:
    """What was pasted from a page or a terminal, as it would have been typed."""

    def typed(found: re.Match[bytes]) -> bytes:
        return b"" if found[1] else unicodedata.normalize("NFKC", found[0].decode()).encode()

    return data if data.isascii() and b"\x1b" not in data else _PASTED.sub(typed, data)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zeros between ASCII characters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(high) > 1 and 0 not in low and 4 * high.count(0) >= 3 * len(high):
            return encoding
    return None


def is_text(stream: Input) -> bool:
    """Whether the first bytes hold next to no control characters, or are wide text."""
    head = stream.peek(512)
    return len(_CONTROLS.findall(head)) <= max(len(head) / 50, 2) or bool(_wide_encoding(head))


def text_head(stream: Input) -> bytes:
    """The first lines, without using them, each ended by a line feed alone."""
    head = stream.peek(2**14)
    if encoding := _wide_encoding(head):
        head = head.decode(encoding, "replace").encode()
    return b"\n".join([*_plain(head).removeprefix(codecs.BOM_UTF8).splitlines()[:256], b""])


def text_blocks(stream: Input) -> Iterator[bytes]:
    """The whole text, with a last line end unless the file was cut."""
    blocks = _decoded(stream)
    first = next(blocks, b"")
    if _plain(first[: 2**13]) == first[: 2**13]:  # so most text costs nothing more
        yield from chain([first], blocks)
        return
    held = b""
    for block in chain([first], blocks):
        held += block
        end = max(held.rfind(b"\n"), held.rfind(b"\r")) + 1 or len(held)
        yield _plain(held[:end])
        held = held[end:]
    yield held


def _decoded(stream: Input) -> Iterator[bytes]:
    encoding = _wide_encoding(stream.peek(64))
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    if stream.peek(3) == codecs.BOM_UTF8:
        stream.read(3)
    while block := stream.read(BLOCK_BYTES):
        yield decoder.decode(block).encode() if decoder else block
    if not stream.cut_short:
        yield (decoder.decode(b"", True).encode() if decoder else b"") + b"\n"


def text_lines(stream: Input) -> Iterator[bytes]:
    """The whole lines, without their ends."""
    held, count = b"", 0
    for block in text_blocks(stream):
        held += block
        end = max(held.rfind(b"\n"), held.rfind(b"\r", 0, -1)) + 1
        lines, held = held[:end].splitlines(), held[end:]
        count += len(lines)
        refuse_long_lines([held], stream.name, count + 1)
        yield from lines
    stream.warn_if_cut(len(held), "row")


def in_blocks(lines: Iterator[bytes]) -> Iterator[bytes]:
    """Lines that a reader has made, joined and given their ends."""
    while block := [*islice(lines, _BLOCK_LINES)]:
        yield b"\n".join([*block, b""])


def refuse_long_lines(lines: Iterable[bytes], name: str, first: int) -> None:
    """`first` is the number of the first line."""
    for number, line in enumerate(lines, first):
        if len(line) > text.MAX_LINE_BYTES:
            raise BurstkitError(f"{name}, line {number:,}: the line {LONG_LINE}")
