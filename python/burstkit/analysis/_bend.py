"""The slope that a logscale diagram tends to at coarse scales, though it bends on the way.

Short memory, counting noise and a skewed marginal each bend the diagram, and a bend biases a line
for many octaves after a test can no longer see it. So no single straight range is trusted. Many
shapes are fitted, and their slopes are averaged by how well each explains the diagram (Bayesian
model averaging). The constants were chosen on the tuning families of ``python -m bench.intervals``.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from burstkit.analysis._forms import Form, forms
from burstkit.analysis._samples import Floats

_FREE_LEVEL, _POISSON_LEVEL = 6.0, 0.02  # how far a shape may be shifted, in log2 of energy
_SLACK_DECAY, _SLACK_REACH, _SCATTER_DECAY = 0.8, 1.5, 0.63  # per octave; the reach is in octaves
_SAMPLING = 2.0  # slacks; the diagram was straightened as for fGn, which may be wrong by so much
_DOUBT_OCTAVES, _DOUBT_HALF_LIFE = 13, 8  # a form's doubt holds at so many, and falls with more

_FINEST_KNEE = -4  # in octaves, where the diagram's first is 1
_KNEE_ODDS = 0.75  # of each octave against the one before
_TAIL_RATE, _TAIL_MEAN, _TAIL_SPREAD = 0.35, 0.3, 0.9
_QUICK_RATE, _QUICK_REACH = 2.0, 3.0
# Of each kind of free bend: its odds, the size of the quick part, and a scatter at every octave.
# Measured traffic has such scatter, from timers and round trips.
_KINDS = ((0.5, 0.55, 0.0), (0.05, 0.075, 0.3))
_FREE_DOUBT = 0.05


class _Shapes(NamedTuple):
    """A diagram to a row: `means`, plus `lines` times the slope's error, plus Gaussian noise."""

    odds: Floats
    means: Floats
    lines: Floats
    covariances: Floats
    slopes: Floats  # with `spreads`, the prior
    spreads: Floats
    doubts: Floats


def coarse_slope(
    log_moments: Floats, variances: Floats, gaussian: bool, counting_noise: float | None
) -> tuple[float, Floats]:
    """The slope's median, and its 95% interval.

    `gaussian` is whether the finest coefficients may be so. If the values are counts,
    `counting_noise` is the log moment that Poisson counts with their mean would have.
    """
    from scipy.special import ndtr, softmax

    free, poisson = _shapes(len(log_moments), gaussian)
    fits = [_fit(free, log_moments - log_moments[0], variances)]
    if counting_noise is not None:
        fits.append(_fit(poisson, log_moments - counting_noise, variances))
    evidence, slopes, errors = np.hstack(fits)
    likely = evidence > evidence.max() - 12  # the rest together hold under a thousandth
    weights, slopes, errors = softmax(evidence[likely]), slopes[likely], errors[likely]

    mean = float(weights @ slopes)
    spread = math.sqrt(weights @ (errors**2 + (slopes - mean) ** 2))
    grid = mean + spread * np.linspace(-6.5, 6.5, 53)  # Chebyshev's bound on the quantiles
    # A narrow shape that holds most of the weight would fall between the points of that grid.
    best = weights.argmax()
    grid = np.sort(np.append(grid, slopes[best] + errors[best] * np.linspace(-3, 3, 13)))
    chances = ndtr((grid[:, None] - slopes) / errors) @ weights
    low, median, high = np.interp([0.025, 0.5, 0.975], chances, grid)
    return float(median), np.array([low, high])


def _fit(shapes: _Shapes, log_moments: Floats, variances: Floats) -> Floats:
    """By generalised least squares: the log of each shape's evidence, its slope, and its error."""
    count, size = shapes.means.shape
    # The rows that border a covariance come out whitened in its Cholesky factor.
    bordered = np.zeros((count, size + 2, size + 2))
    bordered[:, :size, :size] = shapes.covariances
    bordered[:, size, :size], bordered[:, -1, :size] = shapes.lines, log_moments - shapes.means
    np.einsum("nii->ni", bordered)[:] += np.append(variances, [1e100, 1e100])
    roots = np.linalg.cholesky(bordered)
    lines, residuals = roots[:, size, :size], roots[:, -1, :size]
    precisions, pulls = (lines**2).sum(1) + shapes.spreads**-2, (lines * residuals).sum(1)
    misfits = (residuals**2).sum(1) - pulls**2 / precisions
    volumes = roots.diagonal(0, 1, 2)[:, :size].prod(1) * np.sqrt(precisions) * shapes.spreads
    doubts = shapes.doubts * 2 ** ((_DOUBT_OCTAVES - size) / _DOUBT_HALF_LIFE)
    errors = np.sqrt(1 / precisions + doubts**2)
    evidence = np.log(shapes.odds / volumes) - misfits / 2
    return np.array([evidence, shapes.slopes + pulls / precisions, errors])


@lru_cache(maxsize=4)
def _shapes(size: int, gaussian: bool) -> tuple[_Shapes, _Shapes]:
    """Those that may stand at any level, and those that stand on the noise of counting."""
    octaves = np.arange(1.0, size + 1)
    grids = [(form, _grid(form, octaves)) for form in forms(size, gaussian)]
    free = [grid._replace(odds=grid.odds * form.odds) for form, grid in grids]
    free = [one._replace(means=one.means - one.means[:, :1]) for one in [*free, *_bends(octaves)]]
    poisson = [
        g._replace(odds=g.odds * form.poisson_odds) for form, g in grids if form.poisson_odds
    ]

    def joined(parts: list[_Shapes], level: float) -> _Shapes:
        shapes = _Shapes(*map(np.concatenate, zip(*parts, strict=True)))
        return shapes._replace(covariances=shapes.covariances + level**2)

    return joined(free, _FREE_LEVEL), joined(poisson, _POISSON_LEVEL)


def _grid(form: Form, octaves: Floats) -> _Shapes:
    """A shape for each cell of a grid over the form's ranges; within a cell the form is linear."""
    lows, highs, steps = np.transpose(form.ranges)
    highs = np.where(highs > lows, highs, lows + steps)  # a diagram too short for the range
    counts = np.maximum(np.round((highs - lows) / steps), 1).astype(int)
    halves = (highs - lows) / counts / 2
    centres = lows + halves * (2 * np.indices(counts).reshape(len(counts), -1).T + 1)

    def diagrams(shift: Floats | float) -> Floats:
        return np.log2(form.energies(octaves, *(centres + shift).T[:, :, None]))

    swings = np.dstack([(diagrams(half) - diagrams(-half)) / 2 for half in np.diag(halves)])
    slack = form.slack * _SLACK_DECAY ** (octaves - 1)
    covariances = swings[:, :, 1:] @ swings[:, :, 1:].transpose(0, 2, 1)
    covariances += np.outer(slack, slack) * _smooth(octaves, _SLACK_REACH)
    covariances += np.diag(form.scatter * _SCATTER_DECAY ** (octaves - 1)) ** 2
    sampling = form.slack * _SAMPLING * 0.55 ** (octaves - 1)
    covariances += np.outer(sampling, sampling)
    each, lines = np.ones(len(centres)), swings[:, :, 0] / halves[0]
    priors = centres[:, 0], halves[0] * each, form.doubt * each
    # Long memory that begins only in the last, noisy octaves could have any slope, so it is rare.
    begun = np.clip(np.diff(lines)[:, max(len(octaves) - 5, 0)], 0, 1) ** 3 + 1e-3
    return _Shapes(begun / begun.sum(), diagrams(0), lines, covariances, *priors)


def _bends(octaves: Floats) -> Iterator[_Shapes]:
    """Lines of any slope that bend freely below a knee, for traffic that has none of the forms.

    A bend has two parts that fade above the knee: a slow tail of random size, as added noise or
    the shortest sessions give, and a quick part of any smooth shape, as a filter gives.
    """
    knees = np.arange(_FINEST_KNEE, len(octaves) - 2)
    chances, each = _KNEE_ODDS**knees / (_KNEE_ODDS**knees).sum(), np.ones(len(knees))
    below, lines = knees[:, None] - octaves, np.outer(each, octaves - 1)
    tail, quick = np.logaddexp2(0, _TAIL_RATE * below), np.logaddexp2(0, _QUICK_RATE * below)
    tails = _TAIL_SPREAD**2 * tail[:, :, None] * tail[:, None]
    quicks = quick[:, :, None] * quick[:, None] * _smooth(octaves, _QUICK_REACH)
    for odds, share, scatter in _KINDS:
        covariances = tails + share**2 * quicks + scatter**2 * np.eye(len(octaves))
        means = lines / 2 + _TAIL_MEAN * tail
        yield _Shapes(odds * chances, means, lines, covariances, each / 2, each, _FREE_DOUBT * each)


def _smooth(octaves: Floats, reach: float) -> Floats:
    return np.exp(-(((octaves[:, None] - octaves) / reach) ** 2) / 2)
