"""Estimating the long memory of an M/G/infinity model, at scales that no cascade disturbs."""

from dataclasses import dataclass

import numpy as np

from burstkit._errors import warn
from burstkit._series import block_sums
from burstkit.analysis import hurst, logscale_diagram
from burstkit.models._base.arrays import Integers
from burstkit.models._families.mginf.recognition import HURST_RANGE

_FEWEST_POOLS = 64
_LONG_ENOUGH_FOR_DB3 = 256
_CASCADE_DROP = 1.0  # in log2 energy, from one octave to the next


@dataclass(frozen=True)
class Pools:
    """The totals of `slots` slots each: of the cascade's pools, if the data shows one."""

    totals: Integers
    slots: int

    @classmethod
    def of(cls, counts: Integers) -> "Pools":
        """A cascade leaves its pools' totals alone, so the Haar diagram drops just above it."""
        diagram = logscale_diagram(counts, wavelet="haar")
        drops = -np.diff(diagram.log_moments[diagram.counts >= _FEWEST_POOLS // 2])
        if len(drops) and drops.max() > _CASCADE_DROP:
            slots = 2 << int(drops.argmax())
            totals = block_sums(counts, slots)
            if totals.min() < totals.max():
                return cls(totals, slots)
        return cls(counts, 1)

    def hurst(self) -> tuple[float, str | None]:
        """H within the model's range, and any doubt that the data determines it."""
        wavelet = "db3" if len(self.totals) >= _LONG_ENOUGH_FOR_DB3 else "haar"
        estimate = hurst(self.totals, wavelet=wavelet, warn=False)
        value, (low, high) = estimate.value, estimate.interval
        used = min(max(value, HURST_RANGE[0]), HURST_RANGE[1])
        if not 0.5 < value < 1:
            warn(
                f"the data's Hurst parameter comes to {value:.2f}, but M/G/infinity needs one "
                f"between 0.5 and 1, so the model has {used}"
            )
        elif value > HURST_RANGE[1]:
            return used, f"it is {used:.2f}, where the fit's range ends"
        elif low < HURST_RANGE[0] and high > HURST_RANGE[1]:
            return used, f"it is {used:.2f}, and could be anywhere in the model's range"
        return used, None

    def correlation(self, hurst: float) -> float:
        """Of neighbouring slots; for pools, the one that gives their variance."""
        centred = self.totals - self.totals.mean()
        if self.slots == 1:
            return max(float(centred[1:] @ centred[:-1] / (centred @ centred)), 0.0)
        lags = np.arange(1, self.slots)
        gain = 2 * (1 - lags / self.slots) @ lags ** (2 * hurst - 2)
        return max(float((centred @ centred / self.totals.sum() - 1) / gain), 0.0)
