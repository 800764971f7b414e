"""How hard a number is on a queue, if it is each row's work."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._trace import Trace
from burstkit.models._base.arrays import Integers
from burstkit.queue._buffer_error import LOSSES, UTILIZATIONS, table_on_grid

_GRID_POINTS = 32
_LENGTHS = range(1000, 100_000)  # a shorter trace says too little, and a longer has few accidents
_POOR_BASE = 1.25


class Work:
    """The buffers that a real column needs."""

    def __init__(self, times_ns: Integers, values: NDArray[Any]) -> None:
        self._length, self._largest = len(values), values.max()
        self._most_bytes = min(1000 / np.mean(values / self._largest), 2**31)
        real = self._trace(times_ns, values)
        self._table = table_on_grid(real, UTILIZATIONS, LOSSES, 1, _GRID_POINTS)

    def error(self, times_ns: Integers, values: NDArray[Any]) -> float:
        """The buffer error of a run with a whole number of times the real rows."""
        runs = map(self._trace, *(each.reshape(-1, self._length) for each in (times_ns, values)))
        return self._table.error(map(self._table.needed_by, runs))

    def _trace(self, times_ns: Integers, values: NDArray[Any]) -> Trace:
        sizes = np.rint(values / self._largest * self._most_bytes)
        return Trace.from_ns(times_ns - times_ns[0], sizes)


def can_be_judged(times_ns: Integers, values: NDArray[Any], drawn_ns: Integers) -> bool:
    """Whether a queue says anything of a number. It does not if the rows' own bursts are lost."""
    if len(values) not in _LENGTHS or values.min() < 0 or not values.any():
        return False
    rows = Work(times_ns, np.ones(len(times_ns)))
    return rows.error(drawn_ns, np.ones(len(drawn_ns))) < _POOR_BASE
