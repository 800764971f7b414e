"""What other columns add to the time that a row takes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.columns import SETS, read_set
from bench.harness import Row, best_seconds

ROWS = 2**22


def _stream(model: bk.Model) -> int:
    return sum(map(len, model.stream(1, ROWS / model.packet_rate)))


def _whole(model: bk.Model) -> int:
    return len(model.generate(ROWS / model.packet_rate, 1))


def _row(
    label: str, model: bk.Model, target: float | None, make: Callable[[bk.Model], int] = _stream
) -> Row:
    assert isinstance(model, bk.models.WithColumns)
    times = best_seconds(partial(make, model), partial(make, model.base), repeats=5)
    ours, plain = (1e9 * seconds / make(model) for seconds in times)
    return Row(label, f"its `{model.base.name}` alone", ours, plain, "ns/row", "time", target)


def rows() -> Iterator[Row]:
    file, _ = SETS["Data centre"]
    packets = bk.fit(read_set(file, {"columns": ["protocol", "direction", "flow"]}), "joint")
    yield _row("protocol, direction and flow of packets", packets, 2)
    yield _row("the same in one new trace, and not in chunks", packets, 2, _whole)

    disk = read_set(*SETS["CloudPhysics disk"])
    distances = np.abs(np.diff(disk.columns["lbn"], prepend=0))
    columns = {**disk.columns, "seek": distances}
    disk = bk.Trace.from_ns(disk.times_ns, disk.sizes, columns=columns, kinds=disk.kinds)
    yield _row("operation, block and seek distance of a disk", bk.fit(disk, "joint"), 2)
    yield _row("the same on the quickest base", bk.fit(disk, "poisson"), None)
    yield _row("tokens out of an LLM", bk.fit(read_set(*SETS["Azure LLM"]), "joint"), None)
