"""The commands' inputs: in memory when they are small, streamed when they are not."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import burstkit as bk
from burstkit._errors import BurstkitError
from burstkit._memory import available_bytes
from burstkit.cli._options import Reading, refuse

SMALL_PACKETS = 2**21
_FORECAST_BYTES_PER_PACKET = 300  # a generous bound on what a forecast and its backtest need


def _files_of(name: str) -> list[str]:
    """A folder of shards stands for its files that hold packets."""
    if not Path(name).is_dir():
        return [name]
    from burstkit.cluster._folder import MANIFEST, packets_in

    if not Path(name, MANIFEST).is_file():
        raise BurstkitError(f"{name} is a folder; name the files in it")
    return [str(path) for path in bk.cluster.read_shards(name).paths if packets_in(path)] or [name]


def source_of(files: list[str]) -> str | list[str]:
    from burstkit.models._file import is_model_file

    files = [file for name in files for file in _files_of(name)]
    for name in files:
        if is_model_file(name):
            raise BurstkitError(f"{name} is a model; `burstkit generate` makes a trace from it")
    return files[0] if len(files) == 1 else files


def names_a_model(files: list[str], reading: Reading) -> bool:
    from burstkit.models._file import is_model_file

    if is_model := len(files) == 1 and is_model_file(files[0]):
        refuse(reading, "a trace, not a model")
    return is_model


def name_of(files: list[str]) -> str:
    first = "standard input" if files[0] == "-" else Path(files[0]).name
    return first if len(files) == 1 else f"{first} and {len(files) - 1} more"


@dataclass
class LargeFile:
    """Chunks that are read afresh for each pass. A pipe allows only the pass already begun."""

    files: list[str]
    reading: Reading
    begun: "Iterator[bk.Trace] | None"

    @property
    def rereadable(self) -> bool:
        return all(Path(name).is_file() or Path(name).is_dir() for name in self.files)

    def _source(self) -> str | list[str]:
        if not self.rereadable:
            raise BurstkitError(
                "this takes more than one pass, and the input is a pipe too long to keep; save it "
                "to a file, or give --rate in place of --utilization and --interval to a fit"
            )
        return source_of(self.files)

    @cached_property
    def summary(self) -> "bk.io.Summary":
        source, self.begun = self._source(), None
        return bk.io.summarize(source, **self.reading)

    @property
    def bit_rate(self) -> float | None:
        return self.summary.bit_rate

    def __iter__(self) -> "Iterator[bk.Trace]":
        begun, self.begun = self.begun, None
        return begun or bk.read_chunks(self._source(), **self.reading)


def read_input(
    files: list[str], reading: Reading, most_packets: int = SMALL_PACKETS
) -> "bk.Trace | bk.Series | LargeFile":
    """The whole input, unless it has more than `most_packets`."""
    chunks = bk.io.read_lazily(source_of(files), **reading)
    if isinstance(chunks, bk.Series):
        return chunks
    held, packets = [], 0
    for chunk in chunks:
        held.append(chunk)
        if (packets := packets + len(chunk)) > most_packets:
            return LargeFile(files, reading, chain(_drained(held), chunks))
    return bk.Trace.concatenate(held)


def read_to_forecast(files: list[str], reading: Reading) -> "bk.Trace | bk.Series | list[bk.Trace]":
    """Each file of packets is a capture of its own. Files of a series are parts of one export."""
    room = available_bytes() // _FORECAST_BYTES_PER_PACKET
    captures: list[Any] = []
    for file in files:
        data = read_input([file], reading, room)
        if isinstance(data, LargeFile):
            raise BurstkitError(
                f"{file} has over {room:,} packets, more than memory allows; choose a part of it "
                "with --start and --stop"
            )
        captures.append(data)
        if type(data) is not type(captures[0]):
            raise BurstkitError(
                f"of {files[0]} and {file}, one holds packets and the other totals per interval; "
                "give files of one kind"
            )
    if files[1:] and isinstance(captures[0], bk.Series):
        captures = [read_input(files, reading)]
    return captures if captures[1:] else captures[0]


def _drained(held: "list[bk.Trace]") -> "Iterator[bk.Trace]":
    while held:
        yield held.pop(0)
