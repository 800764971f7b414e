"""What every analysis starts from: equally spaced values, and their units if known."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit._units import format_duration

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MOST_DEFAULT_INTERVALS = 2**21
_FEWEST_DEFAULT_INTERVALS = 64
_MAGNITUDES = (1e-60, 1e60)  # fourth powers and their sums stay within float64


@dataclass(frozen=True, eq=False)
class Samples:
    values: Floats
    interval: float | None = None  # seconds
    unit: str | None = None  # "packets" or "bytes"
    resolution: float = 0.0  # the tick of the clock behind the values, in seconds
    known: NDArray[np.bool_] | None = None  # if intervals were missing: which of all are `values`

    def __len__(self) -> int:
        return len(self.values)

    def length(self, count: float) -> str:
        """So many values, as a time if the interval is known."""
        if self.interval is None:
            return f"{count:,.{0 if count >= 100 or count % 1 == 0 else 1}f} samples"
        return format_duration(count * self.interval)

    def place(self, index: int) -> int:
        """Where a value stood before the missing intervals were closed up."""
        return index if self.known is None else int(np.flatnonzero(self.known)[index])

    def deviations(self) -> Floats:
        """The values less their mean, each in its place, with zero where one is missing."""
        if self.known is None:
            return self.values - float(self.values.mean())
        spaced = np.zeros(len(self.known))
        spaced[self.known] = self.values - self.values.mean()
        return spaced


Data = Trace | Series | Samples | ArrayLike


def default_interval(trace: Trace) -> float:
    """The power of ten, in seconds, nearest above half the mean gap that the clock resolves."""
    if len(trace) < 2 or trace.duration == 0:
        raise BurstkitError(f"the trace is too short: its {len(trace):,} packet(s) span no time")
    finest = trace.duration / min(2 * len(trace), _MOST_DEFAULT_INTERVALS)
    interval_ns: int = 10 ** max(math.ceil(math.log10(finest * _checks.NS_PER_SECOND)), 0)
    if (
        trace.duration * _checks.NS_PER_SECOND / interval_ns
        < _FEWEST_DEFAULT_INTERVALS
        <= len(trace)
    ):
        interval_ns = max(interval_ns // 10, 1)  # or too few intervals would be left to analyse
    tick = trace.resolution_ns
    if interval_ns < 100 * tick:
        interval_ns = -(-interval_ns // tick) * tick  # or ticks and intervals beat together
    return interval_ns / _checks.NS_PER_SECOND


def from_series(series: Series, unit: str) -> Samples:
    """One column, without missing intervals or a last one that the data only partly covers."""
    column = series.counts if unit == "packets" else series.bytes
    whole = min(len(series), math.floor(series.duration / series.interval + 1e-6))
    values, known = column[:whole].astype(np.float64), ~series.missing[:whole]
    if known.all():
        return Samples(values, series.interval, unit, series.resolution)
    return Samples(values[known], series.interval, unit, series.resolution, known)


def as_samples(data: Data, least: int, *, allow_constant: bool = False) -> Samples:
    """Check `data`, which must have at least `least` values."""
    if isinstance(data, Trace):
        data = data.bin(default_interval(data))
    if isinstance(data, Series):
        data = from_series(data, "packets" if data.has_counts else "bytes")
    if not isinstance(data, Samples):
        if np.ma.is_masked(data):
            raise BurstkitError(
                "the series has masked values; fill them, or analyse a part without"
            )
        if getattr(data, "dtype", None) == np.bool_:  # busy or idle
            data = np.asarray(data, np.uint8)
        values = _checks.vector("the series", data, allow_negative=True)
        data = Samples(values.astype(np.float64, copy=False))
    if len(data) < least:
        what = f"interval(s) of {format_duration(data.interval)}" if data.interval else "value(s)"
        raise BurstkitError(
            f"the series is too short: it has {len(data):,} {what} and this needs {least:,}"
        )
    low, high = data.values.min(), data.values.max()
    if low == high and not allow_constant:
        raise BurstkitError(f"the series is constant (every value is {low:g}), so it has no bursts")
    magnitude = max(-low, high)
    if magnitude and not _MAGNITUDES[0] <= magnitude <= _MAGNITUDES[1]:
        raise BurstkitError(f"values as large or small as {magnitude:g} must be rescaled first")
    return data


def as_mass(data: Data, least: int, purpose: str) -> Samples:
    """As `as_samples`, for analyses that treat the values as amounts of something."""
    samples = as_samples(data, least)
    if samples.values.min() < 0:
        raise BurstkitError(f"{purpose} needs amounts of traffic, but the series goes below zero")
    return samples


def dyadic_sums(values: Floats, least: int) -> list[Floats]:
    """Sums over blocks of 1, 2, 4, ... values, for as long as there are `least` blocks."""
    levels = []
    while len(values) >= least:
        levels.append(values)
        values = values[: len(values) - 1 : 2] + values[1::2]
    return levels
