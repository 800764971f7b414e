"""gzip, bzip2, xz and zstd: known by their first bytes when read, by suffix when written."""

import io
import re
import sys
from collections import deque
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, Literal

_MAGIC = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # or a skippable frame, as from pzstd
}
_SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zstd": "zstd"}
_PACKED_BYTES = 2**17
_AHEAD_BYTES, _AHEAD_BLOCKS = 2**20, 4


def compression_of(head: bytes) -> str | None:
    """The compression of a file that starts with these bytes."""
    return next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)


def split_suffix(name: str) -> tuple[str, str | None]:
    """The suffix of the format, in lower case, and the compression that follows it."""
    path = PurePath(name.lower())
    compression = _SUFFIXES.get(path.suffix)
    return PurePath(path.stem).suffix if compression else path.suffix, compression


class _Streams(io.BufferedIOBase):
    """Compressed streams end to end, perhaps with zeros between them.

    The standard library's xz and bzip2 files stop without a word where a later stream is not valid.
    """

    def __init__(self, file: Any, new_decompressor: Callable[[], Any]) -> None:
        self._file, self._new, self._decompressor = file, new_decompressor, new_decompressor()

    def read1(self, size: int = -1, /) -> bytes:
        while True:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read(_PACKED_BYTES)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._decompressor = self._new()
            elif self._decompressor.needs_input and not (packed := self._file.read(_PACKED_BYTES)):
                raise EOFError
            if data := self._decompressor.decompress(packed, size):
                return bytes(data)


class _Inflater:
    """One gzip stream, with the interface of the other decompressors."""

    def __init__(self) -> None:
        from zlib_ng import zlib_ng  # three times as fast as zlib

        self._inner = zlib_ng.decompressobj(wbits=31)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, packed: bytes, size: int) -> bytes:
        data = self._inner.decompress(self._inner.unconsumed_tail + packed, size)
        self.eof, self.unused_data = self._inner.eof, self._inner.unused_data
        self.needs_input = len(data) < size
        return data


class ReadAhead(io.BufferedIOBase):
    """Unpacks a few blocks on another thread, while the caller parses those before them.

    An error or an early end is raised in its place in the data. Closing waits for the thread, so
    the file must be one whose reads cannot block.
    """

    def __init__(self, unpacked: Any) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self._pool = ThreadPoolExecutor(1, "burstkit-unpack")
        self._start: Callable[[], Any] = lambda: self._pool.submit(unpacked.read1, _AHEAD_BYTES)
        self._coming = deque(self._start() for _ in range(_AHEAD_BLOCKS))
        self._block = memoryview(b"")

    def read1(self, size: int = -1, /) -> Any:
        if not self._block:
            self._block = memoryview(self._coming[0].result())
            self._coming.popleft()
            self._coming.append(self._start())
        data, self._block = self._block[:size], self._block[size:]
        return data

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def open_compressed(file: Any, compression: str, mode: Literal["rb", "wb"]) -> Any:
    """A file object on top of `file`; closing it leaves `file` open."""
    if compression == "gzip" and mode == "rb":
        return _Streams(file, _Inflater)
    if compression == "gzip":
        import gzip

        # No name or time in the header, so the same traffic gives the same bytes.
        return gzip.GzipFile("", mode, compresslevel=3, fileobj=file, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.open(file, mode) if mode == "wb" else _Streams(file, bz2.BZ2Decompressor)
    if compression == "xz":
        import lzma

        if mode == "wb":
            return lzma.open(file, mode, preset=1)
        return _Streams(file, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    if mode == "wb":
        return zstd.ZstdFile(file, mode, options={zstd.CompressionParameter.checksum_flag: 1})
    window = zstd.DecompressionParameter.window_log_max  # `zstd --long` goes past the default
    return _Streams(file, lambda: zstd.ZstdDecompressor(options={window: window.bounds()[1]}))
