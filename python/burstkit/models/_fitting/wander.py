"""Telling the user when long memory leaves single runs far from a model's mean rate."""

import numpy as np

from burstkit._errors import warn
from burstkit._units import format_duration
from burstkit.models._base.model import Model

_RUNS = 16
_MOST_INTERVALS = 2**16
_WIDE_SPREAD = 0.25


def warn_if_the_rate_wanders(model: Model, intervals: int) -> None:
    """Compare the rates of a few runs as long as the data."""
    intervals = min(intervals, _MOST_INTERVALS)
    means = np.array([model.counts(intervals, seed).mean() for seed in range(_RUNS)])
    model.last_seed = None
    spread = float(np.sqrt(np.mean((means / (model.packet_rate * model.interval) - 1) ** 2)))
    if spread > _WIDE_SPREAD:
        warn(
            f"the {model.name} model has the data's rate only in the long run: a run of "
            f"{format_duration(intervals * model.interval)} is typically {spread:.0%} off it; use "
            "many seeds, or a model such as mwm that keeps the rate of every run"
        )
