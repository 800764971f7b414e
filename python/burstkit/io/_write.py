"""Chooses the writer."""

import os
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from burstkit import _checks
from burstkit._atomic import PathLike
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit.io._compression import split_suffix
from burstkit.io._input import is_path
from burstkit.io._options import option
from burstkit.io._writing import simulators, tables
from burstkit.io._writing.output import open_output
from burstkit.io._writing.packets import Packets

_SERIES_FORMATS = ("csv", "tsv", "txt", "npz", "parquet")
WRITE_FORMATS = (*_SERIES_FORMATS, "pcap", "pcapng", "ns2", "nspy", "ditg")
_SUFFIXES = {f".{format}": format for format in WRITE_FORMATS}
_SUFFIXES |= {
    "": "csv",
    ".tl": "txt",
    ".dat": "txt",
    ".pq": "parquet",
    ".cap": "pcap",
    ".idt": "ditg",
}


def write(
    traffic: Trace | Iterable[Trace] | Series,
    path: PathLike | IO[bytes],
    format: str | None = None,
    *,
    payload: bool = False,
    microseconds: bool = False,
    from_zero: bool = False,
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
        csv, tsv, txt, npz, parquet, pcap, pcapng, ns2, nspy or ditg. The default is that of the
        suffix, or csv if there is none. ditg writes the gaps to `path`, and the sizes beside it
        with the suffix .sizes.
    payload
        Put whole packets in a capture, where the default is their headers.
    microseconds
        Stamp a capture in microseconds, for tools that do not read nanoseconds.
    from_zero
        Leave ``start_ns`` out of the times, as the simulators' formats always do.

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
            f"the suffix of {path} names no format; use one of {', '.join(WRITE_FORMATS)} as the "
            f"suffix or as format (--to)"
        )
    format = _checks.choice(
        "format", _SUFFIXES[suffix] if format is None else format, WRITE_FORMATS
    )
    for flag, given in (("payload", payload), ("microseconds", microseconds)):
        if given and format not in ("pcap", "pcapng"):
            raise BurstkitError(f"{option(flag)} is for pcap and pcapng, not {format}")
    if isinstance(traffic, Series) and format not in _SERIES_FORMATS:
        raise BurstkitError(
            f"a series has no packets to write as {format}; use {', '.join(_SERIES_FORMATS)}, or "
            "fit a model to it and generate packets"
        )
    if format == "ditg" and (not is_path(path) or suffix == ".sizes" or compression):
        raise BurstkitError("D-ITG takes two plain files, so give a path such as NAME.idt")

    is_text = format in (*tables.DELIMITERS, "nspy")
    may_be_pipe = bool(name) and _folder_of(path) is None
    quiet = suppress(BrokenPipeError) if may_be_pipe else nullcontext()
    with quiet, open_output(path, compression, is_text=is_text) as file:
        data = traffic if isinstance(traffic, Series) else Packets(traffic, from_zero)
        if format in tables.DELIMITERS:
            tables.write_text(data, file, format)
        elif format == "parquet":
            tables.write_parquet(data, file)
        elif isinstance(data, Series) or format == "npz":
            tables.write_npz(data, file, _folder_of(path))
        elif format == "ns2":
            simulators.write_ns2(data, file)
        elif format == "nspy":
            simulators.write_nspy(data, file)
        elif format == "ditg":
            with open_output(Path(name).with_suffix(".sizes"), None, is_text=True) as sizes:
                simulators.write_ditg(data, file, sizes)
        else:
            tables.write_capture(data, file, format, payload=payload, in_microseconds=microseconds)


def _folder_of(path: Any) -> Path | None:
    """None unless the output is a regular file."""
    if not is_path(path) or (Path(path).exists() and not Path(path).is_file()):
        return None
    return Path(path).resolve().parent
