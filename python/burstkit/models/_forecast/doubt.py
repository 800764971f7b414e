"""How far the future may differ from a capture, judged by how the capture's own parts differ.

The differences between neighbouring halves, quarters and so on form a logscale diagram. Its line is
carried on to the scale of the whole capture and beyond. The line is itself in doubt, so the result
is a sample from its posterior, and each future takes one member. What no such line foresees, a
daily cycle, surges and lulls, gets the doubt that real traces have shown to be due.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._trace import Trace

Floats = NDArray[np.float64]

_OCTAVES = 10
_FEWEST_OCTAVES = 4  # that the line must pass through
_MOST_DEGREES = 150  # of freedom in an octave: real diagrams are never exactly straight
_HURSTS = np.array([0.5, *np.linspace(0.6, 0.95, 8)])
_SHORT_MEMORY_ODDS = 0.37  # the prior odds of H = 0.5 against all the others together
_OCTAVE_CREDIT = 1.3  # in log likelihood, for each octave that the line explains
_MEMBERS = 256
_REACH = 16  # the factor that bounds the pace, and the load outside a surge
_SURGE_PACKETS, _HIGHEST_SURGE = 2**19, 256  # how far beyond that a small capture may surge
_BURST_PACKETS = 128
_CLEAR_CORRELATION = 0.1
_DAY_NS = 86400e9


@dataclass(frozen=True)
class Prior:
    """What one capture cannot show, learned from how real traces went on.

    docs/background/forecast.md explains each, and `python -m bench.forecast leave-out` checks them.
    """

    unsteady: float = 0.135
    damping: float = 2.0
    daily: float = 0.55
    pace: float = 0.6
    surge: float = 0.2
    quiet_surge: float = 2.5
    quiet_packets: float = 3300
    surge_pace: float = 0.5
    lull: float = 3.0


def wander_curve(capture: Trace, most: float, prior: Prior) -> dict[str, Any]:
    """The load curve of the capture's futures, whose load is at most `most` times its own."""
    packets, (begin_ns, end_ns) = len(capture), capture._span_ns
    deviations, hursts = _posterior(_logscale_diagram(capture, capture.sizes))
    typical = float(np.median(deviations))
    # Every doubt below is near 0 for featureless traffic, which keeps its sampling error alone.
    unsteadiness = typical**2 / (typical**2 + prior.unsteady**2)
    irregularity = _irregularity(capture, typical)
    quietness = _size_memory(capture) / (1 + (packets / prior.quiet_packets) ** 3)
    # A source that mostly waits already sends as fast as it can, and gets busier by waiting less.
    headroom = math.sqrt(_active_share(capture))
    liveliness = headroom * math.sqrt(unsteadiness)
    surge = prior.surge * irregularity * liveliness + prior.quiet_surge * quietness * headroom
    # A step averages the cycle over its length, so nothing is left of it in a step of a day.
    daily = prior.daily * irregularity * np.sinc(min((end_ns - begin_ns) / _DAY_NS, 1))
    return {
        "kind": "wander",
        "step_ns": end_ns - begin_ns,
        "deviations": [float(f"{each:.4g}") for each in deviations],
        "hursts": hursts.round(2).tolist(),
        "damping": prior.damping,
        "daily": round(float(daily), 4),
        "pace": {
            # The bursts of even a Poisson capture are a sample of limited size.
            "level": math.hypot(prior.pace * liveliness, 2 / math.sqrt(packets)),
            "wander": 0.7 * prior.pace * liveliness,
        },
        "surge": {"chance": 0.5, "share": 1 / 3, "load": surge, "pace": prior.surge_pace * surge},
        "lull": {"chance": 0.1, "depth": prior.lull * unsteadiness},
        "reach": _REACH,
        "most": min(max(most, 1.0), max(_SURGE_PACKETS / packets, _REACH), _HIGHEST_SURGE),
    }


def _irregularity(capture: Trace, deviation: float) -> float:
    """The share of the variance at the capture's length that is beyond twice that of Poisson.

    Counts are tried as well as bytes, since a few huge sizes can hide a drift in the arrivals.
    """
    of_counts = np.median(_posterior(_logscale_diagram(capture, np.ones(len(capture), np.int8)))[0])
    of_bytes = deviation / math.hypot(1, capture.sizes.std() / capture.mean_size)
    return max(1 - 1 / (len(capture) * max(float(of_counts), of_bytes) ** 2), 0.0)


def _size_memory(capture: Trace) -> float:
    """From 0 to 1: how clearly a packet's size depends on that of the one before.

    It does where a few conversations make the traffic, so that one more can multiply it. The
    requests of a crowd have independent sizes.
    """
    large = capture.sizes > capture.mean_size
    share = float(large.mean())
    if not 0 < share < 1:
        return 0.0
    correlation = (float((large[1:] & large[:-1]).mean()) - share**2) / (share * (1 - share))
    beyond_chance = abs(correlation) - 3 / math.sqrt(len(capture))
    # Packets that keep to a beat have no such doubt, whatever the pattern of their sizes.
    gaps = np.diff(capture.times_ns)
    off_beat = min(gaps.var() / gaps.mean() ** 2, 1)
    return float(off_beat * np.clip(beyond_chance / _CLEAR_CORRELATION, 0, 1))


def _active_share(capture: Trace) -> float:
    """The mean rate over the rate of the burst that a typical packet is in, up to 1."""
    run = min(_BURST_PACKETS, len(capture) // 2)
    times_ns, (begin_ns, end_ns) = capture.times_ns, capture._span_ns
    spans_ns = np.maximum(times_ns[run:] - times_ns[:-run], capture.resolution_ns)
    sent = np.cumsum(capture.sizes, dtype=np.int64)
    in_bursts, mean = (
        np.median((sent[run:] - sent[:-run]) / spans_ns),
        sent[-1] / (end_ns - begin_ns),
    )
    return float(mean / max(in_bursts, mean))


def _logscale_diagram(capture: Trace, amounts: NDArray[np.integer]) -> Floats:
    """The mean square of half the difference in relative load between neighbouring windows.

    The windows are halves of the capture, then quarters and so on, at every position.
    """
    begin_ns, end_ns = capture._span_ns
    inner_edges = np.linspace(0, end_ns - begin_ns, 2**_OCTAVES + 1)[1:-1].astype(np.int64)
    cuts = np.searchsorted(capture.times_ns, begin_ns + inner_edges)
    sent = np.r_[0, np.cumsum(amounts, dtype=np.int64)]
    before = sent[np.r_[0, cuts, len(capture)]] / sent[-1] * 2**_OCTAVES
    widths = 2 ** np.arange(_OCTAVES)[::-1]
    differences = [(before[2 * w :] - 2 * before[w:-w] + before[: -2 * w]) / w for w in widths]
    return np.array([np.mean((each / 2) ** 2) + 1e-14 for each in differences])


def _posterior(diagram: Floats) -> tuple[Floats, Floats]:
    """Equally likely pairs: the diagram's root at the capture's own length, in log load, and H.

    Each octave is taken as a scaled chi-square. Finer octaves may leave the line, so how many
    follow it is a third unknown.
    """
    from statistics import NormalDist

    octaves = np.arange(_OCTAVES)
    degrees = 1 / (1 / (1.5 * 2.0**octaves - 0.5) + 1 / _MOST_DEGREES)
    carried = diagram * 2 ** np.outer(2 * _HURSTS - 2, octaves + 1)
    totals = np.cumsum(degrees)
    variances = np.cumsum(degrees * carried, axis=1) / totals
    evidence = (np.cumsum(degrees * np.log(carried), axis=1) - totals * np.log(variances)) / 2
    evidence += _OCTAVE_CREDIT * octaves
    evidence[0] += math.log(_SHORT_MEMORY_ODDS * (len(_HURSTS) - 1))
    evidence[:, : _FEWEST_OCTAVES - 1] = -np.inf

    chances = np.cumsum(np.exp(evidence - evidence.max()))
    ranks = (np.arange(_MEMBERS) + 0.5) / _MEMBERS
    line, depth = np.divmod(np.searchsorted(chances, ranks * chances[-1]), _OCTAVES)
    # A stride near the golden section pairs each line with errors from all over their range.
    errors = np.array([NormalDist().inv_cdf(rank) for rank in ranks])
    errors = errors[np.arange(_MEMBERS) * 159 % _MEMBERS] * np.sqrt(2 / totals[depth])
    return np.sqrt(np.log1p(variances[line, depth] * np.exp(errors))), _HURSTS[line]
