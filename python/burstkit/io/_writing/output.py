"""One output as a stream of bytes: a file that appears whole, standard output or a file object."""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from burstkit._atomic import atomic_output
from burstkit._errors import BurstkitError, is_broken_pipe
from burstkit.io._compression import open_compressed
from burstkit.io._input import is_path


@dataclass(frozen=True)
class Output:
    """Where a writer writes, and with which of the options of `write`."""

    format: str
    file: IO[bytes]
    second_file: IO[bytes] | None
    folder: Path | None  # None unless the output is a regular file
    payload: bool
    microseconds: bool
    lengths: dict[str, str | int | None]  # input_length and output_length


class _Sink(io.RawIOBase):
    """Writes all of each block and buffers nothing, so a broken pipe leaves nothing to flush."""

    def __init__(self, file: Any) -> None:
        self._file, self._position = file, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest:
            rest = rest[self._file.write(rest) or 0 :]
        self._position += size
        return size


@contextmanager
def open_output(target: Any, compression: str | None, *, is_text: bool) -> Iterator[IO[bytes]]:
    """Open and compress. Only what is opened here is closed here."""
    with ExitStack() as stack:
        if is_path(target):
            file = stack.enter_context(atomic_output(target))
        elif isinstance(target, str):
            file = stack.enter_context(_standard_output(is_text))
        elif hasattr(target, "write") and not isinstance(target, io.TextIOBase):
            file = target
        else:
            raise BurstkitError(
                f"the output must be a path, '-' or a binary file, not {type(target).__name__}"
            )
        if compression:  # through a sink, because a compressor cannot seek back
            file = cast("Any", _Sink(stack.enter_context(open_compressed(file, compression, "wb"))))
        yield file


@contextmanager
def _standard_output(is_text: bool) -> Iterator[Any]:
    if not hasattr(sys.stdout, "buffer"):
        raise BurstkitError("standard output does not take bytes here; write to a file")
    if not is_text and sys.stdout.isatty():
        raise BurstkitError("binary output would garble the terminal; pipe it, or write to a file")
    try:
        sys.stdout.flush()
        yield _Sink(getattr(sys.stdout.buffer, "raw", sys.stdout.buffer))
    except OSError as error:
        if is_broken_pipe(error):
            raise BrokenPipeError(errno.EPIPE, "the reader has left") from error
        raise BurstkitError(f"cannot write standard output: {error.strerror or error}") from error
