"""Autocovariances that are mixtures of geometric sequences, R_k = Σ weight ratio^k."""

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.processes.base import NEGLIGIBLE, Array

#: Not far below this, numbers are subnormal, and arithmetic on them is very slow.
_NEAR_UNDERFLOW = 1e-300


@kernel
def geometric_mixture(weights: Array, ratios: Array, count: int) -> Array:
    """Return Σ_j weights_j ratios_j^k for each k below `count`. No term may be negative."""
    total = np.zeros(count)
    # The slowest terms go first, so that each quicker one can stop once it no longer shows beside them.
    for j in np.argsort(-ratios):
        term = weights[j]
        for k in range(count):
            total[k] += term
            term *= ratios[j]
            if term < _NEAR_UNDERFLOW or (k + 1 < count and term < NEGLIGIBLE * total[k + 1]):
                break
    return total


def second_lag_moment_of(weights: Array | float, ratios: Array | float) -> float:
    """Return Σ k² R_k over all lags, from Σ k² t^k = t (1 + t)/(1 − t)³ over k ≥ 1."""
    return float(2 * np.sum(weights * ratios * (1 + ratios) / (1 - ratios) ** 3))
