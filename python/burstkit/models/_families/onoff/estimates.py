"""The closed-form estimators of Jou and Baras's section III, and the levels that they give."""

import math
from dataclasses import dataclass

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._units import format_duration

MAX_SOURCES = 2**30
_MAX_SESSIONS = 2**20
_DEFAULT_SOURCES = 1000
_SOURCES_PER_SESSION = 30  # the estimators assume that nearly every source is idle


@dataclass(frozen=True)
class OnOffLevel:
    """Pareto ON periods that alternate with exponential OFF periods.

    Parameters
    ----------
    min_on
        The shortest ON period in seconds, the paper's K.
    shape
        P(ON > t) = (min_on / t) ** shape. Above 1; below 2 it gives H = (3 - shape) / 2.
    mean_off
        The mean OFF period in seconds.

    Examples
    --------
    >>> level = OnOffLevel(min_on=1.0, shape=1.5, mean_off=9.0)
    >>> level.mean_on, level.duty
    (3.0, 0.25)
    """

    __module__ = "burstkit.models"

    min_on: float
    shape: float
    mean_off: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_on", _checks.number("min_on", self.min_on))
        object.__setattr__(self, "shape", pareto_shape("shape", self.shape))
        object.__setattr__(self, "mean_off", _checks.number("mean_off", self.mean_off))

    @property
    def mean_on(self) -> float:
        """The mean ON period in seconds."""
        return self.min_on * self.shape / (self.shape - 1)

    @property
    def duty(self) -> float:
        """The share of time spent ON."""
        return self.mean_on / (self.mean_on + self.mean_off)


def pareto_shape(name: str, value: object) -> float:
    shape = _checks.number(name, value)
    if not 1.001 <= shape <= 1000:
        raise BurstkitError(
            f"{name} must be from 1.001 to 1000, not {shape:g}; a Pareto period has a mean only "
            "if its shape is above 1"
        )
    return shape


def mean_burst(lag_one: float, shape: float, interval: float) -> float:
    """The mean ON period at which the rest of one outlasts `interval` with chance `lag_one`."""
    if shape * lag_one > 1:
        # The paper's formula holds from the shortest period on; before it the chance is linear.
        return interval / (1 - lag_one)
    return float(interval * (shape * lag_one) ** (1 / (shape - 1)) * shape / (shape - 1))


@dataclass(frozen=True)
class Estimates:
    """The model in the terms that are measured. Times are means in seconds; rates count packets.

    A single-level model has bursts as long as the round trip, so no pause between them.
    """

    packet_rate: float
    peak_rate: float
    session_time: float
    session_shape: float
    rtt: float
    burst_time: float
    burst_shape: float

    @property
    def burst_duty(self) -> float:
        return self.burst_time / self.rtt

    @property
    def sessions(self) -> float:
        """How many are open on average."""
        return self.packet_rate / (self.peak_rate * self.burst_duty)

    def sessions_met(self, duration: float) -> float:
        """How many a run of this many seconds sees on average."""
        return self.sessions * (1 + duration / self.session_time)

    def burst_level(self) -> OnOffLevel:
        if self.burst_time >= self.rtt:
            raise BurstkitError(
                f"the mean burst, {format_duration(self.burst_time)}, must be shorter than the "
                f"round-trip time, {format_duration(self.rtt)}"
            )
        return _level(self.burst_time, self.burst_shape, self.rtt - self.burst_time)

    def session_level(self, sources: int | None) -> tuple[int, OnOffLevel]:
        """The sources, and the level at which that many give the mean rate."""
        if self.sessions > _MAX_SESSIONS:
            raise BurstkitError(
                f"traffic so smooth for its rate would take {self.sessions:,.0f} ON/OFF sessions "
                f"at once, and the limit is {_MAX_SESSIONS:,}; use another model"
            )
        if sources is None:
            sources = max(_DEFAULT_SOURCES, math.ceil(_SOURCES_PER_SESSION * self.sessions))
        sources = _checks.integer("sources", sources, 1, MAX_SOURCES)
        if sources <= self.sessions:
            raise BurstkitError(
                f"the mean rate takes {self.sessions:,.1f} open sessions, so sources must be more "
                f"than that, not {sources:,}"
            )
        mean_off = self.session_time * (sources / self.sessions - 1)
        return sources, _level(self.session_time, self.session_shape, mean_off)


def _level(mean_on: float, shape: float, mean_off: float) -> OnOffLevel:
    return OnOffLevel(mean_on * (shape - 1) / shape, shape, mean_off)
