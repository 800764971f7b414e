"""Plans: the rate, buffer or servers that suffice for traffic that was not captured."""

from burstkit.planning._backtest import Backtest
from burstkit.planning._plan import plan
from burstkit.planning._result import Plan
from burstkit.planning._series._result import SeriesPlan

__all__ = ["Backtest", "Plan", "SeriesPlan", "plan"]
