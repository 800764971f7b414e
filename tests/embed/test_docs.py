"""The code in docs/reference/embedding is the code that these tests run."""

import re
import textwrap

import pytest

from support.cmake import ROOT
from support.fitted import LABELS, fitted

PAGES = sorted((ROOT / "docs/reference/embedding").glob("*.md"))
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(?:cmake|cpp|python)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_block_is_part_of_the_example_that_it_names(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    assert blocks
    for name, code in blocks:
        assert name.startswith("examples/"), f"this block names no example:\n{code}"
        source = (ROOT / name).read_text("utf-8")
        assert any(textwrap.indent(code, indent) in source for indent in ("", "  ")), code


def test_the_cluster_page_says_which_models_seek():
    page = (ROOT / "docs/reference/embedding/cluster.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| (True|False) \| (.*?) \|", page, re.MULTILINE))
    for model in map(fitted, LABELS):
        assert f"`{model.name}`" in rows[str(model.seekable)], model.name
