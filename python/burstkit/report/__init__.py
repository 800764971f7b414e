"""Reports: what kind of traffic a trace is, and how well models stand in for it."""

from burstkit._cycles.findings import Cycles
from burstkit.report._comparison._compare import Comparison, compare
from burstkit.report._comparison._yardstick import Measures
from burstkit.report._profile._analyze import Profile, analyze

__all__ = ["Comparison", "Cycles", "Measures", "Profile", "analyze", "compare"]
