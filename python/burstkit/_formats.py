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
    mark: bytes | None = None  # a regular expression to seek in the first lines of text
    reader: str | None = None  # (Input, Settings) -> Content
    writer: str | None = None  # (Packets or Series, Output) -> None
    is_capture: bool = False  # it has packet headers, and one CaptureReader reads all its files
    is_text: bool = False
    holds_series: bool = False
    holds_tokens: bool = False  # it takes the options input_length and output_length
    second_suffix: str | None = None  # of a second file that the writer fills


def function(path: str | None) -> Any:
    """The function that an entry names."""
    return resolve_name(f"burstkit.io.{path}")


def _capture(name: str, suffixes: str = "", **more: Any) -> Format:
    reader = "_captures.reader:CaptureReader.blocks"
    return Format(name, suffixes, reader=reader, is_capture=True, **more)


def _table(name: str, suffixes: str = "", **more: Any) -> Format:
    return Format(name, suffixes, reader="_tables.readers.text:read_table", is_text=True, **more)


def _text(name: str, reader: str, mark: bytes) -> Format:
    return Format(name, mark=rb"(?m)" + mark, reader=f"_tables.readers.{reader}", is_text=True)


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
        reader="_tables.readers.stored:read_parquet",
        writer="_writing.tables:write_parquet",
        holds_series=True,
    ),
    Format(
        "xlsx",
        recogniser="_tables.readers.stored:is_xlsx",
        reader="_tables.readers.stored:read_xlsx",
    ),
    Format("mat", magic=rb"MATLAB \d", reader="_tables.readers.stored:read_mat"),
    Format(
        "npz",
        ".npz",
        magic=rb"PK(\x03\x04|\x05\x06)",
        reader="_tables.readers.stored:read_npz",
        writer="_writing.tables:write_npz",
        holds_series=True,
    ),
    Format(
        "ns2",
        ".ns2",
        recogniser="_tables.readers.ns2:is_ns2",
        reader="_tables.readers.ns2:read_ns2",
        writer="_writing.simulators:write_ns2",
    ),
    _capture("erf", recogniser="_captures.reader:is_erf"),
    _text("rrdtool-xport", "pollers:read_rrd_xport", rb"^<xport>|\A\{\s*\W?about\W+RRDtool"),
    _text(
        "json", "json_text:read_json", rb'\A(\s*(//|```).*\n)?\s*(\[\s*)?\{\s*"|^\{".*\}\n\{".*\}$'
    ),
    _text("haproxy", "logs:HAPROXY", rb":\d+ \[\d\d/\w{3}/[\d:.]+\] \S+ \S+/\S+ -?\d+/-?\d+/"),
    _text("squid", "logs:SQUID", rb"^\d+\.\d{3} +\d+ \S+ [A-Z_]+/\d{3} \d+ [A-Z]+ "),
    _text("envoy", "logs:ENVOY", rb'^\[\d{4}-\S+Z\] "[^"]*" \d+ [-A-Z,]+ \S+ \S+ \S+'),
    _text(
        "custom-weblog",
        "logs:CUSTOM_WEBLOG",
        rb'\A\S+ [^[\n]*\[(\d\d/\w{3}/[^]\n]+\] [^"\n]+|[\d:]{11}\] )"[A-Z]+ .*" \d{3} ',
    ),
    _text("ns3-events", "logs:NS3", rb"^[-+rdt] [-\d.e]+ /NodeList/"),
    _text("tshark-io", "logs:TSHARK_IO", rb"^\| Interval +\| +Frames +\| +Bytes +\|[ |]*$"),
    _text("iperf", "logs:IPERF", rb"^\[ *\d+\] +[\d.]+ *- *[\d.]+ +sec +[\d.]+ \w?Bytes "),
    _text(
        "tcpdump",
        "logs:read_tcpdump",
        rb"^ ?([-\d]{10} )?[\d:.]{8,} "
        rb"((\S+ +\w+ +)?(IP6? (\(|\S+ > )|ARP, |[\da-f:]{17} >)|\S+ > \S+: )",
    ),
    _text("candump", "logs:CANDUMP", rb"^ ?\([-\d:. ]+\) +\w+ +[- \w]+(#| \[\d+\])"),
    _text("nfdump", "logs:read_nfdump", rb"^\d{4}-[-\d]+ [\d:.]+( +\S+){3,4} +<?-> .* \d+ *$"),
    _text("jmeter-xml", "logs:JMETER_XML", rb"^<testResults\b"),
    _text(
        "syslog",
        "logs:SYSLOG",
        rb"\A(<\d+>)?([A-Z][a-z]{2} [ \d]\d [\d:.]{8,}|[-\d]{10}T\S+) \S+ [^ :]+: "
        rb'(?!(?s:.*)\] "[A-Z]+ )',
    ),
    _text("rrdtool", "pollers:read_rrd_fetch", rb"^ *\d{9,10}: +-?(nan|NaN|\d[.,]\d+e[-+]\d)"),
    _text(
        "mrtg", "pollers:read_mrtg", rb"\A\s*\d{9,10}( +-?\d+){2} *\n(\d{9,10}( +[\d.]+){4} *\n){2}"
    ),
    _table("table", mark=b""),
    _table("csv", ".csv", writer="_writing.tables:write_text", holds_series=True),
    _table("tsv", ".tsv", writer="_writing.tables:write_text", holds_series=True),
    _table("txt", ".txt .tl .dat", writer="_writing.tables:write_text", holds_series=True),
    _table("nspy", ".nspy", writer="_writing.simulators:write_nspy"),
    _table("weblog"),
    _table("mahimahi"),
    Format("ditg", ".idt .ditg", writer="_writing.simulators:write_ditg", second_suffix=".sizes"),
    # No suffix chooses these: both are .jsonl, and one read as the other is 1,000 times off.
    Format("aiperf", writer="_writing.load_tests:write_requests", is_text=True, holds_tokens=True),
    Format(
        "guidellm", writer="_writing.load_tests:write_requests", is_text=True, holds_tokens=True
    ),
)
BY_NAME = {format.name: format for format in FORMATS}
READ_FORMATS = tuple(format.name for format in FORMATS if format.reader)
WRITE_FORMATS = tuple(format.name for format in FORMATS if format.writer)
CAPTURE_FORMATS = tuple(format.name for format in FORMATS if format.is_capture)
