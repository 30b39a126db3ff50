"""What the stationary Gaussian processes share."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Process


@dataclass(frozen=True)
class Gaussian(Process):
    """A Gaussian process with mean 0."""

    @property
    def mean(self) -> float:
        return 0.0

    def steady_quantile(self, p: float) -> float:
        return math.sqrt(self.autocovariance(0)) * ndtri(p)


@kernel
def exponentiate(paths: Array) -> None:
    """In place, by the C library as NumPy's lognormal does: `np.exp` may differ in the last bit."""
    for row in range(len(paths)):
        for i in range(paths.shape[1]):
            paths[row, i] = math.exp(paths[row, i])


def gls_weights(process: Process, n: int) -> tuple[Array, float]:
    """The weights of the generalised least squares mean of n observations, and its standard deviation."""
    weights = getattr(process, "_solve_for_ones", functools.partial(_banded, process))(n)
    total = weights.sum()
    return weights / total, 1 / math.sqrt(total)


def _banded(process: Process, n: int) -> Array:
    """Solves Σw = 1 in O(n): with D the AR filter (applied from the first full lag on), DΣD' is banded."""
    from scipy.linalg import solveh_banded, toeplitz

    assert process.arma_form is not None
    ar, ma = process.arma_form
    width = max(len(ar), len(ma))
    # The bands are constant past the first few rows, so a small corner gives them all.
    corner = min(n, 3 * width + 2)
    d = np.eye(corner)
    for lag, phi in enumerate(ar, 1):
        d[width:] -= phi * np.eye(corner, k=-lag)[width:]
    filtered = d @ toeplitz(process.autocovariance(np.arange(corner))) @ d.T
    bands = np.zeros((min(width, n - 1) + 1, n))
    for lag, band in enumerate(bands):
        band[:] = filtered[-1, -1 - lag]
        band[: corner - lag] = np.diag(filtered, -lag)
    ones = np.ones(n)
    ones[width:] -= sum(ar)
    solution = solveh_banded(bands, ones, lower=True)
    weights = solution.copy()
    for lag, phi in enumerate(ar if n > width else (), 1):
        weights[width - lag : n - lag] -= phi * solution[width:]
    return weights
