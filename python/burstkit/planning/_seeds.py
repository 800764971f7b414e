"""How many futures a plan tries."""

import numpy as np

from burstkit._errors import BurstkitError
from burstkit.planning._futures import fewest_futures
from burstkit.queue._traffic import Seeds, seed_list

_FUTURES = (119, 199)  # the more if they are short
_ALL_FUTURES = 2**25  # packets, or rows of a series


def future_seeds(seeds: Seeds | None, size: float, confidence: float) -> tuple[int, ...]:
    """Those given, or as many as futures of this size allow."""
    fewest = fewest_futures((1 + confidence) / 2)
    if seeds is None:
        # One less than a multiple of 20, so that the usual confidences are met exactly.
        seeds = max(int(np.clip(_ALL_FUTURES / size, *_FUTURES) + 1) // 20 * 20 - 1, fewest)
    if len(chosen := seed_list(seeds)) < fewest:
        raise BurstkitError(f"a confidence of {confidence:g} takes at least {fewest} seeds")
    return chosen
