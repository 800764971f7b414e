"""Lists burstkit's public surface, a name and its facts on each line.

`python tests/support/surface.py > tests/compatibility/surface-X.Y.txt` pins the installed release.

    name        the name exists
    0:source    the first positional parameter
    source      a parameter that may be given by name; or a flag, or a name in a list
    source!     a parameter that must be given
    seed=None   its default, where that is a plain value
"""

import dis
import inspect
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

import burstkit as bk

PROTOCOLS = {"__add__", "__call__", "__getitem__", "__iter__", "__len__", "__next__"}


def default_of(name, value):
    plain = value is None or isinstance(value, bool | int | float | str)
    return [f"{name}={value!r}".replace(" ", "_")] if plain else []


def parameters_of(function):
    facts = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts.append("*" if each.kind is each.VAR_POSITIONAL else "**")
            continue
        if each.kind is not each.KEYWORD_ONLY:
            facts.append(f"{place}:{each.name}")
        if each.kind is not each.POSITIONAL_ONLY:
            facts.append(each.name)
        facts += [f"{each.name}!"] if each.default is each.empty else []
        facts += default_of(each.name, each.default)
    return facts


def is_internal(facts):
    """Users cannot call what requires a private argument, as the constructors of reports do."""
    return any(fact.startswith("_") and fact.endswith("!") for fact in facts)


def members_of(cls):
    """Methods, properties, fields, and the attributes that a constructor sets."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("burstkit"):
            names |= {*vars(base), *inspect.get_annotations(base)}
            if inspect.isfunction(constructor := vars(base).get("__init__")):
                steps = dis.get_instructions(constructor)
                names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def described(name, value):
    if inspect.ismodule(value):
        yield name, []
        for member in value.__all__:
            yield from described(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        yield name, parameters_of(value) if inspect.isfunction(value.__init__) else []
        for member in members_of(value):
            yield from described(f"{name}.{member}", getattr(value, member, None))
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield name, parameters_of(value)
    elif isinstance(value, tuple):
        yield name, [each for each in value if isinstance(each, str)]
    else:
        yield name, []


def fit_options():
    """`fit` lists a model's options when it is given one that the model lacks."""
    data = bk.Series(np.arange(1024) % 7, 1.0)
    for name in [*bk.models.MODEL_NAMES, "auto"]:
        try:
            bk.fit(data, name, no_such_option=1)
        except bk.BurstkitError as error:
            yield f"fit:{name}", re.findall(r"\w+", str(error).partition("options are")[2])


def commands():
    program = typer.main.get_command(import_module("burstkit.cli").app)
    for name, command in {"": program, **program.commands}.items():
        facts = []
        for place, each in enumerate(command.params):
            is_option = each.param_type_name == "option"
            names = [*each.opts, *each.secondary_opts] if is_option else [f"{place}:argument"]
            facts += names
            facts += [f"{names[0]}!"] if each.required else []
        yield f"command:{name}", facts


def headers():
    folder = Path(bk.get_include())
    for path in sorted(folder.rglob("*.hpp")):
        yield f"header:{path.relative_to(folder).as_posix()}", []


def surface():
    entry_point = described("burstkit.cli", import_module("burstkit.cli"))
    return dict([*described("burstkit", bk), *entry_point, *fit_options(), *commands(), *headers()])


if __name__ == "__main__":
    for name, facts in surface().items():
        print(name, *facts)
