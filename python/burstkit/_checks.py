"""Checks on arguments, each with a message that names the argument."""

import math
import numbers
import os
from collections.abc import Collection
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit._errors import BurstkitError

NS_PER_SECOND = 1_000_000_000
MAX_TIME_NS = 2**62  # 146 years; leaves room to add two times in an int64
MAX_THREADS = 1024

Seconds: TypeAlias = float | timedelta | np.timedelta64


def in_seconds(value: Any) -> Any:
    """A timedelta, or an array of them, as seconds; anything else as it is."""
    if isinstance(value, timedelta):
        return value / timedelta(seconds=1)
    if getattr(getattr(value, "dtype", None), "kind", None) != "m":
        return value
    if np.datetime_data(value.dtype)[0] in ("generic", "Y", "M"):
        raise BurstkitError(
            f"a timedelta64 needs a unit of fixed length, which {value.dtype} lacks"
        )
    return value / np.timedelta64(1, "s")


def number(name: str, value: object, *, allow_zero: bool = False) -> float:
    """A finite number above zero. A timedelta gives its seconds."""
    value = in_seconds(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
        if math.isfinite(result) and (result > 0 or (allow_zero and result == 0)):
            return result
    bound = "zero or more" if allow_zero else "above zero"
    raise BurstkitError(f"{name} must be a finite number {bound}, not {value!r}")


def within(name: str, value: object, low: float, high: float) -> float:
    """A number from low to high, which are zero or more."""
    result = number(name, value, allow_zero=True)
    if not low <= result <= high:
        raise BurstkitError(f"{name} must be from {low:g} to {high:g}, not {value!r}")
    return result


def integer(name: str, value: object, low: int, high: int) -> int:
    """A whole number from low to high; 1e6 counts as one."""
    whole = isinstance(value, float) and value.is_integer()
    if (whole or isinstance(value, numbers.Integral)) and not isinstance(
        value, bool | np.timedelta64
    ):
        result = int(value)  # type: ignore[call-overload]
        if low <= result <= high:
            return int(result)
    raise BurstkitError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def nanoseconds(name: str, seconds: object, *, allow_zero: bool = False) -> int:
    """Seconds as whole nanoseconds."""
    value = number(name, seconds, allow_zero=allow_zero)
    if value * NS_PER_SECOND > MAX_TIME_NS:
        raise BurstkitError(f"{name} of {value:g} s is past the limit of 146 years")
    whole = math.floor(value)
    result = whole * NS_PER_SECOND + round((value - whole) * NS_PER_SECOND)
    if isinstance(seconds, timedelta | np.timedelta64):  # exactly, which a float cannot promise
        exact: Any = getattr(seconds, "asm8", seconds)  # pandas keeps nanoseconds there
        result = int(np.timedelta64(exact).astype("m8[ns]").astype(np.int64))
    if result == 0 and not allow_zero:
        raise BurstkitError(f"{name} must be at least one nanosecond, not {value:g} s")
    return result


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """One of a few words."""
    if isinstance(value, str) and value in choices:
        return value
    raise BurstkitError(f"{name} must be one of {', '.join(choices)}; not {value!r}")


def thread_count(threads: object) -> int:
    """The threads to use; None means every processor that this process may use."""
    if threads is not None:
        return integer("threads", threads, 1, MAX_THREADS)
    allowed = getattr(os, "sched_getaffinity", None)
    return min(len(allowed(0)) if allowed else os.cpu_count() or 1, MAX_THREADS)


def vector(name: str, values: object, *, allow_negative: bool = False) -> NDArray[Any]:
    """A one-dimensional array of finite integers or floats, not copied if it is one already."""
    try:
        array = np.asarray(values)
        if array.dtype == object and all(isinstance(each, timedelta) for each in array.flat):
            array = array.astype("m8[us]")
        array = np.asarray(in_seconds(array))
    except (TypeError, ValueError) as error:
        raise BurstkitError(f"{name} must be a sequence of numbers: {error}") from error
    if array.dtype.kind not in "iuf":
        raise BurstkitError(f"{name} must be numbers, not {array.dtype.name} values")
    if array.ndim != 1:
        raise BurstkitError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise BurstkitError(f"{name} must be finite (no NaN), but item {index} is {array[index]}")
    if not allow_negative and array.dtype.kind != "u" and len(array) and array.min() < 0:
        index = int(np.argmax(array < 0))
        raise BurstkitError(f"{name} must not be negative, but item {index} is {array[index]}")
    return array


def whole_vector(name: str, values: object, high: int) -> NDArray[Any]:
    """A vector of whole numbers from zero to high, in whatever type it came."""
    array = vector(name, values)
    if array.dtype.kind == "f" and np.asarray(values).dtype.kind in "mO":
        raise BurstkitError(f"{name} must be whole numbers, not timedeltas")
    if len(array) and int(array.max()) > high:
        raise BurstkitError(f"{name} must be at most {high}, but one is {array.max()}")
    if array.dtype.kind == "f" and (array != np.floor(array)).any():
        index = int(np.argmax(array != np.floor(array)))
        raise BurstkitError(f"{name} must be whole numbers, but item {index} is {array[index]}")
    return array
