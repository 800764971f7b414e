"""`analyze` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import burstkit as bk
from burstkit._errors import BurstkitError, import_extra
from burstkit._memory import available_bytes
from burstkit.cli._console import say, show_json
from burstkit.cli._inputs import LargeFile, name_of, read_input, source_of
from burstkit.cli._models import binned
from burstkit.cli._options import (
    AsJson,
    Files,
    Reading,
    Threads,
    check_output,
    given,
    listed,
    option,
    parse_share,
    reads_files,
)

if TYPE_CHECKING:
    from burstkit.report._common import Report

Page = Annotated[
    str | None, option("-o", "--output", help="Also write an HTML report.", metavar="PAGE")
]
_ANALYSIS_BYTES_PER_PACKET = 100


def check_page(output: str | None, *inputs: str) -> None:
    from burstkit.report._common import is_page

    if output == "-":
        raise BurstkitError("a report is written to a file; give -o a name such as report.html")
    check_output(output, *inputs)
    if output is not None and is_page(output):
        import_extra("matplotlib", "plot", "an HTML report")


def deliver(report: "Report", output: str | None, as_json: bool) -> None:
    if output is not None:
        report.save(output)
    if as_json:
        show_json(report.to_dict())
    else:
        print(report)
    if output is not None:
        say(f"wrote {output}")


@reads_files
def analyze(reading: Reading, files: Files, output: Page = None, as_json: AsJson = False) -> None:
    """Say what kind of traffic a trace or a series is."""
    check_page(output, *files)
    data = read_input(files, reading, available_bytes() // _ANALYSIS_BYTES_PER_PACKET)
    if isinstance(data, LargeFile):
        data = binned(data, reading.get("interval"))
    interval = reading.get("interval") if isinstance(data, bk.Trace) else None
    deliver(bk.analyze(data, interval=interval, name=name_of(files)), output, as_json)


@reads_files
def compare(
    reading: Reading,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The real trace or series.")],
    models: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MODEL",
            help="Model files, or the names of models to fit. Default: auto.",
        ),
    ] = None,
    output: Page = None,
    utilization: Annotated[
        str | None, option(help="The loads. Default: 0.3,0.5,0.7,0.9.", metavar="SHARE,...")
    ] = None,
    seeds: Annotated[int | None, option(help="Runs per model. Default: 9.", metavar="N")] = None,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Show how well models stand in for a trace or a series."""
    check_page(output, file, *(models or []))
    source, candidates = source_of([file]), _candidates(models or ["auto"])
    options = given(utilizations=listed("--utilization", utilization, parse_share), seeds=seeds)
    trace = bk.read(source, **reading)
    report = bk.compare(trace, candidates, threads=threads, name=name_of([file]), **options)
    deliver(report, output, as_json)


def _candidates(arguments: list[str]) -> "dict[str, bk.Model | str]":
    """Labelled as they were typed. A file comes before a model of the same name."""
    from burstkit.models._registry import FAMILIES

    names = ("auto", *FAMILIES)
    for argument in arguments:
        if argument not in names and not Path(argument).exists():
            raise BurstkitError(f"{argument} is neither a file nor one of {', '.join(names)}")
    distinct = len({Path(argument).name for argument in arguments}) == len(arguments)
    return {
        Path(argument).name if distinct else argument: argument
        if argument in names and not Path(argument).is_file()
        else bk.load(argument)
        for argument in arguments
    }
