"""Sums over all lags of the autocovariances of waits that follow Lindley's recursion, W' = max(W + S − A, 0)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.processes.base import Array


class LagSums(NamedTuple):
    sigma2: float
    gamma: float
    second_lag_moment: float


def _shift(moments: Array, size: int) -> Array:
    """Return the matrix that takes the coefficients of h(w) to those of E h(w + X), given the moments of X."""
    return np.array([[math.comb(j, i) * moments[abs(j - i)] for j in range(size)] for i in range(size)])


def lindley_sums(expect: Callable[[Polynomial], float], service: Array, gap: Array) -> LagSums:
    """Sum the autocovariances in closed form, for memoryless arrivals.

    `expect` gives the steady-state mean of a polynomial in the wait. `service` and `gap` hold E S^j and E (−A)^j for
    j from 0 to 4.

    For a centred polynomial f, Zf = Σ_k P^k f is a polynomial h one degree higher: the floor at 0 drops out of
    Poisson's equation h − Ph = f if E h(−A) = h(0). Then Σ k P^k = Z² − Z, and Σ k² P^k = 2Z³ − 3Z² + Z.
    """

    def accumulate(f: Polynomial) -> Polynomial:
        size = len(f.coef) + 1
        # The equation for the constant term is redundant, since f is centred: the boundary condition replaces it.
        system = (np.eye(size) - _shift(gap, size) @ _shift(service, size))[:-1, 1:]
        system[0] = gap[1:size]
        h = Polynomial([0, *np.linalg.solve(system, [0, *f.coef[1:]])])
        return h - expect(h)

    centred = Polynomial([-expect(Polynomial([0, 1])), 1])
    once = accumulate(centred)
    twice = accumulate(once)
    thrice = accumulate(twice)
    return LagSums(
        sigma2=expect(centred * (2 * once - centred)),
        gamma=-2 * expect(centred * (twice - once)),
        second_lag_moment=2 * expect(centred * (2 * thrice - 3 * twice + once)),
    )
