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
_FEW_SPLITS = 32
_POOLING_TOLERANCE = 0.25  # in log2 of the energy


def _sibling_means(values: NDArray[Any]) -> Iterator[Floats]:
    """The children's means, as rows of left and right, for the parents at scales 1, 2, ...

    The last scale is the power of two nearest the data's length. Where the data does not end on a
    parent's edge, one more parent ends with the data, so that every scale sees all of it.
    """
    totals = np.concatenate(([0], np.cumsum(values))).astype(np.float64)
    for scale in range(1, round(math.log2(len(values))) + 1):
        half = min(2**scale, len(values)) // 2
        starts = np.arange(0, len(values) - 2 * half + 1, 2 * half)
        if len(values) % (2 * half) > half // 8:
            starts = np.append(starts, len(values) - 2 * half)
        yield np.diff(totals[starts + half * np.arange(3)[:, None]], axis=0) / half


def _mirrored(children: Floats) -> Floats:
    return np.hstack([children, children[::-1]])


def _linear_ranges(values: NDArray[Any], depth: int) -> list[int]:
    from burstkit.analysis import logscale_diagram

    try:
        ends = [last for _, last in logscale_diagram(values).linear_ranges()]
    except BurstkitError:  # too short or too flat for a diagram
        ends = []
    # The diagram stops short of the root, where too few coefficients are left.
    return [*(end for end in ends[:-1] if end < depth), depth]


def _refined(ends: list[int], splits: list[Floats]) -> list[int]:
    """Cut the ranges further, wherever one set of rules cannot serve two scales.

    Pooled rules move as many alphabet steps at every scale, which draws a line of slope one in the
    logscale diagram whatever the range's own slope. The finest scale has most of the samples, so
    the error grows toward the top of the range, and it is there that large queues build.
    """
    energies = [np.mean((left - right) ** 2) if len(left) else 0.0 for left, right in splits]
    refined, first = [], 1
    for scale in range(1, ends[-1]):
        low, high = sorted([energies[first - 1], energies[scale]])
        if scale in ends or high > low * 2**_POOLING_TOLERANCE:
            refined.append(scale)
            first = scale + 1
    return [*refined, ends[-1]]


def _find_ranges(ranges: Ranges, values: NDArray[Any], splits: list[Floats]) -> list[int]:
    """The coarsest scale of each range."""
    depth = len(splits)
    if not isinstance(ranges, str):
        ends = checked_ranges(ranges)
        if ends[-1] > depth:
            raise BurstkitError(
                f"the data has scales up to {depth}, so no range ends at {ends[-1]}"
            )
        return ends
    if _checks.choice("ranges", ranges, ("auto", "diagram", "each")) == "each":
        return list(range(1, depth + 1))
    ends = _linear_ranges(values, depth)
    return ends if ranges == "diagram" else _refined(ends, splits)


def _count_rules(splits: list[Floats], symbols: int, ends: list[int]) -> list[NDArray[np.int64]]:
    """Eqs. 12 to 15, from each scale's children in alphabet steps."""
    counts = []
    for first, last in zip([0, *ends], ends, strict=False):
        left, right = np.hstack(splits[first:last])
        total = left + right
        parent = np.clip(np.rint(total / 2), 0, symbols - 1).astype(np.int64)
        # The rounded parent splits in the children's true proportion. Rounding the left child by
        # itself could leave the closure band, or give packets to a child that was idle.
        lean = np.divide(left - right, total, out=np.zeros_like(total), where=total > 0)
        reach = np.minimum(parent, symbols - 1 - parent)
        child = parent + np.clip(np.rint(lean * parent).astype(np.int64), -reach, reach)
        cells = np.bincount(parent * symbols + child, minlength=symbols**2)
        counts.append(cells.reshape(symbols, symbols))
    return counts


def _rate_step(counts: NDArray[np.int64], max_symbols: int) -> float:
    """One packet an interval; a fraction of one for sparse traffic; more if the cap demands it."""
    spread = int(np.ptp(counts))
    if spread >= max_symbols:
        return math.ceil(spread / (max_symbols - 1))
    return 1 / min(
        math.ceil(_STEPS_BELOW_AXIOM / float(counts.mean())), (max_symbols - 1) // spread
    )


def fit_arrivals(binned: Binned, max_symbols: int, ranges: Ranges) -> Grammar:
    """The L-System of packets per second."""
    counts = binned.counts
    low, step = int(counts.min()), _rate_step(counts, max_symbols)
    symbols = math.ceil((int(counts.max()) - low) / step - 1e-9) + 1
    splits = [(children - low) / step for children in _sibling_means(counts)]
    # Which side a handful of splits leans to is chance. Kept, it would make every tree heavy at the
    # same end, and a run that stops inside a tree would have the wrong rate.
    splits = [_mirrored(each) if each.shape[1] <= _FEW_SPLITS else each for each in splits]
    ends = _find_ranges(ranges, counts, splits)
    weights = _count_rules(splits, symbols, ends)
    first, step = low / binned.interval, step / binned.interval
    return Grammar._restore(grammar_parameters(first, step, binned.packet_rate, ends, weights))


def fit_sizes(binned: Binned, symbols: int, ranges: Ranges) -> Grammar | None:
    """The L-System of mean sizes, or None if they are unknown or never vary.

    A node's size is its bytes over its packets. So the axiom is the true mean size, which the plain
    mean over intervals is not, and an empty interval needs no size.
    """
    if binned.bytes is None:
        return None
    busy = binned.counts > 0
    sizes = binned.bytes[busy] / binned.counts[busy]
    low, mean, high = float(sizes.min()), binned.mean_size, float(sizes.max())
    if min(mean - low, high - mean) <= 1e-3 * mean:
        return None
    # The mean is a symbol, and no symbol lies outside the sizes seen.
    below = min(max(round((mean - low) / (high - low) * (symbols - 1)), 1), symbols - 2)
    step = min((mean - low) / below, (high - mean) / (symbols - 1 - below))
    first = max(mean - below * step, 0.0)

    splits = []
    for packets, sums in zip(*map(_sibling_means, (binned.counts, binned.bytes)), strict=True):
        both = (packets > 0).all(axis=0)
        steps = np.clip((sums[:, both] / packets[:, both] - first) / step, 0, symbols - 1)
        # Were both trees to lean to the same side, big packets would meet busy intervals and the
        # bit rate would come out too high.
        splits.append(_mirrored(steps))
    # For the diagram, an empty interval keeps the size of the last one that had packets.
    ends = _find_ranges(ranges, sizes[np.maximum(np.cumsum(busy) - 1, 0)], splits)
    weights = _count_rules(splits, symbols, ends)
    return Grammar._restore(grammar_parameters(first, step, mean, ends, weights))
