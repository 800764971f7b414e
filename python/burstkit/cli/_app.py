"""The list of commands. Each imports what it needs when it runs, so that --help is quick."""

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

import burstkit as bk
from burstkit.cli import _demo, _files, _models, _plan, _queue, _reports


class _Command(TyperCommand):
    """Lists the models only when help is shown, since importing them takes time."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for option in self.params:
            if isinstance(option, TyperOption) and option.help and "{models}" in option.help:
                from burstkit.models._registry import FAMILIES

                option.help = option.help.format(models=", ".join(["auto", *FAMILIES]))
        super().format_help(ctx, formatter)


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
    _plan.plan,
    _files.convert,
):
    app.command(cls=_Command)(command)


def _fact(flag: str, help: str, answer: Callable[[], str]) -> Any:
    """An option that prints one line and ends the program."""

    def show(wanted: bool) -> None:
        if wanted:
            print(answer())
            raise typer.Exit

    return typer.Option(flag, callback=show, is_eager=True, help=help)


@app.callback()
def _options(
    version: Annotated[
        bool, _fact("--version", "Print the version.", lambda: f"burstkit {bk.__version__}")
    ] = False,
    cmakedir: Annotated[
        bool, _fact("--cmakedir", "Print the CMake package's folder.", bk.get_cmake_dir)
    ] = False,
    includedir: Annotated[
        bool, _fact("--includedir", "Print the C++ headers' folder.", bk.get_include)
    ] = False,
) -> None:
    pass
