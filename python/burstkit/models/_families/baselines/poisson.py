"""The Poisson process, the baseline that bursty traffic is measured against."""

from burstkit import _checks
from burstkit.models._base.model import Model
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._fitting.input import bin_for_fit, fitted_sizes, layout_parameters


class Poisson(Model):
    """Independent arrivals at a constant rate.

    Parameters
    ----------
    rate
        Packets per second.
    placement
        "uniform" gives a Poisson process at every scale. "even" spaces each interval's packets
        equally, so that only the counts are Poisson.

    Notes
    -----
    `Model` describes the other arguments. `fit` takes only the shared options.

    Examples
    --------
    >>> counts = Poisson(250, sizes=500, interval=0.1).counts(100_000, seed=1)
    >>> round(counts.mean()), round(counts.var())
    (25, 25)
    """

    name = "poisson"
    # Traffic with no bursts should get the model that has none, not another by chance.
    _traits = Traits(quick=True, allowance=0.015)

    def __init__(
        self,
        rate: float,
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        interval: float = 0.1,
        placement: str = "uniform",
    ) -> None:
        super().__init__(
            {
                **layout_parameters(interval, placement),
                "rate": _checks.number("rate", rate),
                "size_distribution": size_parameters(sizes),
            }
        )

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        sizes: str = "empirical",
        packet_size: float | None = None,
        placement: str = "uniform",
    ) -> "Poisson":
        binned = bin_for_fit(data, interval, packet_size)
        return cls(
            binned.packet_rate,
            fitted_sizes(data, sizes, packet_size),
            interval=binned.interval,
            placement=placement,
        )
