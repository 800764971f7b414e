"""A server in SimPy, fed by a saved model."""

import simpy

import burstkit as bk

model = bk.load("model.json")
rate = model.bit_rate / 0.7

env = simpy.Environment()
server = simpy.Resource(env)
waits = []


def serve(size):
    arrival = env.now
    with server.request() as turn:
        yield turn
        waits.append(env.now - arrival)
        yield env.timeout(8 * size / rate)


bk.adapters.feed(env, model.stream(seed=1, duration=30), lambda size: env.process(serve(size)))
env.run()
print(f"{len(waits)} packets waited {sum(waits) / len(waits):.6f} s on average")
