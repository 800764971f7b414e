"""Measuring what the ON/OFF estimators need."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._errors import warn
from burstkit._series import TcpTiming
from burstkit._units import format_duration
from burstkit.analysis import LogscaleDiagram, logscale_diagram
from burstkit.analysis._estimators import straight_octaves
from burstkit.models._families.onoff.diagram import (
    MAX_DUTY,
    MIN_BURST_PACKETS,
    MIN_SESSIONS_MET,
    SHAPES,
    match_diagram,
)
from burstkit.models._families.onoff.estimates import Estimates, mean_burst
from burstkit.models._fitting.input import Binned

_TIMES = {"rtt": "round-trip time", "session_time": "mean connection length"}
_MIN_CONNECTIONS = 3
_POOR_MATCH = 2.0
_LONG_ENOUGH_FOR_DB5 = 1024
# In the paper, the knee between the levels lies at 2 s: 1.6 shortest sessions, or 16 round trips.
_KNEE_IN_SESSIONS = 1.6
_KNEE_IN_ROUND_TRIPS = 16
_FLAT = 0.85  # of its final energy, where short-range dependence counts as over


@dataclass(frozen=True)
class Request:
    """What the user asked of a fit. `known` has the fields of Estimates that were given."""

    known: dict[str, float]
    levels: int
    method: str
    timing: str
    session_octaves: tuple[int, int] | None
    burst_octaves: tuple[int, int] | None


def estimate(
    binned: Binned, tcp: TcpTiming | None, size_variation: float, request: Request
) -> tuple[Estimates, dict[str, Any], dict[str, str]]:
    """The estimates; where the times came from and how well they fit; and doubts by parameter."""
    captured = _captured_times(tcp) if request.timing == "tcp" else {}
    known = captured | request.known
    names = list(_TIMES)[2 - request.levels :]
    origins = {
        name: "option" if name in request.known else "tcp" if name in captured else "diagram"
        for name in names
    }
    info: dict[str, Any] = {f"{name}_from": origin for name, origin in origins.items()}

    estimates = _closed_form(binned, known, request)
    doubts: dict[str, str] = {}
    if request.method == "diagram":
        estimates, error, doubts = match_diagram(estimates, known, binned, size_variation)
        info["diagram_error"] = error
        if error > _POOR_MATCH:
            remedy = '; timing="diagram" may do better' if "tcp" in origins.values() else ""
            warn(f"the model misses the data's logscale diagram by a factor of {error:.2g}{remedy}")
    if request.timing == "tcp" and (guessed := [name for name in names if name not in known]):
        values = (f"{_TIMES[n]} ({format_duration(getattr(estimates, n))})" for n in guessed)
        warn(
            f"the data shows too little of TCP, so the knees of the logscale diagram give the "
            f"{' and the '.join(values)}; set {' and '.join(guessed)} if you know better"
        )
    met = estimates.sessions_met(binned.interval * len(binned.counts))
    if met < MIN_SESSIONS_MET / 2:
        warn(
            f"a run as long as the data meets only {met:.2g} of the model's sessions on average, "
            "so its rate will be far from the mean, and it may be empty"
        )
    return estimates, info, doubts


def _captured_times(tcp: TcpTiming | None) -> dict[str, float]:
    times = {}
    if tcp is not None and len(tcp.round_trip_times) >= _MIN_CONNECTIONS:
        # One lost SYN adds whole seconds, which would swamp a mean.
        times["rtt"] = float(np.median(tcp.round_trip_times))
    if tcp is not None and len(tcp.connection_durations) >= _MIN_CONNECTIONS:
        times["session_time"] = float(np.mean(tcp.connection_durations))
    return {name: time for name, time in times.items() if time > 0}


def _closed_form(binned: Binned, known: dict[str, float], request: Request) -> Estimates:
    amounts, interval = binned.amounts, binned.interval
    wavelet = "db5" if len(amounts) >= _LONG_ENOUGH_FOR_DB5 else "haar"
    diagram = logscale_diagram(amounts, wavelet=wavelet)
    coarse = diagram.fit(*(request.session_octaves or straight_octaves(diagram))).octaves
    session_shape = known.get("session_shape") or _shape(diagram, coarse, "sessions")
    knee = interval * 2.0 ** coarse[0]
    mean_over_shortest = session_shape / (session_shape - 1)
    session_time = known.get("session_time") or knee / _KNEE_IN_SESSIONS * mean_over_shortest

    # Unlike one source, many are seldom all silent, so the mean must be taken out first.
    centred = amounts - amounts.mean()
    energy = float(centred @ centred)
    lag_one = min(max(float(centred[1:] @ centred[:-1]) / energy, 0.0), 1 - 1e-9)
    peak_rate = energy / float(amounts.sum()) / interval

    if request.levels == 1:
        rtt, burst_time, burst_shape = session_time, session_time, session_shape
    else:
        rtt = known.get("rtt") or knee / _KNEE_IN_ROUND_TRIPS
        fine = request.burst_octaves or _burst_octaves(diagram, lag_one, coarse[0])
        burst_shape = known.get("burst_shape") or _shape(diagram, fine, "bursts")
        burst_time = max(mean_burst(lag_one, burst_shape, interval), MIN_BURST_PACKETS / peak_rate)
        if "rtt" not in known:
            rtt = max(rtt, burst_time / MAX_DUTY)
        elif burst_time > MAX_DUTY * rtt:
            if request.method == "paper":
                warn(
                    f"the estimated burst of {format_duration(burst_time)} is too long for a round "
                    f"trip of {format_duration(rtt)}, and is cut to half of one; a shorter "
                    "interval may resolve the bursts"
                )
            burst_time = MAX_DUTY * rtt
    return Estimates(
        binned.packet_rate, peak_rate, session_time, session_shape, rtt, burst_time, burst_shape
    )


def _burst_octaves(diagram: LogscaleDiagram, lag_one: float, knee: int) -> tuple[int, int]:
    """From the end of short-range dependence to the knee, as in the paper's appendix."""
    last = max(knee - 1, 2)
    first = flat_octave(mean_burst(lag_one, sum(SHAPES) / 2, 1.0), len(diagram.octaves))
    return max(min(first, last - 2), 1), last


def flat_octave(burst_intervals: float, octaves: int) -> int:
    """Where the diagram of exponential bursts with this mean has levelled off (equation 4)."""
    for octave in range(1, octaves):
        band = math.pi * burst_intervals / 2**octave
        if math.atan(2 * band) - math.atan(band) >= _FLAT * band:
            return octave
    return octaves


def _shape(diagram: LogscaleDiagram, octaves: tuple[int, int], periods: str) -> float:
    line = diagram.fit(*octaves)
    if 0 < line.slope < 0.999:
        return 2 - line.slope
    warn(
        f"the logscale diagram has a slope of {line.slope:.2f} over octaves {line.octaves[0]} to "
        f"{line.octaves[1]}; outside (0, 1) that gives no valid Pareto shape for the {periods}, so "
        f"theirs is held within {SHAPES[0]} to {SHAPES[1]}"
    )
    return min(max(2 - line.slope, SHAPES[0]), SHAPES[1])
