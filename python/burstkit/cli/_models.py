"""`fit` and `generate`."""

from functools import partial
from typing import Annotated, Any

import typer

import burstkit as bk
from burstkit._errors import BurstkitError, held_warnings, warn
from burstkit._memory import available_bytes
from burstkit._units import format_duration
from burstkit.cli._console import say, show_fields, show_json
from burstkit.cli._inputs import SMALL_PACKETS, LargeFile, read_input, read_to_forecast
from burstkit.cli._options import (
    FORMAT_HELP,
    AsJson,
    Files,
    InputLength,
    Load,
    Microseconds,
    Output,
    OutputLength,
    Payload,
    Reading,
    RootsMode,
    Scheduler,
    Seed,
    check_output,
    executor_at,
    given,
    option,
    parse_setting,
    rate_option,
    reads_files,
    refuse,
    time_option,
)

_MANY_TREES = 4
_SHAPE_OPTIONS = {"kind", "time_column", "size_column", "count_column", "time_unit", "date_order"}
_SHAPE_OPTIONS |= {"delimiter", "decimal", "timezone", "unit", "cumulative", "where"}


def show_model(model: "bk.Model", as_json: bool) -> None:
    if as_json:
        figures = ("packet_rate", "bit_rate", "mean_size", "interval", "seekable")
        plain = {name: getattr(model, name) for name in figures}
        show_json({"model": model.name, **plain, "fit": model.fit_info})
    else:
        show_fields(model.summary())


@reads_files
def fit(
    reading: Reading,
    files: Files,
    output: Annotated[str, option("-o", "--output", help="The model file.", metavar="MODEL")],
    model: Annotated[
        str, option("--model", "-m", help="One of {models}.", metavar="NAME")
    ] = "auto",
    settings: Annotated[
        list[str] | None,
        option("--set", help="An option of the model; may be repeated.", metavar="NAME=VALUE"),
    ] = None,
    forecast: Annotated[
        bool,
        option("--forecast", help="Make each seed a plausible future. Each FILE is one capture."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Fit a model to a trace or a series, and save it."""
    if output == "-":
        raise BurstkitError("a model is written to a file; give -o a name such as model.json")
    check_output(output, *files)
    options = dict(map(parse_setting, settings or []))
    if not forecast:
        data = _read_to_fit(files, reading, model, options)
        fitted = bk.fit(data, model, **options)
    elif model != "auto":
        raise BurstkitError("--forecast chooses its own model, so leave out --model")
    else:
        captures = read_to_forecast(files, reading)
        _pass_on(reading, isinstance(captures, bk.Series), options)
        fitted = bk.forecast(captures, **options)
    fitted.save(output)
    show_model(fitted, as_json)


def _pass_on(reading: Reading, is_series: bool, options: dict[str, Any]) -> None:
    """Give the fit the one of the reader's options that the reader had no use for."""
    name = "packet_size" if is_series else "interval"
    if name in reading:
        options.setdefault(name, reading[name])


def _read_to_fit(
    files: list[str], reading: Reading, model: str, options: dict[str, Any]
) -> "bk.Trace | bk.Series | LargeFile":
    from burstkit.models._fitting.passing import BYTES_PER_PACKET, most_held
    from burstkit.models._registry import checked_fitter, fits_in_one_pass, traits_of

    checked_fitter(model, options)
    traits, one_pass = traits_of(model), fits_in_one_pass(model, options)
    has_columns = "columns" in reading or reading.get("kind") == "flows"
    by_packets = traits.uses_packets or has_columns
    room = available_bytes() // BYTES_PER_PACKET if by_packets else SMALL_PACKETS
    data = read_input(files, reading, most_held() if one_pass else room)
    _pass_on(reading, isinstance(data, bk.Series), options)
    if one_pass or not isinstance(data, LargeFile):
        return data
    if by_packets:
        warn(
            f"the trace has over {room:,} packets, more than memory allows, so it is fitted by "
            f"intervals{', without its columns' if has_columns else ''}; --start and --stop "
            "choose a part that can be fitted packet by packet"
        )
    return binned(data, traits.finest_interval(options))


def binned(large: LargeFile, interval: Any) -> "bk.Series":
    """A file that is too large to hold, as a series."""
    from burstkit.models._fitting.input import default_interval_ns

    if interval is None:
        summary = large.summary
        tick_ns = round((summary.resolution or 1e-9) * 1e9)
        interval = default_interval_ns(summary.packets or 1, summary.duration, tick_ns) / 1e9
    return bk.Series.from_chunks(large, interval)


def model_for_run(path: str, roots: str | None, duration: float | None) -> "bk.Model":
    """Load a model with the `roots` asked for, and say so if a fixed load will matter."""
    from burstkit.models._base.roots import TreeModel

    whole = bk.load(path)
    model = whole.base if isinstance(whole, bk.models.WithColumns) else whole
    if not isinstance(model, TreeModel):
        if roots is not None:
            raise BurstkitError(
                f"{model.name} sets its own load over long runs, so leave out --roots"
            )
        return whole
    if roots is not None:
        rooted = model.with_roots(roots)
        return rooted if model is whole else whole._with(base=rooted._document())
    long = duration is None or duration > _MANY_TREES * model.tree_duration
    if long and model.roots.mode == "fixed":
        say(
            f"note: every {format_duration(model.tree_duration)} carries the same load, as "
            "measured; --roots lrd extrapolates the bursts to longer scales"
        )
    return whole


def fitted_duration(model: "bk.Model") -> float:
    """How long the trace was that the model was fitted to."""
    trace = model.fit_info.get("trace")
    duration = trace.get("duration") if isinstance(trace, dict) else None
    if not isinstance(duration, int | float):
        raise BurstkitError("the model was not fitted to a trace, so give --duration")
    return duration


def _shape_in(file: str, reading: Reading, interval: float | None) -> "bk.Series":
    with held_warnings() as said:
        data = read_input([file], reading | given(interval=interval))
    for message in said:  # here the reader's interval has another flag
        warn(message.replace("interval (--interval)", "--shape-interval"))
    if isinstance(data, bk.Series):
        return data
    if interval is None:
        raise BurstkitError(
            f"{file} holds packets, and --shape needs values per interval; give --shape-interval"
        )
    return bk.Series.from_chunks(data if isinstance(data, LargeFile) else [data], interval)


@partial(reads_files, names=_SHAPE_OPTIONS)
def generate(
    reading: Reading,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model file.")],
    output: Output,
    duration: Annotated[
        float | None, time_option(help="How long, such as 24h. Default: as the fitted trace.")
    ] = None,
    endless: Annotated[bool, option("--endless", help="Go on until the reader stops.")] = False,
    seed: Seed = None,
    start: Annotated[float | None, time_option(help="Begin this far into the run.")] = None,
    interval: Annotated[
        float | None, time_option(help="Write packets and bytes per interval, such as 1min.")
    ] = None,
    shape: Annotated[
        str | None,
        option(help="Follow the rate of this series, by default to its end.", metavar="FILE"),
    ] = None,
    shape_interval: Annotated[
        float | None, time_option(help="The interval of the shape, if its file has no times.")
    ] = None,
    peak_rate: Annotated[
        float | None, rate_option("With --shape: the link's rate, if not that of the capture.")
    ] = None,
    load: Load = 1.0,
    roots: RootsMode = None,
    threads: Annotated[
        int | None, option(help="The threads to use. Default: one, or all for shards.", metavar="N")
    ] = None,
    to: Annotated[
        str | None,
        option("--to", "--format", help=FORMAT_HELP, metavar="FORMAT"),
    ] = None,
    payload: Payload = False,
    microseconds: Microseconds = False,
    input_length: InputLength = None,
    output_length: OutputLength = None,
    shards: Annotated[
        bool, option("--shards", help="Make OUT a folder of Parquet files, written side by side.")
    ] = False,
    shard_duration: Annotated[float | None, time_option(help="The span of each shard.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Write synthetic traffic from a model, as packets or a series."""
    from burstkit._chunks import with_progress

    shards = shards or shard_duration is not None or scheduler is not None
    check_output(output, model, *filter(None, [shape]), may_be_folder=shards)
    if shape is None:
        refuse(reading | given(shape_interval=shape_interval, peak_rate=peak_rate), "--shape")
    if endless and (output != "-" or duration is not None):
        raise BurstkitError("--endless goes with -o - and no --duration")
    lengths: dict[str, Any] = {"input_length": input_length, "output_length": output_length}
    only_files = payload or microseconds or any(lengths.values())
    if shards and (output == "-" or to not in (None, "parquet") or only_files):
        raise BurstkitError("shards are Parquet files in a folder; give -o the folder's name")
    if interval is not None and (endless or shards or payload or microseconds):
        raise BurstkitError(
            "--interval writes one table of totals, and goes with none of --endless, --shards, "
            "--payload and --microseconds"
        )
    loaded = model_for_run(model, roots, 0 if shape else None if endless else duration or 0)
    if shape is not None:
        curve = _shape_in(shape, reading, shape_interval)
        loaded = loaded.shaped(curve, peak_rate=peak_rate)
        duration = duration or (None if endless else curve.duration)
    if duration is None and not endless:
        duration = fitted_duration(loaded)
    run: dict[str, Any] = {"seed": seed, "start": start or 0.0, "load": load}
    if interval is not None and duration is not None:
        bk.write(loaded.series(duration, interval=interval, **run), output, to, **lengths)
        return
    if shards and duration is not None:
        run |= {"shard_duration": shard_duration, "threads": threads}
        with executor_at(scheduler) as executor:
            written = bk.cluster.write_shards(loaded, duration, output, executor=executor, **run)
        say(f"wrote {written.packets:,} packets in {len(written.paths):,} shard(s) to {output}")
        return
    stream = loaded.stream(duration=duration, threads=1 if threads is None else threads, **run)
    chunks = with_progress("Generating", stream)
    bk.write(chunks, output, to, payload=payload, microseconds=microseconds, **lengths)
