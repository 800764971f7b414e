"""Fits a number; ``models/columns/numbers.hpp`` explains scores and levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import warn
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._columns.context import as_feature, stretches
from burstkit.models._columns.draft import Draft, Part
from burstkit.models._columns.work import Work, can_be_judged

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
# The levels may also follow the means of so many stretches, by so many deviations.
_SWELL_LEVELS, _SWELLS = 64, (0.12, 0.25, 0.4, 0.6)
_GOOD_ERROR, _FAIR_ERROR, _POOR_ERROR = 1.04, 1.1, 1.5
_LARGEST_WHOLE = 2.0**63 - 1024


@dataclass(frozen=True)
class _Trial:
    """A number's parameters but for its values, and a run of them."""

    part: Part
    rows: Integers  # the real row that gives each quantile
    chances: Floats  # of each quantile
    times_ns: Integers
    drawn: Integers  # quantiles


class _Quantiles:
    """A number's real rows, sorted within the leaves of its tree."""

    def __init__(self, draft: Draft, values: NDArray[Any], *alike: NDArray[Any]) -> None:
        """The rows of a leaf should also be `alike` in those other values."""
        from scipy.special import ndtri
        from scipy.stats import rankdata

        self._draft, self._values, self._tied_ranks = draft, values, rankdata(values)
        room = min(max(draft.column_bytes // _BYTES_PER_QUANTILE, _LEAST_STEPS), _MOST_QUANTILES)
        # Ranks carry the correlations, and the values themselves the work.
        self._scaled = values / (abs(values.astype(np.float64)).max() or 1)
        targets = [self._tied_ranks, self._scaled, *map(rankdata, alike)]
        tree = draft.context.tree_for_numbers(targets, min(room // _LEAST_STEPS, _MOST_LEAVES))
        tree, self._busy = draft.context.split_by_pace(tree)
        self._steps = min(room // tree.size, _MOST_STEPS)

        self._rising = np.lexsort((np.random.default_rng(0).random(len(values)), values))
        self._ranks = np.argsort(self._rising)
        self._order, self._counts = np.lexsort((self._ranks, tree.leaves)), np.bincount(tree.leaves)
        self._firsts = np.cumsum(self._counts) - self._counts
        in_leaf = np.argsort(self._order) - self._firsts[tree.leaves]
        scores = _score_model(ndtri((in_leaf + 0.5) / self._counts[tree.leaves]), room)
        self._part = {"column": draft.next_place, "tree": tree.parameters, **scores}

    def trial(self, swell: float = 0) -> _Trial:
        """Levels follow ranks, which miss slow change in the largest values. A swell adds it."""
        part, steps = self._part, self._steps
        if swell:
            levels = np.array(part["levels"])
            places = stretches(len(self._values), min(_SWELL_LEVELS, len(levels)))
            means = np.bincount(places, self._scaled) / np.bincount(places)
            swells = swell * (means - means.mean()) / (means.std() or 1)
            part = part | _levels(levels + np.repeat(swells, len(levels) // len(means)))
        masses = _step_masses(part, steps)
        middles = np.minimum(np.cumsum(masses) - masses / 2, 1 - 1e-12)
        in_leaves = (self._counts[:, None] * middles).astype(np.int64)
        rows = self._order[self._firsts[:, None] + in_leaves].ravel()
        # Each quantile stands for itself, so that its rank and its leaf can be told.
        part = part | {"values": list(range(len(rows))), "ranks": [0] * len(rows)}
        run = _correct_persistence(self._draft, part, self._tied_ranks[rows], self._tied_ranks)
        shares = np.bincount(run[1] // steps, minlength=len(self._counts)) / len(run[1])
        return _Trial(part, rows, np.outer(shares, masses).ravel(), *run)

    def evened(self, trial: _Trial, tilt: float = 1) -> Integers:
        """Rows for the quantiles, whose values are as common in the trial as in the trace."""
        tails = 1 - (self._ranks[trial.rows] + 0.5) / len(self._ranks)
        tails *= tilt ** (np.repeat(self._busy, self._steps) * np.maximum(1 - tails / _TAIL, 0))
        return self._rising[_evened_out(-tails, trial.chances, len(self._ranks))]

    def add(self, part: Part, rows: Integers, values: NDArray[Any], *columns: Part) -> None:
        """Keep the number in the draft, with the values of those rows as its quantiles."""
        codes = (256 * (self._tied_ranks - 1) / len(values)).astype(np.int64)
        quantiles = {"values": values[rows].tolist(), "ranks": as_feature(codes[rows]).tolist()}
        self._draft.add("numbers", part | quantiles, *columns)
        self._draft.context.add(codes)


def fit_number(draft: Draft, name: str, values: NDArray[Any]) -> None:
    """Add a number to the draft, in the form that is most like the real one as a queue's work."""
    quantiles = _Quantiles(draft, values)
    plain = quantiles.trial()

    def tilts(work: Work, trial: _Trial) -> Iterator[tuple[float, Part, Integers]]:
        for tilt in _TILTS:
            rows = quantiles.evened(trial, tilt)
            yield (error := work.error(trial.times_ns, values[rows][trial.drawn])), trial.part, rows
            if error < _GOOD_ERROR:
                return

    error, part, rows = 1.0, plain.part, quantiles.evened(plain)
    if can_be_judged(draft.times_ns, values, plain.times_ns):
        work = Work(draft.times_ns, values)
        forms = list(tilts(work, plain))
        for swell in _SWELLS:
            if min(form[0] for form in forms) > _FAIR_ERROR:
                forms += tilts(work, quantiles.trial(swell))
        error, part, rows = min(forms, key=lambda form: form[0])
    if error > _POOR_ERROR:
        warn(
            f"the model does not keep the bursts of the column {name!r}: as the work of a queue it "
            f"has a buffer error of {error:.2f}. Look for a trend in it, such as in the durations "
            "of connections that were open when a capture began"
        )
    is_whole = bool((values == np.rint(values)).all()) and abs(values).max() <= _LARGEST_WHOLE
    quantiles.add(part, rows, values, {"name": name, "type": "whole" if is_whole else "real"})


def fit_part(draft: Draft, names: tuple[str, str], values: Integers, rests: Integers) -> None:
    """Add two numbers that make up the size. The smaller is kept, so its common values are too."""
    # A share must stay with the sizes that it was seen with, so it is not evened out.
    quantiles = _Quantiles(draft, values / np.maximum(values + rests, 1), values, rests)
    trial, smaller = quantiles.trial(), np.where(values <= rests, values, -1 - rests)
    columns = ({"name": name, "type": "whole"} for name in names)
    quantiles.add(trial.part | {"rest": draft.next_place + 1}, trial.rows, smaller, *columns)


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
    return _levels(levels) | {"level_rows": length, "persistence": round(float(persistence), 4)}


def _levels(levels: Floats) -> Part:
    """With as much noise as makes the scores' variance one."""
    deviation = np.sqrt(max(1 - levels.var(), 1e-4))
    return {"levels": np.round(levels, 3).tolist(), "deviation": round(float(deviation), 4)}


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
