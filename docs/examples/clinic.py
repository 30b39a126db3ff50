"""A process of your own: the waits at a two-nurse clinic, in SimPy (`pip install simpy`)."""

import simpy

from sigmalab.processes import process


def erlang_wait(load):
    """The steady-state mean wait of M/M/2 with service rate 1."""
    return load**2 / (1 - load**2)


@process(mean=erlang_wait, nested=True)
def clinic(n, rng, load: float = 0.7):
    """The waits of the first n patients, from an empty clinic."""
    env, waits = simpy.Environment(), []
    nurses = simpy.Resource(env, capacity=2)

    def patient():
        arrived = env.now
        with nurses.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.exponential())

    def arrivals():
        while True:
            env.process(patient())
            yield env.timeout(rng.exponential(1 / (2 * load)))

    env.process(arrivals())
    while len(waits) < n:  # nothing else depends on n, so the paths are nested
        env.step()
    return waits
