"""The measured stretches that a `Cycle` takes its bursts from; see cycle/bursts.hpp."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._cycles.clock import Floats
from burstkit._errors import BurstkitError
from burstkit._series import block_sums
from burstkit.models._families.cycle.curve import Curve, rounded

Integers = NDArray[np.int64]

_MOST_ROWS = 2**21  # that a model keeps; a longer series gives some of its days
_SMALLEST_POOL = 4
_NEARBY_POOL, _RECENT_POOL = 16, 128  # the largest of a fit, and of a forecast
_SIMILAR_LOAD = 0.25  # in its logarithm
_SURGE = 6  # median absolute deviations, which is four standard ones
# The maxima of two equal spans differ by a logistic variate, whose deviation is 1.8 spacings.
_HIGHEST, _GAIN_PER_SPACING = 3, 1.8
_MOST_GAIN_SPREAD, _MOST_HOUR_SPREAD = 0.8, 0.1


class Bursts:
    """Each row's packets over its load, in stretches that were measured whole, or nearly."""

    def __init__(self, curve: Curve, packets: Floats) -> None:
        parts, self._per_day = curve.parts, curve.stretches_per_day
        self._curve, self._source_rows = curve, _nearest_known(parts.unknown)
        loads = curve.measured_loads()
        self.mean_packets = float(packets[~parts.unknown].mean())
        self.scale = float(self.mean_packets / loads[~parts.unknown].mean())
        self._ratios = (packets / loads / self.scale)[self._source_rows]

        owners = (parts.row_days * self._per_day).astype(np.int64)
        numbers, firsts = np.unique(owners, return_index=True)
        known = np.bincount(owners, ~parts.unknown)[numbers]
        length = int(parts.day / parts.series.interval / self._per_day)
        usable = (np.bincount(owners)[numbers] >= length) & (known >= known.max() / 2)
        usable &= _affordable(numbers // self._per_day, len(loads))
        if not usable.any():
            raise BurstkitError("too few of the series' rows were measured to fit its bursts")
        self._numbers = numbers[usable]
        made, due = (np.bincount(owners, each) for each in (self._ratios * loads, loads))
        self._means = made[self._numbers] / due[self._numbers]
        self._excesses = np.maximum.reduceat((self._ratios - 1) * loads, firsts)[usable]
        self._kept = np.isin(owners, self._numbers)
        self._firsts = (np.cumsum(self._kept) - 1)[firsts[usable]]
        if self._kept.sum() > 2 * _MOST_ROWS:
            raise BurstkitError(
                f"a day of the series has more than {_MOST_ROWS:,} rows; give a longer interval"
            )

    def kept(self, column: NDArray[Any]) -> NDArray[Any]:
        """Another column's value for each ratio that the model keeps."""
        return column[self._source_rows[self._kept]]

    def pools(self, wanted: Floats, measured: Floats, *, recent: bool) -> list[Integers]:
        """For each stretch, those at its time of day whose load was most like its own.

        Both kinds of load are logarithms, one for each stretch. Among many that are alike, the
        pool takes the most recent, or else the nearest in time.
        """
        loads, pools = measured[self._numbers], []
        most = _RECENT_POOL if recent else _NEARBY_POOL
        for number, load in enumerate(wanted):
            apart = (self._numbers - number) % self._per_day
            apart = np.minimum(apart, self._per_day - apart)
            few = min(_SMALLEST_POOL, len(loads)) - 1
            timely = np.flatnonzero(apart <= np.partition(apart, few)[few])
            gaps = np.abs(loads[timely] - load)
            alike = timely[gaps <= max(np.partition(gaps, few)[few], _SIMILAR_LOAD)]
            ages = np.abs(self._numbers[alike] - (len(measured) if recent else number))
            pools.append(np.sort(alike[np.argsort(ages, kind="stable")[:most]]))
        return pools

    def with_surges_kept(self, pools: list[Integers]) -> list[Integers]:
        """The pools of a fit, changed so that each surge comes once, where it was measured."""
        middle = np.median(self._means)
        surging = self._means > middle + _SURGE * np.median(np.abs(self._means - middle))
        calm = [pool if surging[pool].all() else pool[~surging[pool]] for pool in pools]
        for index in np.flatnonzero(surging):
            calm[self._numbers[index]] = np.array([index])
        return calm

    def mean_ratios(self, pools: list[Integers]) -> Floats:
        """What each pool's bursts multiply the load by, on average."""
        means = np.array([self._means[pool].mean() for pool in pools])
        if not means.any():
            raise BurstkitError("the series has too little traffic to fit its bursts")
        return means

    def parameters(self, pools: list[Integers]) -> dict[str, Any]:
        return {
            "ratios": rounded(self._ratios[self._kept]),
            "stretches_per_day": self._per_day,
            "pools": [self._firsts[pool].tolist() for pool in pools],
            "highest": [],
            "gain_spread": 0,
            "hour_spread": 0,
        }

    def widening(self) -> dict[str, Any]:
        """The parameters that let a forecast's bursts go beyond the measured ones."""
        order = np.argsort(self._excesses)
        tail = self._excesses[order[-1 - math.isqrt(len(order)) :]]
        # How far apart the highest bursts lie, in their logarithms. These are the terms of Hill's
        # estimate, and their median passes over the gap between a few surges and the rest.
        terms = np.diff(np.log(tail[tail > 0])) * np.arange(np.sum(tail > 0) - 1, 0, -1)
        spacing = np.median(terms) / math.log(2) if len(terms) else 0.0
        parts = self._curve.parts
        rows = max(round(parts.day / parts.series.interval / 24), 1)
        hours = block_sums(self._ratios, rows) / rows
        deviation = 1.4826 * np.median(np.abs(hours - np.median(hours)))
        return {
            "highest": self._firsts[order[-_HIGHEST:]].tolist(),
            "gain_spread": round(min(_GAIN_PER_SPACING * float(spacing), _MOST_GAIN_SPREAD), 4),
            "hour_spread": round(min(float(deviation), _MOST_HOUR_SPREAD), 4),
        }


def _nearest_known(unknown: NDArray[np.bool_]) -> Integers:
    """Each row's own number; in a gap, that of the row mirrored from before it."""
    known = np.flatnonzero(~unknown)
    before = np.maximum(np.cumsum(~unknown) - 1, 0)
    into_gap = np.abs(np.arange(len(unknown)) - known[before])
    return np.asarray(known[np.abs(before - into_gap) % len(known)])


def _affordable(days: Integers, rows: int) -> NDArray[np.bool_]:
    """Evenly spaced days, of all weekdays, whose rows are few enough to keep."""
    stride = math.ceil(rows / _MOST_ROWS)
    return np.asarray((days[-1] - 1 - days) % (stride + (stride % 7 == 0)) == 0)
