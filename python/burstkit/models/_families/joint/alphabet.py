"""Groups similar stretches into symbols, by k-d trees over their traits."""

import heapq
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burstkit.models._base.arrays import Floats, Integers

_MAX_DEPTH = 48
_CHOICES_KEPT = 4  # for each symbol
_FEWEST_MEMBERS = 3


@dataclass(frozen=True)
class Sample:
    """Stretches to be grouped, one to a row."""

    traits: Floats
    positions: Floats  # the traits, on scales where equal distances matter equally
    weights: Floats  # how many stretches each stands for
    importance: Floats  # what it costs to misplace it by a unit of distance
    may_stand_alone: Floats  # the distance from the others at which it needs no company


@dataclass
class _Cell:
    members: Integers
    depth: int = 0
    trait: int = -1
    threshold: float = 0.0
    branches: list["_Cell"] = field(default_factory=list)


def build_alphabet(
    sample: Sample,
    groups: list[Integers],
    symbols: int,
    tolerance: float,
    rng: "np.random.Generator",
) -> tuple[dict[str, Any], Integers]:
    """One tree for each group of rows, as a model file holds them, and the rows kept as choices.

    The cell whose spread costs most is cut first, until there are `symbols` cells or each is
    within `tolerance`.
    """
    roots = [_Cell(members) for members in groups]
    waiting: list[tuple[float, int, int, _Cell]] = []

    def offer(cell: _Cell) -> None:
        variances = _variances(sample.positions[cell.members])
        spread = float(variances.sum()) ** 0.5
        if spread > tolerance + 1e-9 and cell.depth < _MAX_DEPTH:
            cost = spread * sample.importance[cell.members].sum()
            heapq.heappush(waiting, (-cost, int(cell.members[0]), int(variances.argmax()), cell))

    for root in roots:
        offer(root)
    cells = len(roots)
    while waiting and cells < symbols:
        *_, trait, cell = heapq.heappop(waiting)
        _cut(cell, trait, sample)
        cells += bool(cell.branches)
        for branch in cell.branches:
            offer(branch)

    # Choices that the cap on symbols leaves over go to the symbols that are used most.
    spare = _CHOICES_KEPT * (symbols - cells) / sample.importance.sum()
    traits, values, choices = [], [], []
    stack = roots[::-1]
    while stack:
        cell = stack.pop()
        stack += cell.branches[::-1]
        if not cell.branches:
            count = _CHOICES_KEPT + int(spare * sample.importance[cell.members].sum())
            choices.append(_representatives(cell.members, count, sample, rng))
        traits.append(cell.trait)
        values.append(cell.threshold if cell.branches else len(choices[-1]))
    return {"traits": traits, "values": values}, np.concatenate(choices)


def _variances(positions: Floats) -> Floats:
    # ndarray.var spends most of its time on set-up for the few rows that a cell has.
    centred = positions - positions.sum(axis=0) / len(positions)
    return np.asarray(np.einsum("ij,ij->j", centred, centred) / len(positions))


def _cut(cell: _Cell, trait: int, sample: Sample) -> None:
    """Give the cell the two branches that leave the least variance in one trait, if any may be."""
    members = cell.members[sample.positions[cell.members, trait].argsort(kind="stable")]
    line = sample.positions[members, trait]
    count = len(line)
    below = np.arange(1, count)
    pairs = below * below[::-1]
    distances = (line.sum() / count - line[:-1]).cumsum() * count / pairs  # between the two means
    allowed = distances > sample.may_stand_alone[members].min()
    allowed[_FEWEST_MEMBERS - 1 : max(count - _FEWEST_MEMBERS, 0)] = True
    gains = distances**2 * pairs * (allowed & (line[1:] > line[:-1] + 1e-4))
    cut = int(gains.argmax()) + 1
    if gains[cut - 1] > 0:
        low, high = sample.traits[members[cut - 1 : cut + 1], trait]
        cell.trait, cell.threshold = trait, float(f"{(low + high) / 2:.6g}")
        cell.branches = [_Cell(part, cell.depth + 1) for part in (members[:cut], members[cut:])]


def _representatives(
    members: Integers, count: int, sample: Sample, rng: "np.random.Generator"
) -> Integers:
    """A systematic sample along the widest trait, which keeps the cell's mean well."""
    if len(members) <= count:
        return members
    positions = sample.positions[members]
    members = members[positions[:, _variances(positions).argmax()].argsort(kind="stable")]
    reach = sample.weights[members].cumsum()
    marks = (np.arange(count) + rng.random()) / count * reach[-1]
    return np.asarray(members[reach[:-1].searchsorted(marks)])
