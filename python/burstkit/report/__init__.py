"""Reports: what kind of traffic a trace is, and how well models stand in for it."""

from burstkit.report._comparison import Comparison, compare
from burstkit.report._profile import Profile, analyze
from burstkit.report._yardstick import Measures

__all__ = ["Comparison", "Measures", "Profile", "analyze", "compare"]
