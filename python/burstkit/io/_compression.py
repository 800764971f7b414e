"""gzip, bzip2, xz and zstd: known by their first bytes when read, by suffix when written."""

import re
import sys
from pathlib import PurePath
from typing import Any, Literal

_MAGIC = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # or a skippable frame, as from pzstd
}
_SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zstd": "zstd"}


def compression_of(head: bytes) -> str | None:
    """The compression of a file that starts with these bytes."""
    return next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)


def split_suffix(name: str) -> tuple[str, str | None]:
    """The suffix of the format, in lower case, and the compression that follows it."""
    path = PurePath(name.lower())
    compression = _SUFFIXES.get(path.suffix)
    return PurePath(path.stem).suffix if compression else path.suffix, compression


def open_compressed(file: Any, compression: str, mode: Literal["rb", "wb"]) -> Any:
    """A file object on top of `file`; closing it leaves `file` open."""
    if compression == "gzip":
        import gzip

        # No name or time in the header, so the same traffic gives the same bytes.
        return gzip.GzipFile("", mode, compresslevel=3, fileobj=file, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.open(file, mode)
    if compression == "xz":
        import lzma

        return lzma.open(file, mode, preset=1 if mode == "wb" else None)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdFile(file, mode)
