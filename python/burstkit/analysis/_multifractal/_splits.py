"""Whether the way that an interval's traffic splits depends on how much there is (Salvador,
Nogueira and Valadas, "Modeling multifractal IP traffic", section 5)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._units import format_duration
from burstkit.analysis._axes import Axes, axes, draw, per_interval
from burstkit.analysis._result import Result
from burstkit.analysis._samples import Data, Floats, Integers, as_mass, dyadic_sums

_LEAST_PARENTS = 16  # in a group, on average
_SIGNIFICANCE = 0.05
_MOST_LINES = 6


@dataclass(frozen=True, eq=False, repr=False)
class SplitDependence(Result):
    """How unevenly busy and quiet blocks divide their traffic between their halves.

    A block is called a parent, its total is its mass, and the share is that of its first half.

    Attributes
    ----------
    octaves
        A parent at octave j sums 2**j values.
    parents, means, variances
        An array per octave, with an entry per group of parents of like mass: their mean per
        value of the series, and the mean and the variance of the share.
    p_values
        Per octave, the chance of groups this unlike in how unevenly they split if mass does not
        matter (a Kruskal-Wallis test).
    dependent
        Whether any octave is significant at 5%, allowing for how many there are. If so, a
        conservative cascade cannot describe the series, and an L-System may.
    interval
        Seconds per value of the series, if known.
    """

    octaves: Integers
    parents: list[Floats]
    means: list[Floats]
    variances: list[Floats]
    p_values: Floats
    dependent: bool
    interval: float | None
    _unit: str | None

    def plot(self, ax: Axes | None = None, *, kind: str = "variance", **style: Any) -> Axes:
        """Draw the share's "variance" or "mean" against the parent, for up to six octaves."""
        curves = {"variance": self.variances, "mean": self.means}
        chosen = curves[_checks.choice("kind", kind, curves)]
        xlabel = f"the block's mean {per_interval(self._unit, self.interval)}"
        ax = axes(ax, xlabel, f"{kind} of its first half's share")
        for index in range(0, len(self.octaves), -(-len(self.octaves) // _MOST_LINES)):
            octave = int(self.octaves[index])
            label = format_duration(self.interval * 2**octave) if self.interval else f"2^{octave}"
            draw(ax, self.parents[index], chosen[index], {"label": label} | style).set_xscale("log")
        ax.legend(title="block's length", fontsize="small", title_fontsize="small")
        return ax

    def _summary(self) -> str:
        verdict = "depend" if self.dependent else "are not shown to depend"
        return f"splits {verdict} on the parent's mass (least p = {self.p_values.min():.2g})"

    def _columns(self) -> dict[str, Any]:
        return {"octave": self.octaves, "p": self.p_values}


def split_dependence(data: Data, *, groups: int = 8) -> SplitDependence:
    """Test whether busy and quiet blocks split alike into halves, as a cascade assumes.

    Empty blocks are left out, and the rest are sorted into up to `groups` groups by total. Small
    whole counts always depend on it, because one packet cannot split evenly.

    Examples
    --------
    >>> split_dependence(np.random.default_rng(1).poisson(2, 4096)).dependent
    True
    """
    groups = _checks.integer("groups", groups, 2, 1000)
    samples = as_mass(data, 4 * _LEAST_PARENTS, "the test of splits")
    levels = dyadic_sums(samples.values, 2 * _LEAST_PARENTS)
    rows = []
    for octave, (children, parents) in enumerate(pairwise(levels), 1):
        busy = np.flatnonzero(parents)
        if len(busy) < 2 * _LEAST_PARENTS:
            break
        shares = children[2 * busy] / parents[busy]
        rows.append(_by_mass(parents[busy] / 2**octave, shares, groups))
    if not rows:
        raise BurstkitError(f"the series is too sparse: under {2 * _LEAST_PARENTS} pairs are busy")
    masses, means, variances, p_values = (list(column) for column in zip(*rows, strict=True))
    return SplitDependence(
        np.arange(1, len(rows) + 1),
        masses,
        means,
        variances,
        np.array(p_values),
        min(p_values) < _SIGNIFICANCE / len(rows),
        samples.interval,
        samples.unit,
    )


def _by_mass(masses: Floats, shares: Floats, groups: int) -> tuple[Floats, Floats, Floats, float]:
    from scipy.stats import kruskal

    groups = min(groups, len(masses) // _LEAST_PARENTS)
    membership = np.searchsorted(np.quantile(masses, np.arange(1, groups) / groups), masses)
    members = [membership == group for group in np.unique(membership)]
    unevenness = np.abs(shares - 0.5).round(9)  # or rounding errors would be ranked
    testable = len(members) > 1 and np.ptp(unevenness) > 0
    return (
        np.array([masses[member].mean() for member in members]),
        np.array([shares[member].mean() for member in members]),
        np.array([shares[member].var() for member in members]),
        float(kruskal(*(unevenness[member] for member in members)).pvalue) if testable else 1.0,
    )
