"""Fit a packet trace, synthesise unlimited traffic that is just as bursty, and queue it.

The public interface is what ``__all__`` lists, here and in each subpackage. Names that start with
an underscore are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from burstkit._errors import BurstkitError, BurstkitWarning

if TYPE_CHECKING:
    from burstkit import adapters as adapters
    from burstkit import cluster as cluster
    from burstkit._cpp import get_cmake_dir as get_cmake_dir
    from burstkit._cpp import get_include as get_include
    from burstkit._series import Series as Series
    from burstkit._trace import Trace as Trace
    from burstkit.analysis import hurst as hurst
    from burstkit.io import read as read
    from burstkit.io import read_chunks as read_chunks
    from burstkit.io import write as write
    from burstkit.models import Model as Model
    from burstkit.models import Stream as Stream
    from burstkit.models import fit as fit
    from burstkit.models import forecast as forecast
    from burstkit.models import load as load
    from burstkit.models import superpose as superpose
    from burstkit.planning import plan as plan
    from burstkit.queue import buffer_for_loss as buffer_for_loss
    from burstkit.queue import rate_for_loss as rate_for_loss
    from burstkit.queue import simulate as simulate
    from burstkit.queue import simulate_model as simulate_model
    from burstkit.report import analyze as analyze
    from burstkit.report import compare as compare

__version__ = "0.1.0"

# Loaded on first use, so that importing burstkit and starting its command line stay quick.
_SUBPACKAGES = ("adapters", "analysis", "cluster", "io", "models", "planning", "queue", "report")
_HOMES = {
    "get_cmake_dir": "_cpp",
    "get_include": "_cpp",
    "analyze": "report",
    "compare": "report",
    "hurst": "analysis",
    "Model": "models",
    "Stream": "models",
    "fit": "models",
    "forecast": "models",
    "load": "models",
    "superpose": "models",
    "plan": "planning",
    "Series": "_series",
    "Trace": "_trace",
    "read": "io",
    "read_chunks": "io",
    "write": "io",
    "buffer_for_loss": "queue",
    "rate_for_loss": "queue",
    "simulate": "queue",
    "simulate_model": "queue",
}

__all__ = ["BurstkitError", "BurstkitWarning"]
__all__ += [*_HOMES, *_SUBPACKAGES]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return import_module(f"burstkit.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'burstkit' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"burstkit.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
