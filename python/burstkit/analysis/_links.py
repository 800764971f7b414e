"""How the gap, size and number columns of rows go together."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from burstkit._trace import Trace

_SAMPLE = 2**16  # pairs of rows, which fix a correlation to about 0.004


def rank_links(trace: Trace, numbers: Sequence[str] = ()) -> NDArray[np.float64]:
    """Spearman's correlations among the gap, the size and the named numbers, and then the same of
    the row before. Those of a value that never changes are 0."""
    from scipy.stats import rankdata

    series = [np.diff(trace.times_ns), trace.sizes[1:], *(trace.columns[n][1:] for n in numbers)]
    if len(trace) < 4:
        return np.zeros((2 * len(series), 2 * len(series)))
    rows = np.arange(1, len(trace) - 1)
    if len(rows) > _SAMPLE:
        rows = np.random.default_rng(0).integers(1, len(trace) - 1, _SAMPLE)
    ranks = np.array([rankdata(values[rows - lag]) for lag in (0, 1) for values in series])
    ranks -= (len(rows) + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1e-9)
    return np.asarray(ranks @ ranks.T)
