"""The fits of the joint model that `auto` tries."""

from dataclasses import replace

from burstkit._trace import Trace
from burstkit.models._auto.search import Search, Trial
from burstkit.models._base.model import Model
from burstkit.models._fitting.input import has_coarse_clock

_CLOSE_ENOUGH = 1.03  # a buffer error that another fit could beat only by luck
_CLOSE_ENOUGH_IF_COSTLY = 1.09
_CLOSE_ENOUGH_IF_VERY_LONG = 1.15  # another fit and its scoring would more than double the time
_PACKETS_IN_FITS = 600_000
_MOST_FITS = 3
_SMALL_BIAS = 0.015
_GAIN_PER_BIAS = 0.5  # measured on aggregate traffic; the result is scored before it is trusted
_GAIN_LIMIT = 0.1
_SPREAD_MARGIN = 0.05


def search_joint(search: Search, joint: type[Model]) -> None:
    first = search.fit(joint, {})
    if isinstance(search.data, Trace) and has_coarse_clock(search.data):
        spread = search.fit(joint, {"spread": True})
        # The bursts at each tick are the clock's, so they stay only if the queue needs them.
        if spread.score.penalty < first.score.penalty + _SPREAD_MARGIN:
            search.trials.remove(first)
            first = spread
    if search.judge.very_long and first.score.buffer_error <= _CLOSE_ENOUGH_IF_VERY_LONG:
        return
    _calibrate(search, first)
    cheap_fits = _PACKETS_IN_FITS // search.judge.run_size
    for seed in range(1, min(max(cheap_fits, 2), _MOST_FITS)):
        enough = _CLOSE_ENOUGH if seed < cheap_fits else _CLOSE_ENOUGH_IF_COSTLY
        best = search.best.score
        if best.buffer_error > enough or (best.is_unlinked and seed < cheap_fits):
            _calibrate(search, search.fit(joint, {**first.options, "seed": seed}))


def _calibrate(search: Search, trial: Trial) -> None:
    """Try the same fit with a gain that offsets its bias."""
    if abs(bias := trial.score.bias) > _SMALL_BIAS:
        gain = round(1 - min(max(_GAIN_PER_BIAS * bias, -_GAIN_LIMIT), _GAIN_LIMIT), 3)
        model, options = trial.model._with(gain=gain), {**trial.options, "gain": gain}
        score = search.score(model, search.runs)
        search.trials.append(replace(trial, model=model, options=options, score=score))
