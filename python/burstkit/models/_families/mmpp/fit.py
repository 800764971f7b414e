"""The multi-scale fit (section 4): one chain for each scale, from the coarsest to the finest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import block_sums
from burstkit._units import format_duration
from burstkit.models._base.arrays import Integers
from burstkit.models._base.traits import Options
from burstkit.models._families.mmpp.component import Component, counted_moves, joint_means
from burstkit.models._families.mmpp.mixture import NOTHING, peel
from burstkit.models._families.mmpp.moments import Moments
from burstkit.models._families.mmpp.sample import SampledScale
from burstkit.models._families.mmpp.tuning import tune_means, tune_paces

Scales = str | int | Sequence[float]
Sums = Mapping[int, Integers]

MAX_SCALES = 8
_MAX_CHAIN_STATES = 32
_MIN_BLOCKS = 8
_AUTO_BLOCKS = (64, 256)  # at the coarsest scale, for short data and for long
_AUTO_RATIO = 16  # at most, between neighbouring scales


@dataclass(frozen=True)
class Fit:
    """Chains from the finest scale to the coarsest, and then any that were given."""

    blocks: list[int]
    components: list[Component]

    def distances(self, sums: Sums) -> list[float]:
        """The Kolmogorov distance from the data at each scale of `sums`."""
        means = joint_means(self.components)
        return [
            float(np.abs(SampledScale(self.components, block, values).errors(means)).max())
            for block, values in sums.items()
        ]


def listed_scales(scales: Scales) -> list[float] | None:
    """The scales in seconds, finest first, if they were listed."""
    if isinstance(scales, str):
        _checks.choice("scales, if not a count or a list of seconds,", scales, ("auto",))
        return None
    if np.isscalar(scales):
        _checks.integer("scales, if not a list of seconds,", scales, 1, MAX_SCALES)
        return None
    seconds = np.sort(_checks.vector("scales", scales))
    if not 1 <= len(seconds) <= MAX_SCALES or seconds[0] == 0:
        raise BurstkitError(f"scales must list from 1 to {MAX_SCALES} times, each above zero")
    return [float(scale) for scale in seconds]


def finest_interval(options: Options) -> Any:
    """The interval if it is given, or else the finest of any listed scales."""
    listed, interval = listed_scales(options.get("scales", "auto")), options.get("interval")
    return listed[0] if listed and interval is None else interval


def block_lengths(scales: Scales, interval: float, intervals: int) -> list[int]:
    """Each scale in intervals, finest first."""
    if (seconds := listed_scales(scales)) is None:
        few, many = _AUTO_BLOCKS
        coarsest = max(intervals // many, min(intervals // few, few), 4)
        enough = max(math.ceil(math.log(coarsest, _AUTO_RATIO)) + 1, 3)
        count = enough if isinstance(scales, str) else int(np.asarray(scales))
        coarsest = max(coarsest, 2 ** (count - 1))
        _check_span(coarsest, interval, intervals)
        blocks = [round(block) for block in np.geomspace(1, coarsest, count)]
    else:
        _check_span(seconds[-1] / interval, interval, intervals)
        blocks = [round(scale / interval) for scale in seconds]
        whole = np.allclose(np.array(blocks) * interval, seconds, rtol=1e-3, atol=0)
        if not whole or len(set(blocks)) < len(blocks):
            raise BurstkitError(
                f"scales must be different multiples of the interval, {format_duration(interval)}"
            )
    return blocks


def _check_span(coarsest: float, interval: float, intervals: int) -> None:
    if coarsest > (longest := intervals // _MIN_BLOCKS) + 0.5:
        raise BurstkitError(
            f"the data is too short for these scales: it must hold {_MIN_BLOCKS} blocks of the "
            f"coarsest, which can therefore be {format_duration(longest * interval)} at most"
        )


def sums_by_scale(counts: Integers, blocks: Sequence[int]) -> Sums:
    """The counts at each scale (eq. 13), as whole sums where the paper rounds their means."""
    return {block: block_sums(counts, block) for block in blocks}


def fit_chains(
    counts: Integers,
    sums: Sums,
    given: Sequence[Component],
    *,
    tolerance: float,
    max_states: int,
    tune: bool,
) -> Fit:
    """`given` chains vary within the finest scale. `max_states` bounds the joint states."""
    blocks = sorted(sums)
    room = max_states // math.prod(len(part.moves) for part in given)
    fitted: list[Component] = []
    coarser, parents, parent_block = NOTHING, np.zeros(1), len(counts)
    for finer, block in reversed(list(enumerate(blocks))):
        values = sums[block]
        for part in given if finer == 0 else ():
            coarser = coarser.plus(part.states)
        most = min(math.floor(room ** (1 / (finer + 1)) + 1e-9), _MAX_CHAIN_STATES)
        states = peel(values, block, coarser, tolerance, most)
        above = np.minimum(np.arange(len(values)) * block // parent_block, len(parents) - 1)
        moves = counted_moves(values, block, parents[above], states)
        # Every chain steps once an interval, and so changes state once in `block` steps.
        fitted.insert(0, Component(states, moves, 1 / block))
        coarser, parents, parent_block = coarser.plus(states), values / block, block
        room //= len(moves)

    if tune and any(len(part.moves) > 1 for part in fitted):
        moments = Moments(counts, sums)
        fitted = tune_means(tune_paces(fitted, given, moments), given, moments, sums)
    return Fit(blocks, [*fitted, *given])
