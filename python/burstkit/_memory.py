"""Refusing a result that cannot fit in memory, before the system has to."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from burstkit._errors import BurstkitError
from burstkit._units import format_size

_ALWAYS_FITS = 2**26  # below this, asking the system would cost more than the work
_ADDRESS_SPACE = 2**46


def available_bytes() -> int:
    """The least of free memory and the container's limit, as far as the system tells."""
    limits = [_ADDRESS_SPACE]
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX: its length, then all and free bytes of memory, and of memory with paging.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            limits += [status[2], status[4]]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        free_kib = Path("/proc/meminfo").read_text("ascii").split("MemAvailable:")[1].split()[0]
        limits.append(int(free_kib) * 1024)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text("ascii")))
    return min(limit for limit in limits if limit > 0)


def check_fits(size: float, what: str, remedy: str) -> None:
    """Raise unless `size` bytes can be had."""
    if size > _ALWAYS_FITS and size > (available := available_bytes()):
        raise BurstkitError(
            f"{what} would need {format_size(size)} of memory, and {format_size(available)} is "
            f"free; {remedy}"
        )
