from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from burstkit._core.queue import Stats

def run(
    counts: NDArray[np.int64],
    bytes: NDArray[np.int64],
    interval: float,
    rates: Sequence[float],
    buffers: Sequence[float],
    packet_limits: Sequence[float],
    delays: bool,
    quantiles: Sequence[float],
    tail_levels: Sequence[float],
    /,
) -> list[Stats]: ...
