"""Fits a number; ``models/columns/numbers.hpp`` explains scores and levels."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import warn
from burstkit._trace import Trace
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.context import as_feature, stretches
from burstkit.models._columns.draft import Draft, Part
from burstkit.queue._buffer_error import LOSSES, UTILIZATIONS, table_on_grid

_SCORE_LIMIT = 4.5
_MOST_QUANTILES = 2**14
_LEAST_STEPS, _MOST_STEPS = 128, 2048  # quantiles of one leaf
_MOST_LEAVES = 64
_MOST_LEVELS = 1024
_BYTES_PER_QUANTILE = 30
_MOST_PERSISTENCE = 0.999
_LEAST_DRAWS = 1000  # as good as independent, in a run as long as the trace
_CORRECTIONS = 4
# The largest values, this share of them, may be made so many times rarer where traffic is busiest.
_TAIL, _TILTS = 0.05, (1, 2, 1 / 2, 4, 1 / 4)
_QUEUED = range(1000, 100_000)  # the lengths of trace for which a queue chooses among those
_GRID_POINTS, _GOOD_ERROR, _POOR_ROWS_ERROR, _POOR_ERROR = 32, 1.04, 1.25, 2
_LARGEST_WHOLE = 2.0**63 - 1024


def fit_number(draft: Draft, name: str, values: NDArray[Any]) -> None:
    """Add a number to the draft."""
    is_whole = bool((values == np.rint(values)).all()) and abs(values).max() <= _LARGEST_WHOLE
    part, rows, error = _fit_quantiles(draft, values, evened=True)
    if error > _POOR_ERROR:
        warn(
            f"the model does not keep the bursts of the column {name!r}: as the work of a queue it "
            f"has a buffer error of {error:.2f}. Look for a trend in it, such as in the durations "
            "of connections that were open when a capture began"
        )
    description = {"name": name, "type": "whole" if is_whole else "real"}
    draft.add("numbers", part | {"values": values[rows].tolist()}, description)


def fit_part(draft: Draft, names: tuple[str, str], values: Integers, rests: Integers) -> None:
    """Add two numbers that make up the size. The smaller is kept, so its common values are too."""
    # A share must stay with the sizes that it was seen with, so the ranks are not evened out.
    part, rows, _ = _fit_quantiles(draft, values / np.maximum(values + rests, 1), evened=False)
    smaller = np.where(values <= rests, values, -1 - rests)[rows]
    part |= {"values": smaller.tolist(), "rest": draft.next_place + 1}
    draft.add("numbers", part, *({"name": name, "type": "whole"} for name in names))


def _fit_quantiles(
    draft: Draft, values: NDArray[Any], evened: bool
) -> tuple[Part, Integers, float]:
    """All of a number's parameters but its values; the row that gives each; its buffer error."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    tied_ranks = rankdata(values)
    room = min(max(draft.column_bytes // _BYTES_PER_QUANTILE, _LEAST_STEPS), _MOST_QUANTILES)
    # Ranks carry the correlations, and the values themselves the work.
    targets = [tied_ranks, values / (abs(values.astype(np.float64)).max() or 1)]
    tree = draft.context.tree_for_numbers(targets, min(room // _LEAST_STEPS, _MOST_LEAVES))
    tree, busy = draft.context.split_by_pace(tree)
    steps = min(room // tree.size, _MOST_STEPS)

    rising = np.lexsort((np.random.default_rng(0).random(len(values)), values))
    ranks = np.argsort(rising)
    order, counts = np.lexsort((ranks, tree.leaves)), np.bincount(tree.leaves)
    firsts = np.cumsum(counts) - counts
    scores = ndtri((np.argsort(order) - firsts[tree.leaves] + 0.5) / counts[tree.leaves])
    part = {"column": draft.next_place, "tree": tree.parameters, **_score_model(scores, room)}

    # In the trials each quantile stands for itself, so that its rank and its leaf can be told.
    masses = _step_masses(part, steps)
    middles = np.minimum(np.cumsum(masses) - masses / 2, 1 - 1e-12)
    rows = order[firsts[:, None] + (counts[:, None] * middles).astype(np.int64)].ravel()
    trial = part | {"values": list(range(len(rows))), "ranks": [0] * len(rows)}
    times_ns, drawn = _correct_persistence(draft, trial, tied_ranks[rows], tied_ranks)
    errors = [1.0]
    if evened:
        shares = np.bincount(drawn // steps, minlength=tree.size) / len(drawn)
        chances = np.outer(shares, masses).ravel()
        tails, tilts = 1 - (ranks[rows] + 0.5) / len(values), np.repeat(busy, steps)
        tilts *= np.maximum(1 - tails / _TAIL, 0)
        options = [rising[_evened_out(-tails * k**tilts, chances, len(values))] for k in _TILTS]
        errors = _buffer_errors(draft, values, times_ns, (values[each][drawn] for each in options))
        rows = options[np.argmin(errors)]
    codes = (256 * (tied_ranks - 1) / len(values)).astype(np.int64)
    draft.context.add(codes)
    part |= {"persistence": trial["persistence"], "ranks": as_feature(codes[rows]).tolist()}
    return part, rows, min(errors)


def _buffer_errors(
    draft: Draft, values: NDArray[Any], times_ns: Integers, options: Iterable[NDArray[Any]]
) -> list[float]:
    """Of the options up to the first good one, if the number is a row's work; 1 if not measured.

    In a short trace that depends on whether its few largest values happen to fall in its bursts.
    """
    if draft.length not in _QUEUED or values.min() < 0 or not values.any():
        return [1.0]
    largest = values.max()
    most_work = min(1000 / np.mean(values / largest), 2**31)

    def errors(real: NDArray[Any], options: Iterable[NDArray[Any]]) -> Iterator[float]:
        table = table_on_grid(work(draft.times_ns, real), UTILIZATIONS, LOSSES, 1, _GRID_POINTS)
        for drawn in options:
            runs = (each.reshape(-1, draft.length) for each in (times_ns, drawn))
            yield (error := table.error(map(table.needed_by, map(work, *runs))))
            if error < _GOOD_ERROR:
                return

    def work(times_ns: Integers, values: NDArray[Any]) -> Trace:
        return Trace.from_ns(times_ns - times_ns[0], np.rint(values / largest * most_work))

    # A base that does not keep the bursts of the rows is no fault of the number.
    (of_rows,) = errors(np.full(draft.length, largest), [np.full(len(times_ns), largest)])
    return list(errors(values, options)) if of_rows < _POOR_ROWS_ERROR else [1.0]


def _evened_out(ranks: Floats, chances: Floats, count: int) -> Integers:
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


def _correct_persistence(
    draft: Draft, trial: Part, ranks: Floats, real_ranks: Floats
) -> tuple[Integers, Integers]:
    """Match the rank correlation of neighbours, which ties and contexts bend. Returns the
    times and the values of a run."""
    from scipy.stats import rankdata

    wanted, slope, last = lag_correlation(real_ranks), 1.0, None
    # Past this the noise would wander for so long that a run's values were not the trace's.
    most = max(
        1 - 2 * _LEAST_DRAWS / (draft.length + _LEAST_DRAWS), (1 + 2 * trial["persistence"]) / 3
    )
    for remaining in reversed(range(_CORRECTIONS)):
        times_ns, drawn = draft.trial("numbers", trial, {"type": "whole"})
        now = (trial["persistence"], lag_correlation(rankdata(ranks[drawn])))
        if abs(wanted - now[1]) < 0.005 or not remaining:
            break
        if last is not None and now[0] != last[0]:
            slope = max((now[1] - last[1]) / (now[0] - last[0]), 0.1)
        moved = np.clip(
            now[0] + (wanted - now[1]) / slope, -_MOST_PERSISTENCE, min(most, _MOST_PERSISTENCE)
        )
        trial["persistence"], last = round(float(moved), 4), now
    return times_ns, drawn


def lag_correlation(values: Floats) -> float:
    """Of each value with the one before; 0 if they are all alike."""
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))
