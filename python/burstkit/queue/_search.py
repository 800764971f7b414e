"""The least buffer, rate or number of servers that meets a target.

Each pass over the traffic tries a row of candidates per question, and narrows the question to the
step at which the target is first met. Sweeps are cheap, so a few passes replace a bisection.
"""

from collections.abc import Callable

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.queue._links import Floats

# Rows of candidates from low to high, without low; None when all are narrow enough.
Between = Callable[[Floats, Floats], Floats | None]


def whole_steps(steps: int, low: Floats, high: Floats) -> Floats | None:
    if (high - low <= 1).all():
        return None
    return np.ceil(np.linspace(low, high, steps + 1, axis=1)[:, 1:])


def ratio_steps(tolerance: float, low: Floats, high: Floats) -> Floats | None:
    if (high <= low * (1 + tolerance)).all():
        return None
    rates = np.geomspace(low, high, 17, axis=1)[:, 1:]
    return np.clip(rates, low[:, None], high[:, None])


def search(
    losses: Callable[[Floats], Floats], targets: Floats, ladder: Floats, between: Between, what: str
) -> tuple[Floats, Floats]:
    """Narrow each (low, high], of which high meets its target and low does not."""
    rows = np.arange(targets.size)
    low = high = np.full(targets.size, ladder[0])
    candidates: Floats | None = np.tile(ladder, (targets.size, 1))
    while candidates is not None:
        found = losses(candidates)
        meets = found <= targets.reshape(-1, 1)
        if not meets.any(axis=1).all():
            row = int(np.argmin(meets.any(axis=1)))
            raise BurstkitError(
                f"no {what} holds loss to {targets.flat[row]:g}: the least is "
                f"{found[row].min():.3g}, from packets that overflow the buffer alone or by "
                "arriving at the same instant"
            )
        first = np.argmax(meets, axis=1)
        low = np.where(first > 0, candidates[rows, first - 1], low)
        high = candidates[rows, first]
        candidates = between(low, high)
    return low.reshape(targets.shape), high.reshape(targets.shape)
