"""The manual and the docstrings are true: their code runs, and what they name exists."""

import ast
import doctest
import importlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import burstkit as bk
from burstkit.cli._app import app
from burstkit.cli._demo_traffic import web_traffic

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGE = Path(bk.__file__).parent
WITH_EXAMPLES = [path for path in sorted(PACKAGE.rglob("*.py")) if b">>>" in path.read_bytes()]


def text_of(page):
    return page.read_text(encoding="utf-8")


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def label(page):
    return page.relative_to(ROOT).as_posix()


# The pages on embedding show files that tests/embed runs.
RUNNABLE = [page for page in PAGES if python_blocks(page) and page.parent.name != "embedding"]


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    trace = web_traffic().between(0, 60)
    (folder / "burstkit-demo").mkdir()
    captures = ["capture.pcap", "capture.pcapng", "capture.pcapng.zst", "day1.pcap"]
    for name in [*captures, "burstkit-demo/demo-capture.pcap"]:
        trace.write(folder / name)
    web_traffic().between(60, 70).write(folder / "day2.pcap")
    np.savetxt(folder / "gaps.txt", np.diff(trace.times))
    np.savetxt(folder / "requests.txt", trace.bin(1).counts, "%d")
    bk.fit(trace, "lsystem").save(folder / "model.json")
    return folder


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=label)
def test_a_pages_code_runs(page, users_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "user"))
    exec(compile("\n".join(python_blocks(page)), str(page), "exec"), {})


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=module_name)
def test_docstring_examples_give_what_they_show(path):
    name = module_name(path)
    module = importlib.import_module(name)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    # Public classes say that they live in their package, so the usual finder would miss them.
    for docstring in docstrings(text_of(path)):
        runner.run(
            doctest.DocTestParser().get_doctest(docstring, dict(vars(module)), name, name, 0)
        )
    assert runner.tries > 0
    assert runner.failures == 0


def docstrings(source):
    kinds = ast.Module | ast.ClassDef | ast.FunctionDef
    found = (
        ast.get_docstring(node) for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)
    )
    return [text for text in found if text]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text_of(page)):
        path, _, anchor = target.partition("#")
        found = page.parent / path if path else page
        assert found.exists(), target
        assert not anchor or anchor in anchors(found), target


def test_every_public_name_is_in_the_manual():
    manual = "\n".join(map(text_of, PAGES))
    packages = [bk, *(getattr(bk, name) for name in bk._SUBPACKAGES)]
    names = {name for package in packages for name in package.__all__}
    words = {word.lower().replace("_", "") for word in re.findall(r"\w+", manual)}
    assert [name for name in sorted(names) if name.lower().replace("_", "") not in words] == []


def test_every_flag_in_the_manual_exists():
    program = typer.main.get_command(app)
    commands = [program, *program.commands.values()]
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert set(
        re.findall(r"(?<![\w-])--[a-z][a-z-]+", text_of(ROOT / "docs/reference/cli.md"))
    ) <= {
        *flags,
        "--help",
    }
