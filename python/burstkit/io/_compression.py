"""gzip, bzip2, xz and zstd: known by their first bytes when read, by suffix when written."""

import io
import re
import sys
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
_PACKED_BYTES = 2**16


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


def open_compressed(file: Any, compression: str, mode: Literal["rb", "wb"]) -> Any:
    """A file object on top of `file`; closing it leaves `file` open."""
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
