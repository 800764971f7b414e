from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

ENOUGH_EPISODES: int
MAX_SERVERS: int

class Detail:
    loss: ClassVar[Detail]
    summary: ClassVar[Detail]
    per_packet: ClassVar[Detail]

class Stats:
    packets: int
    bytes: int
    lost_packets: int
    lost_bytes: int
    loss_ratio: float
    byte_loss_ratio: float
    mean_wait: float
    max_wait: float
    mean_queue_packets: float
    mean_queue_bytes: float
    wait_quantiles: list[float]
    tail: list[float]
    duration: float
    utilization: float
    late_packets: int
    loss_episodes: int
    resolved_quantile: float

class Sweep:
    def __init__(
        self,
        rates: Sequence[float],
        buffers: Sequence[float],
        packet_limits: Sequence[float],
        detail: Detail,
        quantiles: Sequence[float],
        tail_levels: Sequence[float],
        threads: int,
        loss_episodes: bool = False,
        /,
    ) -> None: ...
    def offer(
        self, times_ns: NDArray[np.int64], sizes: NDArray[np.uint32], /
    ) -> NDArray[np.float64] | None: ...
    def stats(self) -> list[Stats]: ...

class Overflows:
    def __init__(self, rate: float, capacity: int, /) -> None: ...
    def offer(self, times_ns: NDArray[np.int64], sizes: NDArray[np.uint32], /) -> None: ...
    def kept(self) -> tuple[NDArray[np.int64], NDArray[np.uint32]]: ...
    @property
    def floor(self) -> float: ...
    @property
    def offered(self) -> tuple[int, int, int]: ...

class PoolSweep:
    def __init__(
        self,
        servers: Sequence[int],
        speeds: Sequence[float],
        places: Sequence[float],
        deadline: float,
        per_packet: bool,
        quantiles: Sequence[float],
        threads: int,
        /,
    ) -> None: ...
    def offer(
        self, times_ns: NDArray[np.int64], work: NDArray[np.float64], sizes: NDArray[np.uint32], /
    ) -> NDArray[np.float64] | None: ...
    def stats(self) -> list[Stats]: ...

_Pieces = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]

def missed_on_links(
    pieces: _Pieces,
    times_ns: NDArray[np.int64],
    sizes: NDArray[np.uint32],
    rates: Sequence[float],
    buffers: Sequence[float],
    deadline: float,
    /,
) -> list[float]: ...
def missed_on_servers(
    pieces: _Pieces,
    times_ns: NDArray[np.int64],
    work: NDArray[np.float64],
    servers: int,
    deadline: float,
    /,
) -> float: ...
