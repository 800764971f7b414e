import numpy as np
from numpy.typing import NDArray

def parse(times_ns: NDArray[np.int64], longest_uncut: int, seed: int, /) -> NDArray[np.int64]: ...
def backlogs_met(
    firsts_ns: NDArray[np.int64],
    lasts_ns: NDArray[np.int64],
    bytes_before: NDArray[np.int64],
    bytes_per_ns: float,
    /,
) -> NDArray[np.float64]: ...
def backlogs(
    firsts_ns: NDArray[np.int64],
    lasts_ns: NDArray[np.int64],
    bytes_before: NDArray[np.int64],
    firsts: NDArray[np.int64],
    ends: NDArray[np.int64],
    bytes_per_ns: NDArray[np.float64],
    /,
) -> NDArray[np.float64]: ...
