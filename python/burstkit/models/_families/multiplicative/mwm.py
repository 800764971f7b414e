"""The multifractal wavelet model of Crouse, Riedi, Ribeiro and Baraniuk."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._base.crown import length_parameters
from burstkit.models._base.model import stored
from burstkit.models._base.roots import Roots, TreeModel, root_parameters
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.multiplicative.multipliers import (
    checked_depth,
    haar_splits,
    measured_roots,
    tree_splits,
)
from burstkit.models._fitting.doubts import doubt_rounded_scales
from burstkit.models._fitting.input import (
    bin_for_fit,
    default_interval_ns,
    fitted_sizes,
    layout_parameters,
)

_SHAPE_RANGE = (1e-3, 1e9)
_MAX_SCALES = 40
_MULTIPLIERS = 128  # kept for each scale
# A handful of beta draws would leave each tree's variance to chance.
_FEWEST_SPLITS = 16
_PARTS = 16
_MOST_PART_VARIATION = 0.5
_TICKS_PER_GAP = 10  # on a coarser clock, the gaps say more of the clock than of the traffic


class MWM(TreeModel):
    """The multifractal wavelet model, of the gaps between packets or of their counts.

    Each split draws a multiplier A from -1 to 1, and gives its halves the shares (1 + A) / 2 and
    (1 - A) / 2.

    Parameters
    ----------
    packet_rate
        Packets per second.
    shapes
        The shape p of the beta(p, p) multiplier at each scale, from the finest. Smaller is
        burstier.
    multipliers
        In place of `shapes`: for each scale, a sample of multipliers from -1 to 1. Their signs are
        drawn afresh.
    binomial_scales
        At this many of the coarsest scales, the multiplier is plus or minus its standard deviation.
    on
        "counts" makes the packets in each interval, and "gaps" the times between packets.
    interval, length, placement
        As in `Model`. On gaps there is only `interval`, which has no effect on the packets.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes:

    on
        "gaps", "counts", or "auto": gaps, unless the data is a series, its clock is coarse, its
        rate is very uneven, or an interval or even placement is asked for.
    multipliers
        "beta" or "empirical".
    binomial_scales
        By default, the scales at which the data has fewer than 16 splits.
    hurst
        Take only the mean and variance from the data, and the scaling from this Hurst parameter.
    scales
        The depth of a tree; by default, a tree is about as long as the data.

    Examples
    --------
    >>> model = MWM(100, [0.5, 2, 8], interval=0.1)
    >>> int(model.counts(8, seed=1).sum())
    80
    """

    name = "mwm"
    _traits = Traits(uses_packets=True, variants=({"multipliers": "empirical"},))

    on = stored("on", str, 'What the tree\'s leaves are: "gaps" or "counts".')

    def __init__(
        self,
        packet_rate: float,
        shapes: ArrayLike | None = None,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        multipliers: Sequence[ArrayLike] | None = None,
        binomial_scales: int = 0,
        on: str = "counts",
        length: int | None = None,
        interval: float = 0.1,
        placement: str = "uniform",
        roots: Roots | None = None,
    ) -> None:
        parameters = {
            "on": _checks.choice("on", on, ("gaps", "counts")),
            **layout_parameters(interval, placement),
            "packet_rate": _checks.number("packet_rate", packet_rate),
            **length_parameters(length),
            "roots": root_parameters(roots),
            "size_distribution": size_parameters(sizes),
        }
        if on == "gaps" and parameters.pop("placement") != "uniform":
            raise BurstkitError("placement applies to an MWM on counts, not to one on gaps")
        if (shapes is None) == (multipliers is None):
            raise BurstkitError("give either shapes or multipliers")
        if multipliers is None:
            parameters["shapes"] = _checks.vector("shapes", shapes).tolist()
            parameters["binomial_scales"] = _checks.integer(
                "binomial_scales", binomial_scales, 0, len(parameters["shapes"])
            )
        elif binomial_scales:
            raise BurstkitError("binomial_scales goes with beta shapes, not with multipliers")
        else:
            parameters["multipliers"] = _stored_multipliers(multipliers)
        super().__init__(parameters)

    @classmethod
    def from_hurst(
        cls,
        packet_rate: float,
        hurst: float,
        variation: float,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        scales: int = 16,
        on: str = "counts",
        interval: float = 0.1,
        placement: str = "uniform",
        roots: str = "lrd",
    ) -> "MWM":
        """The model with the wavelet energies of fractional Gaussian noise, yet never negative.

        Parameters
        ----------
        hurst
            From 0.5 to 0.99.
        variation
            The standard deviation of one count or gap over its mean.
        scales
            The depth of a tree.
        roots
            "lrd" carries the same scaling on beyond one tree; "fixed" ends it there.

        The other parameters are those of the class.

        Examples
        --------
        >>> MWM.from_hurst(1000, hurst=0.8, variation=1, scales=4).shapes.round(1)
        array([3.1, 3.8, 4.7, 5.8])
        """
        hurst = _checks.within("hurst", hurst, 0.5, 0.99)
        variation = _checks.number("variation", variation)
        scales = _checks.integer("scales", scales, 1, _MAX_SCALES)
        if variation > 100:
            raise BurstkitError(f"variation must be at most 100, not {variation:g}")
        # The variance of a mean of 2^j values. Its steps are the wavelet energies of eq. 6.
        variances = variation**2 * 2.0 ** (np.arange(scales + 1) * (2 * hurst - 2))
        top = Roots(roots, hurst, float(np.sqrt(variances[-1])))
        mean_squares = 1 + variances[1:] - (variances[-1] if roots == "fixed" else 0)
        wanted = -np.diff(variances) / mean_squares
        if wanted.max() >= 1:
            raise BurstkitError(
                f"{scales} scales with fixed roots cannot reach a variation of {variation:g}; "
                "give more scales, or roots='lrd'"
            )
        layout: dict[str, Any] = {"on": on, "interval": interval, "placement": placement}
        return cls(packet_rate, _beta_shapes(wanted), sizes, roots=top, **layout)

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        on: str = "auto",
        interval: float | None = None,
        multipliers: str = "beta",
        binomial_scales: int | None = None,
        hurst: float | None = None,
        scales: int | None = None,
        sizes: str = "mean",
        packet_size: float | None = None,
        placement: str = "uniform",
        roots: str = "fixed",
    ) -> "MWM":
        _checks.choice("multipliers", multipliers, ("beta", "empirical"))
        if _checks.choice("on", on, ("auto", "gaps", "counts")) == "auto":
            binning = interval is not None or placement != "uniform"
            on = "counts" if binning or not _suits_gaps(data) else "gaps"
        values, rate, interval = _modelled_values(data, on, interval, packet_size)
        shared: dict[str, Any] = {"on": on, "interval": interval, "placement": placement}
        shared["sizes"] = fitted_sizes(data, sizes, packet_size)

        if hurst is not None:
            if multipliers != "beta" or binomial_scales:
                raise BurstkitError("a Hurst parameter sets beta multipliers at every scale")
            if not (variation := float(values.std() / values.mean())):
                raise BurstkitError(f"the {on} are constant, so they have no Hurst parameter")
            depth = checked_depth(scales, len(values))
            return cls.from_hurst(rate, hurst, variation, scales=depth, roots=roots, **shared)
        if on == "counts":
            splits, length = tree_splits(values, scales)
        else:
            splits, length = haar_splits(values, scales), None
        shared |= {"length": length, "roots": measured_roots(values, splits, length, roots)}
        if multipliers == "empirical":
            samples = [_pooled(*each.magnitudes()) for each in splits]
            model = cls(rate, multipliers=samples, binomial_scales=binomial_scales or 0, **shared)
        else:
            if binomial_scales is None:
                binomial_scales = sum(len(each.energy) < _FEWEST_SPLITS for each in splits)
            shapes = _beta_shapes(np.array([each.variance for each in splits]))
            model = cls(rate, shapes, binomial_scales=binomial_scales, **shared)
        if on == "counts":
            doubt_rounded_scales(model, "finest multipliers", values)
        return model

    @property
    def multiplier_variances(self) -> Floats:
        """The variance of the multiplier at each scale, from the finest."""
        if "shapes" in self._parameters:
            return 1 / (2 * self.shapes + 1)
        return np.array([np.mean(np.square(each)) for each in self._parameters["multipliers"]])

    @property
    def shapes(self) -> Floats:
        """The beta shape at each scale; for empirical multipliers, the one of equal variance."""
        if "shapes" in self._parameters:
            return np.array(self._parameters["shapes"], np.float64)
        return _beta_shapes(self.multiplier_variances)

    @property
    def tree_duration(self) -> float:
        """The seconds that one tree covers, on average."""
        leaf = self.interval if self.on == "counts" else 1 / self.packet_rate
        return leaf * float(self._parameters.get("length", 2 ** len(self.shapes)))

    def _details(self) -> dict[str, str]:
        shapes = self.shapes
        law = "empirical"
        if "shapes" in self._parameters:
            law = f"beta, shapes from {shapes.min():.3g} to {shapes.max():.3g}"
        return super()._details() | {"on": self.on, "multipliers": f"{len(shapes)} scales, {law}"}


def _suits_gaps(data: Data) -> bool:
    if not isinstance(data, Trace):
        return False
    if _TICKS_PER_GAP * data.resolution_ns * data.packet_rate > NS_PER_SECOND:
        return False
    # If some parts of a tree take far longer than others, a run's rate depends on where it ends.
    spans = np.diff(data.times_ns[np.linspace(0, len(data) - 1, _PARTS + 1).astype(np.int64)])
    return bool(spans.std() <= _MOST_PART_VARIATION * spans.mean())


def _modelled_values(
    data: Data, on: str, interval: float | None, packet_size: float | None
) -> tuple[Integers, float, float]:
    """The gaps or counts, the packet rate, and the interval."""
    if on == "counts":
        binned = bin_for_fit(data, interval, packet_size)
        return binned.counts, binned.packet_rate, binned.interval
    if not isinstance(data, Trace):
        raise BurstkitError("a series has no gaps between packets; fit it with on='counts'")
    if interval is None:
        interval = default_interval_ns(len(data), data.duration, data.resolution_ns) / NS_PER_SECOND
    return np.diff(data.times_ns), data.packet_rate, interval


def _beta_shapes(variances: Floats) -> Floats:
    """Eq. 13."""
    return np.clip((1 / np.maximum(variances, 1e-300) - 1) / 2, *_SHAPE_RANGE)


def _pooled(magnitudes: Floats, weights: Floats) -> Floats:
    """Equally likely magnitudes: the root mean square of each slice of the sorted sample."""
    order = np.argsort(magnitudes)
    shares = weights[order] / weights.sum()
    below = np.concatenate(([0], np.cumsum(shares)))
    energy = np.concatenate(([0], np.cumsum(shares * magnitudes[order] ** 2)))
    slices = np.diff(np.interp(np.linspace(0, 1, _MULTIPLIERS + 1), below, energy))
    return np.asarray(np.sqrt(np.clip(slices * _MULTIPLIERS, 0, 1)))


def _stored_multipliers(multipliers: Sequence[ArrayLike]) -> list[list[float]]:
    if not isinstance(multipliers, list | tuple) and np.ndim(multipliers) != 2:  # type: ignore[arg-type]
        raise BurstkitError("multipliers must be a list with one sample for each scale")
    stored = []
    for sample in multipliers:
        values = np.abs(_checks.vector("each scale's multipliers", sample, allow_negative=True))
        if not len(values) or values.max() > 1:
            raise BurstkitError("each scale needs at least one multiplier, and all from -1 to 1")
        if _MULTIPLIERS % len(values):
            values = _pooled(values, np.ones(len(values)))
        stored.append(values.tolist())
    return stored
