"""Telling the user what the data does not support, and which parameters it leaves open."""

from typing import Any

import numpy as np

from burstkit._errors import warn
from burstkit._series import block_sums
from burstkit._trace import Trace
from burstkit._units import format_duration
from burstkit.analysis._caveats import data_limits
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._base.model import Model
from burstkit.models._base.traits import Data

# Rounding to whole packets adds 1/2 to the mean squared difference of two neighbours.
_CLEAR_OF_ROUNDING = 2.0
_FEW_PACKETS = 8
_AMPLE_ROWS = 1000
# The limits of a series that a model of its changing level has dealt with.
_OF_THE_LEVEL = ("missing", "outage", "period", "trend", "bend")
_RUNS = 16
_MOST_INTERVALS = 2**16
_WIDE_SPREAD = 0.25


def note_limits(model: Model, data: Data) -> list[str]:
    """Keep in `fit_info` the limits that `compare` names, and return those that spoil a fit.

    A close match to such data is no sign that the model describes the traffic.
    """
    limits = data_limits(data)
    if model._traits.follows_trends and not isinstance(data, Trace):
        limits = [limit for limit in limits if limit.kind not in _OF_THE_LEVEL]
    if limits:
        model.fit_info["limits"] = [limit.message for limit in limits]
    spoiling = set() if model._traits.follows_trends else {"trend"}
    if len(data) < _AMPLE_ROWS:  # longer data can be short for an estimate of H, yet not for a fit
        spoiling.add("short")
    if isinstance(data, Trace):  # the outages of a series are left out of its fit
        spoiling.add("outage")
    return [limit.message for limit in limits if limit.kind in spoiling]


def undetermined(model: Model, parameter: str, reason: str) -> None:
    """Warn, and keep the reason in the model's `fit_info`."""
    model.fit_info.setdefault("undetermined", {})[parameter] = reason
    warn(f"the data does not determine the {model.name} model's {parameter}: {reason}")


def margins(jacobian: Any) -> Floats:
    """Half the 95% interval of each unknown of a least-squares fit to errors of unit variance."""
    information = jacobian.T @ jacobian + 1e-6 * np.eye(jacobian.shape[1])
    return np.asarray(1.96 * np.sqrt(np.diag(np.linalg.inv(information))))


def doubt_rounded_scales(model: Model, parameter: str, counts: Integers) -> None:
    """Name the finest scales of a tree, if their splits show the rounding of counts to packets."""
    block = 1
    while len(counts) >= 2:
        parents = block_sums(counts, 2)
        busy = max(int(np.count_nonzero(parents)), 1)
        if parents.sum() >= _FEW_PACKETS * busy:
            break
        differences = 2 * counts[: 2 * len(parents) : 2] - parents
        if not 0 < differences @ differences < _CLEAR_OF_ROUNDING * busy:
            break
        counts, block = parents, 2 * block
    if block > 1:
        undetermined(
            model,
            parameter,
            f"up to {format_duration(block * model.interval)} a split shares out so few packets "
            "that their rounding counts as burstiness; use an interval of that or more",
        )


def warn_if_the_rate_wanders(model: Model, intervals: int) -> None:
    """Long memory can leave runs as long as the data far from the model's mean rate."""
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
