"""The one table of file formats.

An entry names its functions as "module:function" within `burstkit.io`. They are imported when they
are used, so the command line's help can list the formats without loading NumPy.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Format:
    """How a format is known, read and written; docs/architecture.md says how to add one."""

    name: str
    suffixes: str = ""  # these choose the writer
    magic: bytes | None = None  # a regular expression for the first bytes
    recogniser: str | None = None  # (Input) -> bool, where first bytes cannot tell
    reader: str | None = None  # (Input, Settings) -> Content
    writer: str | None = None  # (Packets or Series, Output) -> None
    is_capture: bool = False  # it has packet headers, and one CaptureReader reads all its files
    is_text: bool = False
    holds_series: bool = False
    second_suffix: str | None = None  # of a second file that the writer fills


def function(path: str | None) -> Any:
    """The function that an entry names."""
    return resolve_name(f"burstkit.io.{path}")


def _capture(name: str, suffixes: str = "", **more: Any) -> Format:
    reader = "_captures.reader:CaptureReader.blocks"
    return Format(name, suffixes, reader=reader, is_capture=True, **more)


def _table(name: str, suffixes: str = "", **more: Any) -> Format:
    return Format(name, suffixes, reader="_tables.text:read_table", is_text=True, **more)


# A file is of the first format that recognises it.
FORMATS = (
    _capture(
        "pcap",
        ".pcap .cap",
        magic=rb"\xa1\xb2(\xc3\xd4|\x3c\x4d|\xcd\x34)|(\xd4\xc3|\x4d\x3c|\x34\xcd)\xb2\xa1",
        writer="_writing.captures:write_capture",
    ),
    _capture(
        "pcapng",
        ".pcapng",
        magic=rb"\n\r\r\n....(\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)",
        writer="_writing.captures:write_capture",
    ),
    Format(
        "parquet",
        ".parquet .pq",
        magic=b"PAR1",
        reader="_tables.arrays:read_parquet",
        writer="_writing.tables:write_parquet",
        holds_series=True,
    ),
    Format(
        "npz",
        ".npz",
        magic=rb"PK(\x03\x04|\x05\x06)",
        reader="_tables.arrays:read_npz",
        writer="_writing.tables:write_npz",
        holds_series=True,
    ),
    Format(
        "ns2",
        ".ns2",
        recogniser="_tables.ns2:is_ns2",
        reader="_tables.ns2:read_ns2",
        writer="_writing.simulators:write_ns2",
    ),
    _capture("erf", recogniser="_captures.reader:is_erf"),
    _table("table", recogniser="_tables.text:is_text"),
    _table("csv", ".csv", writer="_writing.tables:write_text", holds_series=True),
    _table("tsv", ".tsv", writer="_writing.tables:write_text", holds_series=True),
    _table("txt", ".txt .tl .dat", writer="_writing.tables:write_text", holds_series=True),
    _table("nspy", ".nspy", writer="_writing.simulators:write_nspy"),
    _table("weblog"),
    Format("ditg", ".idt .ditg", writer="_writing.simulators:write_ditg", second_suffix=".sizes"),
)
BY_NAME = {format.name: format for format in FORMATS}
READ_FORMATS = tuple(format.name for format in FORMATS if format.reader)
WRITE_FORMATS = tuple(format.name for format in FORMATS if format.writer)
CAPTURE_FORMATS = tuple(format.name for format in FORMATS if format.is_capture)
