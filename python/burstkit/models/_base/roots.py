"""What happens at scales longer than one tree."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._units import format_duration
from burstkit.analysis import hurst
from burstkit.models._base.model import Model

AnyTreeModel = TypeVar("AnyTreeModel", bound="TreeModel")

_HURST_RANGE = (0.5, 0.95)  # nearer 1, a run's mean would hardly ever settle
_FEWEST_PAIRS = 4
_SCALES_USED = 4


@dataclass(frozen=True)
class Roots:
    """How the load varies over a run that is longer than the fitted trace.

    Such a run is a row of trees, which are periods about as long as the trace.

    Parameters
    ----------
    mode
        "fixed" gives every tree the same total traffic. "lrd" varies the totals, with long-range
        dependence.
    hurst
        The Hurst parameter of the totals, from 0.5 (independent) to 0.99.
    variation
        The standard deviation of one tree's total over its mean.
    """

    mode: str = "fixed"
    hurst: float = 0.5
    variation: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("roots", self.mode, ("fixed", "lrd"))
        object.__setattr__(self, "hurst", _checks.number("hurst", self.hurst))
        variation = _checks.number("variation", self.variation, allow_zero=True)
        object.__setattr__(self, "variation", variation)


def root_parameters(roots: Roots | None) -> dict[str, Any]:
    """The `roots` entry of a model's parameters."""
    if not isinstance(roots, Roots | None):
        raise BurstkitError(f"roots must be a Roots, not {roots!r}")
    return asdict(roots or Roots())


def fit_roots(values: NDArray[Any], tree_length: float, mode: str) -> Roots:
    """Carry the scaling of the coarsest scales of `values` on to trees of `tree_length` values."""
    try:
        exponent = float(np.clip(hurst(values, warn=False).value, *_HURST_RANGE))
    except BurstkitError:  # too few or too sparse to show any dependence
        exponent = _HURST_RANGE[0]
    # If the mean of m values has variance V(m) = V(1) m^(2H - 2), half the difference between the
    # two halves of a block of m has mean square V(m) (2^(2 - 2H) - 1).
    estimates, length = [], 1
    means = values / values.mean()
    while len(means) >= 2 * _FEWEST_PAIRS:
        left, right = means[: len(means) - 1 : 2], means[1::2]
        means, length = (left + right) / 2, 2 * length
        variance = np.mean((left - right) ** 2) / 4 / (2 ** (2 - 2 * exponent) - 1)
        estimates.append(variance * (tree_length / length) ** (2 * exponent - 2))
    variation = math.sqrt(np.mean(estimates[-_SCALES_USED:])) if estimates else 0.0
    return Roots(mode, exponent, min(variation, 100.0))


class TreeModel(Model):
    """A model that makes a long run from a row of trees."""

    @property
    def roots(self) -> Roots:
        """How the load varies over a long run, as `Roots`."""
        stored = self._parameters["roots"]
        return Roots(stored["mode"], stored["hurst"], stored["variation"])

    @property
    def tree_duration(self) -> float:
        """The seconds that one tree covers, on average."""
        raise NotImplementedError

    def with_roots(self: AnyTreeModel, roots: str | Roots) -> AnyTreeModel:
        """The same model with other `Roots`, or with its own in the mode "fixed" or "lrd"."""
        chosen = replace(self.roots, mode=roots) if isinstance(roots, str) else roots
        return self._with(roots=root_parameters(chosen))

    def _details(self) -> dict[str, str]:
        roots = self.roots
        loads = "all carry the same load"
        if roots.mode == "lrd":
            loads = f"vary in load by {roots.variation:.0%}, with H = {roots.hurst:.2f}"
        period = format_duration(self.tree_duration)
        return {"trees": f"a run is made of periods of {period}, which {loads}"}
