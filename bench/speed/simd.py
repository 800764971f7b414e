"""Each kernel with AVX2 beside its baseline, in a process each, as the choice is made once."""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, run_python
from bench.workloads import aggregate_trace

_ITEMS = 2**22
_MAKE_PACKETS_TO_COUNT = ("joint", "onoff")


def _kernels() -> Iterator[tuple[str, Callable[[], object], int]]:
    for name in bk.models.MODEL_NAMES:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bk.BurstkitWarning)
            model = bk.fit(aggregate_trace(), name, **({"on": "counts"} if name == "mwm" else {}))
        if name not in _MAKE_PACKETS_TO_COUNT:
            yield f"`{name}` counts", partial(model.counts, _ITEMS, 1), _ITEMS
        generate = partial(model.generate, _ITEMS / model.packet_rate, 1)
        yield f"`{name}` packets", generate, len(generate())
    gaps = bk.fit(aggregate_trace(), "mwm", on="gaps")
    generate = partial(gaps.generate, _ITEMS / gaps.packet_rate, 1)
    trace = generate()
    yield "`mwm` packets, on gaps", generate, len(trace)
    for path, buffers in ("one buffer", 1e5), ("32 buffers", np.geomspace(2e3, 10e6, 32)):
        yield (
            f"FIFO, {path}",
            partial(bk.simulate, trace, trace.bit_rate / 0.7, buffers),
            len(trace),
        )


def nanoseconds() -> dict[str, float]:
    """Per item, with the instruction set of this process."""
    return {
        path: 1e9 * best_seconds(work, repeats=5)[0] / items for path, work, items in _kernels()
    }


def rows() -> Iterator[Row]:
    code = "import json; from bench.speed.simd import nanoseconds; print(json.dumps(nanoseconds()))"
    best, baseline = (
        json.loads(run_python(code, {"BURSTKIT_SIMD": choice})) for choice in ("", "baseline")
    )
    for path in best:
        yield Row(path, "the baseline", best[path], baseline[path], "ns", "speed")
