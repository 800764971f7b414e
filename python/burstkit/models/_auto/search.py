"""`fit(data, "auto")`: try the models that suit the data, and keep the best.

The work is planned from the size of the data and never from a clock, so the choice is the same on
every run. Scoring has seeds of its own, and the figures reported come from yet others.
"""

import inspect
import logging
from dataclasses import dataclass
from typing import Any

from burstkit import _progress
from burstkit._errors import BurstkitError, held_warnings, warn
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.models._auto.judge import Judge, Score
from burstkit.models._base.model import Model
from burstkit.models._base.traits import Data, Options
from burstkit.models._fitting.doubts import note_limits
from burstkit.models._fitting.input import sized
from burstkit.models._fitting.passing import Passing

_CHOOSING_SEED = 2**63
_REPORTING_SEED = 2**63 + 2**32

_GOOD_BUFFER_ERROR = 1.25
_GOOD_SCALING_ERROR = 1.0

_PACKETS_PER_SCORE = 3_000_000
_FEWEST_RUNS = 2
_MOST_RUNS = 21
_MOST_STEADY_RUNS = 7
_LONG_TRACE = 300_000  # packets; past this, a good model is compared only with the quick ones
_CONTENDER_MARGIN = 0.15  # in penalty: a model this near the best after a few runs gets the rest


@dataclass(frozen=True, eq=False)
class Trial:
    model: Model
    options: dict[str, Any]
    score: Score
    runs: int
    cautions: list[str]  # the warnings of its fit


class Search:
    """The models tried so far on one set of data."""

    def __init__(self, data: Data, options: Options, most_runs: int, threads: int) -> None:
        self.data, self._options = data, options
        self.judge = Judge(data, options.get("packet_size"), threads)
        self.runs = min(max(_PACKETS_PER_SCORE // self.judge.run_size, _FEWEST_RUNS), most_runs)
        self.trials: list[Trial] = []
        self.skipped: dict[str, str] = {}

    @property
    def best(self) -> Trial:
        return min(self.trials, key=_rank)

    @property
    def is_settled(self) -> bool:
        """Whether some model fits well."""
        return bool(self.trials) and _is_good(self.best.score)

    def attempt(self, family: type[Model]) -> None:
        """Try one model, or note why not."""
        name, traits = family.name, family._traits
        long = isinstance(self.data, Trace) and len(self.data) > _LONG_TRACE
        try:
            if self.judge.counts_only and not traits.counts_directly:
                self.skipped[name] = "it makes every packet, and the series has too many"
            elif (self.judge.very_long or (long and not traits.quick)) and self.is_settled:
                self.skipped[name] = "the trace is long, and another model already fits it well"
            elif traits.search:
                traits.search(self, family)
            else:
                for options in [{}, *traits.variants]:
                    self.fit(family, options)
        except BurstkitError as error:
            self.skipped[name] = str(error)

    def fit(self, family: type[Model], own_options: Options) -> Trial:
        """Fit with these options and any shared ones, score the model, and add it to the trials."""
        known = inspect.signature(family._fit).parameters
        options = {key: value for key, value in self._options.items() if key in known}
        options.update(own_options)
        with held_warnings() as cautions:
            model = family._fit(self.data, **options)

        runs = max(self.runs // 4, 1) if self.trials and not family._traits.steady else self.runs
        score = self.score(model, runs)
        if runs < self.runs and score.penalty < self.best.score.penalty + _CONTENDER_MARGIN:
            runs, score = self.runs, self.score(model, self.runs)
        self.trials.append(Trial(model, options, score, runs, cautions))
        return self.trials[-1]

    def score(self, model: Model, runs: int) -> Score:
        return self.judge.score(model, range(_CHOOSING_SEED, _CHOOSING_SEED + runs))


def choose(
    data: Data,
    families: list[type[Model]],
    options: Options,
    unsuited: dict[str, str],
    threads: int,
) -> Model:
    """The best of `families`. Each gets those of `options` that it has."""
    if isinstance(data, Trace):
        data = sized(data, options.get("packet_size"))
    steady = any(family._traits.steady for family in families)
    with _progress.task("Choosing a model", len(families) + 1) as advance, _progress.shown_by(None):
        search = Search(data, options, _MOST_STEADY_RUNS if steady else _MOST_RUNS, threads)
        for group in _in_turn(families, data):
            settled = search.is_settled and search.best.model.name
            for family in sorted(group, key=lambda family: not family._traits.quick):
                if not settled:
                    search.attempt(family)
                elif not family._traits.called_for:
                    search.skipped[family.name] = f"{settled} suits the data, and fits it well"
                advance(1)
        if not search.trials:
            name, reason = next(iter(search.skipped.items()))
            raise BurstkitError(f"no model could be fitted; {name} says: {reason}")
        best = search.best
        score = best.score  # the seeds of a lone trial chose nothing
        if len(search.trials) > 1:
            seeds = range(_REPORTING_SEED, _REPORTING_SEED + search.runs)
            score = search.judge.score(best.model, seeds)
        advance(1)
    return _announced(best, score, data, search.trials, unsuited | search.skipped)


def fit_once(
    data: Passing, family: type[Model], options: Options, skipped: dict[str, str], threads: int
) -> Model:
    """As `choose`, for packets that allow one fit. All that is left to score it on is a series."""
    with held_warnings() as cautions:
        model = family._fit(data, **options)
    judge = Judge(data.series, None, threads)
    judge.counts_only = False  # making the packets takes a fraction of the time of reading them
    with _progress.task("Scoring the model", 1), _progress.shown_by(None):
        score = judge.score(model, range(_REPORTING_SEED, _REPORTING_SEED + _FEWEST_RUNS))
    trial = Trial(model, dict(options), score, _FEWEST_RUNS, cautions)
    _announced(trial, score, data.series, [trial], skipped)
    interval = format_duration(data.series.interval)
    model.fit_info["auto"]["summary"] += f", scored on intervals of {interval}"
    return model


def _announced(
    best: Trial, score: Score, data: Data, trials: list[Trial], skipped: dict[str, str]
) -> Model:
    limits = note_limits(best.model, data)
    record = _record(best, score, bool(limits), trials, skipped)
    best.model.fit_info["auto"] = record
    best.model.last_seed = None
    logging.getLogger("burstkit.auto").info("auto %s", record["summary"])
    for caution in best.cautions:
        warn(caution)
    for limit in limits:
        warn(f"the fit may describe this data and not the traffic: {limit}")
    if not _is_good(score):
        warn(
            f"no model fits this data well: the best is {best.model.name}, with a buffer error of "
            f"{score.buffer_error:.2f} (good is up to {_GOOD_BUFFER_ERROR}) and a scaling error "
            f"of {score.scaling_error:.2f} (good is up to {_GOOD_SCALING_ERROR})"
        )
    return best.model


def _in_turn(families: list[type[Model]], data: Data) -> list[list[type[Model]]]:
    """The specialists that the data calls for, then the general models, then the other ones."""
    turns: list[list[type[Model]]] = [[], [], []]
    for family in families:
        called_for = family._traits.called_for
        turns[1 if called_for is None else 0 if called_for(data) else 2].append(family)
    return turns


def _rank(trial: Trial) -> float:
    return trial.score.penalty - trial.model._traits.allowance


def _is_good(score: Score) -> bool:
    return score.buffer_error <= _GOOD_BUFFER_ERROR and score.scaling_error <= _GOOD_SCALING_ERROR


def _record(
    best: Trial, score: Score, limited: bool, trials: list[Trial], skipped: dict[str, str]
) -> dict[str, Any]:
    def entry(trial: Trial, score: Score) -> dict[str, Any]:
        return {
            "model": trial.model.name,
            "options": trial.options,
            "buffer_error": round(score.buffer_error, 3),
            "scaling_error": round(score.scaling_error, 3),
            "runs": trial.runs,
        }

    ranked = sorted(trials, key=_rank)
    verdict = "a close fit to data that has limits" if limited else "a good fit"
    summary = (
        f"chose {best.model.name}, {verdict if _is_good(score) else 'a poor fit'}: "
        f"buffer error {score.buffer_error:.2f}, scaling error {score.scaling_error:.2f}"
    )
    return {
        "summary": summary,
        **entry(best, score),
        "good": _is_good(score) and not limited,
        "candidates": [entry(trial, trial.score) for trial in ranked],
        "skipped": skipped,
    }
