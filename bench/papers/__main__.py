"""Write the papers' results beside ours into docs/background/papers.md."""

import pkgutil
from importlib import import_module

from bench import papers
from bench.harness import ROOT
from bench.pages import markdown_table, replace_section


def main() -> None:
    sections = []
    for found in pkgutil.iter_modules(papers.__path__):
        if found.name == "__main__":
            continue
        module = import_module(f"bench.papers.{found.name}")
        rows, last = [], ""
        for result in module.results():
            note = "As above." if last and result.note == last else result.note
            rows.append([result.claim, result.paper, result.ours or "not checked", note])
            last = result.note
        table = markdown_table(["Result", "The paper", "burstkit", "Note"], rows)
        sections.append(f"## `{found.name}`\n\n{module.PAPER}.\n\n{table}\n")
        print(sections[-1], flush=True)
    replace_section(ROOT / "docs/background/papers.md", "results", "\n".join(sections))


if __name__ == "__main__":
    main()
