"""The guides' code runs on the real data, and prints what they show.

Figures that come from a fit vary a little between machines, so only the words must agree, and what
a guide concludes from its figures is asserted. Run this file as a script to bring them up to date.
"""

import io
import os
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from support.cmake import ROOT, built, run
from support.system import need

pytestmark = pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")

GUIDES = ROOT / "docs/guides"
DATA = {
    "llm-servers.md": "requests/azure-llm-code.csv.gz",
    "tcp-in-ns3.md": "traces/datacentre.pcap.xz",
}
STEP = re.compile(r"```python\n(.*?)```\n\n```text\n(.*?)```", re.DOTALL)


def with_fresh_output(guide, names):
    """The guide's text after its code has run in the current folder."""
    data = Path(os.environ.get("BURSTKIT_DATA", "absent"), DATA[guide])
    if not data.exists():
        pytest.skip(f"needs {DATA[guide]} in BURSTKIT_DATA")
    Path(data.name).symlink_to(data)

    def step(found):
        with redirect_stdout(io.StringIO()) as printed:
            exec(found[1], names)
        return f"```python\n{found[1]}```\n\n```text\n{printed.getvalue().rstrip()}\n```"

    return STEP.sub(step, (GUIDES / guide).read_text("utf-8"))


def words(text):
    return re.sub(r"\d[\d,.]*", "0", text).split()


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def names_after(guide):
        names = {}
        assert words(with_fresh_output(guide, names)) == words((GUIDES / guide).read_text("utf-8"))
        return names

    return names_after


def test_from_a_request_log_to_servers_and_a_load_test(follow):
    names = follow("llm-servers.md")
    plan = names["plan"]
    assert plan.servers > plan.baselines["replay"] > 3 * plan.baselines["poisson"]
    for name in "aiperf.jsonl", "guidellm.jsonl":
        assert len(Path(name).read_text().splitlines()) == len(names["hours"][0]) > 1000


def test_from_a_capture_to_tcp(follow, tmp_path_factory):
    need("/usr/include/ns3/core-module.h", "libns3-dev")
    flows = follow("tcp-in-ns3.md")["flows"]
    text = (GUIDES / "tcp-in-ns3.md").read_text("utf-8")
    options, shown = re.search(r"build/completion (.*)\n```\n\n```text\n([^`]*)", text).groups()
    program = built(ROOT / "tests/embed/ns3", tmp_path_factory) / "example/completion"
    printed = run(program, *shlex.split(options), "--duration=2s")  # the whole takes a minute
    assert words(printed) == words(shown)
    assert shown.splitlines()[1].split()[1:3] == [str(len(flows)), str(flows.sizes.sum())]
    for line in printed.splitlines()[1:]:
        _, _, offered, delivered, failed, *_ = line.split()
        assert (delivered, failed) == (offered, "0.0")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        for guide in DATA:
            (GUIDES / guide).write_text(with_fresh_output(guide, {}), "utf-8")
