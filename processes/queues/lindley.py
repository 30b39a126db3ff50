"""Theory that the single-server queues share."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln, xlogy

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Range
from sigmalab.processes.base import Array

Load = Annotated[float, Range(0, 1, "()")]

#: Probabilities and terms below this share of the whole are lost in rounding, and are cut off.
NEGLIGIBLE = 1e-18


def angles(rho: float) -> tuple[Array, float]:
    """Midpoint nodes on (0, π), and their spacing, for the spectral integrals of M/M/1.

    The integrands are periodic with a pole at distance about 1 − √ρ, so the error falls geometrically.
    """
    if rho > 0.99999:
        raise ValueError(f"rho={rho} is too close to 1 for its autocovariances: the limit is 0.99999.")
    count = int(64 + 30 / (1 - math.sqrt(rho)))
    return (np.arange(count) + 0.5) * (math.pi / count), math.pi / count


@kernel
def geometric_mixture(weights: Array, ratios: Array, count: int) -> Array:
    """Σ_j weights_j ratios_j^k for k < count, for positive terms."""
    total = np.zeros(count)
    for j in np.argsort(-ratios):
        term = weights[j]
        for k in range(count):
            total[k] += term
            term *= ratios[j]
            if term < 1e-300 or (k + 1 < count and term < NEGLIGIBLE * total[k + 1]):
                break
    return total


def poisson_pmf(mean: float, first: int = 0) -> Array:
    """Poisson probabilities from `first` to far into the tail."""
    k = np.arange(first, int(mean + 10 * math.sqrt(mean)) + 30)
    return np.exp(xlogy(k, mean) - mean - gammaln(k + 1))


def tail_length(rho: float) -> int:
    """The queue length past which the steady-state probability is negligible."""
    return int(math.log(NEGLIGIBLE) / math.log(rho)) + 2


def lindley_sums(expect: Callable[[Polynomial], float], service: Array, gap: Array) -> tuple[float, float]:
    """σ² and γ of the waits, if arrivals are memoryless. `service` and `gap` hold E S^j and E (−A)^j for j ≤ 3.

    For a centred polynomial f, Σ_k P^k f is a polynomial h one degree higher: the floor at 0 drops out of Poisson's
    equation h − Ph = f if E h(−A) = h(0).
    """

    def accumulate(f: Polynomial) -> Polynomial:
        size = len(f.coef) + 1

        def shift(moments: Array) -> Array:  # takes h's coefficients to those of E h(w + X)
            return np.array([[math.comb(j, i) * moments[abs(j - i)] for j in range(size)] for i in range(size)])

        # The equation for the constant term is redundant, since f is centred: the boundary condition replaces it.
        system = (np.eye(size) - shift(gap) @ shift(service))[:-1, 1:]
        system[0] = gap[1:size]
        h = Polynomial([0, *np.linalg.solve(system, [0, *f.coef[1:]])])
        return h - expect(h)

    f = Polynomial([-expect(Polynomial([0, 1])), 1])
    once = accumulate(f)
    return expect(f * (2 * once - f)), -2 * expect(f * (accumulate(once) - once))
