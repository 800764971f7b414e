"""`info` and `convert`."""

from dataclasses import asdict
from datetime import datetime, timezone
from typing import Annotated

import burstkit as bk
from burstkit._units import format_duration, format_rate, format_size
from burstkit.cli._console import show_fields, show_json
from burstkit.cli._inputs import names_a_model, source_of
from burstkit.cli._models import show_model
from burstkit.cli._options import (
    FORMAT_HELP,
    AsJson,
    Files,
    InputLength,
    Microseconds,
    Output,
    OutputLength,
    Payload,
    Reading,
    check_output,
    option,
    reads_files,
)

_FIRST_LIKELY_DATE_NS = 10**17  # in 1973; a smaller stamp counts from the start of a capture


@reads_files
def info(reading: Reading, files: Files, as_json: AsJson = False) -> None:
    """Count the packets and bytes of a trace, or describe a model."""
    if names_a_model(files, {}):
        show_model(bk.load(files[0]), as_json)
        return
    summary = bk.io.summarize(source_of(files), **reading)
    if as_json:
        show_json(asdict(summary))
    else:
        origins = {f"{name} from": text for name, text in (summary.read_as or {}).items()}
        row = "flow" if reading.get("kind") == "flows" else "packet"
        show_fields(_summary_fields(summary, row) | origins)


def _summary_fields(summary: "bk.io.Summary", row: str) -> dict[str, str]:
    fields = {"format": summary.format}
    if summary.packets is not None:
        fields[f"{row}s"] = f"{summary.packets:,}"
    if summary.bytes is not None:
        fields["bytes"] = f"{summary.bytes:,} ({format_size(summary.bytes)})"
    fields["duration"] = f"{summary.duration:,.6f} s ({format_duration(summary.duration)})"
    if summary.intervals is not None and summary.interval is not None:
        fields["intervals"] = f"{summary.intervals:,} of {format_duration(summary.interval)}"
    if summary.missing_intervals:
        fields["intervals"] += f", of which {summary.missing_intervals:,} missing"
    if summary.packet_rate is not None:
        fields[f"{row} rate"] = f"{summary.packet_rate:,.5g} {row}s/s"
    if summary.bit_rate is not None:
        fields["bit rate"] = format_rate(summary.bit_rate)
    if summary.mean_size is not None:
        fields["sizes"] = f"mean {summary.mean_size:,.1f} B"
    if summary.min_size is not None:
        fields["sizes"] += f", from {summary.min_size:,} to {summary.max_size:,}"
    if summary.start_ns is not None and summary.start_ns >= _FIRST_LIKELY_DATE_NS:
        moment = datetime.fromtimestamp(summary.start_ns // 10**9, timezone.utc)
        fields["start"] = f"{moment:%Y-%m-%d %H:%M:%S} UTC"
    if summary.timezone:
        fields["time zone"] = summary.timezone
    if summary.resolution:
        fields["clock tick"] = format_duration(summary.resolution)
    if summary.median_round_trip_time is not None:
        median = format_duration(summary.median_round_trip_time)
        fields["TCP"] = f"{summary.tcp_handshakes:,} handshakes, median round trip {median}"
    return fields


@reads_files
def convert(
    reading: Reading,
    files: Files,
    output: Output,
    to: Annotated[str | None, option(help=FORMAT_HELP, metavar="FORMAT")] = None,
    payload: Payload = False,
    microseconds: Microseconds = False,
    from_zero: Annotated[bool, option("--from-zero", help="Start the times at 0.")] = False,
    input_length: InputLength = None,
    output_length: OutputLength = None,
) -> None:
    """Write a trace in another format; with --interval, as a series."""
    check_output(output, *files)
    traffic = bk.io.read_lazily(source_of(files), **reading)
    if "interval" in reading and not isinstance(traffic, bk.Series):
        traffic = bk.Series.from_chunks(traffic, reading["interval"])
    bk.write(
        traffic,
        output,
        to,
        payload=payload,
        microseconds=microseconds,
        from_zero=from_zero,
        input_length=input_length,
        output_length=output_length,
    )
