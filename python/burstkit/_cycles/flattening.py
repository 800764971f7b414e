"""A series with its cycle divided out, so that the cycle cannot pass for long memory."""

import numpy as np

from burstkit._cycles.clock import Floats
from burstkit._cycles.decomposition import Decomposition

_MOST_PHASES = 1440
_IDLE = 0.1  # of the profile: a time of day with less has no traffic to tell of bursts


def flattened(parts: Decomposition) -> Floats:
    """The known rows over the cycle and any clear trend, at the series' mean."""
    known = ~parts.unknown
    days, values = parts.row_days[known], parts.values[known]
    drift = parts.trend.drift if parts.trend.is_clear else 0.0
    ratios = values / np.exp(parts.cycle[known] + drift * (days - days.mean()))

    # The profile is smooth, and a busy link's bursts can be smaller than what it leaves. So each
    # row is also divided by the mean at its time of day, over the days of its kind.
    kinds = np.unique(parts.profile.week, axis=0, return_inverse=True)[1].ravel()
    phases = min(round(parts.day / parts.series.interval), _MOST_PHASES)
    cells = (days % 1 * phases).astype(np.int64)
    if kinds.max() < 2 or days[-1] >= 14:
        cells += phases * kinds[days.astype(np.int64) % 7]
    means = (np.bincount(cells, ratios) / np.maximum(np.bincount(cells), 1))[cells]
    busy = means > _IDLE * ratios.mean()
    return np.asarray(ratios[busy] / means[busy] * values.mean())
