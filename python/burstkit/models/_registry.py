"""The families by name, and the ways to get a model: `fit` and `load`."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from burstkit import _checks
from burstkit._atomic import PathLike
from burstkit._errors import BurstkitError, warn
from burstkit._trace import Trace
from burstkit.models._auto.search import choose, fit_once
from burstkit.models._base.model import Model, from_document
from burstkit.models._base.traits import Data, Traits
from burstkit.models._columns.fit import check_columns, fit_columns
from burstkit.models._composite.days import with_cycle
from burstkit.models._families.baselines.fgn import FGN
from burstkit.models._families.baselines.poisson import Poisson
from burstkit.models._families.cycle.model import Cycle
from burstkit.models._families.joint.model import Joint
from burstkit.models._families.lsystem.model import LSystem
from burstkit.models._families.mginf.model import MGInfinity
from burstkit.models._families.mmpp.model import MMPP
from burstkit.models._families.multiplicative.cascade import Cascade
from burstkit.models._families.multiplicative.mwm import MWM
from burstkit.models._families.onoff.model import OnOff
from burstkit.models._file import read_model
from burstkit.models._fitting.doubts import note_limits
from burstkit.models._fitting.input import check_fittable, describe, sized, warn_of_outages
from burstkit.models._fitting.passing import Passing, gathered, most_held

# Likeliest to fit well first, which is the order that `auto` tries them in.
FAMILIES: dict[str, type[Model]] = {
    family.name: family
    for family in (Joint, LSystem, MMPP, Poisson, MGInfinity, OnOff, Cascade, MWM, FGN, Cycle)
}
# The general models, whose runs are alike at any hour. A specialist is asked for by its own name.
MODEL_NAMES = tuple(name for name, family in FAMILIES.items() if not family._traits.called_for)


def load(path: PathLike) -> Model:
    """Read a model that `Model.save` wrote. Every parameter is checked, and no code is run."""
    return read_model(path, from_document)


def traits_of(name: str) -> Traits:
    """What the named model declares. `auto` may choose one that uses packets."""
    return Traits(uses_packets=True) if name == "auto" else FAMILIES[name]._traits


def checked_fitter(name: str, options: Iterable[str] = ()) -> Callable[..., Model]:
    """The function that fits the named model, whose keyword arguments must include `options`."""
    _checks.choice("model", name, [*FAMILIES, "auto"])
    function = fit_auto if name == "auto" else FAMILIES[name]._fit
    known = list(inspect.signature(function).parameters)[1:]
    if unknown := sorted(set(options) - set(known)):
        raise BurstkitError(
            f"{name} has no option {unknown[0]!r}; its options are {', '.join(known)}"
        )
    return function


def fit(data: Data | Iterable[Trace], model: str = "auto", **options: Any) -> Model:
    """Fit a model to packets, or to a series of counts or bytes.

    Parameters
    ----------
    data
        The measured traffic. Any columns that a trace has are modelled too; see `WithColumns`.
        Chunks, as from `read_chunks`, may be more than memory holds if the model is "auto" or
        "joint": they are read once, and give a joint model.
    model
        One of `burstkit.models.MODEL_NAMES`; "cycle", for days or weeks of totals; or "auto", to
        try those that suit and keep the best.
    **options
        Each has a default. A model's class lists its own, and says which of these it takes:

        interval, placement
            As in `Model`. By default an interval holds 8 to 32 packets, or is a series' own.
        sizes
            "mean", or "empirical" for independent draws from the trace's sizes.
        packet_size
            One size for all packets, in place of the data's.
        roots
            In a run longer than the data, "fixed" keeps to the measured load, and "lrd" lets it
            wander; see `Roots`.
        models, threads
            For "auto": the names of the models to try, and the threads that score them.

    Examples
    --------
    >>> import numpy as np
    >>> from burstkit import Series
    >>> counts = np.random.default_rng(1).poisson(20, 1024)
    >>> round(fit(Series(counts, 0.1), "lsystem").packet_rate)
    200
    """
    fit_to = partial(_fit, checked_fitter(model, options), options)
    held = gathered(data)
    if isinstance(held, Passing):
        if not fits_in_one_pass(model, options):
            raise BurstkitError(
                f"the chunks hold over {most_held():,} packets, and only joint is fitted to so "
                "many in one pass; give another model Series.from_chunks(chunks, interval), or "
                "Trace.concatenate(chunks) if memory allows"
            )
        check_columns(held.head._rows)
        return fit_to(held)
    check_fittable(held)
    if isinstance(held, Trace):
        check_columns(held._rows)
        if model == "auto" and (cycled := with_cycle(held, fit_to, False)):
            return cycled
    warn_of_outages(held)
    return fit_to(held)


def _fit(function: Callable[..., Model], options: dict[str, Any], data: Data | Passing) -> Model:
    fitted = function(data, **options)
    whole, head = (data.series, data.head) if isinstance(data, Passing) else (data, data)
    fitted.fit_info = {"trace": describe(whole), **fitted.fit_info}
    if "auto" not in fitted.fit_info:  # which needed them for its verdict
        note_limits(fitted, whole)
    if not isinstance(head, Trace) or not head.columns:
        return fitted
    if head is not whole:
        warn(f"the trace is too long to hold, so columns come from its first {len(head):,} rows")
    return fit_columns(sized(head, options.get("packet_size"))._rows, fitted)


def fits_in_one_pass(model: str, options: dict[str, Any]) -> bool:
    """Whether these arguments of `fit` allow more packets than memory holds."""
    wanted = options.get("models") if model == "auto" else [model]
    return not isinstance(wanted, list | tuple) or Joint.name in wanted


def fit_auto(
    data: Data | Passing,
    *,
    models: list[str] | tuple[str, ...] | None = None,
    interval: float | None = None,
    packet_size: float | None = None,
    roots: str | None = None,
    threads: int | None = 1,
) -> Model:
    """The model that best matches the data's queueing and scaling.

    Its ``fit_info["auto"]`` records the choice and the scores. A warning says if none fits well.

    Parameters
    ----------
    models
        The names to try; by default, all that suit the data.
    interval, packet_size, roots
        Passed to each model that has the option.
    threads
        For scoring; None is all processors. The choice does not depend on it.
    """
    unsuited, seen = {}, data.head if isinstance(data, Passing) else data
    if models is None:
        objections = {name: family._traits.objection(seen) for name, family in FAMILIES.items()}
        wanted = {name for name, reason in objections.items() if not reason}
        unsuited = {name: reason for name in MODEL_NAMES if (reason := objections[name])}
    elif isinstance(models, list | tuple) and models:
        wanted = {_checks.choice("each of models", name, FAMILIES) for name in models}
    else:
        raise BurstkitError(f"models must be a list of one or more model names, not {models!r}")
    shared: dict[str, Any] = {}
    if interval is not None:
        shared["interval"] = _checks.number("interval", interval)
    if roots is not None:
        shared["roots"] = _checks.choice("roots", roots, ("fixed", "lrd"))
    if packet_size is not None:
        shared["packet_size"] = _checks.number("packet_size", packet_size)
    if isinstance(data, Passing):
        others = [name for name in MODEL_NAMES if name in wanted and name != Joint.name]
        skipped = dict.fromkeys(others, "the trace is too long to hold, so it allows one fit")
        return fit_once(data, Joint, shared, skipped, _checks.thread_count(threads))
    families = [family for name, family in FAMILIES.items() if name in wanted]
    return choose(data, families, shared, unsuited, _checks.thread_count(threads))
