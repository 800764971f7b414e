"""What it costs to make a model follow a load curve."""

from collections.abc import Iterator

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.workloads import aggregate_trace

_PACKETS = 2**22


def _row(path: str, plain: bk.Model, shaped: bk.Model) -> Row:
    seconds = _PACKETS / plain.packet_rate
    made = [len(model.generate(seconds, seed=1)) for model in (shaped, plain)]
    times = best_seconds(
        lambda: shaped.generate(seconds, seed=1), lambda: plain.generate(seconds, seed=1)
    )
    ours, peer = 1e9 * np.array(times) / made
    return Row(path, "the plain model", ours, peer, "ns", "time", 1.3)


def rows() -> Iterator[Row]:
    trace = aggregate_trace()
    loads = 1 + 0.8 * np.sin(np.linspace(0, 2 * np.pi, 24, endpoint=False))
    curve = bk.Series(np.rint(loads * trace.packet_rate * 60).astype(np.int64), 60)
    for name in ("joint", "lsystem", "poisson", "onoff"):
        model = bk.fit(trace, name)
        yield _row(f"`{name}` packets, shaped", model, model.shaped(curve))
    yield _row("`forecast` packets", bk.fit(trace, "joint"), bk.forecast(trace))
