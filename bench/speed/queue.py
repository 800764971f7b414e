"""The FIFO simulator beside a plain compiled loop and ns.py, on Bellcore's pAug89."""

import ctypes
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, compiled_peer, peak_megabytes
from bench.workloads import aggregate_trace

UTILIZATION = 0.7
BUFFER = 100e3
BUFFERS = np.geomspace(2e3, 10e6, 32)
NS_PY_PACKETS = 20_000

Loop = Callable[[bk.Trace, float, float], tuple[float, float]]


def long_trace(repeats: int = 20) -> bk.Trace:
    """The measured packets end to end: real bursts, and too many for a cache or a predictor."""
    trace = aggregate_trace()
    gaps = np.tile(np.diff(trace.times_ns), repeats)
    return bk.Trace.from_ns(np.cumsum(gaps), np.tile(trace.sizes[1:], repeats))


def plain_loop(library: str) -> Loop:
    function = ctypes.CDLL(library).fifo_loop
    pointer, double = ctypes.c_void_p, ctypes.c_double
    function.argtypes = [pointer, pointer, ctypes.c_size_t, double, double, pointer]
    function.restype = None

    def run(trace: bk.Trace, rate: float, buffer: float) -> tuple[float, float]:
        out = (double * 2)()
        function(trace.times_ns.ctypes.data, trace.sizes.ctypes.data, len(trace), rate, buffer, out)
        return out[0], out[1]

    return run


def ns_py_port(trace: bk.Trace, rate: float) -> Callable[[], None]:
    """A run of ns.py's Port, with packets made beforehand and a sink that only adds up delay."""
    import simpy
    from ns.packet.packet import Packet
    from ns.port.port import Port

    arrivals = enumerate(zip(trace.times.tolist(), trace.sizes.tolist(), strict=True))
    packets = [Packet(time, size, index) for index, (time, size) in arrivals]

    def run() -> None:
        environment = simpy.Environment()
        port = Port(environment, rate, qlimit=BUFFER, limit_bytes=True)

        class Sink:
            delay = 0.0

            def put(self, packet: Any) -> None:
                self.delay += environment.now - packet.time

        def source() -> Iterator[Any]:
            for packet in packets:
                yield environment.timeout(max(packet.time - environment.now, 0))
                port.put(packet)

        port.out = Sink()
        environment.process(source())  # type: ignore[arg-type]
        environment.run()

    return run


def one_thread_rows(trace: bk.Trace, loop: Loop) -> Iterator[Row]:
    rate = trace.bit_rate / UTILIZATION
    ours = bk.simulate(trace, rate=rate, buffer=BUFFER)
    np.testing.assert_allclose((ours.loss_ratio, ours.mean_wait), loop(trace, rate, BUFFER), 1e-6)
    single, plain, sweep, plain_runs, own_runs = (
        seconds * 1e9 / len(trace)
        for seconds in best_seconds(
            lambda: bk.simulate(trace, rate=rate, buffer=BUFFER),
            lambda: loop(trace, rate, BUFFER),
            lambda: bk.simulate(trace, rate=rate, buffer=BUFFERS),
            lambda: [loop(trace, rate, buffer) for buffer in BUFFERS],
            lambda: [bk.simulate(trace, rate=rate, buffer=buffer) for buffer in BUFFERS],
        )
    )
    head = bk.Trace.from_ns(trace.times_ns[:NS_PY_PACKETS], trace.sizes[:NS_PY_PACKETS])
    ns_py = best_seconds(ns_py_port(head, rate), repeats=3)[0] * 1e9 / len(head)
    unit = "ns/packet"
    yield Row("FIFO, one buffer", "a plain compiled loop", single, plain, unit, "time", 1)
    yield Row("FIFO, one buffer", "ns.py's `Port`", single, ns_py, unit, "speed", 3000)
    yield Row("FIFO, 32 buffers", "32 runs of the plain loop", sweep, plain_runs, unit, "speed", 6)
    yield Row("FIFO, 32 buffers", "32 runs with one buffer", sweep, own_runs, unit, "time", 0.2)


def two_thread_row(trace: bk.Trace, path: str, utilizations: list[float]) -> Row:
    rates = trace.bit_rate / np.array(utilizations)[:, None]
    two, one = best_seconds(
        lambda: bk.simulate(trace, rates, BUFFERS, threads=2),
        lambda: bk.simulate(trace, rates, BUFFERS, threads=1),
        repeats=21,
    )
    scale = 1e9 / len(trace)
    return Row(path, "one thread", two * scale, one * scale, "ns/packet", "speed", 1.8)


def billion_packets_row() -> Row:
    code = f"""
import burstkit as bk
from bench.workloads import aggregate_trace
model = bk.fit(aggregate_trace(), "lsystem")
stream = model.stream(seed=1, duration=1.05e9 / model.packet_rate)
result = bk.simulate(stream, utilization={UTILIZATION}, buffer=[1e4, 1e5, 1e6])
assert result.packets >= 10**9, result.packets
"""
    path = "10^9 packets from an L-System into the queue"
    return Row(path, "", peak_megabytes(code), None, "MB", "amount", 200)


def rows() -> Iterator[Row]:
    trace = long_trace()
    with compiled_peer("fifo_loop", "-shared", "-fPIC") as library:
        yield from one_thread_rows(trace, plain_loop(str(library)))
    yield two_thread_row(trace, "FIFO, 32 buffers, two threads", [UTILIZATION])
    yield two_thread_row(trace, "FIFO, 4 rates by 32 buffers, two threads", [0.3, 0.5, 0.7, 0.9])
    yield billion_packets_row()
