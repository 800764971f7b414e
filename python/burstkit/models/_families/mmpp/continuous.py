"""Chains in continuous time whose counts vary as those of chains that step once an interval.

Time is in intervals here. With the generator P - I, stays keep their means but become exponential,
and the long ones add up to the whole variance of the counts again. So each chain is made faster.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from burstkit.models._base.arrays import Floats
from burstkit.models._families.mmpp.chain import MarkovChain

_FASTEST = 8.0  # a chain with no memory needs 2; one that goes round a cycle, any amount
_LONGEST_WINDOW = 64
_STEPS = 32  # to an interval, in the integral of the autocovariance


def matching_generator(chain: MarkovChain) -> Floats:
    """The multiple of P - I that gives long windows the chain's own variance."""
    shares, centred = chain.stationary, chain.rates - chain.mean_rate
    moves = chain.transitions - np.eye(len(chain))
    variance = shares @ centred**2
    # Twice the sum of the autocovariances from lag 0, by the fundamental matrix.
    unhurried = 2 * (shares * centred) @ np.linalg.solve(shares - moves, centred)
    speed = unhurried / max(unhurried - variance, unhurried / _FASTEST) if unhurried > 0 else 1
    return np.asarray(speed * moves)


def superposed(generators: Sequence[Floats]) -> Floats:
    """The Kronecker sum, in which the last chain's state changes fastest."""
    from scipy.sparse import csr_array, kronsum

    joint = reduce(lambda slow, fast: kronsum(fast, slow), generators, csr_array((1, 1)))
    return np.asarray(joint.toarray())


def variance_ratios(
    chains: Sequence[MarkovChain], generators: Sequence[Floats], shares: Floats, means: Floats
) -> Floats:
    """The variance of the count in continuous time over the chains', in 1, 2, 3, ... intervals.

    `shares` and `means` are those of the joint states. A window begins at a random time.
    """
    from scipy.linalg import expm

    def autocovariances(steps: Sequence[Floats], lags: int) -> Floats:
        ahead = centred = means - shares @ means
        found = [shares @ centred**2]
        for _ in range(lags):
            for step in steps:
                ahead = (step @ ahead.reshape(len(step), -1)).T.ravel()
            found.append((shares * centred) @ ahead)
        return np.array(found)

    def variances(covariances: Floats, per_interval: int) -> Floats:
        """Exact where the autocovariance is straight between its values, as the chains' is."""
        sums = 2 * covariances.cumsum()[:-1] - covariances[0]
        each = (sums.cumsum() - (covariances[0] - covariances[1:]) / 3) / per_interval**2
        poisson = shares @ means * np.arange(1, _LONGEST_WINDOW + 1)
        return np.asarray(each[per_interval - 1 :: per_interval] + poisson)

    stepped = autocovariances([chain.transitions for chain in chains], _LONGEST_WINDOW)
    flowing = autocovariances([expm(q / _STEPS) for q in generators], _LONGEST_WINDOW * _STEPS)
    return variances(flowing, _STEPS) / variances(stepped, 1)
