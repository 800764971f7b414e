"""Write the Python and command references from the docstrings and the help.

Run ``python docs/make_reference.py`` after changing either. The pages are kept in the repository,
so that they can be read without building the site, and a test checks that they are current.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

import burstkit as bk
from burstkit.cli._app import _with_models, app
from burstkit.cli._options import _READ_OPTIONS

FOLDER = Path(__file__).parent / "reference"
MARK = "<!-- docs/make_reference.py writes the rest of this page. -->"
PACKAGES = {"burstkit": bk} | {name: getattr(bk, name) for name in bk._SUBPACKAGES}
LISTS = {"Parameters": "Parameter", "Attributes": "Attribute", "Returns": "Returns"}
# These name a function, but a docstring more often means the argument or the attribute.
NOT_LINKED = {"caveats", "hurst", "load", "variance_time"}


def public_objects() -> dict[str, tuple[str, Any]]:
    """Each public name's page and value. A name that `burstkit` itself exports is listed there."""
    found: dict[str, tuple[str, Any]] = {}
    for page, package in PACKAGES.items():
        for name in sorted(package.__all__, key=str.lower):
            if not inspect.ismodule(value := getattr(package, name)):
                found.setdefault(name, (page, value))
    return found


PUBLIC = public_objects()


def table(header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> str:
    lines = [header, ("---", "---"), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def inline(text: str, page: str) -> str:
    """A docstring's sentences as Markdown, in which public names are links."""

    def convert(found: re.Match[str]) -> str:
        if found[1] is None:
            return f"`{found[0]}`" if "**" in found[0] else "\\" + found[0]
        path = re.sub(rf"^burstkit\.(({'|'.join(PACKAGES)})\.)?", "", found[1])
        name = path.partition(".")[0]
        if name not in PUBLIC or found[1] in NOT_LINKED:
            return f"`{found[1]}`"
        home = "" if PUBLIC[name][0] == page else f"{PUBLIC[name][0]}.md"
        return f"[`{found[1]}`]({home}#{name.lower()})"

    return re.sub(r"`+([^`]+)`+|\w+\*\*(?:\([^)]*\)|\w+)|[*<]", convert, text)


def blocks(docstring: str, page: str, more_attributes: list[tuple[str, str]]) -> Iterator[str]:
    """The paragraphs, tables and examples of a docstring in NumPy's style."""
    parts = ["", *re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)]
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    examples = sections.pop("Examples", None)
    if more_attributes:
        sections.setdefault("Attributes", "")
    for title, body in sections.items():
        for paragraph in textwrap.dedent(body).strip("\n").split("\n\n"):
            terms = re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", textwrap.dedent(paragraph))
            rows = [(f"`{term}`", inline(meaning, page)) for term, meaning in terms]
            rows += more_attributes if title == "Attributes" else []
            yield (
                table((LISTS.get(title, "Name"), "Meaning"), rows)
                if rows
                else inline(paragraph, page)
            )
    if examples:
        yield f"```pycon\n{examples.strip()}\n```"


def call(name: str, value: Any) -> str:
    lines = textwrap.fill(signature(name, value).replace("> ", ">\0"), 80, subsequent_indent="    ")
    return "```py\n" + lines.replace("\0", " ") + "\n```"


def signature(name: str, value: Any) -> str:
    """How to call it. The result's type is as the source spells it, the same in every Python."""
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(value).parameters.values()
        if one.name != "self"
    ]
    text = f"{name}{inspect.Signature(parameters)}"
    if not inspect.isclass(value):
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]
        if (result := ast.unparse(definition.returns).strip("'")) != "None":
            text += " -> " + re.sub(r"^(Floats|NDArray.*)$", "ndarray", result)
    return text


def members(cls: type) -> dict[str, Any]:
    """A class's own members, and those that it has from private bases."""
    public = [value for _, value in PUBLIC.values() if inspect.isclass(value) and value is not cls]
    owners = [
        base
        for base in cls.__mro__
        if base.__module__.startswith("burstkit")
        and not any(issubclass(other, base) for other in public if other in cls.__mro__)
    ]
    names = [name for base in owners for name in vars(base) if not name.startswith("_")]
    return {name: getattr(cls, name) for name in names}


def is_method(member: Any) -> bool:
    return inspect.isfunction(member) or inspect.ismethod(member)


def entry(name: str, value: Any, page: str) -> Iterator[str]:
    yield f"## `{name}`"
    if not callable(value):
        yield ", ".join(f"`{item}`" for item in value)
        return
    docstring = inspect.cleandoc(value.__doc__)
    is_class = inspect.isclass(value)
    # Results are classes too, but only the library makes them.
    if not is_class or "Parameters\n" in docstring or f">>> {name}(" in docstring:
        yield call(f"bk.{name}" if page == "burstkit" else f"bk.{page}.{name}", value)
    own = members(value) if is_class else {}
    properties = [
        (f"`{key}`", inline(member.__doc__, page))
        for key, member in own.items()
        if isinstance(member, property | cached_property) and member.__doc__
    ]
    yield from blocks(docstring, page, properties)
    methods = {key: inspect.getdoc(one) or "" for key, one in own.items() if is_method(one)}
    brief = [key for key, text in methods.items() if "\n\n" not in text]
    if brief:
        rows = [(f"`{signature(key, own[key])}`", inline(methods.pop(key), page)) for key in brief]
        yield table(("Method", "Meaning"), rows)
    for key, text in methods.items():
        yield f"### `{name}.{key}`"
        yield call(key, own[key])
        yield from blocks(text, page, [])


def package_page(page: str) -> Iterator[str]:
    yield f"# `{PACKAGES[page].__name__}`"
    yield f"{MARK}\n<!-- fmt:off -->"  # or ruff would rewrite the examples
    yield from blocks(inspect.getdoc(PACKAGES[page]) or "", page, [])
    if shortcuts := [n for n in PACKAGES[page].__all__ if n in PUBLIC and PUBLIC[n][0] != page]:
        names = inline(", ".join(f"`burstkit.{name}`" for name in shortcuts), page)
        yield f"These also belong to this package: {names}."
    for name, (home, value) in PUBLIC.items():
        if home == page:
            yield from entry(name, value, page)


def help_text(text: str) -> str:
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*|\w+://[\w:]+", r"`\g<0>`", _with_models(text))


def flags(options: Iterable[Any]) -> str:
    def row(option: Any) -> tuple[str, str]:
        names = [name for name in (*option.opts, *option.secondary_opts) if name.startswith("-")]
        usage = f"{', '.join(names)} {option.metavar or ''}".strip()
        meaning = help_text(option.help)
        if option.required and names:
            meaning += " It is required."
        elif option.default:
            meaning += f" Default: {option.default}."
        return " or ".join(f"`{choice}`" for choice in usage.split("|")), meaning

    return table(("Argument", "Meaning"), map(row, options))


def commands() -> Iterator[str]:
    program: Any = typer.main.get_command(app)
    yield "## Without a command"
    yield flags(program.params)
    for name, command in program.commands.items():
        shared = set(_READ_OPTIONS) <= {option.name for option in command.params}
        yield f"## `{name}`"
        yield help_text(command.help)
        yield flags(one for one in command.params if not shared or one.name not in _READ_OPTIONS)
        if shared:
            yield "It also takes the [flags for reading](#flags-for-reading)."
    yield "## Flags for reading"
    yield flags(one for one in program.commands["info"].params if one.name in _READ_OPTIONS)


def pages() -> dict[Path, str]:
    """What each generated page should hold."""
    conventions = (FOLDER / "cli.md").read_text("utf-8").partition(MARK)[0]
    parts = {FOLDER / f"python/{page}.md": package_page(page) for page in PACKAGES}
    parts[FOLDER / "cli.md"] = iter([conventions + MARK, *commands()])
    return {path: "\n\n".join(filter(None, part)) + "\n" for path, part in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
