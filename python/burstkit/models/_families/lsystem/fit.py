"""Inference of an L-System's alphabet, ranges and rules (the paper's section 4)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError, warn
from burstkit.analysis import logscale_diagram
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._base.crown import CROWN_LEVELS, nearest_length, tree_depth
from burstkit.models._families.lsystem.grammar import Grammar, checked_ranges, grammar_parameters
from burstkit.models._fitting.input import Binned

Ranges = str | Sequence[int]

_STEPS_BELOW_AXIOM = 8  # the fewest that leave the coarse scales room to split unevenly
_FEW_SPLITS = 32
_LEAST_BURST = 8  # packets; random rounding serves sparse traffic with smaller bursts
_POOR_POOLING = 4
_POOLING_TOLERANCE = 0.4  # in log2 of the energy


def _tree_length(intervals: int, ranges: Ranges) -> int:
    """The intervals in a tree: near the data's, unless the ranges end sooner."""
    length = nearest_length(intervals)
    if isinstance(ranges, str):
        return length
    last = checked_ranges(ranges)[-1]
    if last > tree_depth(length):
        raise BurstkitError(
            f"the data has scales up to {tree_depth(length)}, so no range ends at {last}"
        )
    return min(length, 1 << last)


def _sibling_means(values: NDArray[Any], length: int) -> Iterator[Floats]:
    """The children's means, as rows of left and right, for the parents at scales 1, 2, ...

    The scales are those of a tree of `length` intervals: powers of two up to the foot of its crown,
    and above that the length halved again and again. Where the data does not end on a parent's
    edge, one more parent ends with the data, so that every scale sees all of it.
    """
    totals = np.concatenate(([0], np.cumsum(values))).astype(np.float64)
    depth = tree_depth(length)
    for scale in range(1, depth + 1):
        in_crown = scale > max(depth - CROWN_LEVELS, 0) + 1
        width = min(length / 2 ** (depth - scale) if in_crown else 2**scale, len(values))
        starts = width * np.arange(len(values) // width)
        if len(values) % width > width / 16:
            starts = np.append(starts, len(values) - width)
        edges = (starts + width / 2 * np.arange(3)[:, None]).astype(np.int64)
        yield np.diff(totals[edges], axis=0) / np.diff(edges, axis=0)


def _mirrored(children: Floats) -> Floats:
    return np.hstack([children, children[::-1]])


def _linear_ranges(values: NDArray[Any], depth: int) -> list[int]:
    """The last scale of each. The diagram stops short of the root, for want of coefficients."""
    try:
        return [min(last, depth) for _, last in logscale_diagram(values).linear_ranges()]
    except BurstkitError:  # too short or too flat for a diagram
        return []


def _energy(children: Floats) -> float:
    return float(np.mean((children[0] - children[1]) ** 2)) if children.size else 0.0


def _refined(ends: list[int], splits: list[Floats]) -> list[int]:
    """Cut the ranges further, wherever one set of rules cannot serve two scales.

    Pooled rules move as many alphabet steps at every scale, which draws a line of slope one in the
    logscale diagram whatever the range's own slope. The finest scale has most of the samples, so
    the error grows toward the top of the range, and it is there that large queues build.
    """
    energies = [_energy(children) for children in splits]
    refined, first = [], 1
    for scale in range(1, ends[-1]):
        low, high = sorted([energies[first - 1], energies[scale]])
        if scale in ends or high > low * 2**_POOLING_TOLERANCE:
            refined.append(scale)
            first = scale + 1
    return [*refined, ends[-1]]


def _warn_of_pooling(ends: list[int], splits: list[Floats]) -> None:
    """Say so if a range's rules make its coarsest scale far burstier than it is in the data."""
    for first, last in zip([0, *ends], ends, strict=False):
        pooled, own = _energy(np.hstack(splits[first:last])), _energy(splits[last - 1])
        if pooled > _POOR_POOLING * own > 0:
            warn(
                f"scales {first + 1} to {last} share one set of rules, which gives the coarsest "
                f"{pooled / own:.0f} times the data's variance and so overstates large queues; "
                'the ranges "auto" avoid that'
            )


def _find_ranges(ranges: Ranges, values: NDArray[Any], splits: list[Floats]) -> list[int]:
    """The coarsest scale of each range."""
    depth = len(splits)
    if not isinstance(ranges, str):
        return checked_ranges(ranges)
    if _checks.choice("ranges", ranges, ("auto", "diagram", "each")) == "each":
        return list(range(1, depth + 1))
    ends = _linear_ranges(values, depth)
    if ranges == "auto":
        return _refined(sorted({*ends[:-1], depth}), splits)
    # Scales that the diagram does not reach are on no line, so they share no rules.
    ends = sorted({*ends, *range(max(ends, default=0) + 1, depth + 1)})
    _warn_of_pooling(ends, splits)
    return ends


def _count_rules(splits: list[Floats], symbols: int, ends: list[int]) -> list[Integers]:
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


def _rate_step(counts: Integers, max_symbols: int) -> float:
    """One packet an interval; a fraction of one for sparse traffic; more if the cap demands it."""
    spread = int(np.ptp(counts))
    if spread >= max_symbols:
        return math.ceil(spread / (max_symbols - 1))
    return 1 / min(
        math.ceil(_STEPS_BELOW_AXIOM / float(counts.mean())), (max_symbols - 1) // max(spread, 1)
    )


def fit_arrivals(binned: Binned, max_symbols: int, ranges: Ranges) -> Grammar:
    """The L-System of packets per second."""
    counts = binned.counts
    low, step = int(counts.min()), _rate_step(counts, max_symbols)
    symbols = math.ceil((int(counts.max()) - low) / step - 1e-9) + 1
    if step > binned.mean_count - low and counts.max() - low >= _LEAST_BURST:
        warn(
            f"the busiest interval holds {counts.max():,} packets and the mean is "
            f"{binned.mean_count:.3g}, a wider range than {max_symbols:,} symbols resolve: the "
            "rate is right but the bursts are not; use a longer interval or the mwm model"
        )
    length = _tree_length(len(counts), ranges)
    splits = [(children - low) / step for children in _sibling_means(counts, length)]
    # Which side a handful of splits leans to is chance. Kept, it would make every tree heavy at the
    # same end, and a run that stops inside a tree would have the wrong rate.
    splits = [_mirrored(each) if each.shape[1] <= _FEW_SPLITS else each for each in splits]
    ends = _find_ranges(ranges, counts, splits)
    weights = _count_rules(splits, symbols, ends)
    first, step = low / binned.interval, step / binned.interval
    stored = grammar_parameters(first, step, binned.packet_rate, ends, weights)
    return Grammar._restore({**stored, "length": length})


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

    length, splits = _tree_length(len(binned.counts), ranges), []
    means = (_sibling_means(column, length) for column in (binned.counts, binned.bytes))
    for packets, sums in zip(*means, strict=True):
        both = (packets > 0).all(axis=0)
        steps = np.clip((sums[:, both] / packets[:, both] - first) / step, 0, symbols - 1)
        # Were both trees to lean to the same side, big packets would meet busy intervals and the
        # bit rate would come out too high.
        splits.append(_mirrored(steps))
    # For the diagram, an empty interval keeps the size of the last one that had packets.
    ends = _find_ranges(ranges, sizes[np.maximum(np.cumsum(busy) - 1, 0)], splits)
    weights = _count_rules(splits, symbols, ends)
    return Grammar._restore(
        {**grammar_parameters(first, step, mean, ends, weights), "length": length}
    )
