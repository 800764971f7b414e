import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell's background job ignores Ctrl-C, and the tests of interruption would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real traces, which the project does not contain."""
    folder = os.environ.get("BURSTKIT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BURSTKIT_DATA does not name the folder of real traces")
    return Path(folder)


@pytest.fixture(scope="session")
def paug(data_dir):
    """Bellcore's pAug89: a million gaps, given the mean size."""
    import burstkit as bk

    return bk.read(data_dir / "traces/bellcore-paug89-gaps.txt.gz", kind="gaps", packet_size=434)


@pytest.fixture(scope="session")
def paug_100k(data_dir):
    """The first 100,001 packets of pAug89, with their sizes."""
    import burstkit as bk

    return bk.read(data_dir / "traces/bellcore-paug89-100k.tl")
