"""From a survey of a trace to the joint model's parameters."""

from typing import Any

import numpy as np

from burstkit.models._base.arrays import Floats
from burstkit.models._families.joint.alphabet import Sample, build_alphabet
from burstkit.models._families.joint.survey import PATTERN_PACKETS, Stretches, Survey

MAX_SYMBOLS = 1500  # with four rules each, this keeps a model file well under 1 MB
_PATTERN_SYMBOLS = 0.4  # for each symbol of the rules
# A long stretch this far from all others is a symbol by itself: a stand-in would move the queue.
_LONE_TOLERANCES = 3
_PATTERN_TOLERANCE = 0.2  # with less, rescaling favours rare sizes; with more, the gaps drift
_LONE_PACKETS = 64
_LONG_SHARE = (
    1 / 200
)  # of the trace; a part with more packets keeps the symbol that it was seen with
_OUTLINE_SHARE = 1 / 20
_COARSE_BIAS = 1.2  # errors in short stretches average out, so long ones get a little more care


def fit_parameters(
    survey: Survey, symbols: int, tolerance: float, shuffle: float, seed: int
) -> dict[str, Any]:
    """Every parameter but the gain, the interval and the roots."""
    trace, link, rng = survey.trace, survey.link, np.random.default_rng(seed)
    begin_ns, end_ns = trace._span_ns
    tree_ticks = (end_ns - begin_ns) / trace.resolution_ns
    whole = survey.wholes[0]
    unused_ticks = tree_ticks - whole.idle - whole.bytes * link.ticks_per_byte
    return {
        "sampler": 2,
        "tick_ns": trace.resolution_ns,
        "tree_ticks": tree_ticks,
        "link": {
            "ticks_per_byte": link.ticks_per_byte,
            "stamp": "end" if link.stamps_end else "start",
        },
        "axiom": {
            "packets": len(trace),
            "bytes": int(whole.bytes),
            "gap_after": float(max(unused_ticks, whole.idle / len(trace))),
            "burstiness": float(whole.burstiness),
            "tilt": float(whole.tilt),
        },
        "rules": _rules(survey, symbols, tolerance, shuffle, rng),
        "patterns": _patterns(survey, round(symbols * _PATTERN_SYMBOLS), rng),
    }


def _log_size(stretches: Stretches, survey: Survey) -> Floats:
    """The offset keeps differences among small packets from counting as much as those of large."""
    return np.asarray(np.log(stretches.bytes / stretches.packets / survey.mean_size + 0.3))


def _log_pace(stretches: Stretches, survey: Survey, floor: float) -> Floats:
    """Idle times below `floor` of the trace's mean gap are much alike."""
    mean_gap = survey.trace.duration * 1e9 / survey.trace.resolution_ns / len(survey.trace)
    return np.asarray(np.log(stretches.idle / stretches.packets / mean_gap + floor))


def _rules(
    survey: Survey, symbols: int, tolerance: float, shuffle: float, rng: np.random.Generator
) -> dict[str, Any]:
    wholes, weights = survey.wholes, survey.split_weights
    # A queue feels the rate, so size and pace count for more than the number of packets.
    positions = [
        np.log(wholes.packets),
        3 * _log_size(wholes, survey),
        2 * _log_pace(wholes, survey, 0.02),
        np.log(wholes.burstiness + 0.1),
        np.abs(wholes.tilt) / 200,
    ]
    sample = Sample(
        wholes.traits(),
        np.column_stack(positions),
        weights,
        weights * survey.mass(wholes.packets, wholes.bytes) ** _COARSE_BIAS,
        np.where(wholes.packets >= _LONE_PACKETS, _LONE_TOLERANCES * tolerance, np.inf),
    )
    alphabet, kept = build_alphabet(sample, [np.arange(len(weights))], symbols, tolerance, rng)
    mirrored = (wholes.tilt[kept] < 0)[:, None]
    parts = survey.parts[kept[:, None], np.where(mirrored, [1, 0], [0, 1])]
    # Mirroring the few longest stretches gives a run a new outline. The many others get their
    # variety from stand-ins, and the small harm of mirroring each would add up.
    harmless = np.where(parts.packets > len(survey.trace) * _OUTLINE_SHARE, shuffle, shuffle**2)
    return {
        "alphabet": alphabet,
        "long_packets": max(round(len(survey.trace) * _LONG_SHARE), _LONE_PACKETS),
        "gap": _rounded(survey.gaps[kept]),
        "packets": _rounded(parts.packets),
        "bytes": _rounded(parts.bytes),
        "idle": _rounded(parts.idle),
        "burstiness": parts.burstiness.ravel().tolist(),
        "tilt": _rounded(np.where(mirrored, -parts.tilt, parts.tilt)),
        "tied": _rounded(parts.coupling > harmless),
    }


def _patterns(survey: Survey, symbols: int, rng: np.random.Generator) -> dict[str, Any]:
    terminals, weights, trace = survey.terminals, survey.terminal_weights, survey.trace
    positions = np.zeros((len(weights), 3))
    positions[:, 1] = 3 * _log_size(terminals, survey)
    positions[:, 2] = 0.7 * _log_pace(terminals, survey, 0.002)
    sample = Sample(
        terminals.traits(),
        positions,
        weights,
        weights * survey.mass(terminals.packets, terminals.bytes),
        np.full(len(weights), _LONE_TOLERANCES * _PATTERN_TOLERANCE),
    )
    by_length = [np.flatnonzero(terminals.packets == n + 1) for n in range(PATTERN_PACKETS)]
    alphabet, kept = build_alphabet(sample, by_length, symbols, _PATTERN_TOLERANCE, rng)
    steps = np.arange(PATTERN_PACKETS)
    packets = survey.terminal_firsts[kept, None] + steps
    inside = steps < terminals.packets[kept, None]
    followers = packets[inside & (steps > 0)]
    gaps_ns = trace.times_ns[followers] - trace.times_ns[followers - 1]
    return {
        "alphabet": alphabet,
        "sizes": trace.sizes[packets[inside]].tolist(),
        "gaps": (gaps_ns // trace.resolution_ns).tolist(),
    }


def _rounded(values: np.ndarray[Any, Any]) -> list[int]:
    return list(np.rint(values).astype(np.int64).ravel().tolist())
