"""The demo's measurements, read from its files as the guides read them."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import burstkit as bk
from burstkit.cli._demo import write_measurements


def read(name: str, **options: Any) -> Any:
    with TemporaryDirectory() as folder:
        write_measurements(Path(folder))
        return bk.read(Path(folder, name), **options)


@cache
def capture() -> bk.Trace:
    trace: bk.Trace = read("demo-capture.pcap")
    return trace


@cache
def model() -> bk.Model:
    return bk.fit(capture())
