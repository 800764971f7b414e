"""Traffic models: fit one to a trace, or build one from parameters.

Each class here that makes traffic is a `Model`, and has its methods.

Several models make traffic by splitting. They take the total for a long period, share it between
the period's two halves, and go on down to single intervals. One such period is a tree, its total is
the root, and each level of halving is a scale. The two halves of a parent are its children. An
L-System is a set of random rules for such splits, and its alphabet is the totals that it can tell
apart, each of which is a symbol.
"""

import sys

from burstkit.models._base.model import Model
from burstkit.models._base.roots import Roots
from burstkit.models._base.sizes import SizeDistribution
from burstkit.models._base.synthesis import Stream
from burstkit.models._columns.model import WithColumns
from burstkit.models._composite.shaped import Shaped
from burstkit.models._composite.superposition import Superposition, superpose
from burstkit.models._families.baselines.fgn import FGN, fractional_gaussian_noise
from burstkit.models._families.baselines.poisson import Poisson
from burstkit.models._families.cycle.model import Cycle
from burstkit.models._families.joint.model import Joint
from burstkit.models._families.lsystem.grammar import Grammar
from burstkit.models._families.lsystem.model import LSystem
from burstkit.models._families.mginf.model import MGInfinity
from burstkit.models._families.mmpp.chain import MarkovChain
from burstkit.models._families.mmpp.model import MMPP
from burstkit.models._families.multiplicative.cascade import Cascade
from burstkit.models._families.multiplicative.mwm import MWM
from burstkit.models._families.onoff.estimates import OnOffLevel
from burstkit.models._families.onoff.model import OnOff
from burstkit.models._forecast.model import Forecast, forecast
from burstkit.models._registry import MODEL_NAMES, fit, load

__all__ = [
    "FGN",
    "MMPP",
    "MODEL_NAMES",
    "MWM",
    "Cascade",
    "Cycle",
    "Forecast",
    "Grammar",
    "Joint",
    "LSystem",
    "MGInfinity",
    "MarkovChain",
    "Model",
    "OnOff",
    "OnOffLevel",
    "Poisson",
    "Roots",
    "Shaped",
    "SizeDistribution",
    "Stream",
    "Superposition",
    "WithColumns",
    "fit",
    "forecast",
    "fractional_gaussian_noise",
    "load",
    "superpose",
]

# A pickle names its class's module. These are the modules in the pickles of version 0.1.
for _module in (
    *("cascade", "fgn", "joint", "lsystem", "mginf", "mmpp", "mwm", "onoff", "poisson"),
    *("grammar", "markov_chain", "model", "onoff_estimates", "roots", "sizes", "superposition"),
):
    sys.modules[f"{__name__}._{_module}"] = sys.modules[__name__]
