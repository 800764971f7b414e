"""A series with its cycle divided out, so that the cycle cannot pass for long memory."""

import numpy as np

from burstkit._cycles.clock import Floats
from burstkit._cycles.decomposition import Decomposition

_MOST_PHASES = 1440
_PACKETS_PER_PHASE = 2000  # or the means would add noise of their own
_TWO_WEEKS = 13.9  # days; a mean of one row would leave nothing
_IDLE = 0.1  # of the profile: a time of day with less has no traffic to tell of bursts


def flattened(parts: Decomposition) -> Floats:
    """The known rows over the cycle and any clear trend, at the series' mean."""
    known = ~parts.unknown
    days, values = parts.row_days[known], parts.values[known]
    drift = parts.trend.drift if parts.trend.is_clear else 0.0
    ratios = values / np.exp(parts.cycle[known] + drift * (days - days.mean()))

    # The profile is smooth, and a busy link's bursts can be smaller than what it leaves. So each
    # row is also divided by the mean at its time of the day, or of the week.
    affordable = max(int(values.sum()) // _PACKETS_PER_PHASE, parts.profile.week.shape[1])
    rows = round(parts.day / parts.series.interval)
    phases = min(rows, _MOST_PHASES, affordable)
    cells = (days % 1 * phases).astype(np.int64)
    # A mean of a few weeks takes much of the noise with it, which tilts nothing only if it does so
    # at every scale, down to single rows.
    if parts.profile.weekly and phases == rows and np.ptp(days) > _TWO_WEEKS:
        cells += phases * (days.astype(np.int64) % 7)
    means = (np.bincount(cells, ratios) / np.maximum(np.bincount(cells), 1))[cells]
    busy = means > _IDLE * ratios.mean()
    return np.asarray(ratios[busy] / means[busy] * values.mean())
