"""The library's one error and one warning."""

import sys
import warnings
from importlib import import_module
from types import FrameType, ModuleType


class BurstkitError(ValueError):
    """Bad data, a bad option, or a request past a stated limit."""

    __module__ = "burstkit"


class BurstkitWarning(UserWarning):
    """Something was repaired or skipped, or a result should not be trusted."""

    __module__ = "burstkit"


def warn(message: str) -> None:
    """Issue a BurstkitWarning that points at the user's call, however deep we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("burstkit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BurstkitWarning, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise BurstkitError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed; "
            f"install burstkit with its '{extra}' extra"
        ) from error
