"""Traffic models: fit one to a trace, or build one from parameters."""

from burstkit.models._cascade import Cascade
from burstkit.models._fgn import FGN, fractional_gaussian_noise
from burstkit.models._file import load
from burstkit.models._grammar import Grammar
from burstkit.models._joint import Joint
from burstkit.models._lsystem import LSystem
from burstkit.models._markov_chain import MarkovChain
from burstkit.models._mginf import MGInfinity
from burstkit.models._mmpp import MMPP
from burstkit.models._model import Model
from burstkit.models._mwm import MWM
from burstkit.models._onoff import OnOff
from burstkit.models._onoff_estimates import OnOffLevel
from burstkit.models._poisson import Poisson
from burstkit.models._registry import MODEL_NAMES, fit
from burstkit.models._roots import Roots
from burstkit.models._sizes import SizeDistribution
from burstkit.models._superposition import Superposition, superpose
from burstkit.models._synthesis import Stream

__all__ = [
    "FGN",
    "MMPP",
    "MODEL_NAMES",
    "MWM",
    "Cascade",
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
    "SizeDistribution",
    "Stream",
    "Superposition",
    "fit",
    "fractional_gaussian_noise",
    "load",
    "superpose",
]
