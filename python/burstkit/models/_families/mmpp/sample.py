"""The distribution that superposed chains give to the counts in a block, beside the data's."""

from collections.abc import Sequence

import numpy as np

from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._families.mmpp.component import Component, joint_means
from burstkit.models._families.mmpp.mixture import EmpiricalCdf

_SAMPLES = (2048, 8192)  # of long blocks and of short ones
_STEPS_PER_BLOCK = 128
_CDF_ERROR = 0.01  # costs as much as one unit of error in the moments
_LARGE_ERROR = 0.02


class SampledScale:
    """A fixed sample of paths through the joint states, whose means can then be varied."""

    def __init__(self, parts: Sequence[Component], block: int, sums: Integers) -> None:
        from scipy.sparse import csr_array
        from scipy.special import pdtr

        stride = -(-block // _STEPS_PER_BLOCK)
        steps = round(block / stride)
        samples = int(np.clip(2**17 // steps, *_SAMPLES))
        rng = np.random.default_rng(block)  # so that the same data always gives the same fit
        joint = np.zeros((steps, samples), np.int64)
        for part in parts:
            joint = joint * len(part.moves) + _paths(part, stride, rng.random((steps, samples)))
        self._visits = csr_array(
            (np.full(joint.size, block / steps), joint.T.ravel(), steps * np.arange(samples + 1)),
            shape=(samples, len(joint_means(parts))),
        )
        self._visits.sum_duplicates()

        self._data = EmpiricalCdf(sums)
        margin = np.ptp(sums) / 2 + 4 * np.sqrt(sums.max() + 1)
        low, high = np.sqrt([max(sums.min() - margin, 0), sums.max() + margin])
        near_zero = np.geomspace(0.01, 4, 16)
        self._grid = np.unique([*np.linspace(low, high, 48) ** 2, *self._data.levels, *near_zero])
        self._table = pdtr(self._data.levels[:, None], self._grid)

    def errors(self, means: Floats) -> Floats:
        """The model's distribution function less the data's, given each joint state's mean."""
        nodes = len(self._grid)
        position = np.interp(np.sort(self._visits @ means), self._grid, np.arange(nodes))
        below = position.astype(np.int64)
        upper = np.bincount(below, position - below, nodes)
        mass = np.bincount(below, minlength=nodes) - upper + np.roll(upper, 1)
        return np.asarray(self._table @ mass / len(position) - self._data.shares)

    def misfit(self, means: Floats) -> Floats:
        """Weighted errors. Large ones count for more, to keep the Kolmogorov distance small."""
        errors = self.errors(means)
        return self._data.weights * errors * np.hypot(1, errors / _LARGE_ERROR) / _CDF_ERROR


def _paths(part: Component, stride: int, uniforms: Floats) -> Integers:
    """Stationary paths, one to a column of `uniforms`, seen at every `stride` intervals."""
    limits = np.cumsum(np.linalg.matrix_power(part.transitions, stride), axis=1)[:, :-1].T
    paths = np.zeros(uniforms.shape, np.int64)
    # Starts that are shuffled, not drawn, have the right shares exactly.
    places = (np.argsort(uniforms[0]) + 0.5) / uniforms.shape[1]
    paths[0] = np.searchsorted(np.cumsum(part.states.shares)[:-1], places)
    for step in range(1, len(paths)):
        paths[step] = (limits[:, paths[step - 1]] < uniforms[step]).sum(axis=0)
    return paths
