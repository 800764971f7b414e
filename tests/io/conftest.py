import subprocess

import numpy as np
import pytest

import burstkit as bk
from support.system import need


@pytest.fixture
def trace():
    """Irregular nanosecond times at a real epoch, with sizes that any frame can have."""
    generator = np.random.default_rng(1)
    times = np.cumsum(generator.integers(2_000, 5_000_000, 500))
    sizes = generator.integers(60, 1515, 500)
    return bk.Trace.from_ns(times - times[0], sizes, start_ns=1_700_000_000_123_456_789)


@pytest.fixture(scope="session")
def tshark():
    """Runs tshark on a file, and gives the rows of the fields asked for."""
    need("tshark", "tshark")

    def run(path, *fields, arguments=()):
        command = ["tshark", "-n", "-r", path, "-Tfields", *(f"-e{f}" for f in fields), *arguments]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [line.split("\t") for line in output.splitlines()]

    return run
