"""A port in ns.py, fed by a saved model."""

import simpy
from ns.packet.sink import PacketSink
from ns.port.port import Port

import burstkit as bk

model = bk.load("model.json")

env = simpy.Environment()
source = bk.adapters.NsPyGenerator(env, "source", model.stream(seed=1, duration=30))
source.out = port = Port(env, rate=model.bit_rate / 0.9, qlimit=20)
port.out = PacketSink(env)
env.run()
print(f"{port.packets_dropped} of {source.packets_sent} packets lost")
