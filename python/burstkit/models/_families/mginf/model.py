"""Kant's M/G/infinity model with an integer cascade."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.models._base.model import Model, stored
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.mginf.memory import Pools
from burstkit.models._families.mginf.recognition import (
    HURST_RANGE,
    Reading,
    max_correlation,
    readings,
)
from burstkit.models._families.mginf.search import MAX_LEVELS, Search
from burstkit.models._fitting.doubts import undetermined, warn_if_the_rate_wanders
from burstkit.models._fitting.input import bin_for_fit, fitted_sizes, layout_parameters

_MAX_MEAN_COUNT = 2**22
_SLOT_PACKETS = 25  # the paper's choice, from which edge effects vanish
_WIDE_MARGIN = 0.125  # of H
_HURST_LIMITS = (0.501, 0.999)


class MGInfinity(Model):
    """Slot counts from the customers of an M/G/infinity queue, shared out again by a cascade.

    Parameters
    ----------
    mean_count
        Packets in a slot on average.
    hurst
        Between 0.5 and 1.
    correlation
        The paper's alpha: before the cascade, slots k apart have the autocorrelation
        ``correlation * k**(2*hurst - 2)``. At most ``1 / (2 - 2**(2*hurst - 2))``.
    levels
        The paper's L: the packets of each 2**levels slots are pooled and shared out.
    spread
        The paper's eta: each split is uniform over this much of (0, 1), about the middle. A list
        gives one value for each level of the cascade, from the top.
    cascade_levels
        The paper's L_C: how many levels, from the top, the cascade splits. Below them packets
        fall uniformly. By default all, or as many as `spread` lists.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes any of
    `hurst`, `correlation`, `levels`, `spread` (one number) and `cascade_levels` that are to be held
    fixed. Also:

    mean_queue, utilization
        The mean number of waiting packets that the model should give at that utilization (0.7).
        By default, what the data gives.

    Examples
    --------
    >>> model = MGInfinity(25, hurst=0.8, levels=8, spread=0.5, interval=0.1)
    >>> model.packet_rate, len(model.spreads)
    (250.0, 8)
    """

    name = "mginf"
    _traits = Traits(counts_directly=False)  # it follows every customer

    mean_count = stored("mean_count", float, "Packets in a slot on average.")
    hurst = stored(
        "hurst", float, "The Hurst parameter, which shows at scales well above the cascade's."
    )
    correlation = stored(
        "correlation", float, "The correlation of neighbouring slots before the cascade."
    )
    levels = stored("levels", int, "The cascade shares out the packets of 2**levels slots.")
    spreads: tuple[float, ...] = stored(
        "spreads", tuple, "The spread at each level of the cascade, from the top."
    )

    def __init__(
        self,
        mean_count: float,
        hurst: float = 0.8,
        *,
        correlation: float = 0.5,
        levels: int = 0,
        spread: float | Sequence[float] = 1.0,
        cascade_levels: int | None = None,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        interval: float = 0.1,
        placement: str = "uniform",
    ) -> None:
        hurst = _checks.within("hurst", hurst, *_HURST_LIMITS)
        correlation = _checks.number("correlation", correlation, allow_zero=True)
        if correlation > max_correlation(hurst) + 1e-13:
            raise BurstkitError(
                f"at a Hurst parameter of {hurst:.3g}, no service time gives a correlation above "
                f"{max_correlation(hurst):.4f}, and {correlation:g} was asked for"
            )
        levels = _checks.integer("levels", levels, 0, MAX_LEVELS)
        super().__init__(
            {
                **layout_parameters(interval, placement),
                "mean_count": _checks.number("mean_count", mean_count),
                "hurst": hurst,
                "correlation": correlation,
                "levels": levels,
                "spreads": _spreads(spread, levels, cascade_levels),
                "size_distribution": size_parameters(sizes),
            }
        )

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        hurst: float | None = None,
        correlation: float | None = None,
        levels: int | None = None,
        spread: float | None = None,
        cascade_levels: int | None = None,
        mean_queue: float | None = None,
        utilization: float = 0.7,
        sizes: str = "empirical",
        packet_size: float | None = None,
        placement: str = "uniform",
    ) -> "MGInfinity":
        binned = bin_for_fit(data, interval, packet_size, packets_per_interval=_SLOT_PACKETS)
        if binned.mean_count > _MAX_MEAN_COUNT:
            raise BurstkitError(
                f"an interval holds {binned.mean_count:,.0f} packets on average, and M/G/infinity "
                f"takes at most {_MAX_MEAN_COUNT:,}; use a shorter interval or another model"
            )
        if hurst is not None:
            hurst = _checks.within("hurst", hurst, *_HURST_LIMITS)
        drawn = fitted_sizes(data, sizes, packet_size)
        shared: dict[str, Any] = {
            "sizes": drawn,
            "interval": binned.interval,
            "placement": placement,
        }
        trace = data if isinstance(data, Trace) else None
        free = all(each is None for each in (correlation, levels, spread, cascade_levels))
        if free and mean_queue is None and (found := readings(binned.counts, hurst)):
            best = found[0]
            base = cls(binned.mean_count, best.hurst, correlation=best.correlation, **shared)
            search = Search(base, utilization, best.levels, best.spread, None)
            if model := search.if_plausible(binned):
                _doubt(model, found)
                warn_if_the_rate_wanders(model, len(binned.counts))
                return model

        # Evenly timed packets have their memory in their sizes.
        pools = Pools.of(binned.counts if np.ptp(binned.counts) else np.rint(binned.amounts))
        hurst, doubt = pools.hurst() if hurst is None else (hurst, None)
        if correlation is None:
            correlation = min(pools.correlation(hurst), max_correlation(hurst))
        base = cls(binned.mean_count, hurst, correlation=correlation, **shared)
        search = Search(base, utilization, levels, spread, cascade_levels)
        if mean_queue is None:
            model = search.for_data(binned, trace)
        else:
            model = search.for_target(mean_queue)
        if doubt:
            undetermined(model, "hurst", doubt)
        warn_if_the_rate_wanders(model, len(binned.counts))
        return model

    def with_mean_queue(
        self,
        mean_queue: float,
        utilization: float = 0.7,
        *,
        levels: int | None = None,
        spread: float | None = None,
        cascade_levels: int | None = None,
    ) -> "MGInfinity":
        """This model with the cascade that gives a mean number of waiting packets.

        The queue is an unlimited FIFO at `utilization`. By default the cascade has the fewest
        levels that reach the target, and the spread that meets it; either can be held fixed.
        `fit_info` of the result has the queue that was simulated.

        Examples
        --------
        >>> model = MGInfinity(25, hurst=0.8).with_mean_queue(200, utilization=0.9, levels=8)
        >>> model.levels, round(model.fit_info["mean_queue"], -1)
        (8, 200.0)
        """
        return Search(self, utilization, levels, spread, cascade_levels).for_target(mean_queue)

    def _details(self) -> dict[str, str]:
        details = {"Hurst parameter": f"{self.hurst:.3f}", "correlation": f"{self.correlation:.3f}"}
        if self.spreads:
            shown = self.spreads if len(set(self.spreads)) > 1 else self.spreads[:1]
            spreads = ", ".join(f"{spread:.3f}" for spread in shown)
            top = format_duration(self.interval * 2**self.levels)
            details["cascade"] = f"{len(self.spreads)} level(s) from {top}, spread {spreads}"
        return details


def _doubt(model: Model, found: list[Reading]) -> None:
    if len(found) > 1 and found[0].levels:
        levels = sorted(reading.levels for reading in found)
        undetermined(model, "levels", f"each of {levels} gives the data's logscale diagram")
    hurst, margin = found[0].hurst, min(found[0].hurst_margin, 0.5)
    if margin > _WIDE_MARGIN:
        undetermined(model, "hurst", f"it is {hurst:.2f}, and may be off by {margin:.2f}")
    elif margin and min(abs(hurst - limit) for limit in HURST_RANGE) < 1e-3:
        undetermined(model, "hurst", f"it is {hurst:.2f}, where the fit's range ends")


def _spreads(spread: object, levels: int, cascade_levels: int | None) -> list[float]:
    if cascade_levels is not None:
        cascade_levels = _checks.integer("cascade_levels", cascade_levels, 0, levels)
    if np.isscalar(spread):
        each = _checks.within("spread", spread, 0, 1)
        return [each] * (levels if cascade_levels is None else cascade_levels)
    spreads = [_checks.within("spread", each, 0, 1) for each in _checks.vector("spread", spread)]
    if len(spreads) > levels or cascade_levels not in (None, len(spreads)):
        raise BurstkitError(
            f"spread lists {len(spreads)} levels, but the cascade has {cascade_levels or levels}"
        )
    return spreads
