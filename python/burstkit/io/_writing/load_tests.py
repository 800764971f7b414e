"""Writes the request traces that AIPerf and GuideLLM replay."""

import re

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._core import text
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit.io._options import option
from burstkit.io._writing.output import Output
from burstkit.io._writing.packets import Packets, microseconds

# The keys are the same, but AIPerf counts milliseconds and GuideLLM seconds.
_DECIMALS = {"aiperf": 3, "guidellm": 6}
_MOST_TOKENS = 2**31 - 1
# Names that leave no doubt, such as ContextTokens or usage.completion_tokens.
_NAMES = {
    key: re.compile(rf"(?i)(.*\.)?((n|num)_)?({words})[_ ]?(tokens|len|length)")
    for key, words in {
        "input_length": "input|prompt|context|prefill|request",
        "output_length": "output|completion|generated|decode|response",
    }.items()
}
# Web logs have these names for bytes.
_BYTES = re.compile(r"(?i).*(request|response)[_ ]?len(gth)?")


def write_requests(packets: Packets, output: Output) -> None:
    """JSON Lines of timestamp, from the first request, input_length and output_length."""
    numbers = [name for name, column in packets.columns.items() if column.kind == "number"]
    # The output first: where it is missing, a warning about the input would be noise.
    sources = {key: _source(key, output.lengths[key], numbers) for key in reversed(_NAMES)}
    keys = [b'{"timestamp": ', b', "input_length": ', b', "output_length": ', b"}"]
    labels = {2 * place: [key] for place, key in enumerate(keys)}
    raised, first_ns = 0, None
    for rows in packets.blocks(0):
        first_ns = int(rows.times_ns[0]) if first_ns is None else first_ns
        times_us = microseconds(rows.times_ns - first_ns)
        between = np.zeros(len(rows), np.int64), 0
        columns = [between, (times_us, _DECIMALS[output.format]), between]
        for key in _NAMES:
            tokens = _tokens(key, sources[key], rows)
            raised += int(np.count_nonzero(tokens < 1))
            columns += [(np.maximum(tokens, 1).astype(np.int64), 0), between]
        output.file.write(text.format_rows(columns, "|", labels).tobytes().translate(None, b"|"))
    if raised:
        warn(f"a request needs a token each way, so {raised:,} smaller length(s) were written as 1")


def _source(key: str, given: str | int | None, numbers: list[str]) -> str | int:
    """The name of the column that holds one of the lengths, or one length for all requests."""
    known = ", ".join(repr(name) for name in [*numbers, "size"])
    if isinstance(given, str):
        if given in (*numbers, "size"):
            return given
        if not re.fullmatch("[0-9]{1,18}", given):
            raise BurstkitError(
                f"{option(key)} names {given!r}, and the traffic's columns of numbers are {known}; "
                "columns (--columns) keeps a file's other columns when it is read"
            )
        given = int(given)
    if given is not None:
        return _checks.integer(option(key), given, 1, _MOST_TOKENS)
    found = [name for name in numbers if _NAMES[key].fullmatch(name) and not _BYTES.fullmatch(name)]
    if key in found or len(found) == 1:
        return key if key in found else found[0]
    if key == "input_length" and not found:
        warn(f"each row's size is taken as its input tokens; {option(key, 'size')} confirms that")
        return "size"
    raise BurstkitError(
        f"cannot tell which column holds the {key.removesuffix('_length')} tokens; give "
        f"{option(key)} one of {known}, or a number for all requests. columns (--columns) keeps a "
        "file's other columns when it is read"
    )


def _tokens(key: str, source: str | int, rows: Rows) -> NDArray[np.float64]:
    if not isinstance(source, str):
        return np.full(len(rows), float(source))
    values = rows.columns[source].values if rows.kinds.get(source) == "number" else rows.sizes
    if values.max() > _MOST_TOKENS:
        raise BurstkitError(
            f"{source!r} reaches {values.max():,.0f}, which is no count of tokens; give "
            f"{option(key)} another column"
        )
    return np.rint(values, dtype=np.float64)
