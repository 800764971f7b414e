"""Results on standard output; progress, warnings and notes on standard error."""

import json
import logging
import sys
import textwrap
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from burstkit import _progress
from burstkit._errors import BurstkitWarning, printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_QUIET_SECONDS = 0.5  # work that ends sooner never shows a bar


def say(message: str) -> None:
    """One message on standard error."""
    print(printable(message), file=sys.stderr)


def show(result: object) -> None:
    """A result on standard output."""
    print(printable(str(result)), flush=True)


def show_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show_fields(fields: Mapping[str, str]) -> None:
    width = max(map(len, fields))
    indent = " " * (width + 2)
    for name, text in fields.items():
        show(textwrap.fill(text, 100, initial_indent=f"{name:{width}}  ", subsequent_indent=indent))


class _Bars:
    """Progress bars for tasks that may nest, and may advance on other threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._progress: Progress | None = None

    def _open(self, description: str, total: float | None) -> "TaskID":
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        if self._progress is None:
            console = Console(stderr=True)
            self._progress = Progress(console=console, transient=True, redirect_stdout=False)
            self._progress.start()
        return self._progress.add_task(escape(description), total=total)

    @contextmanager
    def __call__(self, description: str, total: float | None) -> Iterator[_progress.Advance]:
        started, done = time.monotonic(), 0.0
        task: TaskID | None = None

        def advance(amount: float) -> None:
            nonlocal done, task
            with self._lock:
                done += amount
                if task is None and time.monotonic() - started > _QUIET_SECONDS:
                    task = self._open(description, total)
                if task is not None and self._progress is not None:
                    self._progress.update(task, completed=done)

        try:
            yield advance
        finally:
            with self._lock:
                if task is not None and self._progress is not None:
                    self._progress.remove_task(task)
                    if not self._progress.tasks:
                        self.close()

    def close(self) -> None:
        if self._progress is not None:
            self._progress.stop()
            self._progress = None


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "burstkit.auto":  # its choice is part of the result that is printed
            say(record.getMessage())


@contextmanager
def talking() -> Iterator[None]:
    """Show the library's progress, log and warnings; a file read twice warns once."""
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    bars, notes, logger = _Bars(), _Notes(), logging.getLogger("burstkit")
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(), _progress.shown_by(bars if sys.stderr.isatty() else None):
            warnings.simplefilter("always", BurstkitWarning)
            warnings.showwarning = show_warning
            yield
    finally:
        bars.close()
        logger.removeHandler(notes)
