"""An ensemble and a sharded trace on a Dask cluster: cluster.py SCHEDULER_ADDRESS"""

import sys

import burstkit as bk

model = bk.load("model.json")


def busiest_second(stream):
    return bk.Trace.concatenate(stream).bin(1.0).bytes.max()


with bk.cluster.connect(sys.argv[1]) as cluster:
    peaks = bk.cluster.ensemble(model, 600, busiest_second, seeds=20, executor=cluster)
    bk.cluster.write_shards(model, 3600, "hour", seed=1, shard_duration=600, executor=cluster)

shards = bk.cluster.read_shards("hour")
loss = bk.simulate(shards, utilization=0.7, buffer=100e3).loss_ratio
print(f"up to {max(peaks)} bytes in a second; {shards.packets} packets, {loss:.3%} lost")
