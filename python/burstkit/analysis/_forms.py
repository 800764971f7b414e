"""The logscale diagrams that common kinds of traffic have in theory.

Each function gives the wavelet energy at the octaves `j`, up to a factor. `slope` is the one that
the diagram tends to at coarse scales, 2H - 1. A knee is an octave, and a size is a log2 of energy.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from burstkit.analysis._samples import Floats


def line(j: Floats, slope: Floats) -> Floats:
    """Fractional Gaussian noise (fGn)."""
    return np.exp2(slope * j)


def _short_memory(j: Floats, knee: Floats) -> Floats:
    """An AR(1) process, or a rate that switches at random. It levels off at 1 above the knee."""
    # The ends of an octave's band, so weighted, stand for db3's response to 0.01 in log2.
    low, high = (1 / (1 + 4 ** (knee - 1) * np.sin(math.pi / 2**k) ** 2) for k in (j + 1, j))
    return np.asarray(0.4 * low + 0.6 * high)


def _floored(j: Floats, slope: Floats, size: Floats) -> Floats:
    """fGn that rises out of white noise, such as that of counting packets."""
    return 1 + 2**size * line(j - 1, slope)


def _skewed(j: Floats, slope: Floats, size: Floats) -> Floats:
    """A function of fGn, which is that noise plus a term with the memory of its square."""
    return line(j, slope) + 2**size * line(j, np.maximum(2 * slope - 1, 0))


def _forgetful(j: Floats, slope: Floats, knee: Floats, size: Floats) -> Floats:
    """Short memory in white noise."""
    return line(j, slope) * (1 + 2**size * _short_memory(j, knee))


def _twice_forgetful(j: Floats, slope: Floats, knee: Floats, later: Floats, size: Floats) -> Floats:
    """Two short memories, which between their knees pass for a long one."""
    return line(j, slope) * (_short_memory(j, knee) + 2**size * _short_memory(j, later))


def _humped(j: Floats, slope: Floats, knee: Floats, hump: Floats) -> Floats:
    """fGn plus short memory."""
    return line(j - knee, slope) + 2**hump * _short_memory(j, knee)


def _humped_in_noise(j: Floats, slope: Floats, knee: Floats, hump: Floats, size: Floats) -> Floats:
    return 1 + 2**size * _humped(j, slope, knee, hump) / (1 + 2**hump)


def _filtered(j: Floats, slope: Floats, knee: Floats, step: Floats) -> Floats:
    """fGn whose fine scales are damped or raised."""
    passed = _short_memory(j, knee)
    return line(j, slope) * (passed + 2**step * (1 - passed))


def _smoothed_in_noise(j: Floats, slope: Floats, knee: Floats, size: Floats) -> Floats:
    return 1 + 2**size * line(j - knee, slope) * _short_memory(j, knee)


def _sessions(j: Floats, slope: Floats, knee: Floats, size: Floats) -> Floats:
    """Sessions of Pareto length in white noise. Their slope comes down slowly, from 2."""
    slope = slope + 1e-6  # at 0, only the limit exists
    return np.asarray(1 + 2**size * np.expm1(slope / 2 * np.log1p(4 ** (j - knee))) / slope)


class Form(NamedTuple):
    """A kind of diagram, and how likely it is before any data is seen."""

    energies: Callable[..., Floats]
    ranges: Sequence[tuple[float, float, float]]  # lowest, highest and step of each argument
    odds: float
    poisson_odds: float = 0.0  # that its white noise is, besides, just that of counting
    # No traffic has a form exactly. These are standard deviations: of a smooth error in the finest
    # octaves, of a scatter among them, and of the slope that a bend too slow to see would hide.
    slack: float = 0.1
    scatter: float = 0.0
    doubt: float = 0.05


def forms(octaves: int, gaussian: bool) -> list[Form]:
    """Those that a diagram of so many octaves can have; `gaussian` if the series may be so."""
    level, near, rising, finely = (-0.003, 0.003, 1), (-0.04, 0.04, 1), (0, 1, 0.2), (0, 1, 0.125)
    exact = {"slack": 0.0, "doubt": 0.0}
    knees = (-0.5, octaves - 2, 1.25)
    # A high hump over long memory passes for AR(1) alone, which is likelier of Gaussian noise.
    humps = (-2, 4.5, 1.3) if gaussian else (-2, 6, 1.6)
    sessions = [rising, (-2, octaves - 4, 1.5), (-2, 8, 2)]
    if gaussian:  # only then can it be straight; and noise without memory is the commonest line
        plain = [Form(line, [(-0.5, 1.5, 2)], 13, **exact), Form(line, [near], 8, **exact)]
    else:
        plain = [Form(_skewed, [finely, (-4, 2, 1)], 0.5)]
    return [
        *plain,
        Form(line, [level], 0.1 if gaussian else 2, 3, **exact),
        Form(_floored, [finely, (-7, 4, 1)], 0.3, 0.3),
        Form(_forgetful, [level, knees, (-2, 10, 1.2)], 0.15, 0.05),
        # Short memory of another shape, such as that of sessions of one length.
        Form(_forgetful, [level, (-0.5, octaves - 4, 1.25), (0, 10, 2)], 0.1, slack=0.35),
        Form(_twice_forgetful, [level, (0.5, 5, 1.5), (4, octaves - 2, 1.25), (-1, 6, 1.4)], 0.1),
        Form(_humped, [rising, knees, humps], 0.6),
        Form(_humped_in_noise, [rising, (1, octaves - 3, 1.5), (-1, 5, 2), (-1, 7, 2)], 0.3),
        Form(_filtered, [rising, (0, min(octaves - 2, 6), 1.25), (-8, 4, 2)], 0.4),
        Form(_smoothed_in_noise, [rising, (1, octaves - 4, 1.5), (-1, 7, 2)], 0.1, 0.05),
        Form(_sessions, sessions, 0.3, 0.2, doubt=0.07),
        # Sources that alternate have a ripple at their shortest periods, and settle more slowly.
        Form(_sessions, sessions, 0.07, slack=0.15, scatter=1.25, doubt=0.12),
    ]
