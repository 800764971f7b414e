"""Reads logs whose lines a regular expression takes apart. Its groups are the columns."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from burstkit._errors import BurstkitError, warn
from burstkit.io._content import Content
from burstkit.io._input import Input
from burstkit.io._options import Settings
from burstkit.io._tables.cells import decode
from burstkit.io._tables.readers.encoding import in_blocks, text_head, text_lines
from burstkit.io._tables.readers.sample import plain_layout
from burstkit.io._tables.readers.text import read_text
from burstkit.io._tables.table import Table

_LONGEST = 4096  # bytes of a line that are looked at, which bounds the cost of a match


@dataclass(frozen=True)
class Log:
    """A format of log, and its reader."""

    format: str
    pattern: bytes
    ignored: bytes = rb"\s*$"  # lines that are left out without a word
    convert: Mapping[str, Callable[[bytes], bytes]] = field(default_factory=dict)
    kind: str = "times"
    caution: str | None = None  # about its sizes

    def __call__(self, stream: Input, settings: Settings) -> Content:
        if self.caution and not settings.packet_size:
            warn(f"{stream.name} {self.caution}")
        return read_text(
            Table(stream.name, self.format),
            in_blocks(self._rows(stream)),
            settings.with_defaults(kind=self.kind, decimal="."),
            layout_of=partial(plain_layout, [*re.compile(self.pattern).groupindex]),
        )

    def _rows(self, stream: Input) -> Iterator[bytes]:
        """A row with tabs for each line, so that the lines keep their numbers."""
        pattern, ignored = re.compile(self.pattern), re.compile(self.ignored)
        changes = [(pattern.groupindex[name] - 1, how) for name, how in self.convert.items()]
        foreign, first = 0, ""
        for number, line in enumerate(text_lines(stream), 1):
            cells = []
            if found := pattern.match(line.replace(b"\t", b" "), 0, _LONGEST):
                cells = [*found.groups(b"")]
                for place, change in changes:
                    cells[place] = change(cells[place])
            elif not ignored.match(line):
                first = first or f"line {number:,} is {decode(line[:80])!r}"
                foreign += 1
            yield b"\t".join(cells)
        if foreign:
            warn(f"skipped {foreign:,} line(s) of {stream.name} that hold no record; {first}")


def read_tcpdump(stream: Input, settings: Settings) -> Content:
    """The first lines show which flags it was given."""
    head, lengths = text_head(stream), "payload lengths, which leave the headers out"
    if re.search(rb" IP6? \((tos|flowlabel|hlim|class) ", head):  # from -v
        lengths = "IPv4 lengths and IPv6 payload lengths"
    has_wire = re.search(rb"\), length \d+: ", head)
    caution = None if has_wire else f"gives {lengths}; tcpdump -e prints the wire's"
    kind = "gaps" if re.search(rb"(?m)^ 00:00:00\.0+ ", head) else "times"  # from -ttt
    return replace(_TCPDUMP, kind=kind, caution=caution)(stream, settings)


def _can_bytes(data: bytes) -> bytes:
    """From "[8]", or from the digits after # (or ## and a flag)."""
    digits = data.partition(b"_")[0].lstrip(b"#")
    return (
        data.strip(b"[]") if data[:1] == b"[" else b"%d" % (len(digits) // 2 * (b"R" not in digits))
    )


def _nfdump_number(number: bytes) -> bytes:
    digits, _, prefix = number.partition(b" ")
    return b"%se%d" % (digits, 3 * b" KMGT".index(prefix))


def read_nfdump(stream: Input, settings: Settings) -> Content:
    """The header says which numbers end each line."""
    head = text_head(stream)
    if re.search(rb"(?m)^Event time .*\n1970-01-01 00:00:00", head):
        raise BurstkitError(f"{stream.name} has no times; export it again with nfdump -o line")
    label = rb"(?:In|Out) (?:Pkt|Byte)|Packets|Bytes|pps|bps|Bpp|Flows"
    header = re.search(rb"(?m)^(?:Date|Event) .*?((?: +(?:%s))+) *$" % label, head)
    labels = re.findall(label, header[1] if header else b"Packets Bytes Flows")
    names = [each.lower().replace(b" ", b"_").removesuffix(b"s") + b"s" for each in labels]
    kept = [name for name in names if name.endswith((b"bytes", b"packets", b"pkts"))]
    numbers = (b"?P<%s>" % name * (name in kept) or b"?:" for name in names)
    pattern = (
        rb"(?P<time>\d{4}-\d\d-\d\d [\d:.]+) +(?:(?P<duration>[\d:.]+)|\S+ +\S+) +"
        rb"(?P<protocol>\S+) +(?P<source>\S+) +<?-> +(?P<destination>\S+)"
        + (rb".*?" if header else rb"(?: +\S{6,8} +\d+)??")  # the flags and the type of service
        + b"".join(rb" +(%s\d+|\d+\.\d [MGT])" % each for each in numbers)
        + rb" *$"
    )
    is_rounded = re.search(rb"(?m)^\d.* \d+\.\d [MGT]\b", head)
    caution = "rounds large sizes, as in 1.2 M; nfdump -N prints them whole"
    return Log(
        "nfdump",
        pattern,
        ignored=rb"\s*$|Date f|Event t|Summary: |Time window: |Total flows |Sys: |Top |Aggregated ",
        convert={name.decode(): _nfdump_number for name in kept},
        caution=caution if is_rounded else None,
    )(stream, settings)


_STAMP = rb"(?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d(?:\.\d+)?|\d+\.\d+"

# The HTTP and the TCP log format, which has no status and three timers, after any syslog header.
HAPROXY = Log(
    "haproxy",
    rb"(?:.*? )??(?P<client>[^ ]+):\w+ \[(?P<time>\d\d/\w+/[\d:.]+)\] (?P<frontend>[^ ]+) "
    rb"(?P<backend>[^ /]+)/(?P<server>[^ ]+) (?:-?\d+/)+\+?(?P<duration_ms>-?\d+) "
    rb"(?:(?P<status>-?\d+) )?\+?(?P<bytes>\d+) (?:[^\"]*\"(?P<method>[A-Z]+) (?P<path>[^ \"]+))?",
)
SQUID = Log(
    "squid",
    rb"(?P<time>\d+\.\d{3}) +(?P<duration_ms>-?\d+) (?P<client>\S+) (?P<result>[A-Z_]+)/"
    rb"(?P<status>\d+) (?P<bytes>\d+) (?P<method>\S+) (?P<url>\S+)",
)
ENVOY = Log(
    "envoy",
    rb'\[(?P<time>[^]]+)\] "(?P<method>\S+) (?P<path>\S+) [^"]*" (?P<status>\d+) \S+ '
    rb'(?:\S+ \S+ "[^"]*" )?(?P<received>\d+) (?P<bytes>\d+) (?P<duration_ms>\d+)',
)
# Fields between the time and the request, as in S3's logs, which also have an error after the
# status. The EPA's log in the Internet Traffic Archive has a day and no month.
CUSTOM_WEBLOG = Log(
    "weblog",
    rb'(?P<client>\S+) [^[]*\[(?P<time>[^]]+)\] [^"]*"(?P<method>[^ "]*) ?(?P<path>[^ "]*).*?" '
    rb"(?P<status>\d{3}) (?:(?:-|[A-Za-z]+) (?=[-\d]+ [-\d]+ ))?(?P<size>\d+|-)",
    convert={
        "time": lambda time: re.sub(rb"^(\d\d):(?=.{8}$)", rb"1970-01-\1 ", time),
        "size": lambda size: size.replace(b"-", b"0"),
    },
)
# Only a firewall's lines have a size.
SYSLOG = Log(
    "syslog",
    rb"(?:<\d+>)?(?P<time>\w{3} [ \d]\d [\d:.]{8,}|[-\d]{10}T\S+) (?P<host>\S+) "
    rb"(?P<program>[^ :\[]+)"
    rb"(?:.*? SRC=(?P<source>\S+) DST=(?P<destination>\S+) LEN=(?P<length>\d+))?",
)
NS3 = Log(
    "ns3-events",
    rb"(?P<event>[-+rdt]) (?P<time>[-\d.e]+) /NodeList/(?P<node>\d+)/DeviceList/(?P<device>\d+)"
    rb".*?Ipv4Header \(.*?length: (?P<length>\d+)",
    caution="gives IP lengths, which leave the link's header out",
)
# Its multiples of bytes are binary. The totals at the end say sender or receiver.
IPERF = Log(
    "iperf",
    rb"\[ *(?P<id>\w+)\] +(?P<time>[\d.]+) *- *[\d.]+ +sec +(?P<bytes>[\d.]+ [KMGT]?Bytes) "
    rb"(?!.*(?:sender|receiver))",
    ignored=rb"(?!\[ *\w+\] +\d.* sec )|.*(sender|receiver)",
    convert={"bytes": lambda size: re.sub(rb"(?<=[KMGT])B", b"iB", size)},
    kind="bytes",
)
TSHARK_IO = Log(
    "tshark-io",
    rb"\| *(?P<time>[\d.]+) *<> *[^ |]+ *\| *(?P<packets>\d+) *\| *(?P<bytes>\d+)",
    ignored=rb"(?!.*<>)",
    kind="counts",
)
# The first length is the outermost. DNS ends in (N), -q prints "tcp N", and old versions 1:9(8).
_TCPDUMP = Log(
    "tcpdump",
    rb" ?(?P<time>" + _STAMP + rb") (?=(?:.*?(?P<source>[^ ]+) > (?P<destination>[^ ]+?)[:,] )?)"
    rb"(?:.*?(?:length:? |: tcp |\d\((?=\d+\) )| \((?=\d+\)$))(?P<length>\d+))?",
    ignored=rb"\s|$|tcpdump: |reading from |listening on |\d+ packets? ",
    convert={"length": lambda length: length or b"0"},
)
CANDUMP = Log(
    "candump",
    rb" ?\((?P<time>" + _STAMP + rb")\) +(?P<interface>\S+) +(?:[RT]X [-BE ]+ )?"
    rb"(?P<id>[0-9A-Fa-f]+) *(?P<length>#\S*|\[\d+\])",
    convert={"length": _can_bytes},
    caution="gives the data bytes of each frame, without its header",
)
JMETER_XML = Log(
    "jmeter-xml",
    rb"<(?:httpS|s)ample(?=.* ts=\"(?P<time_ms>\d+))(?=.* by=\"(?P<bytes>\d+))"
    rb"(?=(?:.* t=\"(?P<duration_ms>\d+))?)(?=(?:.* lb=\"(?P<label>[^\"]*))?)"
    rb"(?=(?:.* rc=\"(?P<status>[^\"]*))?)",
    ignored=rb"(?!<(?:httpS|s)ample)",  # also the parts of a sample, which are indented
)
