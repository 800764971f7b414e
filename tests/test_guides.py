"""The README, the tutorial and the guides print what they show.

In a `console` block, each line that begins with $ is run. A `python` block is run, and the `text`
block after it is its output. An output that ends in a paragraph "..." shows only its first
paragraphs. To bring the outputs up to date: BURSTKIT_REFRESH=1 pytest tests/test_guides.py
"""

import io
import os
import re
import shlex
import shutil
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import typer

import burstkit as bk
from burstkit.cli._app import app
from burstkit.cli._console import talking
from burstkit.cli._demo import write_measurements
from support.cmake import ROOT, built, run
from support.system import need

pytestmark = pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")

STEP = re.compile(
    r"```python\n(?P<code>(?:(?!```).*\n)*)```(?:\n\n```text\n(?P<printed>[^`]*)```)?"
    r"|```console\n\$ (?P<command>.*)\n(?P<shown>(?:(?!```).*\n)*)```"
)
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")
# A fit's last digits vary with NumPy's version, and a run of the model then differs a little.
TOLERANCE = 0.1


def agree(shown, printed):
    """Whether the words are the same, and each number is close or off by one in its last digit."""
    ours, theirs = (NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    return ours[::2] == theirs[::2] and all(
        float(new.replace(",", ""))
        == pytest.approx(
            float(old.replace(",", "")), TOLERANCE, 1.01 * 0.1 ** len(old.partition(".")[2])
        )
        for old, new in zip(ours[1::2], theirs[1::2], strict=True)
    )


def burstkit(*arguments):
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed), talking():
        assert not typer.main.get_command(app).main(arguments, "burstkit", standalone_mode=False)
    return printed.getvalue()


def follow(name, only=None):
    """Runs a page's steps in the current folder, and returns the variables that its code made.

    A command that needs a compiler or real data has a test of its own, which passes `only`: a
    mapping from the start of that command to the program that runs it.
    """
    page, names = ROOT / name, {}
    text, steps = page.read_text("utf-8"), []
    for step in STEP.finditer(text):
        if step["code"] and not only:
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(step["code"], name, "exec"), names)
            steps.append((step, "printed", printed.getvalue()))
        elif command := step["command"]:
            for start, program in (only or {}).items():
                if command.startswith(start):
                    steps.append((step, "shown", program(*shlex.split(command)[1:])))
            if not only and re.match(r"burstkit \w+ (burstkit-demo/)?demo-", command):
                steps.append((step, "shown", burstkit(*shlex.split(command)[1:])))
    assert steps
    for step, group, printed in reversed(steps):
        shown = step[group] or ""
        if shown.endswith("\n\n...\n"):
            printed = "\n\n".join([*printed.split("\n\n")[: shown.count("\n\n")], "..."])
        if os.environ.get("BURSTKIT_REFRESH") and step[group] is not None:
            lines = "".join(f"{line.rstrip()}\n" for line in printed.rstrip().splitlines())
            text = text[: step.start(group)] + lines + text[step.end(group) :]
            page.write_text(text, "utf-8", newline="\n")
        else:
            assert agree(shown, printed), f"{name} shows\n{shown}\nbut it prints\n{printed}"
    return names


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_measurements(folder)
    bk.fit(bk.read(folder / "demo-capture.pcap")).save(folder / "demo-model.json")
    return folder


@pytest.fixture
def _in_demo(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "burstkit-demo"))


in_demo = pytest.mark.usefixtures("_in_demo")


def bring(name):
    """Copies real data to the current folder."""
    data = Path(os.environ.get("BURSTKIT_DATA", "absent"), name)
    if not data.exists():
        pytest.skip(f"needs {name} in BURSTKIT_DATA")
    shutil.copy(data, data.name)


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("1,204 lost at\n0.5%", True),
        ("1,250 lost at 0.6%", True),
        ("1,500 lost at 0.5%", False),
        ("1,204 lost at 0.7%", False),
        ("1,204 sent at 0.5%", False),
        ("1,204 lost", False),
    ],
)
def test_only_a_small_difference_in_a_number_is_forgiven(printed, same):
    assert agree("1,204 lost at 0.5%", printed) == same


@in_demo
def test_the_readme(monkeypatch):
    monkeypatch.chdir("..")
    follow("README.md")


@in_demo
@pytest.mark.parametrize(
    "page", ["tutorial", "guides/size-a-link", "guides/estimate-h", "guides/five-papers"]
)
def test_a_page_on_the_demos_capture(page):
    follow(f"docs/{page}.md")


@in_demo
def test_from_an_export_to_a_plan():
    afternoon = follow("docs/guides/monitoring-export.md")["afternoon"]
    assert afternoon.bin(300).bytes.max() * 8 / 300 < 25e6


@in_demo
def test_from_a_real_export_to_a_plan():
    bring("series/isp-bits-per-5min.txt.gz")
    follow("docs/guides/monitoring-export.md", {"burstkit plan isp": burstkit})


@in_demo
def test_from_a_request_log_to_servers_and_a_load_test():
    names = follow("docs/guides/llm-servers.md")
    plan = names["plan"]
    assert plan.servers > plan.baselines["replay"] > 2 * plan.baselines["poisson"]
    for name in "aiperf.jsonl", "guidellm.jsonl":
        assert len(Path(name).read_text().splitlines()) == len(names["hours"][0]) > 1000


@in_demo
def test_feeding_simpy_and_a_file():
    follow("docs/guides/simulators.md")


@in_demo
def test_feeding_cpp(tmp_path_factory):
    page = "docs/guides/simulators.md"
    code = re.search(r"```cpp\n([^`]*)", (ROOT / page).read_text("utf-8"))[1]
    assert textwrap.indent(code, "  ") in (ROOT / "examples/cpp/traffic.cpp").read_text("utf-8")
    program = built(ROOT / "tests/embed/subdirectory", tmp_path_factory) / "traffic"
    follow(page, {"cpp/traffic": lambda *arguments: run(program, *arguments)})


@pytest.fixture
def ns3_examples(tmp_path_factory):
    need("/usr/include/ns3/core-module.h", "libns3-dev")
    return built(ROOT / "tests/embed/ns3", tmp_path_factory) / "example"


@in_demo
def test_feeding_ns3(ns3_examples):
    program = ns3_examples / "bottleneck"
    follow("docs/guides/simulators.md", {"ns3/": lambda *arguments: run(program, *arguments)})


@in_demo
def test_the_demos_capture_has_a_flow_for_each_download():
    flows = bk.read("demo-capture.pcap", kind="flows")
    assert len(flows) == pytest.approx(3000, abs=10)
    assert flows.total_bytes == bk.read("demo-capture.pcap").total_bytes


@in_demo
def test_from_a_capture_to_tcp(ns3_examples):
    bring("traces/datacentre.pcap.xz")
    flows = follow("docs/guides/tcp-in-ns3.md")["flows"]
    text = (ROOT / "docs/guides/tcp-in-ns3.md").read_text("utf-8")
    options, shown = re.search(r"build/completion (.*)\n```\n\n```text\n([^`]*)", text).groups()
    # The whole takes a minute, so its figures are not checked.
    printed = run(ns3_examples / "completion", *shlex.split(options), "--duration=2s")
    assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
    assert shown.splitlines()[1].split()[1:3] == [str(len(flows)), str(flows.sizes.sum())]
    for line in printed.splitlines()[1:]:
        _, _, offered, delivered, failed, *_ = line.split()
        assert (delivered, failed) == (offered, "0.0")
