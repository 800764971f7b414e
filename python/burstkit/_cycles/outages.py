"""Stretches in which a link or its monitor was down, as opposed to idle."""

import numpy as np
from numpy.typing import NDArray

from burstkit._cycles.clock import DAY
from burstkit._series import FRAME_BYTES, Series

_SHORTEST = 60  # seconds
_TRICKLE = 0.01  # of the median row: keep-alives may go on through an outage
_FEWEST_PACKETS = 20  # expected in the stretch; chance leaves none once in e^20 times
_FAR_LONGER = 10
_BY_CHANCE = 0.01
_OFTEN_IDLE = 0.1  # of the time, in silences too short to be outages
_ROWS_PER_OUTAGE = 250  # as a day of five-minute rows has, for rows that are longer


def unknown_rows(series: Series) -> NDArray[np.bool_]:
    """The rows that say nothing of demand: those that are missing, and those in an outage.

    An outage is a silence of a minute or more where other days have traffic, and that does not
    come back each week. If such silences come more than about once a day, or shorter ones fill
    much of the time, they are the traffic's habit, and only one that is far longer is an outage.
    """
    values, missing = series.values, series.missing
    if series.duration < _FAR_LONGER * _SHORTEST or not values.any():
        return missing
    trickle = _TRICKLE * np.median(values[values > 0])
    quiet = (values <= trickle) | missing
    begins, ends = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2).T
    measured = np.concatenate(([0], np.cumsum(~missing)))
    seconds = (measured[ends] - measured[begins]) * series.interval
    long = seconds >= _SHORTEST
    if seconds[~long].sum() > _OFTEN_IDLE * series.duration:
        long &= seconds > _FAR_LONGER * np.quantile(seconds[~long], 0.9)
    begins, ends = begins[long], ends[long]

    step = DAY / series.interval if series.duration >= 3 * DAY else len(values) / 16
    days = np.arange(-7, 8)
    shifts = np.rint(days * max(step, 1)).astype(np.int64)
    lows, highs = (np.clip(edge[:, None] + shifts, 0, len(values)) for edge in (begins, ends))
    totals = np.concatenate(([0], np.cumsum(np.where(missing, 0, values))))
    rows = measured[highs] - measured[lows]
    means = np.ma.array(totals[highs] - totals[lows], mask=rows == 0) / np.maximum(rows, 1)
    own = means[:, days == 0].filled(0).ravel()
    usual = np.ma.median(means[:, days != 0], axis=1).filled(0)  # type: ignore[no-untyped-call]
    weekly = means[:, abs(days) == 7].min(axis=1).filled(np.inf) < usual / _FAR_LONGER
    lengths = ends - begins
    # A sampling monitor counts in steps of many packets.
    packets = usual * lengths / max(np.gcd.reduce(values), 1 if series.has_counts else FRAME_BYTES)
    unusual = (usual > _FAR_LONGER * own) & ~weekly
    # Where rows often come near a trickle, a few will fall to one by chance.
    low_chance = np.mean(~quiet & (values <= _FAR_LONGER * trickle)) / _FAR_LONGER
    dip = (own > 0) & (len(values) * low_chance**lengths > _BY_CHANCE)
    down = unusual & (packets >= _FEWEST_PACKETS) & ~dip
    if unusual.sum() > 2 + min(series.duration / DAY, len(values) / _ROWS_PER_OUTAGE):
        down &= lengths > _FAR_LONGER * np.quantile(lengths[unusual], 0.9)

    unknown = missing.copy()
    for begin, end in zip(begins[down], ends[down], strict=True):
        unknown[begin:end] = True
    return unknown
