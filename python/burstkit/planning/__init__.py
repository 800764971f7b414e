"""Plans: the rate, buffer or servers that suffice for traffic that was not captured."""

from burstkit.planning._backtest import Backtest
from burstkit.planning._plan import plan
from burstkit.planning._result import Plan

__all__ = ["Backtest", "Plan", "plan"]
