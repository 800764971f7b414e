"""Whatever a release made public is still there. Additions are free."""

from pathlib import Path

import pytest

import burstkit as bk
from support.cmake import json_include, need_compiler, run
from support.surface import is_internal, parameters_of, surface

HERE = Path(__file__).parent


def breaks(released, current):
    found = []
    for name, facts in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        if is_internal(facts):
            continue
        old, new = set(facts), set(current[name])
        found += [f"{name} lost {fact}" for fact in sorted(old - new) if not fact.endswith("!")]
        found += [f"{name} requires {fact}" for fact in sorted(new - old) if fact.endswith("!")]
    return found


@pytest.mark.parametrize("pin", sorted(HERE.glob("surface-*.txt")), ids=lambda path: path.stem)
def test_released_names_arguments_flags_and_headers_remain(pin):
    released = {name: facts for name, *facts in map(str.split, pin.read_text().splitlines())}
    assert breaks(released, surface()) == []


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a=0, b=1: None, False),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=2: None, True),
        (lambda a, b: None, True),
        (lambda a, b=1, *, c: None, True),
        (lambda renamed, b=1: None, True),
    ],
)
def test_a_change_is_a_break_only_if_an_old_call_would_notice(changed, is_break):
    released = {"f": parameters_of(lambda a, b=1: None)}
    assert bool(breaks(released, {"f": parameters_of(changed)})) == is_break


@pytest.mark.parametrize("program", sorted(HERE.glob("released_*.cpp")), ids=lambda path: path.stem)
def test_a_released_cpp_program_still_compiles(program):
    includes = f"-I{bk.get_include()}", f"-I{json_include()}"
    run(need_compiler(), "-std=c++17", "-fsyntax-only", *includes, program)
