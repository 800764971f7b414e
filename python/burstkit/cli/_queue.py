"""`queue`."""

from itertools import product
from typing import Annotated, Any

import typer

import burstkit as bk
from burstkit._errors import BurstkitError
from burstkit._units import (
    format_duration,
    format_rate,
    format_size,
    parse_buffer,
    parse_rate,
    parse_size,
)
from burstkit.cli._console import say, show_json
from burstkit.cli._inputs import names_a_model, read_input
from burstkit.cli._models import fitted_duration, model_for_run
from burstkit.cli._options import (
    AsJson,
    Reading,
    RootsMode,
    Scheduler,
    Seed,
    Threads,
    WorkOption,
    executor_at,
    given,
    listed,
    option,
    parse_share,
    reads_files,
    refuse,
    time_option,
    work_of,
)

_DEFAULT_SEEDS = 5


def _list_option(help: str, metavar: str, *flags: str) -> Any:
    return option(*flags, help=help, metavar=f"{metavar},...")


@reads_files
def queue(
    reading: Reading,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_MODEL", help="A trace, a series or a model.")
    ],
    rate: Annotated[str | None, _list_option("The link, such as 10Mbit/s.", "RATE")] = None,
    utilization: Annotated[
        str | None, _list_option("In place of --rate: the mean load, such as 0.7.", "SHARE")
    ] = None,
    buffer: Annotated[
        str | None,
        _list_option("The buffer, such as 1MB, or with --rate, 50ms. Default: no limit.", "SIZE"),
    ] = None,
    buffer_packets: Annotated[
        str | None, _list_option("In place of --buffer: the packets that may wait.", "N")
    ] = None,
    loss: Annotated[
        str | None,
        _list_option("Find the buffer for this loss at a rate, or the rate at a buffer.", "SHARE"),
    ] = None,
    servers: Annotated[str | None, _list_option("Servers that share the queue.", "N")] = None,
    work: WorkOption = None,
    delay: Annotated[
        float | None,
        time_option(help="Find the servers that keep 99%, or --quantile, of waits to this."),
    ] = None,
    quantiles: Annotated[
        str | None,
        _list_option("Of the wait, such as 0.5,0.99.", "SHARE", "--quantiles", "--quantile"),
    ] = None,
    tail_levels: Annotated[
        str | None, _list_option("Measure how often the queue is over each size.", "SIZE")
    ] = None,
    duration: Annotated[
        float | None, time_option(help="How long to run a model. Default: as the fitted trace.")
    ] = None,
    seed: Seed = None,
    seeds: Annotated[
        int | None,
        option(help=f"Runs of a model, from --seed up. Default: {_DEFAULT_SEEDS}.", metavar="N"),
    ] = None,
    load: Annotated[
        float | None, option(help="Multiply a model's mean rate.", metavar="FACTOR")
    ] = None,
    roots: RootsMode = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Send a trace, a series or a model through FIFO queues.

    Every rate or number of servers is tried with every buffer. A model is run once for each of
    several seeds.
    """
    from burstkit.queue._fluid import caution

    is_model = names_a_model(files, reading)
    link = given(
        rate=listed("--rate", rate, parse_rate),
        utilization=listed("--utilization", utilization, parse_share),
    )
    limit = given(
        buffer=listed("--buffer", buffer, parse_buffer),
        buffer_packets=listed("--buffer-packets", buffer_packets, float),
    )
    probes = given(
        quantiles=listed("--quantiles", quantiles, parse_share),
        tail_levels=listed("--tail-levels", tail_levels, parse_size),
    )
    targets = listed("--loss", loss, parse_share)
    service = given(work=work_of(work, reading))
    pools = given(servers=listed("--servers", servers, float))
    if delay is not None:
        refuse(
            pools | limit | given(loss=targets, utilization=utilization, tail_levels=tail_levels),
            "a simulation, not for --delay",
        )
    elif targets is not None:
        refuse(probes | pools | service, "a simulation, not for --loss")
    _check_question(link | service, limit, targets)

    traffic: Any
    run: dict[str, Any] = {"threads": threads}
    if is_model:
        traffic = model_for_run(files[0], roots, duration or 0)
        run["duration"] = fitted_duration(traffic) if duration is None else duration
        run |= {"seeds": _seeds(seed, seeds), "load": 1.0 if load is None else load}
    else:
        for_model = given(
            duration=duration, seed=seed, seeds=seeds, load=load, roots=roots, scheduler=scheduler
        )
        refuse(for_model, f"a model, and {files[0]} is not a model file")
        traffic = read_input(files, reading)
        if isinstance(traffic, bk.Series) and targets is not None:
            say(f"note: {caution(traffic)}")

    with executor_at(scheduler) as executor:
        run |= given(executor=executor)
        if targets is not None:
            _answer(traffic, targets, link, limit, run, as_json)
            return
        if delay is not None:
            _count_servers(
                traffic, delay, link, probes.get("quantiles", [0.99]), run | service, as_json
            )
            return
        simulate = bk.simulate_model if isinstance(traffic, bk.Model) else bk.simulate
        result = simulate(traffic, **_crossed(link, pools | limit), **service, **probes, **run)
    if as_json:
        show_json(result.to_dict())
    else:
        print(str(result).partition(": ")[2])


def _check_question(
    link: dict[str, Any], limit: dict[str, Any], targets: list[float] | None
) -> None:
    if len(link) > 1 or (targets is None and not link):
        raise BurstkitError(
            "give either the link's --rate, such as 10Mbit/s, or its --utilization, such as 0.7, "
            "or the --work that a request gives a server, such as 50ms"
        )
    if len(limit) > 1:
        raise BurstkitError("give either --buffer or --buffer-packets")
    if targets is not None and bool(link) == bool(limit):
        raise BurstkitError(
            "with --loss, give the rate to find the buffer, or the buffer to find the rate"
        )


def _seeds(first: int | None, count: int | None) -> range:
    from burstkit.models._base.synthesis import chosen_seed

    first = chosen_seed(first)
    return range(first, first + (_DEFAULT_SEEDS if count is None else count))


def _crossed(outer: dict[str, list[Any]], inner: dict[str, list[Any]]) -> dict[str, Any]:
    """Every value of each option with every value of the others."""
    options = outer | inner
    rows = list(product(*options.values()))
    asked = {name: [row[index] for row in rows] for index, name in enumerate(options)}
    for index, (size, is_time) in enumerate(asked.get("buffer", [])):
        if is_time and ("rate" not in asked or "servers" in asked):
            raise BurstkitError("a --buffer in time needs one link's --rate; give it in bytes")
        asked["buffer"][index] = size * asked["rate"][index] / 8 if is_time else size
    return asked


def _answer(
    traffic: Any,
    targets: list[float],
    link: dict[str, Any],
    limit: dict[str, Any],
    run: dict[str, Any],
    as_json: bool,
) -> None:
    asked = _crossed(link or limit, {"loss": targets})
    if link:
        figures = asked | {"buffer": bk.buffer_for_loss(traffic, **asked, **run).tolist()}
    else:
        figures = asked | {"rate": bk.rate_for_loss(traffic, **asked, **run).tolist()}
    title = f"The {'buffer' if link else 'rate'} that holds loss to the target"
    _show(title, figures, as_json)


def _count_servers(
    traffic: Any,
    delay: float,
    link: dict[str, Any],
    quantiles: list[float],
    run: dict[str, Any],
    as_json: bool,
) -> None:
    asked = _crossed(link, {"quantile": quantiles, "delay": [delay]})
    rows = [dict(zip(asked, row, strict=True)) for row in zip(*asked.values(), strict=True)]
    servers = [bk.queue.servers_for_delay(traffic, **row, **run) for row in rows]
    _show("The servers that hold the wait to the target", asked | {"servers": servers}, as_json)


def _show(title: str, figures: dict[str, Any], as_json: bool) -> None:
    from burstkit._table import Table, percent, plain

    if as_json:
        show_json(plain(figures))
        return
    styles = {"rate": format_rate, "buffer": format_size, "loss": percent, "utilization": percent}
    styles["delay"] = format_duration
    columns = {
        name.replace("_", " "): [styles[name](x) if name in styles else f"{x:g}" for x in values]
        for name, values in figures.items()
    }
    print(Table(title, columns).text())
