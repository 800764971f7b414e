"""What a model declares of itself, so that `auto` and the command line need to name none."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from burstkit._series import Series
from burstkit._trace import Trace

Data = Trace | Series
Options = Mapping[str, Any]


@dataclass(frozen=True)
class Traits:
    """The defaults suit a model of packets per interval that is fitted to either kind of data.

    Attributes
    ----------
    takes
        The kind of data that `auto` tries it on.
    fewest_packets
        `auto` passes it over for a trace with fewer.
    uses_packets
        Whether its fit loses something if a trace is binned first.
    finest_interval
        The interval that the options ask for, if any, at which a file too large to hold is binned.
    quick
        A quick fit is tried first, and even on a long trace that already has a good model.
    counts_directly
        Whether it counts an interval's packets without making them.
    steady
        Whether its runs differ so little that a few are enough to score it.
    follows_trends
        Whether it describes data whose level changes, so that a trend does not spoil its fit.
    variants
        Options that are worth trying beside the defaults.
    search
        In place of `variants`, a function of the `Search` and the class that makes its own trials.
    called_for
        Marks a specialist, and says whether the data has what it alone can follow. If so it is
        tried before the other models, and if not after; the later are tried only for a poor fit.
    allowance
        How much worse it may score than another model and still be chosen, for being simpler.
    """

    takes: type[Data] | tuple[type[Data], ...] = (Trace, Series)
    fewest_packets: int = 0
    uses_packets: bool = False
    finest_interval: Callable[[Options], Any] = lambda options: options.get("interval")
    quick: bool = False
    counts_directly: bool = True
    steady: bool = False
    follows_trends: bool = False
    variants: tuple[Options, ...] = ()
    search: Callable[[Any, Any], None] | None = None
    called_for: Callable[[Data], bool] | None = None
    allowance: float = 0.0

    def objection(self, data: Data) -> str | None:
        """Why the model does not suit the data, if it does not."""
        if not isinstance(data, self.takes):
            return "it needs single packets" if isinstance(data, Series) else "it needs a series"
        if isinstance(data, Trace) and len(data) < self.fewest_packets:
            return f"it needs at least {self.fewest_packets:,} packets to make new traffic"
        return None
