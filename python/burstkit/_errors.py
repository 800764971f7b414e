"""The library's one error and one warning, and the text that is safe to show in them."""

import errno
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import FrameType, ModuleType

ON_WINDOWS = sys.platform == "win32"

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def is_broken_pipe(error: OSError) -> bool:
    """Whether a write failed because its reader had left. Windows calls that a bad argument."""
    by_windows = ON_WINDOWS and error.errno == errno.EINVAL and error.filename is None
    return by_windows or isinstance(error, BrokenPipeError)


def printable(text: str) -> str:
    r"""Text in which a file's name or content cannot drive a terminal. Lines stay lines.

    Errors, warnings, progress, tables and reports all pass through here.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    # Controls, marks that reorder text, and the bytes of a name that is not Unicode.
    return "".join(
        ascii(c)[1:-1] if c != "\n" and unicodedata.category(c) in ("Cc", "Cf", "Cs") else c
        for c in text
    )


class BurstkitError(ValueError):
    """Bad data, a bad option, or a request past a stated limit."""

    __module__ = "burstkit"

    def __init__(self, *args: object) -> None:
        super().__init__(*(printable(each) if isinstance(each, str) else each for each in args))


class BurstkitWarning(UserWarning):
    """Something was repaired or skipped, or a result should not be trusted."""

    __module__ = "burstkit"


def warn(message: str) -> None:
    """Issue a BurstkitWarning that points at the user's call, however deep we are."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("burstkit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), BurstkitWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect what this thread passes to `warn`, in place of issuing it.

    `warnings.catch_warnings` acts on the whole process, so it would take other threads' too.
    """
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise BurstkitError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed; "
            f"install burstkit with its '{extra}' extra"
        ) from error
