"""`demo`."""

import shlex
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

import burstkit as bk
from burstkit._atomic import atomic_output
from burstkit._errors import BurstkitError
from burstkit.cli._console import say, show
from burstkit.cli._options import option


def write_measurements(folder: Path) -> None:
    """The capture, the monitoring export and the request log that the guides start from."""
    from burstkit.cli._demo_traffic import monitoring_export, request_log, web_traffic

    bk.write(web_traffic(), folder / "demo-capture.pcap")
    for name, text in ("export", monitoring_export()), ("requests", request_log()):
        with atomic_output(folder / f"demo-{name}.csv") as file:
            file.write(text.encode())


def demo(
    context: typer.Context,
    output: Annotated[
        Path, option("-o", "--output", help="The folder for the demo's files.", metavar="FOLDER")
    ] = Path("burstkit-demo"),
) -> None:
    """Fit, generate, queue, compare and plan, on a made-up capture."""
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BurstkitError(f"cannot make the folder {output}: {error.strerror}") from error
    capture, model, synthetic, page, plan = (
        (output / f"demo-{name}").as_posix()  # a backslash would be shown in quotes
        for name in ("capture.pcap", "model.json", "synthetic.csv", "report.html", "plan.html")
    )
    write_measurements(output)
    show(f"{capture} is five minutes of made-up web traffic. Put your own capture in its place.")
    show("Beside it, demo-export.csv and demo-requests.csv are made-up data for the guides.")

    can_plot = find_spec("matplotlib") is not None
    link = ["--utilization", "0.7", "--buffer", "10kB,100kB,1MB"]
    target = ["--for", "15min", "--loss", "0.1%", "--buffer", "50ms"]
    for arguments in (
        ["info", capture],
        ["fit", capture, "-o", model],
        ["generate", model, "--duration", "10min", "--seed", "1", "-o", synthetic],
        ["queue", model, "--duration", "1h", "--seed", "1", *link],
        ["compare", capture, model, *(["-o", page] if can_plot else [])],
        ["plan", capture, *target, *(["-o", plan] if can_plot else [])],
    ):
        show(f"\n$ burstkit {shlex.join(arguments)}")
        if status := context.find_root().command.main(arguments, "burstkit", standalone_mode=False):
            raise SystemExit(status)
    if not can_plot:
        say("note: with burstkit's 'plot' extra installed, the demo also writes HTML pages")
