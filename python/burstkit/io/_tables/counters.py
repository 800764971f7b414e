"""Running counters: how to know one, and what it counted between its readings."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit.io._tables.names import words

SNMP_NAME = re.compile(r"if ?(hc)? ?(in|out) ?(octets|\w* ?pkts)(?!.*(delta|diff))")
_PLAUSIBLE = 10  # times the highest rate that the counter shows elsewhere


def is_counter(values: NDArray[Any], name: str | None) -> bool | None:
    """True where it is plain, and None if the values only rise but could still be amounts."""
    before, after = values[:-1][: 2**16], values[1:][: 2**16]
    rising, falling = after > before, after < before
    rises, falls = int(rising.sum()), int(falling.sum())
    small_falls = int((after[falling] > 0.9 * before[falling]).sum())
    if not rises or 2 * falls > rises or 2 * small_falls > max(falls, 1) + rises // 50:
        return False
    steps = (after - before)[rising].astype(np.float64)
    offset = float(values[0]) / float(np.median(steps))
    varies = bool(steps.std() > 0.1 * steps.mean())
    parts = words(name or "")
    if SNMP_NAME.search(" ".join(parts)) or (parts[-1:] == ["total"] and rises > 2):
        return True
    if {"counter", "cumulative", "cum"} & {*parts} or (offset > 1000 and rises > 2 and varies):
        return True
    if 5 * falls > rises or rises < 5:
        return False
    if "total" in parts or (10 * falls <= rises and varies and rises >= (7 if offset > 20 else 30)):
        return True
    return None if not falls and rises >= 7 and (varies or offset > 100) else False


def increases(
    readings: NDArray[Any], seconds: NDArray[np.float64]
) -> tuple[NDArray[Any], NDArray[np.bool_], int, int]:
    """What was counted in each step, the steps where that is unknown, the wraps and the restarts.

    A fall is a wrap if the rate that it implies is like the others. After a restart the counter
    holds what came since, which is all that is known of that step.
    """
    before, after = readings[:-1], readings[1:]
    amounts, falls = after - before, after < before  # whole readings wrap at 64 bits here
    if not falls.any():
        return amounts, falls, 0, 0
    is_narrow = readings.max() < 2**32
    span = 2.0**32 if is_narrow else 2.0**64
    if readings.dtype.kind == "f":
        amounts[falls] += span
    elif is_narrow:
        amounts &= 2**32 - 1
    highest = (amounts / seconds)[~falls].max(initial=0)
    plausible = _PLAUSIBLE * highest * seconds if highest else span / 4
    wraps = falls & (amounts <= plausible)
    restarts = falls & ~wraps
    unknown = restarts & (after > plausible)  # it stepped back, but not to zero
    amounts[restarts] = after[restarts]
    amounts[unknown] = 0
    return amounts, unknown, int(wraps.sum()), int(restarts.sum())
