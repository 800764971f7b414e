"""Rates and buffers as users give them, checked and broadcast to one link each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit._core import fluid
from burstkit._core.queue import Detail, Stats, Sweep
from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit._series import Series
from burstkit.queue._fluid import flow_of
from burstkit.queue._traffic import Traffic, chunks_of, mean_bit_rate

Floats = NDArray[np.float64]

MAX_LINKS = 65_536
MIN_RATE, MAX_RATE = 1e-6, 1e18


def numbers(name: str, values: ArrayLike, low: float, high: float, unit: str = "") -> Floats:
    """An array of any shape, with at least one value and all of them from low to high."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise BurstkitError(f"{name} must be a number or an array of numbers: {error}") from error
    if array.dtype.kind not in "iuf":
        raise BurstkitError(f"{name} must be given as numbers{unit and f' of {unit}'}: {values!r}")
    if not 1 <= array.size <= MAX_LINKS:
        raise BurstkitError(f"{name} must have from 1 to {MAX_LINKS:,} values, not {array.size:,}")
    inside = (array >= low) & (array <= high)
    if not inside.all():
        bounds = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise BurstkitError(
            f"{name} must be {bounds} {unit}".strip() + f", not {array[~inside][0]}"
        )
    return array.astype(np.float64)


def broadcast(**arrays: Floats) -> list[Floats]:
    """Copies of the arrays in their common shape."""
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
        raise BurstkitError(
            f"the shapes of {shapes} do not broadcast; "
            "for every combination, make one of them a column, as in [[1e6], [2e6]]"
        ) from None
    if math.prod(shape) > MAX_LINKS:
        raise BurstkitError(f"{math.prod(shape):,} queues are past the limit of {MAX_LINKS:,}")
    return [np.full(shape, array) for array in arrays.values()]


def link_rates(traffic: Traffic, rate: ArrayLike | None, utilization: ArrayLike | None) -> Floats:
    """Bits per second, from whichever of the two was given."""
    if utilization is not None and rate is None:
        rate = mean_bit_rate(traffic) / numbers("utilization", utilization, 1e-9, 1e9)
    elif rate is None or utilization is not None:
        raise BurstkitError("give either rate= (bit/s) or utilization=")
    return numbers("rate", rate, MIN_RATE, MAX_RATE, "bit/s")


def buffer_limits(buffer: ArrayLike | None, packets: ArrayLike | None) -> tuple[Floats, Floats]:
    """Limits in bytes and in packets, of which at least one is infinite."""
    unlimited = np.array(math.inf)
    if packets is None:
        in_bytes = unlimited if buffer is None else numbers("buffer", buffer, 0, math.inf, "bytes")
        return in_bytes, unlimited
    if buffer is not None:
        raise BurstkitError("give either buffer= (bytes) or buffer_packets=, not both")
    in_packets = numbers("buffer_packets", packets, 0, math.inf)
    if (in_packets != np.floor(in_packets)).any():
        raise BurstkitError(f"buffer_packets must be whole numbers, not {packets!r}")
    return unlimited, in_packets


@dataclass(frozen=True)
class Links:
    """Arrays of one shape."""

    rate: Floats
    buffer: Floats
    buffer_packets: Floats

    @staticmethod
    def of(rate: Floats, buffer: Floats, buffer_packets: Floats | None = None) -> "Links":
        packets = np.array(math.inf) if buffer_packets is None else buffer_packets
        return Links(*broadcast(rate=rate, buffer=buffer, buffer_packets=packets))

    def open(
        self,
        detail: Detail,
        threads: int,
        quantiles: Sequence[float] = (),
        levels: Sequence[float] = (),
        episodes: bool = False,
    ) -> Any:
        """The compiled queues, whose `offer` takes the `arrays` of some rows."""
        return Sweep(*self._lists(), detail, quantiles, levels, threads, episodes)

    def _lists(self) -> tuple[list[float], list[float], list[float]]:
        rates, buffers, packet_limits = (
            array.ravel().tolist() for array in (self.rate, self.buffer, self.buffer_packets)
        )
        return rates, buffers, packet_limits

    def arrays(self, rows: Rows) -> tuple[ArrayLike, ...]:
        return rows.times_ns, rows.sizes

    def run(self, traffic: Traffic, detail: Detail, threads: int, **probes: Any) -> list[Stats]:
        """The figures of each queue, after all the traffic."""
        if isinstance(traffic, Series) and type(self) is Links:
            flow, delays = flow_of(traffic), detail != Detail.loss
            wanted = probes.get("quantiles", ()), probes.get("levels", ())
            return fluid.run(
                flow.counts, flow.bytes, flow.interval, *self._lists(), delays, *wanted
            )
        sweep = self.open(detail, threads, **probes)
        for chunk in chunks_of(traffic):
            sweep.offer(*self.arrays(chunk._rows))
        return list(sweep.stats())

    def loss(self, traffic: Traffic, threads: int, *, of_bytes: bool = False) -> Floats:
        """Each link's loss ratio, from the kernel that measures nothing else."""
        stats = self.run(traffic, Detail.loss, threads)
        ratios = [one.byte_loss_ratio if of_bytes else one.loss_ratio for one in stats]
        return np.reshape(ratios, self.rate.shape)
