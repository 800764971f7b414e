"""What a model can be shaped by, as the parameters of a curve in shaping/load_curve.hpp."""

import copy
from typing import Any, NamedTuple

import numpy as np

from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit.models._base.model import Model
from burstkit.models._families.cycle.curve import rounded
from burstkit.models._families.cycle.model import Cycle

_TRIAL_RUNS = 9  # the highest row of so many is passed by one run in ten
_HEADROOM = 16  # times that row; no step of a run is higher


class Load(NamedTuple):
    """A curve whose mean is 1. Its level and its highest load are multiples of the base's rate."""

    curve: dict[str, Any]
    level: float
    highest: float
    fit_info: dict[str, Any]


def load_of_series(base: Model, series: Series) -> Load:
    """It follows the bytes if the series has them, or else the packets."""
    by_bytes = series.has_bytes and series.bytes.any() and base.bit_rate > 0
    if not by_bytes and not series.has_counts:
        raise BurstkitError("the series or the model has no bytes, so there is no rate to follow")
    amounts = series.bytes / base.mean_size if by_bytes else series.counts.astype(np.float64)
    known = ~series.missing
    # A last interval that the data only partly covers would look like a lull.
    if len(series) > 1 and series.duration / series.interval < len(series) - 0.01:
        known[-1] = False
    if not amounts[known].any():
        raise BurstkitError("the series has no traffic, so there is no rate to follow")
    filled = np.interp(np.arange(len(series)), np.flatnonzero(known), amounts[known])
    loads = filled / (series.interval * base.packet_rate)
    level = float(loads.mean())
    table = np.round(loads / level, 6).tolist()
    curve = {"kind": "table", "step_ns": series.interval_ns, "loads": table}
    calendar = {"start_ns": series.start_ns, "timezone": series.timezone}
    fit_info = {} if series.start_ns is None else {"calendar": calendar}
    return Load(curve, level, float(loads.max()), fit_info)


def load_of_cycle(base: Model, cycle: Cycle) -> Load:
    """The same for a model of a series, so that each seed follows a run of its own."""
    parameters = cycle._parameters
    bursts, by_bytes = parameters["bursts"], "mean_size" in parameters and base.bit_rate > 0
    level = cycle.bit_rate / base.bit_rate if by_bytes else cycle.packet_rate / base.packet_rate
    if by_bytes and "row_sizes" in parameters:
        ratios = np.multiply(bursts["ratios"], parameters["row_sizes"]) / cycle.mean_size
        bursts = bursts | {"ratios": rounded(ratios)}

    span = len(bursts["ratios"]) * cycle.interval
    trial = copy.copy(cycle)  # whose last seed may change
    runs = (trial.series(span, seed) for seed in range(_TRIAL_RUNS))
    peak = max(run.bytes.max() / cycle.mean_size if by_bytes else run.counts.max() for run in runs)
    highest = max(float(peak) / (cycle.packet_rate * cycle.interval), 1.0)
    curve = {
        "kind": "cycle",
        "step_ns": parameters["interval_ns"],
        "cycle": parameters["curve"],
        "bursts": bursts,
        "most": _HEADROOM * highest,
    }
    kept = {"calendar", "cycles", "forecast", "trace"}
    fit_info = {name: value for name, value in cycle.fit_info.items() if name in kept}
    return Load(curve, level, level * highest, fit_info)
