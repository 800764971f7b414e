"""What other columns add to the time that a row takes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.columns import SETS, read_set
from bench.harness import Row, best_seconds

ROWS = 2**22


def _stream(model: bk.Model) -> int:
    return sum(map(len, model.stream(1, ROWS / model.packet_rate)))


def _row(label: str, trace: bk.Trace, base: str, target: float | None) -> Row:
    model = bk.fit(trace, base)
    assert isinstance(model, bk.models.WithColumns)
    times = best_seconds(partial(_stream, model), partial(_stream, model.base), repeats=5)
    ours, plain = (1e9 * seconds / _stream(model) for seconds in times)
    return Row(label, f"its `{base}` alone", ours, plain, "ns/row", "time", target)


def rows() -> Iterator[Row]:
    file, _ = SETS["Data centre"]
    packets = read_set(file, {"columns": ["protocol", "direction", "flow"]})
    yield _row("protocol, direction and flow of packets", packets, "joint", 2)

    disk = read_set(*SETS["CloudPhysics disk"])
    distances = np.abs(np.diff(disk.columns["lbn"], prepend=0))
    columns = {**disk.columns, "seek": distances}
    disk = bk.Trace.from_ns(disk.times_ns, disk.sizes, columns=columns, kinds=disk.kinds)
    yield _row("operation, block and seek distance of a disk", disk, "joint", 2)
    yield _row("the same on the quickest base", disk, "poisson", None)
    yield _row("tokens out of an LLM", read_set(*SETS["Azure LLM"]), "joint", None)
