"""What the models of the M/M/1 queue share."""

import math

import numpy as np

from sigmalab.processes.base import NEGLIGIBLE, Array

#: At this load a spectral integral already takes six million nodes.
_HIGHEST_LOAD = 0.99999
#: Nodes for each unit of 1/(1 − √ρ), which make the error less than exp(−30); and those that any load gets.
_NODES_PER_WIDTH, _FEWEST_NODES = 30, 64


def spectral_nodes(rho: float) -> tuple[Array, float]:
    """Return the midpoint nodes on (0, π) for the spectral integrals of M/M/1, and their spacing.

    The integrands are periodic with a pole at distance about 1 − √ρ, so the error falls geometrically.
    """
    if rho > _HIGHEST_LOAD:
        raise ValueError(f"rho={rho} is too close to 1 for its autocovariances: the limit is {_HIGHEST_LOAD}.")
    count = int(_FEWEST_NODES + _NODES_PER_WIDTH / (1 - math.sqrt(rho)))
    return (np.arange(count) + 0.5) * (math.pi / count), math.pi / count


def tail_length(rho: float) -> int:
    """Return the queue length past which the steady-state probability is negligible."""
    return int(math.log(NEGLIGIBLE) / math.log(rho)) + 2


def first_wait(start: str | float) -> float:
    """Return the first customer's wait for a start that is not stationary, but for the services of any found there."""
    return 0.0 if isinstance(start, str) else float(start)


def require_one_start(start: str | float, initial_customers: int | None) -> None:
    if initial_customers is not None and start != "stationary":
        raise ValueError("start and initial_customers each set the first wait: give only one of them.")
