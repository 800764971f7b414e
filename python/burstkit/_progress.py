"""Progress of long work. The library reports it; the command line chooses to show it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from burstkit._errors import printable

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: float | None) -> AbstractContextManager[Advance]:
    """Open a piece of work; call the result with each amount done. None is an unknown total."""
    display = _display.get()
    return display(printable(description), total) if display else nullcontext(lambda amount: None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks opened inside this block to a display, or with None to nowhere."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
