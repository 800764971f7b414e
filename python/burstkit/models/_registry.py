"""Models by name, and `fit`."""

import inspect
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.models._base.model import Model
from burstkit.models._fitting.input import check_fittable, describe

# name -> class. Its class method `_fit` fits it.
_CLASSES = {
    "joint": "Joint",
    "lsystem": "LSystem",
    "mmpp": "MMPP",
    "poisson": "Poisson",
    "mginf": "MGInfinity",
    "onoff": "OnOff",
    "cascade": "Cascade",
    "mwm": "MWM",
    "fgn": "FGN",
}

MODEL_NAMES = tuple(_CLASSES)


def model_class(name: object) -> type[Model]:
    """The class for a name in a model file."""
    known = {**_CLASSES, "superposition": "Superposition"}
    if not isinstance(name, str) or name not in known:
        raise BurstkitError(f"there is no model named {name!r} in this version of burstkit")
    found: type[Model] = getattr(import_module("burstkit.models"), known[name])
    return found


def fitter(name: str) -> Callable[..., Model]:
    """The function that fits the named model; its keyword arguments are the model's options."""
    _checks.choice("model", name, [*MODEL_NAMES, "auto"])
    if name == "auto":
        return import_module("burstkit.models._auto.search").fit_auto  # type: ignore[no-any-return]
    return model_class(name)._fit  # type: ignore[attr-defined,no-any-return]


def checked_fitter(name: str, options: Iterable[str]) -> Callable[..., Model]:
    """The same, once it is known to take these options."""
    function = fitter(name)
    known = list(inspect.signature(function).parameters)[1:]
    if unknown := sorted(set(options) - set(known)):
        raise BurstkitError(
            f"{name} has no option {unknown[0]!r}; its options are {', '.join(known)}"
        )
    return function


def fit(data: Trace | Series, model: str = "auto", **options: Any) -> Model:
    """Fit a model to packets, or to a series of counts or bytes.

    Parameters
    ----------
    data
        The measured traffic.
    model
        One of `burstkit.models.MODEL_NAMES`, or "auto" to try those that suit and keep the best.
    **options
        The model's own options, each of which has a default; see its class.

    Examples
    --------
    >>> import numpy as np
    >>> counts = np.random.default_rng(1).poisson(20, 1024)
    >>> round(fit(Series(counts, 0.1), "lsystem").packet_rate)
    200
    """
    function = checked_fitter(model, options)
    check_fittable(data)
    fitted = function(data, **options)
    fitted.fit_info = {"trace": describe(data), **fitted.fit_info}
    return fitted
