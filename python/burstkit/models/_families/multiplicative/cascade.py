"""The double conservative cascade."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError, warn
from burstkit.models._base.arrays import Floats
from burstkit.models._base.crown import length_parameters
from burstkit.models._base.roots import Roots, TreeModel, root_parameters
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data
from burstkit.models._families.multiplicative.multipliers import (
    Splits,
    measured_roots,
    tree_splits,
)
from burstkit.models._fitting.doubts import doubt_rounded_scales
from burstkit.models._fitting.input import Binned, bin_for_fit, fitted_sizes, layout_parameters

_MAX_VARIANCE = 1 / 12  # the uniform's, which a truncated normal approaches as it widens
_SIZE_RANGE = (1, 65535)
_TOLERATED_SHORTFALL = 0.1  # of the variance of the counts


class Cascade(TreeModel):
    """Two independent conservative cascades: one for packets per interval, one for their size.

    Each split gives the left child a share drawn from a normal of mean 1/2, truncated to (0, 1).

    Parameters
    ----------
    packet_rate
        Packets per second.
    variances
        The variance of the share after truncation, from 0 to 1/12, for each scale from the finest.
    sizes
        One size in bytes, or a distribution. With `size_variances`, the mean size.
    size_variances
        As `variances`, for the cascade of sizes.
    size_range
        The least and greatest size that the cascade of sizes may give.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes:

    scales
        The depth of a tree; by default, a tree is as long as the data.
    sizes
        "cascade", "empirical" (independent draws from the trace's sizes) or "mean".

    Examples
    --------
    >>> model = Cascade(100, [0.05, 0.02, 0.01], interval=0.1)
    >>> int(model.counts(8, seed=1).sum())
    80
    """

    name = "cascade"

    def __init__(
        self,
        packet_rate: float,
        variances: ArrayLike,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        size_variances: ArrayLike | None = None,
        size_range: tuple[float, float] = _SIZE_RANGE,
        length: int | None = None,
        interval: float = 0.1,
        placement: str = "uniform",
        roots: Roots | None = None,
    ) -> None:
        parameters = {
            **layout_parameters(interval, placement),
            "packet_rate": _checks.number("packet_rate", packet_rate),
            "variances": _checks.vector("variances", variances).tolist(),
            **length_parameters(length),
            "roots": root_parameters(roots),
        }
        if size_variances is None:
            parameters["size_distribution"] = size_parameters(sizes)
        else:
            bounds = _checks.vector("size_range", size_range).tolist()
            if len(bounds) != 2:
                raise BurstkitError("size_range must be two sizes: the least and the greatest")
            parameters["sizes"] = {
                "mean": _checks.number("with size_variances, sizes", sizes),
                "min": bounds[0],
                "max": bounds[1],
                "variances": _checks.vector("size_variances", size_variances).tolist(),
            }
        super().__init__(parameters)

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        scales: int | None = None,
        sizes: str = "cascade",
        packet_size: float | None = None,
        placement: str = "uniform",
        roots: str = "fixed",
    ) -> "Cascade":
        _checks.choice("sizes", sizes, ("cascade", "empirical", "mean"))
        binned = bin_for_fit(data, interval, packet_size)
        splits, length = tree_splits(binned.counts, scales)
        _warn_if_too_bursty(splits)
        model = cls(
            binned.packet_rate,
            _share_variances(splits),
            length=length,
            interval=binned.interval,
            placement=placement,
            roots=measured_roots(binned.counts, splits, length, roots),
            **(
                _size_cascade(binned, scales)
                if sizes == "cascade"
                else {"sizes": fitted_sizes(data, sizes, packet_size)}
            ),
        )
        doubt_rounded_scales(model, "finest variances", binned.counts)
        return model

    @property
    def variances(self) -> Floats:
        """The variance of the share of packets at each scale, from the finest."""
        return np.array(self._parameters["variances"], np.float64)

    @property
    def size_variances(self) -> Floats | None:
        """The same for sizes, or None if they come from a distribution."""
        stored = self._parameters.get("sizes")
        return None if stored is None else np.array(stored["variances"], np.float64)

    @property
    def tree_duration(self) -> float:
        """The seconds that one tree covers."""
        return self.interval * float(self._parameters.get("length", 2 ** len(self.variances)))

    def _details(self) -> dict[str, str]:
        cascades = {"arrivals": self.variances, "sizes": self.size_variances}
        return super()._details() | {
            name: f"{len(each)} scales, variances from {each.min():.2g} to {each.max():.2g}"
            for name, each in cascades.items()
            if each is not None
        }


def _share_variances(splits: list[Splits]) -> Floats:
    return np.minimum([scale.variance / 4 for scale in splits], _MAX_VARIANCE)


def _warn_if_too_bursty(splits: list[Splits]) -> None:
    wanted = np.prod([1 + scale.variance for scale in splits]) - 1
    reached = np.prod(1 + 4 * _share_variances(splits)) - 1
    if reached < (1 - _TOLERATED_SHORTFALL) * wanted:
        warn(
            "the traffic splits more unevenly than a truncated normal can, so the cascade has "
            f"{reached / wanted:.0%} of the variance of its counts; mwm has no such limit"
        )


def _size_cascade(binned: Binned, scales: int | None) -> dict[str, Any]:
    """A node's size is its bytes over its packets, so an empty interval needs none."""
    mean = binned.mean_size
    if binned.bytes is None:
        return {"sizes": mean}
    busy = binned.counts > 0
    sizes = binned.bytes[busy] / binned.counts[busy]
    if sizes.min() == sizes.max():
        return {"sizes": mean}
    return {
        "sizes": mean,
        "size_variances": _share_variances(tree_splits(binned.bytes, scales, binned.counts)[0]),
        "size_range": (np.floor(min(sizes.min(), mean)), np.ceil(max(sizes.max(), mean))),
    }
