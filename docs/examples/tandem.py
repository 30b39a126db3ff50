"""A process of your own whose truth is not known: the time that each customer spends in a line of queues."""

import numpy as np

from sigmalab.processes import process


@process
def tandem(n, rng, stations: int = 2, load: float = 0.7, cv2: float = 0.5):
    """Poisson arrivals pass through single servers in turn, from an empty line. Services are gamma, with mean 1."""
    arrivals = np.cumsum(rng.exponential(1 / load, n))
    departures = arrivals
    for _ in range(stations):
        services = rng.gamma(1 / cv2, cv2, n)
        work = np.cumsum(services)
        # This solves D_i = max(A_i, D_(i−1)) + S_i, where a station's arrivals are the last one's departures.
        departures = work + np.maximum.accumulate(departures - (work - services))
    return departures - arrivals
