"""Several servers beside a plain compiled heap loop and Ciw, on the arrivals of pAug89."""

import ctypes
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.harness import Row, best_seconds, compiled_peer
from bench.speed.queue import UTILIZATION, long_trace

CIW_REQUESTS = 10_000
UNIT = "ns/request"


def requests(arrivals: bk.Trace, servers: int) -> bk.Trace:
    """The arrivals, with exponential work that keeps the servers 70% busy."""
    mean = UTILIZATION * servers / arrivals.packet_rate
    work = np.random.default_rng(1).exponential(mean, len(arrivals))
    return bk.Trace.from_ns(arrivals.times_ns, arrivals.sizes, columns={"work": work})


def ciw_run(trace: bk.Trace, servers: int) -> Callable[[], None]:
    import ciw

    def run() -> None:
        gaps = ciw.dists.Sequential([*np.diff(trace.times, prepend=0).tolist(), np.inf])
        work = ciw.dists.Sequential(trace.columns["work"].tolist())
        network = ciw.create_network(
            arrival_distributions=[gaps], service_distributions=[work], number_of_servers=[servers]
        )
        ciw.Simulation(network).simulate_until_max_customers(len(trace))

    return run


def rows() -> Iterator[Row]:
    arrivals = long_trace()
    with compiled_peer("heap_loop", "-shared", "-fPIC") as library:
        loop = ctypes.CDLL(str(library)).heap_loop
        loop.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t]
        loop.restype = ctypes.c_double
        for servers in (2, 16, 1000):
            trace = requests(arrivals, servers)
            arrays = (trace.times_ns.ctypes.data, trace.columns["work"].ctypes.data)
            plain = partial(loop, *arrays, len(trace), servers)
            simulate = partial(bk.simulate, trace, servers=servers, work="work")
            np.testing.assert_allclose(simulate().mean_wait, plain(), 1e-6)
            ours, peer = (seconds * 1e9 / len(trace) for seconds in best_seconds(simulate, plain))
            path = f"{servers:,} servers"
            yield Row(path, "a plain compiled heap loop", ours, peer, UNIT, "time", 1)
            if servers == 16:
                head = trace.between(0, trace.times[CIW_REQUESTS])
                peer = best_seconds(ciw_run(head, servers), repeats=3)[0] * 1e9 / len(head)
                yield Row(path, "Ciw", ours, peer, UNIT, "speed")
