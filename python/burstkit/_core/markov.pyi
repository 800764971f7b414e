from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_STATES: int
MAX_EXPLICIT_STATES: int

def stationary(chain: dict[str, Any], /) -> NDArray[np.float64]: ...
def mean_rate(chains: list[dict[str, Any]], /) -> float: ...
def superpose(
    chains: list[dict[str, Any]], /
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
