"""How far the future may differ from a capture, judged by how the capture's own parts differ.

The differences between neighbouring halves, quarters and so on form a logscale diagram. Its line is
carried on to the scale of the whole capture and beyond. The line is itself in doubt, so the result
is a sample from its posterior, and each future takes one member.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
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
_FEW_PACKETS = 10_000
_REACH = 16  # no load or pace is more than this factor from the capture's


@dataclass(frozen=True)
class Prior:
    """What one capture cannot show, learned from how real traces went on.

    docs/background/forecast.md explains each, and `python -m bench.forecast leave-out` checks them.
    """

    unsteady: float = 0.17  # the deviation at which a source gets half of the doubts below
    pace: float = 0.65
    pace_wander: float = 0.33
    surprise_chance: float = 0.17
    surprise_load: float = 4.0
    surprise_pace: float = 6.0
    damping: float = 1.3


def wander_curve(capture: Trace, most: float, prior: Prior) -> dict[str, Any]:
    """The load curve of the capture's futures, whose load is at most `most` times its own."""
    deviations, hursts = _posterior(_logscale_diagram(capture))
    typical = float(np.median(deviations))
    # Near 0 for a steady source, which is then left with its sampling error alone.
    unsteadiness = typical**2 / (typical**2 + prior.unsteady**2)
    pace = math.sqrt(unsteadiness)
    begin_ns, end_ns = capture._span_ns
    return {
        "kind": "wander",
        "step_ns": end_ns - begin_ns,
        "deviations": [float(f"{each:.4g}") for each in deviations],
        "hursts": hursts.round(2).tolist(),
        "damping": prior.damping,
        "pace": {
            # The bursts of even a Poisson capture are a sample of limited size.
            "level": math.hypot(prior.pace * pace, 2 / math.sqrt(len(capture))),
            "wander": prior.pace_wander * pace,
        },
        "surprise": {
            "chance": prior.surprise_chance,
            # A quiet spell looks steady, so a small capture of clumped traffic may rise too.
            "rise": max(unsteadiness, _clumping(capture) * min(_FEW_PACKETS / len(capture), 1)),
            "fall": unsteadiness / 2,
            "load": prior.surprise_load,
            "pace": prior.surprise_pace,
        },
        "reach": _REACH,
        "most": min(max(most, 1.0), _REACH),
    }


def _clumping(capture: Trace) -> float:
    """The share of the gaps' variance that is clearly beyond that of Poisson arrivals."""
    gaps = np.diff(capture.times_ns)
    share = 1 - gaps.mean() ** 2 / max(gaps.var(), 1)
    return max(float(share) - 3 * 2 / math.sqrt(len(gaps)), 0.0)  # less three standard errors


def _logscale_diagram(capture: Trace) -> Floats:
    """The mean square of half the difference in relative load between neighbouring windows.

    The windows are halves of the capture, then quarters and so on, at every position.
    """
    begin_ns, end_ns = capture._span_ns
    inner_edges = np.linspace(0, end_ns - begin_ns, 2**_OCTAVES + 1)[1:-1].astype(np.int64)
    cuts = np.searchsorted(capture.times_ns, begin_ns + inner_edges)
    bytes_before = np.r_[0, np.cumsum(capture.sizes, dtype=np.int64)]
    before = bytes_before[np.r_[0, cuts, len(capture)]] / bytes_before[-1] * 2**_OCTAVES
    widths = 2 ** np.arange(_OCTAVES)[::-1]
    differences = [(before[2 * w :] - 2 * before[w:-w] + before[: -2 * w]) / w for w in widths]
    return np.array([np.mean((each / 2) ** 2) + 1e-14 for each in differences])


def _posterior(diagram: Floats) -> tuple[Floats, Floats]:
    """Equally likely pairs: the diagram's root at the capture's own length, in log load, and H.

    Each octave is taken as a scaled chi-square. Finer octaves may leave the line, so how many
    follow it is a third unknown.
    """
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
