"""The manual and the docstrings are true: their code runs, and what they name exists."""

import ast
import doctest
import importlib
import re
import runpy
import shutil
from pathlib import Path

import pytest
import typer

import burstkit as bk
from burstkit.cli._app import app
from burstkit.cli._demo import write_measurements
from burstkit.cli._demo_traffic import web_traffic

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
PACKAGE = Path(bk.__file__).parent
WITH_EXAMPLES = [path for path in sorted(PACKAGE.rglob("*.py")) if b">>>" in path.read_bytes()]


def text_of(page):
    return page.read_text(encoding="utf-8")


def python_blocks(page):
    """Each block's code, and the output that the page shows straight after it, if any."""
    block = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(block, text_of(page), re.DOTALL | re.MULTILINE)


def label(page):
    return page.relative_to(ROOT).as_posix()


# test_guides.py runs the README, the tutorial and the guides, and tests/embed those on embedding.
RUNNABLE = [
    page
    for page in PAGES
    if python_blocks(page) and page.parent.name in ("reference", "models", "background")
]


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    trace = web_traffic().between(0, 60)
    (folder / "burstkit-demo").mkdir()
    write_measurements(folder / "burstkit-demo")
    for name in ["capture.pcap", "capture.pcapng", "day1.pcap"]:
        trace.write(folder / name)
    web_traffic().between(60, 70).write(folder / "day2.pcap")
    bk.fit(trace, "lsystem").save(folder / "model.json")
    return folder


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=label)
def test_a_pages_code_prints_what_it_shows(page, users_files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "user"))
    names = {}
    for code, shown in python_blocks(page):
        exec(compile(code, str(page), "exec"), names)
        printed = capsys.readouterr().out
        if shown:
            assert printed.split() == shown.split(), code


def test_generated_pages_are_current():
    pages = runpy.run_path(str(DOCS / "make_reference.py"))["pages"]()
    assert set((DOCS / "reference/python").iterdir()) < set(pages)
    stale = [label(page) for page, text in pages.items() if text_of(page) != text]
    assert not stale, "run: python docs/make_reference.py"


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
        # The site holds nothing else.
        assert page.parent == ROOT or found.resolve().is_relative_to(DOCS.resolve()), target
        assert not anchor or anchor in anchors(found), target


def test_the_sites_menu_lists_every_page():
    listed = re.findall(r" (\S+\.md)$", text_of(ROOT / "mkdocs.yml"), re.MULTILINE)
    assert sorted(DOCS / name for name in listed) == sorted(DOCS.rglob("*.md"))


def test_the_citation_names_this_version():
    assert f"\nversion: {bk.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_every_flag_in_the_manual_exists():
    program = typer.main.get_command(app)
    commands = [program, *program.commands.values()]
    options = [option for command in commands for option in command.params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    for page in PAGES:
        code = re.findall(r"^(?:\$ )?burstkit .*|`burstkit [^`]*`", text_of(page), re.MULTILINE)
        used = re.findall(r"(?<![\w-])--[a-z][a-z-]+", " ".join(code))
        assert set(used) <= {*flags, "--help"}, label(page)
