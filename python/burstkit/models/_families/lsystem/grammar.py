"""One stochastic L-System: an alphabet, an axiom and production rules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.models._base.arrays import Floats

MAX_SYMBOLS = 1024
MAX_DEPTH = 40


class Grammar:
    """A stochastic L-System: random rules that split a value into two with the same mean.

    Parameters
    ----------
    alphabet
        Up to 1,024 rising, equidistant values: packets per second, or bytes.
    axiom
        The mean. The tree starts from the nearest symbol and its leaves are scaled to this value.
    rules
        One matrix per range, finest first. Entry [l, q] is the probability that the parent
        ``alphabet[l]`` has the left child ``alphabet[q]``; the right child is then
        ``alphabet[2 * l - q]``, which must exist. Each row sums to one, or is all zero: such a
        parent splits in the proportions of the nearest one that has rules.
    ranges
        The coarsest scale of each range, rising. A parent at scale j covers 2**j intervals, so a
        tree has ``2**ranges[-1]`` intervals.
    length
        The intervals in a tree, if fewer: more than half of that number, and a multiple of a
        256th of it. Some parents eight scales from the top then stay whole, at half the width.

    Examples
    --------
    >>> Grammar([0, 10, 20], 10, [[[1, 0, 0], [0.3, 0.4, 0.3], [0, 0, 1]]], ranges=[8])
    <Grammar: 3 symbols from 0 to 20, axiom 10, ranges [8]>
    """

    def __init__(
        self,
        alphabet: ArrayLike,
        axiom: float,
        rules: ArrayLike,
        ranges: Sequence[int],
        *,
        length: int | None = None,
    ) -> None:
        values = _checks.vector("alphabet", alphabet).astype(np.float64)
        _checks.integer("the number of symbols", len(values), 1, MAX_SYMBOLS)
        step = float(values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1.0
        if step <= 0 or not np.allclose(np.diff(values), step, rtol=1e-6, atol=0):
            raise BurstkitError("the alphabet must rise in equal steps")
        axiom = _checks.number("axiom", axiom)
        if not values[0] - step / 2 <= axiom <= values[-1] + step / 2:
            raise BurstkitError(f"the axiom, {axiom:g}, lies outside the alphabet")
        ends = checked_ranges(ranges)
        weights = list(_checked_rules(rules, len(ends), len(values)))
        self._parameters = grammar_parameters(float(values[0]), step, axiom, ends, weights)
        if length is not None:
            full = 2 ** ends[-1]
            self._parameters["length"] = _checks.integer("length", length, full // 2 + 1, full)

    @classmethod
    def _restore(cls, parameters: Mapping[str, Any]) -> "Grammar":
        grammar = cls.__new__(cls)
        grammar._parameters = dict(parameters)
        return grammar

    @property
    def alphabet(self) -> Floats:
        """The symbols' values."""
        first, step, symbols = (self._parameters[name] for name in ("first", "step", "symbols"))
        return np.asarray(first + step * np.arange(symbols), np.float64)

    @property
    def axiom(self) -> float:
        """The mean."""
        return float(self._parameters["axiom"])

    @property
    def ranges(self) -> list[int]:
        """The coarsest scale of each range."""
        return [int(scale) for scale in self._parameters["ranges"]]

    @property
    def length(self) -> int:
        """The intervals in one tree."""
        return int(self._parameters.get("length", 2 ** self.ranges[-1]))

    @property
    def rules(self) -> Floats:
        """Probabilities by [range, parent, left child]. A parent never seen has a row of zeros."""
        symbols = int(self._parameters["symbols"])
        weights = np.zeros((len(self.ranges), symbols, symbols))
        for matrix, rules in zip(weights, self._parameters["rules"], strict=True):
            cells = np.array([rules["parents"], rules["children"]], np.int64)
            np.add.at(matrix, tuple(cells), rules["weights"])
        totals = weights.sum(axis=2, keepdims=True)
        np.divide(weights, totals, out=weights, where=totals > 0)
        return weights

    def __repr__(self) -> str:
        values = self.alphabet
        return (
            f"<Grammar: {len(values)} symbols from {values[0]:.5g} to {values[-1]:.5g}, "
            f"axiom {self.axiom:.5g}, ranges {self.ranges}>"
        )


def checked_ranges(ranges: ArrayLike) -> list[int]:
    """The coarsest scale of each range."""
    ends = _checks.whole_vector("ranges", ranges, MAX_DEPTH).astype(np.int64)
    if len(ends) == 0 or (np.diff(ends, prepend=0) <= 0).any():
        raise BurstkitError(f"ranges must be rising scales from 1 up, not {ends.tolist()}")
    return [int(end) for end in ends]


def _checked_rules(rules: ArrayLike, ranges: int, symbols: int) -> Floats:
    try:
        matrices = np.array(rules, np.float64, ndmin=3)
    except (TypeError, ValueError) as error:
        raise BurstkitError(f"rules must be matrices of probabilities: {error}") from error
    if matrices.shape != (ranges, symbols, symbols):
        raise BurstkitError(
            f"rules must be one {symbols} by {symbols} matrix for each of {ranges} range(s), "
            f"not of shape {matrices.shape}"
        )
    _checks.vector("rules", matrices.ravel())
    totals = matrices.sum(axis=2)
    if len(wrong := np.argwhere((totals != 0) & (np.abs(totals - 1) > 1e-6))):
        index, parent = wrong[0]
        raise BurstkitError(
            f"row {parent} of rules[{index}] sums to {totals[index, parent]:g}, not to one"
        )
    return matrices


def grammar_parameters(
    first: float, step: float, axiom: float, ranges: list[int], weights: Sequence[NDArray[Any]]
) -> dict[str, Any]:
    """The stored form, which lists only the rules that can happen."""
    rules = []
    for matrix in weights:
        parents, children = np.nonzero(matrix)
        rules.append(
            {
                "parents": parents.tolist(),
                "children": children.tolist(),
                "weights": matrix[parents, children].tolist(),
            }
        )
    stored = {"first": first, "step": step, "symbols": len(weights[0]), "axiom": axiom}
    return {**stored, "ranges": ranges, "rules": rules}
