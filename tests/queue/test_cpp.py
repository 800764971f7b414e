import subprocess
from pathlib import Path

import numpy as np

import burstkit as bk
from support.cmake import need_compiler
from support.queueing import pareto_trace

HERE = Path(__file__).parent


def test_plain_cpp_gives_the_same_bits(tmp_path):
    program, include = tmp_path / "consumer", HERE.parents[1] / "cpp" / "include"
    flags = ["-std=c++17", "-ffp-contract=off", "-pthread", f"-I{include}"]
    subprocess.run([need_compiler(), *flags, HERE / "consumer.cpp", "-o", program], check=True)
    trace = pareto_trace(5000)
    packets = "".join(f"{t} {s}\n" for t, s in zip(trace.times_ns, trace.sizes, strict=True))
    output = subprocess.check_output([program], input=packets, text=True)
    waits, means = ([float(word) for word in line.split()] for line in output.splitlines())

    in_bytes = bk.simulate(trace, 2e7, [9000, np.inf], per_packet=True)
    in_packets = bk.simulate(trace, 2e7, buffer_packets=5)
    assert waits == np.nan_to_num(in_bytes.waits[0], nan=-1).tolist()
    assert means == [in_bytes.mean_wait[0], *in_bytes.mean_wait, in_packets.mean_wait]
