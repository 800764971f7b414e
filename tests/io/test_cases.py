"""Small files shaped like those that people publish. expected.csv says what `info` must give."""

import csv
import json
import sys
from pathlib import Path

import pytest

from burstkit.cli import main

CASES = Path(__file__).parent / "cases"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


pytestmark = pytest.mark.filterwarnings("always::burstkit.BurstkitWarning")


@pytest.fixture
def run(monkeypatch, capsys):
    def status_output_and_messages(*arguments):
        monkeypatch.setattr(sys, "argv", ["burstkit", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return status_output_and_messages


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_info_reads_the_right_figures_or_asks(row, run):
    if row["file"].endswith(".parquet"):
        pytest.importorskip("pyarrow")
    status, output, messages = run("info", CASES / row["file"], *row["flags"].split(), "--json")
    assert ("ask" if status else "read") in row["outcome"], messages
    may_be_silent = not status and row["outcome"] == "read or ask" and row["duration"]
    assert may_be_silent or row["message_has"] in " ".join(messages.split())
    if not status:
        figures = json.loads(output)
        assert figures["read_as"]
        for name in ("packets", "bytes", "duration"):
            assert not row[name] or figures[name] == pytest.approx(float(row[name]), rel=1e-9)


def test_video_frames_fit_as_packets_because_their_sizes_vary(run, tmp_path):
    model = tmp_path / "model.json"
    status, _, messages = run("fit", CASES / "video-frames.dat", "--kind", "times", "-o", model)
    assert (status, model.exists()) == (0, True), messages


@pytest.mark.parametrize("command", ["fit", "compare"])
def test_a_stray_stamp_points_to_stop(command, run, tmp_path):
    output = tmp_path / {"fit": "model.json", "compare": "page.html"}[command]
    _, printed, messages = run(command, CASES / "far-future.csv", "-o", output)
    assert "--stop" in messages
    assert "good fit" not in printed
