"""The stochastic L-System model of Salvador, Nogueira and Valadas."""

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.models._base.model import stored
from burstkit.models._base.roots import Roots, TreeModel, fit_roots, root_parameters
from burstkit.models._base.sizes import DEFAULT_PACKET_SIZE, SizeDistribution, size_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.lsystem.fit import Ranges, fit_arrivals, fit_sizes
from burstkit.models._families.lsystem.grammar import MAX_SYMBOLS, Grammar
from burstkit.models._fitting.doubts import doubt_rounded_scales
from burstkit.models._fitting.input import bin_for_fit, fitted_sizes, layout_parameters


class LSystem(TreeModel):
    """Two independent L-Systems: one for the packet rate of each interval, one for its mean size.

    Parameters
    ----------
    arrivals
        The L-System of rates, in packets per second.
    sizes
        The L-System of mean sizes in bytes, a distribution, or one size.

    Notes
    -----
    `Model` describes the other arguments. Beside the shared options, `fit` takes:

    ranges, size_ranges
        "diagram" takes the linear ranges of the logscale diagram. "auto" cuts those further where
        one set of rules cannot serve two scales. "each" gives every scale its own rules, and a list
        gives the coarsest scale of each range.
    max_symbols, size_symbols
        The cap on the alphabet of rates (1,024), and the number of sizes (50).
    sizes
        "lsystem", "empirical" (independent draws from the trace's sizes) or "mean".

    Examples
    --------
    >>> rules = [[1, 0, 0], [0.3, 0.4, 0.3], [0, 0, 1]]
    >>> model = LSystem(Grammar([0, 10, 20], 10, rules, ranges=[3]), sizes=500, interval=0.1)
    >>> int(model.counts(8, seed=1).sum())
    8
    """

    name = "lsystem"
    _traits = Traits(quick=True, variants=({"ranges": "each", "size_ranges": "each"},))

    arrivals = stored("arrivals", Grammar._restore, "The L-System of rates, in packets per second.")

    def __init__(
        self,
        arrivals: Grammar,
        sizes: Grammar | SizeDistribution | float = DEFAULT_PACKET_SIZE,
        *,
        interval: float = 0.1,
        placement: str = "uniform",
        roots: Roots | None = None,
    ) -> None:
        if not isinstance(arrivals, Grammar):
            raise BurstkitError(f"arrivals must be a Grammar, not {type(arrivals).__name__}")
        parameters = {
            **layout_parameters(interval, placement),
            "roots": root_parameters(roots),
            "arrivals": arrivals._parameters,
        }
        if isinstance(sizes, Grammar):
            parameters["sizes"] = sizes._parameters
        else:
            parameters["size_distribution"] = size_parameters(sizes)
        super().__init__(parameters)

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        ranges: Ranges = "auto",
        size_ranges: Ranges = "auto",
        max_symbols: int = MAX_SYMBOLS,
        size_symbols: int = 50,
        sizes: str = "lsystem",
        packet_size: float | None = None,
        placement: str = "uniform",
        roots: str = "fixed",
    ) -> "LSystem":
        max_symbols = _checks.integer("max_symbols", max_symbols, 3, MAX_SYMBOLS)
        size_symbols = _checks.integer("size_symbols", size_symbols, 3, MAX_SYMBOLS)
        _checks.choice("sizes", sizes, ("lsystem", "empirical", "mean"))
        binned = bin_for_fit(data, interval, packet_size, packets_per_interval=8)
        arrivals = fit_arrivals(binned, max_symbols, ranges)
        model = cls(
            arrivals,
            (fit_sizes(binned, size_symbols, size_ranges) or binned.mean_size)
            if sizes == "lsystem"
            else fitted_sizes(data, sizes, packet_size),
            interval=binned.interval,
            placement=placement,
            roots=fit_roots(binned.counts, arrivals.length, roots),
        )
        doubt_rounded_scales(model, "finest rules", binned.counts)
        return model

    @property
    def sizes(self) -> Grammar | SizeDistribution:
        """The L-System of mean sizes in bytes, or the distribution that stands in for it."""
        if "sizes" in self._parameters:
            return Grammar._restore(self._parameters["sizes"])
        sizes = self._parameters["size_distribution"]
        return SizeDistribution(sizes["values"], sizes["weights"])

    @property
    def tree_duration(self) -> float:
        """The seconds that one tree covers."""
        return self.interval * self.arrivals.length

    def _details(self) -> dict[str, str]:
        grammars = {"rates": self.arrivals, "sizes": self.sizes}
        return super()._details() | {
            name: f"{len(grammar.alphabet)} symbols, ranges ending at scales {grammar.ranges}"
            for name, grammar in grammars.items()
            if isinstance(grammar, Grammar)
        }
