"""The list of commands. Each imports what it needs when it runs, so that --help is quick."""

from typing import Annotated

import typer

import burstkit as bk
from burstkit.cli import _demo, _files, _models, _queue, _reports

app = typer.Typer(
    help="Fit a packet trace, synthesise unlimited traffic that is just as bursty, and queue it.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    _demo.demo,
    _files.info,
    _reports.analyze,
    _models.fit,
    _models.generate,
    _queue.queue,
    _reports.compare,
    _files.convert,
):
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"burstkit {bk.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass
