"""Output files that appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from burstkit._errors import BurstkitError

PathLike = str | os.PathLike[str]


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
        partial = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.part")
        try:
            with partial.open("xb") as file:
                yield file
            if target.exists():
                partial.chmod(stat.S_IMODE(target.stat().st_mode))
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BurstkitError(f"cannot write {path}: {error.strerror or error}") from error
