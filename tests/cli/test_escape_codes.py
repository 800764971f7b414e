"""A file's name cannot drive the terminal."""

import signal
import sys
from contextlib import nullcontext

import pytest

import burstkit as bk
from burstkit import _progress
from burstkit.cli import main
from support.fitted import fitted

NAME, SHOWN = "a\x1b[2J\x9b\u202eé", r"a\x1b[2J\x9b\u202eé"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted("poisson").generate(20, seed=1).write(f"{NAME}.csv")
    fitted("poisson").save(f"{NAME}.json")


def assert_is_text(output):
    assert SHOWN in output
    assert not set(output) & set("\x1b\x9b\u202e")


def test_errors_warnings_and_progress_show_the_codes_as_text(tmp_path):
    with pytest.raises(bk.BurstkitError) as raised:
        bk.load(tmp_path / NAME)
    (tmp_path / NAME).write_text("time,size\n2,60\n1,60\n")
    tasks = []

    def display(description, total):
        tasks.append(description)
        return nullcontext(lambda amount: None)

    with pytest.warns(bk.BurstkitWarning) as caught, _progress.shown_by(display):
        bk.read(tmp_path / NAME)
    for output in str(raised.value), str(caught[0].message), tasks[0]:
        assert_is_text(output)


def test_a_printed_report_shows_them_as_text():
    trace = fitted("poisson").generate(20, seed=1)
    assert_is_text(str(bk.compare(trace, {NAME: fitted("poisson")}, seeds=2, name=NAME)))


@pytest.mark.parametrize(
    "line",
    [
        f"compare {NAME}.csv {NAME}.json --seeds 2",
        f"info {NAME}",
    ],
    ids=lambda line: line.split()[0],
)
def test_commands_show_them_as_text(line, files, monkeypatch, capfd):
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    monkeypatch.setattr(sys, "argv", ["burstkit", *line.split()])
    with pytest.raises(SystemExit):
        main()
    assert_is_text("".join(capfd.readouterr()))
