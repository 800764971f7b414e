"""The list of commands. Each imports what it needs when it runs, so that --help is quick."""

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import burstkit as bk
from burstkit.cli import _demo, _files, _models, _plan, _queue, _reports


def _with_models(help: str) -> str:
    """Importing the models takes time, so only the help that lists them does it."""
    if "{models}" not in help:
        return help
    from burstkit.models._registry import FAMILIES

    return help.replace("{models}", ", ".join(["auto", *FAMILIES]))


class _Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The command's own options come apart from the many for reading a file."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                usual = f"{param.param_type_name.capitalize()}s"
                title = getattr(param, "rich_help_panel", None) or usual
                sections.setdefault(title, []).append((record[0], _with_models(record[1])))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


app = typer.Typer(
    help="Turn one measurement of traffic into unlimited traffic that is just as bursty, and find "
    "the link, buffer or servers that it needs. To see the whole job, run: burstkit demo",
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
