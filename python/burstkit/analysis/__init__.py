"""Scaling analysis. Each function takes an array, a Series or a Trace, and returns a small result
with a ``plot`` method."""

from burstkit.analysis._aggregation import VarianceTime, variance_time
from burstkit.analysis._hurst import HurstEstimate, hurst
from burstkit.analysis._logscale import LogscaleDiagram, logscale_diagram
from burstkit.analysis._regression import LineFit

__all__ = [
    "HurstEstimate",
    "LineFit",
    "LogscaleDiagram",
    "VarianceTime",
    "hurst",
    "logscale_diagram",
    "variance_time",
]
