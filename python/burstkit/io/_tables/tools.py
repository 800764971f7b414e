"""Knows the columns of well-known tools and archives that write no header."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import warn
from burstkit.io._options import Settings, option
from burstkit.io._tables.columns import Column
from burstkit.io._tables.layout import ACCESS_LOG, BLANKS, Layout


def recognise_tool(
    layout: Layout, columns: Sequence[Column], settings: Settings, name: str
) -> tuple[str, Settings]:
    """The name of the format, and the settings with its columns filled in."""
    if layout.delimiter == ACCESS_LOG:
        return "weblog", settings
    format = {BLANKS: "txt", "\t": "tsv"}.get(layout.delimiter, "csv")
    if layout.names or settings.time_column or settings.kind in ("gaps", "counts"):
        return format, settings

    def packets(time: int, size: int) -> Settings:
        size_column = settings.size_column or size
        return replace(settings, kind="times", time_column=time, size_column=size_column)

    # Video traces: index, frame type, display time in ms and bytes, in the order of transmission.
    is_video = len(columns) == 4 and set(layout.column(1)) <= {"I", "P", "B"}
    if is_video and columns[2].numbers is not None:
        if settings.kind == "times":
            return "frames", replace(packets(3, 4), time_unit=settings.time_unit or "ms")
        interval_ns = settings.interval_ns or _frame_period_ns(columns[2].numbers)
        return "frames", replace(settings, kind="bytes", size_column=4, interval_ns=interval_ns)
    if settings.kind == "bytes":
        return format, settings

    whole = [column.is_whole for column in columns]
    numbered = len(columns) == 4 and (columns[1].is_counter or len(layout.rows) == 1)
    if settings.format == "nspy" or (numbered and whole[0] and whole[3] and columns[2].rises):
        return "nspy", packets(3, 4)
    if len(columns) >= 7 and layout.column(3)[0] in ("\N{RIGHTWARDS ARROW}", "->"):
        return "tshark", packets(2, 7)
    if format == "txt" and whole == [False] + 5 * [True] and columns[0].rises:
        if not settings.size_column and not settings.packet_size:
            warn(
                f"{name} was read as the Internet Traffic Archive's time, hosts, ports and TCP "
                f"data bytes, which leave headers out; {option('size_column', 6)} confirms it"
            )
        return format, packets(1, 6)
    return format, settings


def _frame_period_ns(times_ms: NDArray[np.float64]) -> int | None:
    steps_ms = np.diff(np.unique(times_ms))
    if not len(steps_ms):
        return None
    period_ns = round(float(steps_ms[steps_ms <= 1.5 * steps_ms.min()].mean()) * 1e6)
    return period_ns if 0 < period_ns < 10**12 else None
