"""`fit --forecast` and `generate --shape`."""

import json
import subprocess
import sys

import numpy as np

import burstkit as bk
from support.traffic import link_trace


def run(line, folder, status=0):
    command = [sys.executable, "-m", "burstkit", *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def test_each_file_is_one_capture_of_a_forecast(tmp_path):
    for name, start in ("monday", 0), ("friday", 60):
        link_trace().between(start, start + 30).write(tmp_path / f"{name}.npz")
    printed = run("fit monday.npz friday.npz --forecast -o future.json --json", tmp_path).stdout
    assert json.loads(printed)["fit"]["forecast"]["captures"] == 2
    captures = [bk.read(tmp_path / f"{name}.npz") for name in ("monday", "friday")]
    assert bk.load(tmp_path / "future.json") == bk.forecast(captures)
    refused = run("fit monday.npz --forecast --model mmpp -o other.json", tmp_path, 1)
    assert "leave out --model" in refused.stderr


def test_generate_follows_a_shape_to_its_end(tmp_path):
    bk.models.Poisson(100, 500).save(tmp_path / "model.json")
    (tmp_path / "rates.txt").write_text("4\n1\n8\n")
    shape = "--shape rates.txt --shape-interval 10s --unit Mbit/s"
    run(f"generate model.json {shape} --seed 1 -o out.npz", tmp_path)
    made = bk.read(tmp_path / "out.npz").bin(10)
    np.testing.assert_allclose(made.bytes[:3] * 8 / 10, [4e6, 1e6, 8e6], rtol=0.08)
    assert "--shape" in run("generate model.json --unit bit -o out.npz", tmp_path, 1).stderr
