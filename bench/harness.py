"""Timing two things in one run, and the row that reports them."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Row:
    """One path beside its peer.

    `sense` says how to read the figure: "time" and "size" are ours over the peer's, and "amount"
    is ours alone, each to be at most the target; "speed" is the peer's over ours, to be at least.
    """

    path: str
    beside: str
    ours: float
    peer: float | None
    unit: str
    sense: Literal["time", "size", "speed", "amount"]
    target: float | None = None

    @property
    def figure(self) -> float:
        if self.sense == "amount" or self.peer is None:
            return self.ours
        return self.peer / self.ours if self.sense == "speed" else self.ours / self.peer

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return self.figure >= self.target if self.sense == "speed" else self.figure <= self.target


def best_seconds(*calls: Callable[[], object], repeats: int = 7) -> list[float]:
    """Each call's best time, taken in turns so that a slow spell of the machine hits all alike.

    BURSTKIT_BENCH_CLOCK=cpu counts processor time, for one-thread rows on a busy machine.
    """
    cpu = os.environ.get("BURSTKIT_BENCH_CLOCK") == "cpu"
    clock = time.process_time if cpu else time.perf_counter
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            started = clock()
            result = call()
            best[index] = min(best[index], clock() - started)
            del result
    return best


def run_python(code: str, environment: Mapping[str, str] | None = None) -> str:
    """What a fresh interpreter prints for `code`."""
    return subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, **(environment or {})},
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout


def own_peak_megabytes() -> float:
    """The peak resident memory of this process (Linux)."""
    # ru_maxrss would inherit the peak of the parent process; VmHWM starts afresh.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def peak_megabytes(code: str) -> float:
    """The same for a fresh interpreter that runs `code`."""
    report = "\nfrom bench.harness import own_peak_megabytes; print(own_peak_megabytes())"
    return float(run_python(code + report).split()[-1])


@contextmanager
def compiled_peer(name: str, *flags: str) -> Iterator[Path]:
    """Build bench/peers/NAME.cpp for this very processor, and give the program's path."""
    with TemporaryDirectory() as folder:
        program = Path(folder) / name
        source = ROOT / "bench" / "peers" / f"{name}.cpp"
        compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", "-march=native"]
        subprocess.run([*compiler, source, "-o", program, *flags], check=True)
        yield program


def data_dir() -> Path:
    """The folder of real traces."""
    folder = os.environ.get("BURSTKIT_DATA")
    if not folder:
        raise SystemExit("set BURSTKIT_DATA to the folder of real traces")
    return Path(folder)
