"""The joint model: an L-System over packets, bytes and idle time together."""

from collections.abc import Iterable, Iterator

import numpy as np

from burstkit import _checks
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate
from burstkit.models._base.roots import TreeModel, fit_roots, root_parameters
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.joint.fit import MAX_SYMBOLS, fit_parameters
from burstkit.models._families.joint.search import search_joint
from burstkit.models._families.joint.survey import Survey, segments
from burstkit.models._fitting.input import default_interval_ns, has_coarse_clock, sized
from burstkit.models._fitting.passing import Passing

FEWEST_PACKETS = 1000  # with fewer, the patterns hold the whole trace
_FEWEST_SYMBOLS = 20
_GAIN_RANGE = (0.5, 2.0)


class Joint(TreeModel):
    """A model of times and sizes together, from the whole trace down to single packets.

    A stretch is any run of consecutive packets. The fit cuts the trace in two at a gap, again and
    again, and records as a rule how each cut shared out the packets, bytes and idle time. New
    traffic is made by cutting stretches as similar ones of the trace were cut.
    `load` makes the clock run faster or slower, so it scales the peak rate too.

    Parameters
    ----------
    parameters
        As in a model file. They are many, so this model normally comes from `fit`.

    Notes
    -----
    ``fit(trace, "joint", ...)`` needs single packets, not a Series. It takes
    `packet_size`, `roots`, and:

    symbols
        The most kinds of stretch to tell apart, from 20 to 1,500. Fewer make a smaller and looser
        model.
    tolerance
        Stretches that differ by about this share or less stand in for one another. More makes the
        largest bursts vary more from run to run.
    shuffle
        From 0 to 1. More makes runs differ more from the trace in the order of their bursts. A
        stretch may be reversed in time, unless that would change the queue where it meets its
        neighbours by more than this share. For a stretch of under a twentieth of the trace, the
        limit is the share squared.
    gain
        From 0.5 to 2. A factor on the burstiness of short stretches.
    spread
        Whether to spread packets at random within the ticks of a coarse clock. By default they
        keep to the ticks, as in the trace.
    seed
        Decides how the trace is cut and which rules are kept.
    interval
        The seconds that `counts` refers to. It has no effect on the packets.

    Examples
    --------
    >>> import numpy as np
    >>> from burstkit import fit
    >>> gaps = np.random.default_rng(1).pareto(1.5, 5000) / 1000
    >>> trace = Trace(np.cumsum(gaps), np.where(gaps < 0.001, 1500, 40))
    >>> synthetic = fit(trace, "joint").generate(trace.duration, seed=1)
    >>> len(synthetic), np.unique(synthetic.sizes).tolist()
    (5000, [40, 1500])
    """

    name = "joint"
    _traits = Traits(
        takes=Trace,
        fewest_packets=FEWEST_PACKETS,
        uses_packets=True,
        quick=True,
        steady=True,
        search=search_joint,
    )

    @classmethod
    def _fit(
        cls,
        data: Data | Passing,
        *,
        symbols: int = MAX_SYMBOLS,
        tolerance: float = 0.05,
        shuffle: float = 0.04,
        gain: float = 1.0,
        spread: bool = False,
        seed: int = 0,
        interval: float | None = None,
        packet_size: float | None = None,
        roots: str = "fixed",
    ) -> "Joint":
        if not isinstance(data, Trace | Passing):
            raise BurstkitError(
                "joint needs the times and sizes of single packets, which a Series does not "
                "have; fit the Trace, or use auto or lsystem"
            )
        seen = sized(data if isinstance(data, Trace) else data.head, packet_size)
        symbols = _checks.integer("symbols", symbols, _FEWEST_SYMBOLS, MAX_SYMBOLS)
        tolerance = _checks.within("tolerance", tolerance, 0, 10)
        shuffle = _checks.within("shuffle", shuffle, 0, 1)
        gain = _checks.within("gain", gain, *_GAIN_RANGE)
        seed = _checks.integer("seed", seed, 0, 2**64 - 1)
        _checks.choice("roots", roots, ("fixed", "lrd"))
        if not isinstance(spread, bool):
            raise BurstkitError(f"spread must be True or False, not {spread!r}")
        if len(seen) < FEWEST_PACKETS:
            warn(f"with only {len(seen)} packets, joint does little more than shuffle the trace")
        if has_coarse_clock(seen) and not spread:
            tick = format_duration(seen.resolution_ns / NS_PER_SECOND)
            warn(
                f"the trace's clock ticks only every {tick}; synthetic packets fall on the same "
                "ticks, in bursts that may not be real (spread=True spreads them out)"
            )
        interval_ns = None if interval is None else _checks.nanoseconds("interval", interval)

        if isinstance(data, Trace):
            pieces, span_ns, packets = segments([seen._rows]), seen._span_ns, len(seen)
        else:
            pieces, span_ns, packets = segments(data.rows(packet_size)), None, 0
        if spread:
            end_ns = span_ns[1] if span_ns else MAX_TIME_NS
            pieces = _spread(pieces, seen.resolution_ns, end_ns, seed)
        survey = Survey(pieces, seed, span_ns, packets)
        duration = survey.ticks * survey.tick_ns / NS_PER_SECOND
        own_ns = default_interval_ns(survey.packets, duration, seen.resolution_ns)
        series = data.series if isinstance(data, Passing) else seen.bin(own_ns / NS_PER_SECOND)
        return cls(
            {
                "interval_ns": interval_ns or own_ns,
                "roots": root_parameters(fit_roots(series.counts, len(series), roots)),
                "gain": gain,
                **fit_parameters(survey, symbols, tolerance, shuffle, seed),
            }
        )

    @property
    def tree_duration(self) -> float:
        """The seconds that one tree covers, which is the length of the fitted trace."""
        return float(self._parameters["tree_ticks"] * self._parameters["tick_ns"] / NS_PER_SECOND)

    @property
    def peak_rate(self) -> float:
        """The bit/s of the slowest link that could have carried the trace; it may be infinite."""
        ns_per_byte = self._parameters["link"]["ticks_per_byte"] * self._parameters["tick_ns"]
        return float(8 * NS_PER_SECOND / ns_per_byte) if ns_per_byte else float("inf")

    def _details(self) -> dict[str, str]:
        rules, patterns = self._parameters["rules"], self._parameters["patterns"]
        details = super()._details() | {
            "rules": f"{len(rules['gap']):,} ways for a burst to divide into smaller ones",
            "patterns": f"{len(patterns['sizes']) - len(patterns['gaps']):,} short runs of packets",
        }
        if self.peak_rate < float("inf"):
            details["peak rate"] = format_rate(self.peak_rate)
        return details


def _spread(pieces: Iterable[Rows], tick_ns: int, end_ns: int, seed: int) -> Iterator[Rows]:
    """The packets in their order, each at a random time in its tick."""
    rng, reached_ns = np.random.default_rng([seed, 1]), 0
    for rows in pieces:
        times_ns = np.sort(rows.times_ns + rng.integers(tick_ns, size=len(rows)))
        yield rows.retimed(times_ns.clip(reached_ns, end_ns, out=times_ns))
        reached_ns = times_ns[-1]
