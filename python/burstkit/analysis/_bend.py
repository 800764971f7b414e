"""The slope that a logscale diagram tends to at coarse scales, though it bends on the way.

Short memory, counting noise and a skewed marginal each bend the diagram, and a bend biases a line
for many octaves after a test can no longer see it. So no single straight range is trusted. Many
shapes are fitted, and their slopes are averaged by how well each explains the diagram (Bayesian
model averaging). The constants were chosen on the tuning families of ``python -m bench.intervals``.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from burstkit.analysis._samples import Floats

# Prior odds, where all the bent lines together have 1.
_STRAIGHT, _LEVEL, _FLOORED = 13.0, 3.0, 0.1
_POISSON_FACTOR = 1000.0  # on those of a level diagram and of a floor, for Poisson-like counts

_FINEST_KNEE = -4  # in octaves, where the diagram's first is 1
_KNEE_ODDS = 0.75  # of each octave against the one before
_TAIL_RATE, _TAIL_MEAN, _TAIL_SPREAD = 0.35, 0.3, 0.9
_QUICK_RATE, _QUICK_REACH = 2.0, 3.0  # the reach is a correlation length, in octaves
# Of each kind of bend: its odds, the size of the quick part, and a scatter at every octave.
# Measured traffic has such scatter, from timers and round trips.
_KINDS = ((1.0, 0.075, 0.0), (1.0, 0.55, 0.0), (0.1, 0.075, 0.3))
_FLOORED_SLOPES = (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)


class _Shape(NamedTuple):
    """The diagram is a constant, plus the slope times `line`, plus a Gaussian bend."""

    odds: float
    line: Floats
    bend: Floats
    covariance: Floats
    slope: float = 0.5  # with `spread`, its prior
    spread: float = 1.0


def coarse_slope(
    log_moments: Floats, variances: Floats, excess: float, poisson: bool
) -> tuple[float, Floats]:
    """The expected slope, and its 95% interval.

    `excess` is how much heavier than Gaussian the finest coefficients' tails surely are, and
    `poisson` whether their energy is about that of counting noise.
    """
    from scipy.special import ndtr, softmax

    octaves = np.arange(1.0, len(log_moments) + 1)
    shapes = [*_lines(octaves, excess), *_floors(octaves, excess, poisson)]
    odds, lines, bends, covariances, centres, spreads = map(np.array, zip(*shapes, strict=True))

    # Generalised least squares, with the slope's prior as one more observation. Each triangle
    # holds a slope, its error and the misfit.
    roots = np.linalg.cholesky(covariances + np.diag(variances))
    rows = np.linalg.solve(roots, np.dstack([np.ones_like(lines), lines, log_moments - bends]))
    priors = np.column_stack([0 * spreads, 1 / spreads, centres / spreads])
    triangles = np.linalg.qr(np.hstack([rows, priors[:, None]]))[1]
    diagonals = np.abs(triangles.diagonal(0, 1, 2))
    slopes, errors = triangles[:, 1, 2] / triangles[:, 1, 1], 1 / diagonals[:, 1]
    volumes = np.log(np.column_stack([roots.diagonal(0, 1, 2), diagonals[:, :2], spreads])).sum(1)
    weights = softmax(np.log(odds) - volumes - diagonals[:, 2] ** 2 / 2)

    mean = float(weights @ slopes)
    spread = math.sqrt(weights @ (errors**2 + (slopes - mean) ** 2))
    grid = mean + spread * np.linspace(-6.5, 6.5, 131)  # Chebyshev's bound on the quantiles
    return mean, np.interp([0.025, 0.975], ndtr((grid[:, None] - slopes) / errors) @ weights, grid)


def _lines(octaves: Floats, excess: float) -> Iterator[_Shape]:
    """A straight line, and lines that bend below a knee.

    A bend has two parts that fade above the knee: a slow tail of random size, as added noise or
    the shortest sessions give, and a quick part of any smooth shape, as a filter gives.
    """
    size = len(octaves)
    # A function of Gaussian noise is that noise plus terms of shorter memory. Their bend is too
    # slow to see, but it grows with the departure from Gaussian, which therefore bounds the knee.
    finest = min(2 * math.log2(max(excess, 1e-9)), 1, size - 3)
    if finest < 2 * _FINEST_KNEE:
        yield _Shape(_STRAIGHT, octaves, np.zeros(size), np.zeros((size, size)))
    knees = np.arange(max(math.ceil(finest), _FINEST_KNEE), size - 2)
    chances = _KNEE_ODDS**knees / (_KNEE_ODDS**knees).sum() / sum(kind[0] for kind in _KINDS)
    smooth, own = np.exp(-(((octaves[:, None] - octaves) / _QUICK_REACH) ** 2) / 2), np.eye(size)
    for knee, chance in zip(knees, chances, strict=True):
        tail, quick = np.logaddexp2(0, np.outer([_TAIL_RATE, _QUICK_RATE], knee - octaves))
        tails, quicks = _TAIL_SPREAD**2 * np.outer(tail, tail), np.outer(quick, quick) * smooth
        for odds, share, scatter in _KINDS:
            covariance = tails + share**2 * quicks + scatter**2 * own
            yield _Shape(odds * chance, octaves, _TAIL_MEAN * tail, covariance)


def _floors(octaves: Floats, excess: float, poisson: bool) -> Iterator[_Shape]:
    """White noise alone, and as a floor that long memory rises out of at a knee."""
    size, factor = len(octaves), _POISSON_FACTOR if poisson else 1
    if poisson or excess > 0:  # otherwise the straight line stands for it
        yield _Shape(_LEVEL * factor, octaves, np.zeros(size), np.zeros((size, size)), 0, 0.003)
    knees = range(0, size - 1, 2)
    odds = _FLOORED * factor / len(knees) / len(_FLOORED_SLOPES)
    for slope in _FLOORED_SLOPES:
        for knee in knees:
            line = np.logaddexp2(0, slope * (octaves - knee)) / slope
            shift = slope / (1 + 2 ** (slope * (knee - octaves)))  # from a knee an octave away
            yield _Shape(odds, line, np.zeros(size), np.outer(shift, shift), slope, 0.08)
