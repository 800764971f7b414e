"""How long it takes to start."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from bench.harness import Row

_COMMANDS = {
    "`import numpy`": ["-c", "import numpy"],
    "`import burstkit`": ["-c", "import burstkit"],
    "`import burstkit` and its models": ["-c", "import burstkit; burstkit.load"],
    "`burstkit --help`": ["-m", "burstkit", "--help"],
}
_TARGETS = {"`import burstkit`": 1.5, "`burstkit --help`": 3}


def rows() -> Iterator[Row]:
    best = dict.fromkeys(_COMMANDS, float("inf"))
    with TemporaryDirectory() as folder:
        # An installed package has its bytecode, so the first round must be free to write that.
        env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        for _ in range(16):
            for path, arguments in _COMMANDS.items():
                started = time.perf_counter()
                command = [sys.executable, *arguments]
                subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
                best[path] = min(best[path], 1e3 * (time.perf_counter() - started))
    numpy = best.pop("`import numpy`")
    for path, ours in best.items():
        yield Row(path, "`import numpy`", ours, numpy, "ms", "time", _TARGETS.get(path))
