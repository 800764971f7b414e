"""Time and peak memory from ten million packets to a billion."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import burstkit as bk
from bench.harness import Row, run_python
from bench.workloads import aggregate_trace

_PROGRAM = """
import time
import burstkit as bk
import burstkit.queue
from bench.harness import own_peak_megabytes
model = bk.load({path!r})
started = time.perf_counter()
stream = model.stream(seed=1, duration=1.01 * {packets} / model.packet_rate)
result = bk.simulate(stream, utilization=0.7, buffer=[1e4, 1e5, 1e6])
print(1e9 * (time.perf_counter() - started) / result.packets, own_peak_megabytes())
"""


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        for name in ("lsystem", "joint"):
            path = str(Path(folder, name))
            bk.fit(aggregate_trace(), name).save(path)
            figures = {
                power: run_python(_PROGRAM.format(path=path, packets=10**power)).split()
                for power in (7, 8, 9)
            }
            least_time, least_memory = map(float, figures.pop(7))
            for power, (time, memory) in figures.items():
                work = f"10^{power} packets of `{name}` into three queues"
                yield Row(work, "10^7 packets", float(time), least_time, "ns/packet", "time", 1.2)
                yield Row(
                    f"{work}, peak memory",
                    "10^7 packets",
                    float(memory),
                    least_memory,
                    "MB",
                    "size",
                    1.2,
                )
