"""Inference of an L-System's alphabet, ranges and rules (the paper's section 4)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit.models._fit_input import Binned
from burstkit.models._grammar import Grammar, checked_ranges, grammar_parameters

Floats = NDArray[np.float64]
Ranges = str | Sequence[int]

_STEPS_BELOW_AXIOM = 8  # the fewest that leave the coarse scales room to split unevenly


def tree_depth(intervals: int) -> int:
    """The deepest tree whose root the data covers."""
    return intervals.bit_length() - 1


def sibling_sums(values: NDArray[Any]) -> Iterator[tuple[Floats, Floats]]:
    """The left and right children's sums at scales 1, 2, ... up to `tree_depth`.

    Where the data does not end on a parent's edge, one more parent ends with the data, so that no
    part of the trace goes unused at any scale.
    """
    totals = np.concatenate(([0], np.cumsum(values))).astype(np.float64)
    for scale in range(1, tree_depth(len(values)) + 1):
        width = 2**scale
        starts = np.arange(0, len(values) - width + 1, width)
        if len(values) % width > width // 16:
            starts = np.append(starts, len(values) - width)
        middles = totals[starts + width // 2]
        yield middles - totals[starts], totals[starts + width] - middles


def find_ranges(ranges: Ranges, values: NDArray[Any], depth: int) -> list[int]:
    """The coarsest scale of each range: given, one for "each" scale, or from the diagram."""
    from burstkit.analysis import logscale_diagram

    if not isinstance(ranges, str):
        ends = checked_ranges(ranges)
        if ends[-1] > depth:
            raise BurstkitError(
                f"the data has scales up to {depth}; no range can end at {ends[-1]}"
            )
    elif _checks.choice("ranges", ranges, ("auto", "each")) == "each":
        ends = list(range(1, depth))
    else:
        try:
            ends = [last for _, last in logscale_diagram(values).linear_ranges()]
        except BurstkitError:  # too short or too flat for a diagram
            ends = list(range(1, depth))
    return [*(end for end in ends if end < depth), depth]


def _count_rules(
    splits: Iterator[tuple[Floats, Floats]], symbols: int, ranges: list[int]
) -> list[NDArray[np.int64]]:
    """Eqs. 12 to 15, from each scale's children in alphabet steps."""
    cells: list[list[NDArray[np.int64]]] = [[] for _ in ranges]
    for scale, (left, right) in enumerate(splits, start=1):
        parent = np.clip(np.rint((left + right) / 2), 0, symbols - 1).astype(np.int64)
        # Rounding the step from the parent, and not each child by itself, treats both alike.
        reach = np.minimum(parent, symbols - 1 - parent)
        moved = np.clip(_rounded_step(left, right, parent), -reach, reach)
        cells[int(np.searchsorted(ranges, scale))].append(parent * symbols + parent + moved)
    return [
        np.bincount(np.concatenate(found), minlength=symbols**2).reshape(symbols, symbols)
        for found in cells
    ]


def _rounded_step(left: Floats, right: Floats, parent: NDArray[np.int64]) -> NDArray[np.int64]:
    """Half the children's difference, stretched as the parent was by rounding.

    The stretch keeps an idle child exactly idle.
    """
    total = left + right
    share = np.divide(left - right, total, out=np.zeros_like(total), where=total > 0)
    return np.rint(share * parent).astype(np.int64)


def fit_arrivals(binned: Binned, max_symbols: int, ranges: Ranges) -> Grammar:
    """The L-System of packets per second."""
    counts = binned.counts
    low, high = int(counts.min()), int(counts.max())
    # One packet an interval; a fraction of one for sparse traffic; more if the cap demands it.
    parts = math.ceil(_STEPS_BELOW_AXIOM / (counts.mean() - low))
    parts = min(
        parts if counts.mean() < _STEPS_BELOW_AXIOM else 1, (max_symbols - 1) // (high - low)
    )
    step = 1 / parts if parts else float(math.ceil((high - low) / (max_symbols - 1)))
    symbols = math.ceil((high - low) / step - 1e-9) + 1
    splits = (
        tuple((side / 2 ** (scale - 1) - low) / step for side in sides)
        for scale, sides in enumerate(sibling_sums(counts), start=1)
    )
    ends = find_ranges(ranges, counts, tree_depth(len(counts)))
    weights = _count_rules(splits, symbols, ends)
    first, step = low / binned.interval, step / binned.interval
    return Grammar._restore(grammar_parameters(first, step, binned.packet_rate, ends, weights))


def fit_sizes(binned: Binned, symbols: int, ranges: Ranges) -> Grammar | None:
    """The L-System of mean sizes, or None if they never vary.

    A node's size is its bytes over its packets. So the axiom is the true mean size, which the plain
    mean over intervals is not, and an empty interval needs no size.
    """
    if binned.bytes is None:
        return None
    busy = binned.counts > 0
    sizes = binned.bytes[busy] / binned.counts[busy]
    low, mean, high = float(sizes.min()), binned.mean_size, float(sizes.max())
    if min(mean - low, high - mean) < 1e-3 * mean:
        return None
    # The mean is a symbol, and no symbol lies outside the sizes seen.
    below = min(max(round((mean - low) / (high - low) * (symbols - 1)), 1), symbols - 2)
    step = min((mean - low) / below, (high - mean) / (symbols - 1 - below))
    first = max(mean - below * step, 0.0)

    def splits() -> Iterator[tuple[Floats, Floats]]:
        assert binned.bytes is not None
        for packets, sums in zip(
            sibling_sums(binned.counts), sibling_sums(binned.bytes), strict=True
        ):
            both = (packets[0] > 0) & (packets[1] > 0)
            left, right = (
                np.clip((sums[side][both] / packets[side][both] - first) / step, 0, symbols - 1)
                for side in (0, 1)
            )
            # Each split also counts mirrored. Were both trees to lean to the same side, big packets
            # would meet busy intervals and the bit rate would come out too high.
            yield np.concatenate([left, right]), np.concatenate([right, left])

    # For the diagram, an empty interval keeps the size of the last one that had packets.
    filled = sizes[np.maximum(np.cumsum(busy) - 1, 0)]
    ends = find_ranges(ranges, filled, tree_depth(len(busy)))
    weights = _count_rules(splits(), symbols, ends)
    return Grammar._restore(grammar_parameters(first, step, mean, ends, weights))
