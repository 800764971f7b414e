"""Rates and buffers as users give them, checked and broadcast to one link each."""

import math
from dataclasses import dataclass, field, replace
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
MAX_HISTOGRAMS = 4096  # of about 100 kB each
MAX_PROBES = 2**22
MIN_RATE, MAX_RATE = 1e-6, 1e18
UNLIMITED = np.array(math.inf)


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


def whole_numbers(name: str, values: ArrayLike, low: float, high: float) -> Floats:
    array = numbers(name, values, low, high)
    if (array != np.floor(array)).any():
        raise BurstkitError(f"{name} must be whole numbers, not {values!r}")
    return array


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
    if packets is None:
        in_bytes = UNLIMITED if buffer is None else numbers("buffer", buffer, 0, math.inf, "bytes")
        return in_bytes, UNLIMITED
    if buffer is not None:
        raise BurstkitError("give either buffer= (bytes) or buffer_packets=, not both")
    return UNLIMITED, whole_numbers("buffer_packets", packets, 0, math.inf)


@dataclass(frozen=True)
class Links:
    """Queues, as arrays of one shape, and the distributions to measure at them."""

    rate: Floats
    buffer: Floats
    buffer_packets: Floats
    servers: Floats
    quantiles: list[float] = field(default_factory=list)
    tail_levels: list[float] = field(default_factory=list)

    @staticmethod
    def of(rate: Floats, buffer: Floats = UNLIMITED, packets: Floats = UNLIMITED) -> "Links":
        rate, buffer, packets = broadcast(rate=rate, buffer=buffer, buffer_packets=packets)
        return Links(rate, buffer, packets, np.ones(rate.shape))

    def probing(self, quantiles: ArrayLike | None, tail_levels: ArrayLike | None) -> "Links":
        """The same queues, at which these are measured too."""
        shares = _probes("quantiles", quantiles, 1)
        levels = _probes("tail_levels", tail_levels, math.inf)
        if shares and self.rate.size > MAX_HISTOGRAMS:
            raise BurstkitError(f"quantiles are limited to {MAX_HISTOGRAMS:,} queues at a time")
        if self.rate.size * (len(shares) + len(levels)) > MAX_PROBES:
            raise BurstkitError(f"queues times quantiles and levels must be at most {MAX_PROBES:,}")
        return replace(self, quantiles=shares, tail_levels=levels)

    def open(self, detail: Detail, threads: int, episodes: bool = False) -> Any:
        """The compiled queues, whose `offer` takes the `arrays` of some rows."""
        return Sweep(*self._lists(), detail, self.quantiles, self.tail_levels, threads, episodes)

    def _lists(self) -> tuple[list[float], list[float], list[float]]:
        rates, buffers, packet_limits = (
            array.ravel().tolist() for array in (self.rate, self.buffer, self.buffer_packets)
        )
        return rates, buffers, packet_limits

    def arrays(self, rows: Rows) -> tuple[ArrayLike, ...]:
        return rows.times_ns, rows.sizes

    def run(
        self, traffic: Traffic, detail: Detail, threads: int, episodes: bool = False
    ) -> list[Stats]:
        """The figures of each queue, after all the traffic."""
        if isinstance(traffic, Series) and type(self) is Links:
            flow = flow_of(traffic)
            wanted = detail != Detail.loss, self.quantiles, self.tail_levels
            return fluid.run(flow.counts, flow.bytes, flow.interval, *self._lists(), *wanted)
        sweep = self.open(detail, threads, episodes)
        for chunk in chunks_of(traffic):
            sweep.offer(*self.arrays(chunk._rows))
        return list(sweep.stats())

    def figure(self, stats: list[Stats], name: str) -> NDArray[Any]:
        """One figure of every queue, in their shape. A figure that is a list adds a last axis."""
        values = np.array([getattr(one, name) for one in stats])
        return values.reshape(self.rate.shape + values.shape[1:])


def _probes(name: str, values: ArrayLike | None, high: float) -> list[float]:
    if values is None or (isinstance(values, list | tuple) and not values):
        return []
    return list(numbers(name, values, 0, high).ravel().tolist())
