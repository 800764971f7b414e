"""Telling the user which of a model's parameters the data does not determine."""

from typing import Any

import numpy as np

from burstkit._errors import warn
from burstkit._series import block_sums
from burstkit._units import format_duration
from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._base.model import Model

# Rounding to whole packets adds 1/2 to the mean squared difference of two neighbours.
_CLEAR_OF_ROUNDING = 2.0
_FEW_PACKETS = 8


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
        if differences @ differences >= _CLEAR_OF_ROUNDING * busy:
            break
        counts, block = parents, 2 * block
    if block > 1:
        undetermined(
            model,
            parameter,
            f"up to {format_duration(block * model.interval)} a split shares out so few packets "
            "that their rounding counts as burstiness; use an interval of that or more",
        )
