import numpy as np
from numpy.typing import NDArray

def add_to_bins(
    times_ns: NDArray[np.int64],
    sizes: NDArray[np.uint32],
    counts: NDArray[np.int64],
    sums: NDArray[np.int64],
    begin_ns: int,
    interval_ns: int,
) -> None: ...
