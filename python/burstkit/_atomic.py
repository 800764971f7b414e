"""Output files that appear whole or not at all."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from burstkit._errors import ON_WINDOWS, BurstkitError

PathLike = str | os.PathLike[str]

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds


def _replace(partial: Path, target: Path) -> None:
    if target.exists():
        partial.chmod(stat.S_IMODE(target.stat().st_mode))
    partial.replace(target)


def _replace_on_windows(partial: Path, target: Path) -> None:
    """Windows renames no file that is open, and a virus scanner opens each new one for a moment."""
    for pause in _PAUSES:
        try:
            partial.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    raise PermissionError("it is open in another program, or is read-only")


@contextmanager
def atomic_output(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside the target and rename on success; on failure the old file stays as it was.

    A device or a named pipe cannot be replaced, so it is written in place.
    """
    try:
        given = Path(path)
        if given.exists() and not given.is_file():
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        partial = target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.part")
        try:
            with partial.open("xb") as file:
                yield file
            (_replace_on_windows if ON_WINDOWS else _replace)(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BurstkitError(f"cannot write {path}: {error.strerror or error}") from error
