"""Options that several commands share, and the reading of their values."""

import functools
import inspect
import os
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import burstkit as bk
from burstkit._errors import BurstkitError
from burstkit._formats import READ_FORMATS, WRITE_FORMATS
from burstkit._units import parse_duration, parse_rate

if TYPE_CHECKING:
    from concurrent.futures import Executor

Value = TypeVar("Value")
Reading = dict[str, Any]  # the options of `read` that were given


def option(*flags: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, **more)


def parser(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """Report a value that cannot be read as a usage error, beside its flag."""

    def checked(text: str) -> Value:
        try:
            return parse(str(text))
        except ValueError as error:
            raise typer.BadParameter(str(error)) from error

    return checked


def time_option(*flags: str, help: str) -> Any:
    return option(*flags, help=help, metavar="TIME", parser=parser(parse_duration))


def rate_option(help: str) -> Any:
    return option(help=help, metavar="RATE", parser=parser(parse_rate))


def listed(flag: str, text: str | None, parse: Callable[[str], Value]) -> list[Value] | None:
    """The values of a comma-separated option."""
    try:
        return None if text is None else [parse(item) for item in text.split(",")]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from error


def parse_share(text: str) -> float:
    """A ratio, as 0.7 or as 70%."""
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise BurstkitError(f"cannot read {text!r} as a ratio; write it like 0.7 or 70%") from None


def parse_setting(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a number, a time, a list of those, true, false or a word."""
    name, equals, value = text.partition("=")
    if not equals:
        raise typer.BadParameter(f"write {text!r} as NAME=VALUE", param_hint="--set")
    items = [_scalar(item) for item in value.split(",") if item]
    return name.replace("-", "_"), items[0] if len(items) == 1 and "," not in value else items


def _scalar(text: str) -> Any:
    for parse in (int, float, parse_duration):
        with suppress(ValueError):
            return parse(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def work_of(text: str | None, reading: Reading) -> dict[str, float] | None:
    """A time, a column, or COLUMN=TIME,... as seconds per unit. The columns are then read too."""
    if text is None:
        return None
    with suppress(ValueError):
        return {"constant": parse_duration(text)}
    terms = [term.rpartition("=") if "=" in term else (term, "", "1") for term in text.split(",")]
    times = listed("--work", ",".join(time for _, _, time in terms), parse_duration) or []
    work = {name: seconds for (name, _, _), seconds in zip(terms, times, strict=True)}
    kept = reading.get("columns", [])
    known = {"size", "constant", *(column.partition("=")[0] for column in kept)}
    if more := [name for name in work if name not in known]:
        reading["columns"] = kept + more
    return work


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def refuse(options: dict[str, Any], owner: str) -> None:
    for name in options:
        raise BurstkitError(f"--{name.replace('_', '-')} is for {owner}")


def executor_at(scheduler: str | None) -> "AbstractContextManager[Executor | None]":
    """The cluster at an address, or None for local threads."""
    if scheduler is None:
        return nullcontext()
    # Dask would log tracebacks for failures that we report in one line.
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    return bk.cluster.connect(scheduler)


def check_output(output: str | None, *inputs: str, may_be_folder: bool = False) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if output is None or output == "-":
        return
    target = Path(output)
    if not target.parent.is_dir():
        raise BurstkitError(f"cannot write {output}: there is no folder {target.parent}")
    if target.is_dir() and not may_be_folder:
        raise BurstkitError(f"cannot write {output}: it is a folder; name a file in it")
    if target.is_file() and any(Path(one).exists() and target.samefile(one) for one in inputs):
        raise BurstkitError(f"{output} is also an input; write to another file")


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="A capture, table or log; several rotated ones; or - for stdin."
    ),
]
AsJson = Annotated[bool, option("--json", help="Print JSON.")]
Seed = Annotated[
    int | None,
    option(
        help="The same seed gives the same traffic. Default: one is drawn and reported.",
        metavar="N",
    ),
]
Load = Annotated[float, option(help="Multiply the model's mean rate.", metavar="FACTOR")]
Threads = Annotated[int | None, option(help="The threads to use. Default: all.", metavar="N")]
RootsMode = Annotated[
    str | None,
    option(
        help="In a run longer than the trace, keep to the measured load (fixed), or let it wander "
        "with long-range dependence (lrd).",
        metavar="fixed|lrd",
    ),
]
Scheduler = Annotated[
    str | None,
    option(help="Use the Dask cluster at, say, tcp://HOST:8786.", metavar="ADDRESS"),
]
WorkOption = Annotated[
    str | None,
    option(
        "--work",
        help="How long a request keeps a server busy: a time, a column of seconds, or a time for "
        "each unit of several, such as constant=50ms,size=0.2ms,tokens=20ms.",
        metavar="WORK",
    ),
]
Output = Annotated[
    str, option("-o", "--output", help="The file to write, or - for stdout.", metavar="OUT")
]
Payload = Annotated[bool, option("--payload", help="Put whole packets in a capture.")]
Microseconds = Annotated[bool, option("--microseconds", help="Stamp a capture in microseconds.")]
_LENGTH = "For aiperf and guidellm: the column of tokens {}, or size, or a number."
InputLength = Annotated[str | None, option(help=_LENGTH.format("in"), metavar="COLUMN")]
OutputLength = Annotated[str | None, option(help=_LENGTH.format("out"), metavar="COLUMN")]
FORMAT_HELP = f"One of {', '.join(WRITE_FORMATS)}. Default: by suffix."


def _reading(kind: type, metavar: str | None, help: str, *flags: str, **more: Any) -> Any:
    heading = "Options for reading a file"
    made = option(*flags, help=help, metavar=metavar, rich_help_panel=heading, **more)
    return Annotated[kind | None, made]


_text = functools.partial(_reading, str)
_time = functools.partial(_reading, float, "TIME", parser=parser(parse_duration))
_READ_OPTIONS = {
    "format": _text("NAME", f"One of {', '.join(READ_FORMATS)}. Default: by content."),
    "kind": _text("times|gaps|counts|bytes|flows", "What the rows are."),
    "packet_size": _reading(int, "BYTES", "One size for all packets."),
    "interval": _time("The interval of a series, or to count packets in."),
    "start": _time("Begin this long after the first packet."),
    "stop": _time("End this long after the first packet."),
    "time_column": _text("COLUMN", "The name or number of the column of times or gaps."),
    "size_column": _text("COLUMN", "The column of sizes, or of bytes per interval."),
    "count_column": _text("COLUMN", "The column of packets per interval."),
    "time_unit": _text("ns|us|ms|s|min|h|d|excel|filetime", "The unit of a table's times."),
    "delimiter": _text("MARK", "A table's delimiter: , ; | tab or space."),
    "decimal": _text("MARK", "A table's decimal mark: . or ,"),
    "date_order": _text("dmy|mdy", "How to read 01/02/2024."),
    "timezone": _text("ZONE", "The zone of dates that name none, such as Europe/Berlin."),
    "unit": _text("UNIT", "The unit of a table's values, such as bit/s, kB or 1/s."),
    "cumulative": _reading(
        bool,
        None,
        "Whether the values are a running counter.",
        "--cumulative/--no-cumulative",
        show_default=False,
    ),
    "where": _reading(
        list[str], "NAME=VALUE", "Keep the rows that have this value; may be repeated."
    ),
    "columns": _text(
        "NAME[=KIND],...", "Other columns to keep; a kind is number, category or key."
    ),
    "host": _text("ADDRESS", "Keep a capture's packets to or from this address or network."),
    "port": _reading(int, "N", "Keep packets to or from this port."),
    "protocol": _text("NAME", "Keep packets of this IP protocol, such as tcp."),
    "direction": _text("in|out", "Keep packets to, or from, the host and port."),
    "length": _text("wire|link|ip", "Which length of a captured packet is its size."),
    "mtu": _reading(int, "BYTES", "Cut a capture's oversized packets to this MTU."),
    "deduplicate": _reading(
        bool, None, "Leave out a mirror port's second copies.", "--deduplicate"
    ),
}


def reads_files(
    command: Callable[..., None], names: Collection[str] = _READ_OPTIONS
) -> Callable[..., None]:
    """Give a command the reader's options, gathered in its first argument."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = given(**{name: arguments.pop(name) for name in names})
        reading: Reading = {
            name: int(value) if name.endswith("_column") and value.isdecimal() else value
            for name, value in values.items()
            if value != []
        }
        if "columns" in reading:
            reading["columns"] = [name.strip() for name in reading["columns"].split(",") if name]
        command(reading, **arguments)

    parameters = list(inspect.signature(command).parameters.values())[1:] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _READ_OPTIONS.items()
        if name in names
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
