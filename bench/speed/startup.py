"""How long it takes to start."""

import subprocess
import sys
import time
from collections.abc import Iterator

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
    for _ in range(15):
        for path, arguments in _COMMANDS.items():
            started = time.perf_counter()
            subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
            best[path] = min(best[path], 1e3 * (time.perf_counter() - started))
    numpy = best.pop("`import numpy`")
    for path, ours in best.items():
        yield Row(path, "`import numpy`", ours, numpy, "ms", "time", _TARGETS.get(path))
