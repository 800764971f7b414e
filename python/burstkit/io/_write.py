"""Chooses the writer."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from burstkit import _checks
from burstkit._atomic import PathLike
from burstkit._errors import BurstkitError
from burstkit._formats import BY_NAME, FORMATS, WRITE_FORMATS, function
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.io._compression import split_suffix
from burstkit.io._input import is_path
from burstkit.io._options import option
from burstkit.io._writing.output import Output, open_output
from burstkit.io._writing.packets import Packets

_SUFFIXES = {"": "csv"} | {end: each.name for each in FORMATS for end in each.suffixes.split()}


def write(
    traffic: Trace | Iterable[Trace] | Series,
    path: PathLike | IO[bytes],
    format: str | None = None,
    *,
    payload: bool = False,
    microseconds: bool = False,
    from_zero: bool = False,
    input_length: str | int | None = None,
    output_length: str | int | None = None,
) -> None:
    """Write a trace, a stream of chunks or a series, in constant memory.

    A file appears only when it is complete. Writing to a pipe ends quietly if its reader goes away.

    Parameters
    ----------
    traffic
        A series can be written as csv, tsv, txt, npz or parquet.
    path
        A path, ``"-"`` for standard output, or a binary file. A last suffix of .gz, .bz2, .xz or
        .zst compresses.
    format
        One of ``WRITE_FORMATS``. The default is that of the suffix, or csv if there is none. ditg
        writes the gaps to `path`, and the sizes beside it with the suffix .sizes.
    payload
        Put whole packets in a capture, where the default is their headers.
    microseconds
        Stamp a capture in microseconds, for tools that do not read nanoseconds.
    from_zero
        Leave ``start_ns`` out of the times, as the simulators' formats always do.
    input_length, output_length
        For aiperf and guidellm: the column with each request's tokens in or out, or ``"size"``, or
        one number for all. The default is the column whose name says so, as prompt_tokens does.

    Examples
    --------
    >>> from io import BytesIO
    >>> file = BytesIO()
    >>> write(Trace([0, 0.25], [60, 1500]), file, "csv")
    >>> print(file.getvalue().decode(), end="")
    time,size
    0.000000000,60
    0.250000000,1500
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    suffix, compression = split_suffix(name)
    if format is None and suffix not in _SUFFIXES:
        raise BurstkitError(
            f"the suffix of {path} names no format; give format (--to) one of "
            f"{', '.join(WRITE_FORMATS)}"
        )
    format = _SUFFIXES[suffix] if format is None else format
    entry = BY_NAME[_checks.choice("format", format, WRITE_FORMATS)]
    for flag, given in (("payload", payload), ("microseconds", microseconds)):
        if given and not entry.is_capture:
            raise BurstkitError(f"{option(flag)} is for pcap and pcapng, not {format}")
    lengths = {"input_length": input_length, "output_length": output_length}
    for key, source in lengths.items():
        if source is not None and not entry.holds_tokens:
            raise BurstkitError(f"{option(key)} is for aiperf and guidellm, not {format}")
    if isinstance(traffic, Series) and not entry.holds_series:
        fitting = ", ".join(each.name for each in FORMATS if each.holds_series)
        raise BurstkitError(
            f"a series has no packets to write as {format}; use {fitting}, or fit a model to it "
            "and generate packets"
        )
    if entry.second_suffix and (not is_path(path) or suffix == entry.second_suffix or compression):
        example = f"NAME{entry.suffixes.split()[0]}"
        raise BurstkitError(f"{format} takes two plain files, so give a path such as {example}")

    folder, second_file = _folder_of(path), None
    with ExitStack() as stack:
        if name and folder is None:  # it may be a pipe
            stack.enter_context(suppress(BrokenPipeError))
        file = stack.enter_context(open_output(path, compression, is_text=entry.is_text))
        if entry.second_suffix:
            second_path = Path(name).with_suffix(entry.second_suffix)
            second_file = stack.enter_context(open_output(second_path, None, is_text=True))
        output = Output(format, file, second_file, folder, payload, microseconds, lengths)
        function(entry.writer)(_to_write(traffic, from_zero), output)


def _to_write(traffic: Trace | Iterable[Trace] | Series, from_zero: bool) -> Packets | Series:
    if not isinstance(traffic, Series):
        return Packets(traffic, from_zero)
    origin = replace(traffic._origin, start_ns=None if from_zero else traffic.start_ns)
    return Series._unchecked(traffic._counts, traffic._bytes, traffic.interval_ns, origin)


def _folder_of(path: Any) -> Path | None:
    """None unless the output is a regular file."""
    if not is_path(path) or (Path(path).exists() and not Path(path).is_file()):
        return None
    return Path(path).resolve().parent
