"""Superposed Markov-modulated Poisson processes, after Nogueira, Salvador, Valadas and Pacheco."""

import math
from collections.abc import Iterable

import numpy as np

from burstkit import _checks
from burstkit._core import markov
from burstkit._errors import BurstkitError, warn
from burstkit._memory import check_fits
from burstkit._units import format_duration
from burstkit.models._base.arrays import Floats
from burstkit.models._base.model import Model
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.mmpp.chain import MarkovChain
from burstkit.models._families.mmpp.component import Component, find_cycle
from burstkit.models._families.mmpp.continuous import (
    matching_generator,
    superposed,
    variance_ratios,
)
from burstkit.models._families.mmpp.fit import (
    Scales,
    block_lengths,
    finest_interval,
    fit_chains,
    sums_by_scale,
)
from burstkit.models._fitting.doubts import warn_if_the_rate_wanders
from burstkit.models._fitting.input import Binned, bin_for_fit, fitted_sizes, layout_parameters

DEFAULT_MAX_STATES = 4096  # whose transition matrix takes 134 MB
_POOR_DISTANCE = 0.1
_POOR_VARIANCE = 0.2


class MMPP(Model):
    """Poisson arrivals at a rate that independent Markov chains set together.

    Every chain steps once an interval. The interval's rate is the sum of the chains' rates, or zero
    if that is negative.

    Parameters
    ----------
    chains
        One chain, or up to 32.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes:

    scales
        The time scales that each get a chain: "auto", how many to spread over the data, or a list
        of seconds. The paper's are ``[0.1, 0.2, 0.4]``.
    tolerance
        A chain gains states until the Kolmogorov distance at its scale is this small (0.01).
    max_states
        The most joint states, which is the product of the chains' sizes (4,096).
    cycle
        "auto" adds a chain for a strong short cycle in the data; "none" does not.
    tuning
        "joint" adjusts the chains together to the data's distributions and logscale diagram;
        "none" keeps them as the paper's procedure leaves them.

    Examples
    --------
    >>> fast = MarkovChain([[0.5, 0.5], [0.5, 0.5]], [0, 100])
    >>> slow = MarkovChain([[0.99, 0.01], [0.03, 0.97]], [50, 450])
    >>> model = MMPP([fast, slow], sizes=500, interval=0.1)
    >>> round(model.packet_rate), model.explicit().rates
    (200, array([ 50., 450., 150., 550.]))
    """

    name = "mmpp"
    _traits = Traits(finest_interval=finest_interval)

    def __init__(
        self,
        chains: MarkovChain | Iterable[MarkovChain],
        sizes: SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        interval: float = 0.1,
        placement: str = "uniform",
    ) -> None:
        listed = list(chains) if isinstance(chains, Iterable) else [chains]
        if not all(isinstance(chain, MarkovChain) for chain in listed):
            raise BurstkitError(
                "chains must be a MarkovChain(transitions, rates), or a list of them"
            )
        super().__init__(
            {
                **layout_parameters(interval, placement),
                "chains": [chain._parameters() for chain in listed],
                "size_distribution": size_parameters(sizes),
            }
        )

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        scales: Scales = "auto",
        tolerance: float = 0.01,
        max_states: int = DEFAULT_MAX_STATES,
        cycle: str = "auto",
        tuning: str = "joint",
        sizes: str = "mean",
        packet_size: float | None = None,
        placement: str = "uniform",
    ) -> "MMPP":
        tolerance = _checks.number("tolerance", tolerance)
        max_states = _checks.integer("max_states", max_states, 1, markov.MAX_EXPLICIT_STATES)
        seek_cycle = _checks.choice("cycle", cycle, ("auto", "none")) == "auto"
        tune = _checks.choice("tuning", tuning, ("joint", "none")) == "joint"
        interval = finest_interval({"interval": interval, "scales": scales})
        binned = bin_for_fit(data, interval, packet_size)
        counts = binned.counts
        sums = sums_by_scale(counts, block_lengths(scales, binned.interval, len(counts)))

        # A ring must leave the chains of the scales a few states each.
        found = find_cycle(counts, max_states // 3 ** len(sums)) if seek_cycle else None
        rings = [found[1]] if found else []
        fit = fit_chains(counts, sums, rings, tolerance=tolerance, max_states=max_states, tune=tune)
        distances = fit.distances(sums)
        if isinstance(scales, str) and max(distances) > _POOR_DISTANCE:
            # Traffic that is mostly idle is far from any sum of independent parts.
            single = fit_chains(
                counts, {1: sums[1]}, rings, tolerance=tolerance, max_states=max_states, tune=tune
            )
            if max(closer := single.distances(sums)) < max(distances):
                fit, distances = single, closer[:1]
        if (ratio := sums[fit.blocks[0]].var() / sums[fit.blocks[0]].mean()) < 0.7:
            warn(
                f"the traffic is smoother than any MMPP: its counts' variance is {ratio:.2g} of "
                "their mean, and the model's is at least the mean"
            )

        model = cls(
            _chains_at_rate(fit.components, binned),
            fitted_sizes(data, sizes, packet_size),
            interval=binned.interval,
            placement=placement,
        )
        model.fit_info = {
            "scales": [block * binned.interval_ns / 1e9 for block in fit.blocks],
            "kolmogorov_distances": distances,
            "cycle": found[0] * binned.interval if found else None,
        }
        warn_if_the_rate_wanders(model, len(counts))
        return model

    @property
    def chains(self) -> tuple[MarkovChain, ...]:
        """The independent chains. A fit lists them from the finest scale, and any cycle last."""
        stored = self._parameters["chains"]
        return tuple(MarkovChain(chain["transitions"], chain["rates"]) for chain in stored)

    @property
    def states(self) -> int:
        """The number of joint states."""
        return math.prod(len(chain["rates"]) for chain in self._parameters["chains"])

    def explicit(self, *, max_states: int = DEFAULT_MAX_STATES) -> MarkovChain:
        """The one chain that gives the same traffic (eqs. 11 and 12).

        Its transitions are the Kronecker product of the chains', and its rates their Kronecker sum,
        with zero in place of a negative one. The last chain's state changes fastest.

        Parameters
        ----------
        max_states
            A larger chain is refused. At most 32,768.
        """
        max_states = _checks.integer("max_states", max_states, 1, markov.MAX_EXPLICIT_STATES)
        remedy = "fit with a smaller max_states or fewer scales, or work with `chains`"
        if self.states > max_states:
            raise BurstkitError(
                f"the explicit chain would have {self.states:,} states, and max_states is "
                f"{max_states:,}; raise that, {remedy}"
            )
        check_fits(8 * self.states**2, f"a matrix of {self.states:,} states", remedy)
        transitions, rates, stationary = markov.superpose(self._parameters["chains"])
        return MarkovChain._unchecked(transitions, np.maximum(rates, 0), stationary)

    def map_matrices(self, *, max_states: int = DEFAULT_MAX_STATES) -> tuple[Floats, Floats]:
        """D0 and D1 of the matching Markovian arrival process in continuous time, per second.

        D1 is the diagonal of rates, and D0 + D1 is the generator, over the states of `explicit`.
        The stationary distribution and the mean rate are the model's. Each chain moves as in
        (P - I) / interval, but so much faster that long windows have the model's variance of
        counts. A warning says if windows of up to 64 intervals differ by over a fifth.

        Examples
        --------
        >>> model = MMPP(MarkovChain([[0.9, 0.1], [0.3, 0.7]], [100, 500]), interval=0.1)
        >>> d0, d1 = model.map_matrices()
        >>> d0
        array([[-101.25,    1.25],
               [   3.75, -503.75]])
        """
        joint, chains = self.explicit(max_states=max_states), self.chains
        shares, rates = joint.stationary, joint.rates
        del joint  # its matrix is as large as each of the two
        check_fits(16 * len(rates) ** 2, "D0 and D1", "use a model with fewer states")
        generators = [matching_generator(chain) for chain in chains]
        ratios = variance_ratios(chains, generators, shares, rates * self.interval)
        worst = int(np.abs(ratios - 1).argmax())
        if abs(ratios[worst] - 1) > _POOR_VARIANCE:
            warn(
                f"over {format_duration((worst + 1) * self.interval)}, the count of these "
                f"matrices has {ratios[worst]:.2f} times the model's variance; explicit() is exact"
            )
        d0 = superposed([generator / self.interval for generator in generators])
        d0[np.diag_indices_from(d0)] -= rates
        return d0, np.diag(rates)

    def _details(self) -> dict[str, str]:
        sizes = " x ".join(str(len(chain["rates"])) for chain in self._parameters["chains"])
        details = {"states": f"{self.states:,} ({sizes})"}
        # A model file's fit_info is not validated, so it may hold anything.
        scales = self.fit_info.get("scales")
        if isinstance(scales, list) and all(isinstance(scale, float) for scale in scales):
            details["scales"] = ", ".join(map(format_duration, scales))
        return details


def _chains_at_rate(components: list[Component], binned: Binned) -> list[MarkovChain]:
    """Chains whose clipped sum has the data's packet rate exactly."""
    chains = [MarkovChain(part.transitions, part.states.means) for part in components]
    gain = binned.packet_rate / markov.mean_rate([chain._parameters() for chain in chains])
    return [MarkovChain(chain.transitions, gain * chain.rates) for chain in chains]
