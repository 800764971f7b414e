"""Adjusts the chains together, after the paper's procedure has fitted them one by one.

A chain's stays are geometric where the data's blocks are all of one length, so each chain leaks
into its neighbours' scales, and clipping at zero couples them all. Both steps are least squares
that start from the paper's estimates and pay for moving away from them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._families.mmpp.component import Component, joint_means
from burstkit.models._families.mmpp.mixture import Mixture
from burstkit.models._families.mmpp.moments import Modes, Moments
from burstkit.models._families.mmpp.sample import SampledScale

# Changes that cost as much as one unit of error in the moments.
_LOG_PACE_CHANGE = 2.0
_LOG_GAIN_CHANGE = 0.3
_MEAN_CHANGE = 0.5

_FASTEST = 50.0
_MEMORIES_IN_DATA = 16


def tune_paces(
    free: Sequence[Component], fixed: Sequence[Component], moments: Moments
) -> list[Component]:
    """`free` with the paces and the spreads of means that best match the moments."""
    modes, count = Modes([*free, *fixed]), len(free)
    slowest = np.array([_slowest_pace(part, moments.intervals) for part in free])
    start = np.maximum([part.pace for part in free], slowest)

    def changed(changes: Floats) -> list[Component]:
        factors = np.exp(np.clip(changes, -20, 20))
        paces = np.clip(start * factors[:count], slowest, _FASTEST)
        return [
            Component(part.states.stretched(gain), part.moves, float(pace))
            for part, pace, gain in zip(free, paces, factors[count:], strict=True)
        ]

    def misfit(changes: Floats) -> Floats:
        parts = [*changed(changes), *fixed]
        errors = moments.misfit(moments.responses(modes.decays(parts)), *modes.powers(parts))
        costs = changes[:count] / _LOG_PACE_CHANGE, changes[count:] / _LOG_GAIN_CHANGE
        return np.concatenate([errors, *costs])

    return changed(_least_squares(misfit, 2 * count, steps=20))


def tune_means(
    free: Sequence[Component],
    fixed: Sequence[Component],
    moments: Moments,
    sums: Mapping[int, Integers],
) -> list[Component]:
    """`free` with the means that best match the distribution at every scale, and the moments."""
    whole = [*free, *fixed]
    modes = Modes(whole)
    responses = moments.responses(modes.decays(whole))
    scales = [SampledScale(whole, block, values) for block, values in sums.items()]
    spread = np.sqrt(modes.powers(whole)[1].sum() + moments.mean / max(sums))
    units = [np.abs(part.states.means - part.states.mean) + spread / 2 for part in free]
    ends = np.cumsum([len(unit) for unit in units])

    def changed(changes: Floats) -> list[Component]:
        return [
            replace(part, states=Mixture(part.states.means + unit * own, part.states.shares))
            for part, unit, own in zip(free, units, np.split(changes, ends[:-1]), strict=True)
        ]

    def misfit(changes: Floats) -> Floats:
        parts = [*changed(changes), *fixed]
        means = joint_means(parts)
        return np.concatenate(
            [
                *(scale.misfit(means) for scale in scales),
                moments.misfit(responses, *modes.powers(parts)),
                changes / _MEAN_CHANGE,
            ]
        )

    return changed(_least_squares(misfit, ends[-1], steps=10))


def _slowest_pace(part: Component, intervals: int) -> float:
    """A slower chain would hardly move in a run as long as the data, whose rate would be luck."""
    values = np.sort(np.linalg.eigvals(part.moves).real)
    gap = 1 - values[-2] if len(values) > 1 else 1
    return float(_MEMORIES_IN_DATA / max(gap * intervals, _MEMORIES_IN_DATA))


def _least_squares(misfit: Callable[[Floats], Floats], unknowns: int, steps: int) -> Floats:
    from scipy.optimize import approx_fprime, least_squares

    def slopes(point: Floats) -> Floats:
        # The step is long enough to see past the kinks that clipping makes.
        return np.asarray(approx_fprime(point, misfit, 0.005))

    return np.asarray(
        least_squares(misfit, np.zeros(unknowns), slopes, ftol=0.015, max_nfev=steps).x
    )
