"""The multilevel ON/OFF model of Jou and Baras."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate
from burstkit.analysis._regression import octave_pair
from burstkit.models._base.model import Model, stored
from burstkit.models._base.sizes import (
    DEFAULT_PACKET_SIZE,
    SizeDistribution,
    constant_size,
    size_parameters,
)
from burstkit.models._base.traits import Data, Traits
from burstkit.models._families.onoff.estimates import (
    MAX_SOURCES,
    Estimates,
    OnOffLevel,
    mean_burst,
    pareto_shape,
)
from burstkit.models._families.onoff.fit import Request, estimate
from burstkit.models._fitting.doubts import undetermined, warn_if_the_rate_wanders
from burstkit.models._fitting.input import bin_for_fit, fitted_sizes

Sizes = SizeDistribution | float

_MOST_PACKETS_REHEARSED = 200_000  # this model counts by making every packet
_PACKETS_PER_INTERVAL = 0.25  # as in the paper's trace at 1 ms, near enough


def _level(stored: dict[str, float]) -> OnOffLevel:
    return OnOffLevel(stored["min_on"], stored["shape"], stored["mean_off"])


class OnOff(Model):
    """Sources that open heavy-tailed sessions, and send heavy-tailed bursts within them.

    Parameters
    ----------
    sources
        How many there are. Idle ones cost nothing.
    session
        The outer level: connections, and the rests between them.
    burst
        The inner level: bursts, and the waits for acknowledgements. Without it, a source sends
        throughout its session, which is the single-level model.
    peak_rate
        The rate of one source during a burst, in bit/s.
    interval
        What `counts` refers to, in seconds. It does not change the packets.

    Notes
    -----
    `Model` describes the other arguments. `fit` takes the shared options but `placement`
    and `roots`, and also `sources` and:

    rtt, session_time
        The round-trip time and the mean connection length in seconds. By default from the TCP
        connections in a capture, or failing that, with a warning, from the logscale diagram.
    timing
        "tcp", or "diagram" to pass over the capture's connections.
    session_shape, burst_shape
        The Pareto shapes. By default from the diagram's slopes.
    session_octaves, burst_octaves
        The first and last octave of each slope.
    method
        "paper" uses the closed-form estimators. "diagram" then adjusts whatever was not given or
        captured until the model has the data's logscale diagram.
    levels
        2, or 1 for the single-level model.

    Examples
    --------
    >>> model = OnOff(100, OnOffLevel(min_on=1, shape=1.5, mean_off=27), peak_rate=1e6)
    >>> round(model.bit_rate), model.hurst
    (10000000, 0.75)
    """

    name = "onoff"
    _traits = Traits(uses_packets=True, counts_directly=False)

    session = stored("session", _level, "The outer level.")
    sources = stored("sources", int, "How many sources there are.")

    def __init__(
        self,
        sources: int,
        session: OnOffLevel,
        burst: OnOffLevel | None = None,
        *,
        peak_rate: float,
        sizes: Sizes = DEFAULT_PACKET_SIZE,
        interval: float = 0.001,
    ) -> None:
        levels = {"session": session} | ({} if burst is None else {"burst": burst})
        for name, level in levels.items():
            if not isinstance(level, OnOffLevel):
                raise BurstkitError(f"{name} must be an OnOffLevel, not {type(level).__name__}")
        super().__init__(
            {
                "interval_ns": _checks.nanoseconds("interval", interval),
                "sources": _checks.integer("sources", sources, 1, MAX_SOURCES),
                **{name: asdict(level) for name, level in levels.items()},
                "peak_packet_rate": _checks.number("peak_rate", peak_rate) / _mean_bits(sizes),
                "size_distribution": size_parameters(sizes),
            }
        )

    @classmethod
    def preset(cls, *, sizes: Sizes = 1500) -> "OnOff":
        """The paper's own parameters, for an hour of web traffic at a satellite gateway in 1999.

        The paper does not give its packet size; the bit rate is the same for any.

        Examples
        --------
        >>> OnOff.preset()
        <OnOff: 348.29 packets/s, 4.18 Mbit/s, interval 1 ms>
        """
        session, burst = OnOffLevel(1.27, 1.35, 167.55), OnOffLevel(0.54e-3, 1.77, 128.75e-3)
        return cls(1000, session, burst, peak_rate=8 * 1926e3, sizes=sizes)

    @classmethod
    def from_statistics(
        cls,
        *,
        mean: float,
        variance: float,
        correlation: float,
        interval: float,
        rtt: float,
        session_time: float,
        session_shape: float,
        burst_shape: float,
        sources: int | None = None,
        sizes: Sizes = DEFAULT_PACKET_SIZE,
    ) -> "OnOff":
        """Apply the paper's estimators to figures measured elsewhere.

        Parameters
        ----------
        mean, variance, correlation
            Of the bytes in an interval; the correlation is with the next interval.
        interval, rtt, session_time
            That interval, the round-trip time and the mean connection length, in seconds.
        session_shape, burst_shape
            Two less the logscale diagram's slope, at large and at small scales.
        sources
            By default 1,000, or 30 for each open session if that is more.
        sizes
            One packet size in bytes, or a distribution.
        """
        mean, interval = _checks.number("mean", mean), _checks.number("interval", interval)
        if _checks.number("correlation", correlation) >= 1:
            raise BurstkitError(f"correlation must be below 1, not {correlation!r}")
        burst_shape = pareto_shape("burst_shape", burst_shape)
        to_packet_rate = 8 / _mean_bits(sizes) / interval
        estimates = Estimates(
            packet_rate=mean * to_packet_rate,
            peak_rate=_checks.number("variance", variance) / mean * to_packet_rate,
            session_time=_checks.number("session_time", session_time),
            session_shape=pareto_shape("session_shape", session_shape),
            rtt=_checks.number("rtt", rtt),
            burst_time=mean_burst(correlation, burst_shape, interval),
            burst_shape=burst_shape,
        )
        return cls._from_estimates(estimates, 2, sources, sizes, interval)

    @classmethod
    def _from_estimates(
        cls, estimates: Estimates, levels: int, sources: int | None, sizes: Sizes, interval: float
    ) -> "OnOff":
        burst = estimates.burst_level() if levels == 2 else None
        return cls(
            *estimates.session_level(sources),
            burst,
            peak_rate=estimates.peak_rate * _mean_bits(sizes),
            sizes=sizes,
            interval=interval,
        )

    @classmethod
    def _fit(
        cls,
        data: Data,
        *,
        interval: float | None = None,
        rtt: float | None = None,
        session_time: float | None = None,
        session_shape: float | None = None,
        burst_shape: float | None = None,
        session_octaves: Sequence[int] | None = None,
        burst_octaves: Sequence[int] | None = None,
        sources: int | None = None,
        levels: int = 2,
        method: str = "diagram",
        timing: str = "tcp",
        sizes: str = "empirical",
        packet_size: float | None = None,
    ) -> "OnOff":
        levels = _checks.integer("levels", levels, 1, 2)
        if levels == 1 and any(value is not None for value in (rtt, burst_shape, burst_octaves)):
            raise BurstkitError("with levels=1 there is no rtt, burst_shape or burst_octaves")
        given = [
            ("rtt", rtt, _checks.number),
            ("session_time", session_time, _checks.number),
            ("session_shape", session_shape, pareto_shape),
            ("burst_shape", burst_shape, pareto_shape),
        ]
        request = Request(
            {name: check(name, value) for name, value, check in given if value is not None},
            levels,
            _checks.choice("method", method, ("diagram", "paper")),
            _checks.choice("timing", timing, ("tcp", "diagram")),
            None if session_octaves is None else octave_pair(session_octaves),
            None if burst_octaves is None else octave_pair(burst_octaves),
        )
        drawn = fitted_sizes(data, sizes, packet_size)
        _mean_bits(drawn)
        binned = bin_for_fit(
            data, interval, packet_size, packets_per_interval=_PACKETS_PER_INTERVAL
        )
        variation = np.average((drawn.values / drawn.mean - 1) ** 2, weights=drawn.weights)
        tcp = data.tcp if isinstance(data, Trace) else data._origin.tcp
        estimates, info, doubts = estimate(binned, tcp, float(variation), request)
        model = cls._from_estimates(estimates, levels, sources, drawn, binned.interval)
        model.fit_info = {"method": method, **info}
        for name, doubt in doubts.items():
            undetermined(model, name, f"{doubt}; set {name} if you know better")
        if binned.counts.sum() <= _MOST_PACKETS_REHEARSED:
            warn_if_the_rate_wanders(model, len(binned.counts))
        return model

    @property
    def burst(self) -> OnOffLevel | None:
        """The inner level, if there is one."""
        return _level(self._parameters["burst"]) if "burst" in self._parameters else None

    @property
    def peak_rate(self) -> float:
        """The bit/s of one source during a burst."""
        return float(8 * self.mean_size * self._parameters["peak_packet_rate"])

    @property
    def hurst(self) -> float:
        """The Hurst parameter at large scales, which the tail of the sessions sets."""
        return (3 - min(self.session.shape, 2)) / 2

    def _details(self) -> dict[str, str]:
        levels = {"sessions": self.session, "bursts": self.burst}
        return {
            "sources": f"{self.sources:,}, of which {self.sources * self.session.duty:,.3g} open",
            "peak rate": format_rate(self.peak_rate),
        } | {
            name: f"ON {format_duration(level.mean_on)} with shape {level.shape:.2f}, "
            f"OFF {format_duration(level.mean_off)}"
            for name, level in levels.items()
            if level
        }


def _mean_bits(sizes: Sizes) -> float:
    distribution = sizes if isinstance(sizes, SizeDistribution) else constant_size(sizes)
    if distribution.mean == 0:
        raise BurstkitError("ON/OFF sources send at a bit rate, so packets cannot all be empty")
    return 8 * distribution.mean
