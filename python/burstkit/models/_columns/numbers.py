"""Fits a number; ``models/columns/numbers.hpp`` explains scores and levels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.context import stretches
from burstkit.models._columns.draft import Draft, Part

_SCORE_LIMIT = 4.5
_MOST_QUANTILES = 2**14
_LEAST_STEPS, _MOST_STEPS = 128, 2048  # quantiles of one leaf
_MOST_LEAVES = 64
_MOST_LEVELS = 1024
_BYTES_PER_QUANTILE = 32
_MOST_PERSISTENCE = 0.999
_LEAST_DRAWS = 1000  # as good as independent, in a run as long as the trace
_CORRECTIONS = 4
_LARGEST_WHOLE = 2.0**63 - 1024


def fit_number(draft: Draft, name: str, values: NDArray[Any], sizes: Floats | None = None) -> None:
    """Add a number to the draft: as a share of the size, if the sizes are given."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    is_whole = bool((values == np.rint(values)).all()) and abs(values).max() <= _LARGEST_WHOLE
    description = {"name": name, "type": "whole" if is_whole else "real"}
    values = values if sizes is None else values / np.maximum(sizes, 1)
    ordered, tied_ranks = np.sort(values), rankdata(values)
    room = min(max(draft.column_bytes // _BYTES_PER_QUANTILE, _LEAST_STEPS), _MOST_QUANTILES)
    # Ranks carry the correlations, and the values themselves the work.
    targets = [tied_ranks, values / (abs(values.astype(np.float64)).max() or 1)]
    tree = draft.context.tree_for_numbers(targets, min(room // _LEAST_STEPS, _MOST_LEAVES))
    steps = min(room // tree.size, _MOST_STEPS)

    ranks = np.argsort(np.lexsort((np.random.default_rng(0).random(len(values)), values)))
    order, counts = np.lexsort((ranks, tree.leaves)), np.bincount(tree.leaves)
    firsts = np.cumsum(counts) - counts
    scores = ndtri((np.argsort(order) - firsts[tree.leaves] + 0.5) / counts[tree.leaves])
    part = {"column": draft.next_place, "tree": tree.parameters, **_score_model(scores, room)}

    # In the trials each quantile stands for itself, so that its rank and its leaf can be told.
    masses = _step_masses(part, steps)
    middles = np.minimum(np.cumsum(masses) - masses / 2, 1 - 1e-12)
    seen = ranks[order[firsts[:, None] + (counts[:, None] * middles).astype(np.int64)]].ravel()
    numbers = list(range(len(seen)))
    trial = part | {"unit": "one", "values": numbers, "quantiles": numbers}
    drawn = _correct_persistence(draft, trial, tied_ranks[np.argsort(ranks)][seen], tied_ranks)

    if sizes is None:  # a share must stay with the sizes that it was seen with
        shares = np.bincount(drawn // steps, minlength=tree.size) / len(drawn)
        seen = _evened_out(seen, np.outer(shares, masses).ravel(), len(values))
    distinct, quantiles = np.unique(ordered[seen], return_inverse=True)
    part |= {
        "persistence": trial["persistence"],
        "unit": "one" if sizes is None else "size",
        "values": distinct.tolist(),
        "quantiles": quantiles.tolist(),
    }
    draft.add("numbers", part, description)
    draft.context.add(np.minimum(np.searchsorted(distinct, values), len(distinct) - 1))


def _evened_out(ranks: Integers, chances: Floats, count: int) -> Integers:
    """Ranks in the same order that, drawn with these chances, are uniform. So the values are the
    real ones, whatever the leaves' shares of the synthetic rows."""
    rising = np.argsort(ranks, kind="stable")
    below = (np.cumsum(chances[rising]) - chances[rising] / 2)[np.argsort(rising)]
    return np.minimum((below * count).astype(np.int64), count - 1)


def _score_model(scores: Floats, room: int) -> Part:
    """Levels and noise. The levels are the means of stretches, less what noise explains."""
    places = stretches(len(scores), min(_MOST_LEVELS, room // 4))
    means = np.bincount(places, scores) / np.bincount(places)
    rest, length = scores - means[places], len(scores) / len(means)
    persistence = np.clip(lag_correlation(rest) + 1 / length, -0.9, _MOST_PERSISTENCE)
    noise = rest.var() / length * min((1 + persistence) / (1 - persistence), length / 4)

    details = []
    while len(means) > 1:
        detail, means, noise = np.diff(means)[::2] / 2, (means[::2] + means[1::2]) / 2, noise / 2
        details.append(detail * np.sqrt(max(1 - noise / max(np.mean(detail**2), 1e-12), 0)))
    levels = np.zeros(1)
    for detail in reversed(details):
        levels = np.column_stack([levels - detail, levels + detail]).ravel()
    return {
        "levels": np.round(levels, 3).tolist(),
        "level_rows": length,
        "persistence": round(float(persistence), 4),
        "deviation": round(float(np.sqrt(max(1 - levels.var(), 1e-4))), 4),
    }


def _step_masses(part: Part, steps: int) -> Floats:
    """The chance that a score falls in each step."""
    from scipy.special import ndtr

    edges = np.linspace(-_SCORE_LIMIT, _SCORE_LIMIT, steps + 1)[1:-1, None]
    below = ndtr((edges - np.array(part["levels"])) / part["deviation"]).mean(axis=1)
    return np.asarray(np.diff(below, prepend=0, append=1))


def _correct_persistence(draft: Draft, trial: Part, ranks: Floats, real_ranks: Floats) -> Integers:
    """Match the rank correlation of neighbours, which ties and contexts bend. Returns a run."""
    from scipy.stats import rankdata

    wanted, slope, last = lag_correlation(real_ranks), 1.0, None
    # Past this the noise would wander for so long that a run's values were not the trace's.
    most = max(
        1 - 2 * _LEAST_DRAWS / (draft.length + _LEAST_DRAWS), (1 + 2 * trial["persistence"]) / 3
    )
    for remaining in reversed(range(_CORRECTIONS)):
        drawn: Integers = draft.trial("numbers", trial, {"type": "whole"})[0]
        now = (trial["persistence"], lag_correlation(rankdata(ranks[drawn])))
        if abs(wanted - now[1]) < 0.005 or not remaining:
            break
        if last is not None and now[0] != last[0]:
            slope = max((now[1] - last[1]) / (now[0] - last[0]), 0.1)
        moved = np.clip(
            now[0] + (wanted - now[1]) / slope, -_MOST_PERSISTENCE, min(most, _MOST_PERSISTENCE)
        )
        trial["persistence"], last = round(float(moved), 4), now
    return drawn


def lag_correlation(values: Floats) -> float:
    """Of each value with the one before; 0 if they are all alike."""
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))
