"""What a plan takes from one series, whether it was measured or is a future."""

import math

import numpy as np

from burstkit._cycles.clock import DAY
from burstkit._series import Series, block_sums
from burstkit.queue._links import Floats

BILLING_INTERVAL, BILLING_PERIOD = 300, 30 * DAY


def bit_rates(series: Series) -> Floats:
    """Each row's mean rate; NaN where it is missing."""
    return np.where(series.missing, np.nan, 8.0 * series._with_bytes().bytes / series.interval)


def billed_rows(interval: float) -> int:
    """How many rows make one sample of the bill."""
    return max(round(BILLING_INTERVAL / interval), 1)


def percentile_95(rates: Floats, interval: float) -> float:
    """The highest sample once the top twentieth is dropped, in the dearest of the months."""
    rows = min(billed_rows(interval), len(rates))
    samples = block_sums(rates, rows) / rows
    month = min(math.ceil(BILLING_PERIOD / (rows * interval)), len(samples))
    starts = {*range(0, len(samples) - month, month), len(samples) - month}
    months = (samples[start : start + month] for start in starts)
    known = (each[~np.isnan(each)] for each in months)
    bills = (np.quantile(each, 0.95, method="inverted_cdf") for each in known if len(each))
    return float(max(bills, default=math.nan))


def first_above(rates: Floats, interval: float, link: float) -> float:
    """The seconds until the first row that the link cannot carry; inf if it carries them all."""
    above = rates > link
    return float(np.argmax(above)) * interval if above.any() else math.inf
