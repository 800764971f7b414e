"""One input as a stream of bytes: a path, standard input or a file object, perhaps compressed."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from burstkit import _progress
from burstkit._errors import BurstkitError, warn
from burstkit.io._compression import ReadAhead, compression_of, open_compressed

BLOCK_BYTES = 2**18  # stays in the processor's cache between the read and the scan


class Input:
    """Bytes that can be looked at before they are read, which a pipe does not allow."""

    def __init__(
        self,
        file: Any,
        name: str,
        stack: ExitStack,
        advance: _progress.Advance,
        compression: str | None = None,
    ) -> None:
        self.name, self.compression, self._stack = name, compression, stack
        self.cut_short = False  # the compressed stream ended before its end mark
        self._file, self._advance, self._ahead = file, advance, b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left, without using them."""
        if len(self._ahead) < count:
            more = memoryview(bytearray(count - len(self._ahead)))
            self._ahead += more[: self._fill(more)]
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left."""
        data = self.peek(count)
        self._ahead = self._ahead[count:]
        return data

    def read_into(self, buffer: memoryview) -> int:
        """Fill `buffer`, unless the input ends first; returns the bytes read."""
        ready = min(len(self._ahead), len(buffer))
        buffer[:ready] = self.read(ready)
        return ready + self._fill(buffer[ready:])

    def seekable(self) -> Any:
        """The whole input as a file, for formats that keep their index at the end."""
        rewinds = not self.compression and _can_seek(self._file)
        if not rewinds or self._file.tell() != len(self._ahead):
            copy = self._stack.enter_context(TemporaryFile())  # noqa: SIM115
            while block := self.read(BLOCK_BYTES):
                copy.write(block)
            self._file = copy
        self._file.seek(0)
        return self._file

    def _fill(self, buffer: memoryview) -> int:
        filled = 0
        while filled < len(buffer) and not self.cut_short:
            count = self._read_some(buffer[filled:])
            if not count:
                break
            filled += count
        self._advance(filled)
        return filled

    def _read_some(self, buffer: memoryview) -> int:
        try:
            if isinstance(self._file, io.FileIO | io.BufferedReader):
                return self._file.readinto(buffer) or 0
            # read1, because read would lose what it had decompressed before a cut.
            data = (self._file.read1 if self.compression else self._file.read)(len(buffer))
        except EOFError:
            self.cut_short = True
            return 0
        except (BurstkitError, MemoryError):
            raise
        except Exception as error:  # each decompressor has its own
            cause = f"its {self.compression} data is damaged: " if self.compression else ""
            raise BurstkitError(f"cannot read {self.name}: {cause}{error}") from error
        if isinstance(data, str):
            raise BurstkitError(f"{self.name} is open as text; open it in binary mode, 'rb'")
        buffer[: len(data)] = data
        return len(data)

    def warn_if_cut(self, bytes_left: int, part: str) -> None:
        """At the end of the input, report an unfinished record or row, or compressed stream."""
        if bytes_left:
            warn(
                f"{self.name} is cut short in the middle of a {part}; the whole {part}s were "
                f"read, and the last {bytes_left:,} bytes were not"
            )
        elif self.cut_short:
            warn(f"{self.name} is cut short: its compressed data has no end mark")


def _can_seek(file: Any) -> bool:
    with suppress(AttributeError, OSError):
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            return False  # a pipe on Windows says that it can, and then does not
    return bool(getattr(file, "seekable", bool)())


def is_path(source: object) -> bool:
    """Whether the source names a file, which "-" does not."""
    return isinstance(source, os.PathLike) or (isinstance(source, str) and source != "-")


@contextmanager
def open_input(source: Any) -> Iterator[Input]:
    """Open and decompress. Only what is opened here is closed here."""
    with ExitStack() as stack:
        size = None
        if is_path(source):
            name = os.fspath(source)
            try:
                file = stack.enter_context(Path(source).open("rb", buffering=0))
            except (OSError, ValueError) as error:
                reason = getattr(error, "strerror", None) or error
                if isinstance(error, OSError) and Path(source).is_dir():
                    reason = "it is a folder; list its files, or use cluster.read_shards for shards"
                raise BurstkitError(f"cannot read {name}: {reason}") from error
            status = os.fstat(file.fileno())
            size = status.st_size if stat.S_ISREG(status.st_mode) else None
        elif isinstance(source, str):
            name, file = "standard input", sys.stdin.buffer  # type: ignore[assignment]
        elif isinstance(source, io.StringIO):
            name, file = "the input", io.BytesIO(source.read().encode())  # type: ignore[assignment]
        elif hasattr(source, "read"):
            named = isinstance(getattr(source, "name", None), str)
            name, file = source.name if named else "the input", source
        else:
            raise BurstkitError(
                "the source must be a path, '-', a binary file, a list of these or a DataFrame, "
                f"not {type(source).__name__}"
            )
        advance = stack.enter_context(_progress.task(f"Reading {Path(name).name}", size))
        stream = Input(file, name, stack, advance)
        if compression := compression_of(stream.peek(10)):
            unpacked = stack.enter_context(open_compressed(stream, compression, "rb"))
            if size is not None and size > BLOCK_BYTES:
                unpacked = stack.enter_context(ReadAhead(unpacked))
            stream = Input(unpacked, name, stack, lambda amount: None, compression)
        yield stream
