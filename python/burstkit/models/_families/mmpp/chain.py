"""One modulating chain of an MMPP, and its matrices for analytic work."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._core import markov
from burstkit._errors import BurstkitError
from burstkit.models._base.arrays import Floats


class MarkovChain:
    """A Markov chain that steps once an interval, with a packet rate in each state.

    Parameters
    ----------
    transitions
        Row i holds the probabilities of moving from state i. Every state must be reachable from
        every other, and there are at most 1,024.
    rates
        Packets per second in each state. Where chains are superposed, one's rates may be negative.

    Examples
    --------
    >>> chain = MarkovChain([[0.9, 0.1], [0.3, 0.7]], [100, 500])
    >>> chain.stationary, round(chain.mean_rate)
    (array([0.75, 0.25]), 200)
    """

    def __init__(self, transitions: ArrayLike, rates: ArrayLike) -> None:
        levels = _checks.vector("rates", rates, allow_negative=True).astype(np.float64)
        try:
            matrix = np.array(transitions, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise BurstkitError(f"transitions must be a matrix of numbers: {error}") from error
        if matrix.shape != (len(levels), len(levels)):
            raise BurstkitError(
                f"transitions must have one row and one column for each of the {len(levels)} "
                f"rates, not the shape {matrix.shape}"
            )
        self._transitions, self._rates = matrix, levels
        self._stationary = markov.stationary(self._parameters())

    @classmethod
    def _unchecked(cls, transitions: Floats, rates: Floats, stationary: Floats) -> "MarkovChain":
        chain = cls.__new__(cls)
        chain._transitions, chain._rates, chain._stationary = transitions, rates, stationary
        return chain

    def _parameters(self) -> dict[str, Any]:
        if len(self) > markov.MAX_STATES:
            raise BurstkitError(
                f"a chain to sample from has at most {markov.MAX_STATES:,} states, not "
                f"{len(self):,}; give the chains that it is the product of"
            )
        return {"rates": self._rates.tolist(), "transitions": self._transitions.tolist()}

    @property
    def transitions(self) -> Floats:
        """The matrix P of probabilities per interval."""
        return _read_only(self._transitions)

    @property
    def rates(self) -> Floats:
        """Packets per second in each state."""
        return _read_only(self._rates)

    @property
    def stationary(self) -> Floats:
        """The share of time spent in each state."""
        return _read_only(self._stationary)

    @property
    def mean_rate(self) -> float:
        """The rates' mean over time."""
        return float(self._stationary @ self._rates)

    def __len__(self) -> int:
        return len(self._rates)

    def __repr__(self) -> str:
        return (
            f"<MarkovChain: {len(self):,} state(s), rates from {self._rates.min():,.5g} to "
            f"{self._rates.max():,.5g} packets/s>"
        )


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
