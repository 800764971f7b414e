"""`fit(data, "auto")`: try the models that suit the data, and keep the best.

The work is planned from the size of the data and never from a clock, so the choice is the same on
every run. Scoring has seeds of its own, and the figures reported come from yet others.
"""

import inspect
import logging
import warnings
from dataclasses import dataclass, replace
from typing import Any

from burstkit import _checks, _progress
from burstkit._errors import BurstkitError, BurstkitWarning, warn
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.models._auto.judge import Judge, Score
from burstkit.models._base.model import Model
from burstkit.models._families.joint.model import FEWEST_PACKETS, Joint, has_coarse_clock, sized
from burstkit.models._registry import MODEL_NAMES, fitter

_CHOOSING_SEED = 2**63
_REPORTING_SEED = 2**63 + 2**32

_GOOD_BUFFER_ERROR = 1.25
_GOOD_SCALING_ERROR = 1.0
_CLOSE_ENOUGH = 1.03  # a buffer error that another fit of joint could beat only by luck
_CLOSE_ENOUGH_IF_COSTLY = 1.09

_PACKETS_PER_SCORE = 3_000_000
_FEWEST_RUNS = 2
_MOST_RUNS = 21
_MOST_RUNS_WITH_JOINT = 7  # its runs differ little from one another
_PACKETS_IN_JOINT_FITS = 600_000
_MOST_JOINT_FITS = 3
_LONG_TRACE = 300_000  # packets; past this, a good joint is compared only with the quick models
_QUICK_MODELS = ("lsystem", "poisson")
_OTHER_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "lsystem": [{"ranges": "each", "size_ranges": "each"}],
    "mwm": [{"multipliers": "empirical"}],
}
_CONTENDER_MARGIN = 0.15  # in penalty: a model this near the best after a few runs gets the rest
_POISSON_ALLOWANCE = 0.015

_SMALL_BIAS = 0.015
_GAIN_PER_BIAS = 0.5  # measured on aggregate traffic; the result is scored before it is trusted
_GAIN_LIMIT = 0.1
_SPREAD_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class _Trial:
    model: Model
    options: dict[str, Any]
    score: Score
    runs: int
    cautions: list[str]  # the warnings of its fit


class _Search:
    """The models tried so far on one set of data."""

    def __init__(
        self, data: Trace | Series, options: dict[str, Any], most_runs: int, threads: int
    ) -> None:
        self._data, self._options = data, options
        self.judge = Judge(data, options.get("packet_size"), threads)
        self.runs = min(max(_PACKETS_PER_SCORE // self.judge.run_size, _FEWEST_RUNS), most_runs)
        self.trials: list[_Trial] = []
        self.skipped: dict[str, str] = {}

    @property
    def best(self) -> _Trial:
        return min(self.trials, key=_rank)

    def attempt(self, name: str) -> None:
        """Try one model, or note why not."""
        try:
            if name == "joint":
                self._try_joint()
            elif name == "onoff" and self.judge.counts_only:
                self.skipped[name] = "it makes every packet, and the series has too many"
            elif self._worth_trying(name):
                for options in [{}, *_OTHER_SETTINGS.get(name, [])]:
                    self._try(name, options)
            else:
                self.skipped[name] = "the trace is long, and a quicker model already fits it well"
        except BurstkitError as error:
            self.skipped[name] = str(error)

    def _worth_trying(self, name: str) -> bool:
        long = isinstance(self._data, Trace) and len(self._data) > _LONG_TRACE
        return name in _QUICK_MODELS or not (long and self.trials and _is_good(self.best.score))

    def _try_joint(self) -> None:
        first = self._try("joint", {})
        if isinstance(self._data, Trace) and has_coarse_clock(self._data):
            spread = self._try("joint", {"spread": True})
            # The bursts at each tick are the clock's, so they stay only if the queue needs them.
            if spread.score.penalty < first.score.penalty + _SPREAD_MARGIN:
                self.trials.remove(first)
                first = spread
        self._calibrate(first)
        cheap_fits = _PACKETS_IN_JOINT_FITS // self.judge.run_size
        for seed in range(1, min(max(cheap_fits, 2), _MOST_JOINT_FITS)):
            enough = _CLOSE_ENOUGH if seed < cheap_fits else _CLOSE_ENOUGH_IF_COSTLY
            if self.best.score.buffer_error > enough:
                self._calibrate(self._try("joint", {**first.options, "seed": seed}))

    def _calibrate(self, trial: _Trial) -> None:
        """Try the same fit of joint with a gain that offsets its bias."""
        bias = trial.score.bias
        if abs(bias) > _SMALL_BIAS and isinstance(trial.model, Joint):
            gain = round(1 - min(max(_GAIN_PER_BIAS * bias, -_GAIN_LIMIT), _GAIN_LIMIT), 3)
            model, options = trial.model._with_gain(gain), {**trial.options, "gain": gain}
            score = self._score(model, self.runs)
            self.trials.append(replace(trial, model=model, options=options, score=score))

    def _try(self, name: str, own_options: dict[str, Any]) -> _Trial:
        fit = fitter(name)
        known = inspect.signature(fit).parameters
        options = {key: value for key, value in self._options.items() if key in known} | own_options
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BurstkitWarning)
            model = fit(self._data, **options)
        cautions = [str(each.message) for each in caught if each.category is BurstkitWarning]

        runs = max(self.runs // 4, 1) if self.trials and name != "joint" else self.runs
        score = self._score(model, runs)
        if runs < self.runs and score.penalty < self.best.score.penalty + _CONTENDER_MARGIN:
            runs, score = self.runs, self._score(model, self.runs)
        self.trials.append(_Trial(model, options, score, runs, cautions))
        return self.trials[-1]

    def _score(self, model: Model, runs: int) -> Score:
        return self.judge.score(model, range(_CHOOSING_SEED, _CHOOSING_SEED + runs))


def fit_auto(
    data: Trace | Series,
    *,
    models: list[str] | tuple[str, ...] | None = None,
    interval: float | None = None,
    packet_size: float | None = None,
    roots: str | None = None,
    threads: int | None = 1,
) -> Model:
    """The model that best matches the data's queueing and scaling.

    Its ``fit_info["auto"]`` records the choice and the scores. A warning says if none fits well.

    Parameters
    ----------
    models
        The names to try; by default, all that suit the data.
    interval, packet_size, roots
        Passed to each model that has the option.
    threads
        For scoring; None is all processors. The choice does not depend on it.
    """
    names, unsuited = _candidates(data, models)
    shared: dict[str, Any] = {}
    if interval is not None:
        shared["interval"] = _checks.number("interval", interval)
    if roots is not None:
        shared["roots"] = _checks.choice("roots", roots, ("fixed", "lrd"))
    if packet_size is not None:
        shared["packet_size"] = _checks.number("packet_size", packet_size)
    if isinstance(data, Trace):
        data = sized(data, packet_size)

    with _progress.task("Choosing a model", len(names) + 1) as advance, _progress.shown_by(None):
        most_runs = _MOST_RUNS_WITH_JOINT if "joint" in names else _MOST_RUNS
        search = _Search(data, shared, most_runs, _checks.thread_count(threads))
        for name in names:
            search.attempt(name)
            advance(1)
        if not search.trials:
            name, reason = next(iter(search.skipped.items()))
            raise BurstkitError(f"no model could be fitted; {name} says: {reason}")
        best = search.best
        score = search.judge.score(
            best.model, range(_REPORTING_SEED, _REPORTING_SEED + search.runs)
        )
        advance(1)

    record = _record(best, score, search.trials, unsuited | search.skipped)
    best.model.fit_info["auto"] = record
    best.model.last_seed = None
    logging.getLogger("burstkit.auto").info("auto %s", record["summary"])
    for caution in best.cautions:
        warn(caution)
    if not _is_good(score):
        warn(
            f"no model fits this data well: the best is {best.model.name}, with a buffer error of "
            f"{score.buffer_error:.2f} (good is up to {_GOOD_BUFFER_ERROR}) and a scaling error "
            f"of {score.scaling_error:.2f} (good is up to {_GOOD_SCALING_ERROR})"
        )
    return best.model


def _candidates(data: Trace | Series, models: object) -> tuple[list[str], dict[str, str]]:
    """The names to try, likeliest first, and the reason for each that does not suit."""
    unsuited = {}
    if models is None:
        if isinstance(data, Series):
            unsuited["joint"] = "it needs single packets"
        elif len(data) < FEWEST_PACKETS:
            unsuited["joint"] = f"it needs at least {FEWEST_PACKETS:,} packets to make new traffic"
        wanted = set(MODEL_NAMES) - set(unsuited)
    elif isinstance(models, list | tuple) and models:
        wanted = {_checks.choice("each of models", name, MODEL_NAMES) for name in models}
    else:
        raise BurstkitError(f"models must be a list of one or more model names, not {models!r}")
    order = dict.fromkeys(["joint", *_QUICK_MODELS, *MODEL_NAMES])
    return [name for name in order if name in wanted], unsuited


def _rank(trial: _Trial) -> float:
    """Traffic with no bursts should get the model that has none, not another by chance."""
    return trial.score.penalty - _POISSON_ALLOWANCE * (trial.model.name == "poisson")


def _is_good(score: Score) -> bool:
    return score.buffer_error <= _GOOD_BUFFER_ERROR and score.scaling_error <= _GOOD_SCALING_ERROR


def _record(
    best: _Trial, score: Score, trials: list[_Trial], skipped: dict[str, str]
) -> dict[str, Any]:
    def entry(trial: _Trial, score: Score) -> dict[str, Any]:
        return {
            "model": trial.model.name,
            "options": trial.options,
            "buffer_error": round(score.buffer_error, 3),
            "scaling_error": round(score.scaling_error, 3),
            "runs": trial.runs,
        }

    ranked = sorted(trials, key=_rank)
    summary = (
        f"chose {best.model.name}, a {'good' if _is_good(score) else 'poor'} fit: "
        f"buffer error {score.buffer_error:.2f}, scaling error {score.scaling_error:.2f}"
    )
    return {
        "summary": summary,
        **entry(best, score),
        "good": _is_good(score),
        "candidates": [entry(trial, trial.score) for trial in ranked],
        "skipped": skipped,
    }
