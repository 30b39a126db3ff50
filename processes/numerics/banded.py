"""Solve a linear system in the covariance matrix of an ARMA process, in time that is linear in its size."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


def solve_arma_for_ones(
    ar: Sequence[float], ma: Sequence[float], autocovariance: Callable[[ArrayLike], NDArray[np.float64]], n: int
) -> NDArray[np.float64]:
    """Solve Σw = 1. With D for the AR filter, applied from the first full lag on, DΣD' is a banded matrix."""
    from scipy.linalg import solveh_banded, toeplitz

    width = max(len(ar), len(ma))
    # The bands are constant past the first few rows, so a small corner gives them all.
    corner = min(n, 3 * width + 2)
    ar_filter = np.eye(corner)
    for lag, phi in enumerate(ar, 1):
        ar_filter[width:] -= phi * np.eye(corner, k=-lag)[width:]
    filtered = ar_filter @ toeplitz(autocovariance(np.arange(corner))) @ ar_filter.T
    bands = np.zeros((min(width, n - 1) + 1, n))
    for lag, band in enumerate(bands):
        band[:] = filtered[-1, -1 - lag]
        band[: corner - lag] = np.diag(filtered, -lag)

    filtered_ones = np.ones(n)
    filtered_ones[width:] -= sum(ar)
    solution = solveh_banded(bands, filtered_ones, lower=True)
    weights = solution.copy()
    if n > width:
        for lag, phi in enumerate(ar, 1):
            weights[width - lag : n - lag] -= phi * solution[width:]
    return weights
