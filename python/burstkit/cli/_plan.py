"""`plan`."""

import warnings
from typing import Annotated, Any

import typer

import burstkit as bk
from burstkit._units import parse_buffer
from burstkit.cli._inputs import name_of, names_a_model, read_to_forecast
from burstkit.cli._options import (
    AsJson,
    Reading,
    Threads,
    WorkOption,
    option,
    parse_share,
    parser,
    rate_option,
    reads_files,
    time_option,
    work_of,
)
from burstkit.cli._reports import Page, check_page, deliver


def _share(help: str) -> Any:
    return option(help=help, metavar="SHARE", parser=parser(parse_share))


def _growth(text: str) -> float:
    return parse_share(text) + text.strip().endswith("%")


def _buffer(text: str) -> str:
    parse_buffer(text)
    return text


@reads_files
def plan(
    reading: Reading,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="A capture, or several; a series; or a model from fit --forecast."
        ),
    ],
    horizon: Annotated[float, time_option("--for", help="The time to plan for, such as 24h.")],
    loss: Annotated[float | None, _share("The packets that may be lost, such as 0.1%.")] = None,
    delay: Annotated[
        float | None, time_option(help="In place of --loss: how long a packet may wait.")
    ] = None,
    quantile: Annotated[
        float | None, _share("The packets that must keep to --delay. Default: 99%.")
    ] = None,
    buffer: Annotated[
        str | None,
        option(
            help="Find the rate for this buffer: a size such as 1MB, or a time such as 50ms.",
            metavar="SIZE|TIME",
            parser=parser(_buffer),
        ),
    ] = None,
    rate: Annotated[float | None, rate_option("Find the buffer for this link.")] = None,
    work: WorkOption = None,
    confidence: Annotated[float, _share("The chance that the plan suffices.")] = 0.9,
    growth: Annotated[
        float,
        option(
            help="A planned rise in load: a factor such as 1.5, or a rise such as 50%.",
            metavar="FACTOR",
            parser=parser(_growth),
        ),
    ] = 1.0,
    seeds: Annotated[
        int | None, option(help="The futures to try. Default: 119 to 199.", metavar="N")
    ] = None,
    no_backtest: Annotated[
        bool, option("--no-backtest", help="Do not try plans on the data itself.")
    ] = False,
    output: Page = None,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Find the rate, buffer or servers that will be enough.

    With --loss, give --buffer to find the rate, or --rate to find the buffer. With --delay it finds
    the rate, or with --work too, the number of servers. A series needs no target: it gives the peak
    rate, the 95th percentile, and with --rate, when that link will be too small.
    """
    check_page(output, *files)
    is_model = names_a_model(files, reading)
    blend = work_of(work, reading)
    data: Any = bk.load(files[0]) if is_model else read_to_forecast(files, reading)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the plan states no confidence")  # the plan says so
        made = bk.plan(
            data,
            horizon,
            loss=loss,
            delay=delay,
            quantile=quantile,
            buffer=buffer,
            rate=rate,
            work=blend,
            confidence=confidence,
            growth=growth,
            seeds=seeds,
            backtest=not no_backtest,
            threads=threads,
            name=name_of(files),
        )
    deliver(made, output, as_json)
