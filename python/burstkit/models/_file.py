"""Model files: versioned JSON that holds parameters and no code."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from burstkit._atomic import PathLike, atomic_output
from burstkit._errors import BurstkitError

Built = TypeVar("Built")

FORMAT = "burstkit-model"
VERSION = 2
MAX_FILE_BYTES = 64 * 2**20
_MAX_CONTAINERS = 10**6  # each takes a hundred times more room in memory than in the file

# What version 1 knew. Its readers ignore a parameter that is new to them, so one that changes the
# traffic of these models must be listed too.
_FIRST_MODELS = {
    *("cascade", "fgn", "joint", "lsystem", "mginf", "mmpp", "mwm", "onoff", "poisson"),
    "superposition",
}
_LATER_PARAMETERS = {"sampler", "phases"}


def lowest_version(document: Mapping[str, Any]) -> int:
    """The oldest format that holds this model, so that older releases read what they can."""
    parameters = document["parameters"]
    if document["model"] not in _FIRST_MODELS or _LATER_PARAMETERS & set(parameters):
        return VERSION
    return max(map(lowest_version, parameters.get("parts", [])), default=1)


def write_model(document: Mapping[str, Any], fit_info: Mapping[str, Any], path: PathLike) -> None:
    """Write one line per top-level field, so that the head of the file says what it is."""
    fields = {
        "format": FORMAT,
        "version": lowest_version(document),
        "model": document["model"],
        "fit": fit_info,
        "parameters": document["parameters"],
    }
    try:
        lines = [
            f'"{name}": {json.dumps(value, separators=(",", ":"), allow_nan=False)}'
            for name, value in fields.items()
        ]
    except (TypeError, ValueError) as error:
        raise BurstkitError(f"fit_info must hold plain, finite data: {error}") from error
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    try:
        _check_size(content)
    except BurstkitError as error:
        raise BurstkitError(f"cannot save the model: {error}") from error
    with atomic_output(path) as file:
        file.write(content)


def read_model(path: PathLike, build: Callable[[dict[str, Any]], Built]) -> Built:
    """What `build` makes of the file's fields. Its errors, too, name the file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BurstkitError(f"cannot read {path}: {error.strerror or error}") from error
    try:
        return build(_checked(_parse(content)))
    except BurstkitError as error:
        raise BurstkitError(f"cannot load the model {path}: {error}") from error


def is_model_file(path: PathLike) -> bool:
    """Whether a file is JSON that names our format near either end, as a trace in JSON does not."""
    try:
        if not Path(path).is_file():  # reading the head of a pipe would lose it
            return False
        with Path(path).open("rb") as file:
            head = file.read(2**18)
            file.seek(max(file.seek(0, 2) - 2**18, 0))
            is_json = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
            return is_json and f'"{FORMAT}"'.encode() in head + file.read()
    except OSError:
        return False


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number that a model can hold")


def _check_size(content: bytes) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise BurstkitError("it is larger than a model file may be, 64 MiB")
    if content.count(b"[") + content.count(b"{") > _MAX_CONTAINERS:
        raise BurstkitError("it has more lists and objects than a model file may, a million")


def _parse(content: bytes) -> Any:
    _check_size(content)
    try:
        return json.loads(content, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        why = error if content.lstrip()[:1] == b"{" else "`fit` makes one from a trace or a series"
        raise BurstkitError(f"it is damaged or is not a JSON model file ({why})") from error


def _checked(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BurstkitError(f'it is not a burstkit model file: "format" is not "{FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise BurstkitError(f"its format version must be a whole number from 1, not {version!r}")
    if version > VERSION:
        raise BurstkitError(
            f"it has format version {version}, which is newer than this burstkit reads "
            f"({VERSION}); upgrade burstkit"
        )
    parameters, fit_info = document.get("parameters"), document.get("fit", {})
    if not isinstance(parameters, dict) or not isinstance(fit_info, dict):
        raise BurstkitError('it is damaged: "parameters" and "fit" must be objects')
    return document
