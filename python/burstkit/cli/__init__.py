"""The `burstkit` command. Its commands and flags are public; this package's names are not."""

import io
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from burstkit._errors import BurstkitError, is_broken_pipe
from burstkit.cli._app import app
from burstkit.cli._console import say, talking

__all__ = ["main"]


def _fail(message: object) -> NoReturn:
    say(f"error: {message}")
    sys.exit(1)


def main() -> None:
    """Run a command. A user's error is one message and a failing status, never a traceback."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115
    # A name may be outside the output's encoding, which for a pipe on Windows is a code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Unwinding, as Ctrl-C does, removes a half-written file.
    with suppress(ValueError):  # only the main thread may set a handler
        for ending in {signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM)}:
            signal.signal(ending, lambda number, frame: sys.exit(128 + number))
    try:
        with talking():
            app(prog_name="burstkit")
    except BurstkitError as error:
        _fail(error)
    except MemoryError:
        _fail("out of memory; read a window of the file with --start and --stop")
    except OSError as error:
        if is_broken_pipe(error):
            sys.exit(1)
        _fail(error)
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # the reader went away; Python would report that again on exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
