"""From a survey of a trace to the joint model's parameters."""

from typing import Any

import numpy as np

from burstkit.models._base.arrays import Floats
from burstkit.models._families.joint.alphabet import Sample, build_alphabet
from burstkit.models._families.joint.atoms import Records
from burstkit.models._families.joint.survey import PATTERN_PACKETS, Survey

MAX_SYMBOLS = 1500  # with four rules each, this keeps a model file well under 1 MB
_PATTERN_SYMBOLS = 0.4  # for each symbol of the rules
# A long stretch this far from all others is a symbol by itself: a stand-in would move the queue.
_LONE_TOLERANCES = 3
_PATTERN_TOLERANCE = 0.2  # with less, rescaling favours rare sizes; with more, the gaps drift
_LONE_PACKETS = 64
_LONG_SHARE = 1 / 200  # of the trace; a longer part keeps the symbol that it was seen with
_OUTLINE_SHARE = 1 / 20
_COARSE_BIAS = 1.2  # errors in short stretches average out, so long ones get a little more care


def fit_parameters(
    survey: Survey, symbols: int, tolerance: float, shuffle: float, seed: int
) -> dict[str, Any]:
    """Every parameter but the gain, the interval and the roots."""
    link, tree_ticks, rng = survey.link, survey.ticks, np.random.default_rng(seed)
    whole = survey.wholes[0]
    unused_ticks = tree_ticks - whole.idle - whole.bytes * link.ticks_per_byte
    return {
        "sampler": 2,
        "tick_ns": survey.tick_ns,
        "tree_ticks": tree_ticks,
        "link": {
            "ticks_per_byte": link.ticks_per_byte,
            "stamp": "end" if link.stamps_end else "start",
        },
        "axiom": {
            "packets": survey.packets,
            "bytes": int(whole.bytes),
            "gap_after": float(max(unused_ticks, whole.idle / survey.packets)),
            "burstiness": float(whole.burstiness),
            "tilt": float(whole.tilt),
        },
        "rules": _rules(survey, symbols, tolerance, shuffle, rng),
        "patterns": _patterns(survey, round(symbols * _PATTERN_SYMBOLS), rng),
    }


def _traits(stretches: Records) -> Floats:
    """One row for each stretch, in the order that the alphabet numbers them."""
    means = [stretches.bytes / stretches.packets, stretches.idle / stretches.packets]
    return np.column_stack([stretches.packets, *means, stretches.burstiness, abs(stretches.tilt)])


def _log_size(stretches: Records, survey: Survey) -> Floats:
    """The offset keeps differences among small packets from counting as much as those of large."""
    return np.asarray(np.log(stretches.bytes / stretches.packets / survey.mean_size + 0.3))


def _log_pace(stretches: Records, survey: Survey, floor: float) -> Floats:
    """Idle times below `floor` of the trace's mean gap are much alike."""
    mean_gap = survey.ticks / survey.packets
    return np.asarray(np.log(stretches.idle / stretches.packets / mean_gap + floor))


def _rules(
    survey: Survey, symbols: int, tolerance: float, shuffle: float, rng: "np.random.Generator"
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
        _traits(wholes),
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
    harmless = np.where(parts.packets > survey.packets * _OUTLINE_SHARE, shuffle, shuffle**2)
    return {
        "alphabet": alphabet,
        "long_packets": max(round(survey.packets * _LONG_SHARE), _LONE_PACKETS),
        "gap": _rounded(survey.gaps[kept]),
        "packets": _rounded(parts.packets),
        "bytes": _rounded(parts.bytes),
        "idle": _rounded(parts.idle),
        "burstiness": parts.burstiness.ravel().tolist(),
        "tilt": _rounded(np.where(mirrored, -parts.tilt, parts.tilt)),
        "tied": _rounded(parts.coupling > harmless),
    }


def _patterns(survey: Survey, symbols: int, rng: "np.random.Generator") -> dict[str, Any]:
    terminals, weights = survey.terminals.stretch, survey.terminal_weights
    positions = np.zeros((len(weights), 3))
    positions[:, 1] = 3 * _log_size(terminals, survey)
    positions[:, 2] = 0.7 * _log_pace(terminals, survey, 0.002)
    sample = Sample(
        _traits(terminals),
        positions,
        weights,
        weights * survey.mass(terminals.packets, terminals.bytes),
        np.full(len(weights), _LONE_TOLERANCES * _PATTERN_TOLERANCE),
    )
    by_length = [np.flatnonzero(terminals.packets == n + 1) for n in range(PATTERN_PACKETS)]
    alphabet, kept = build_alphabet(sample, by_length, symbols, _PATTERN_TOLERANCE, rng)
    patterns = survey.terminals[kept]
    inside = np.arange(PATTERN_PACKETS) < patterns.stretch.packets[:, None]
    return {
        "alphabet": alphabet,
        "sizes": patterns.sizes[inside].tolist(),
        "gaps": (np.diff(patterns.times_ns)[inside[:, 1:]] // survey.tick_ns).tolist(),
    }


def _rounded(values: np.ndarray[Any, Any]) -> list[int]:
    return list(np.rint(values).astype(np.int64).ravel().tolist())
