"""The second moments of a stationary process, as forms need them for their exact values."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.toeplitz import Toeplitz

#: Places from 0 to n. A form's matrix has a row for the sum of the observations between each two neighbours.
Edges = NDArray[np.int64]
#: An autocovariance below this share of the variance is lost in rounding.
_ROUNDING = 1e-16


class Covariance:
    """The second moments of n stationary observations, from R_0 … R_(n−1)."""

    def __init__(self, r: Array) -> None:
        self.r, self.n = r, r.size
        #: v[k] is the variance of the sum of k neighbours.
        self.v = np.concatenate([[0], np.cumsum(2 * np.cumsum(r) - r[0])])

    @classmethod
    def white(cls, n: int) -> "Covariance":
        """Return those of independent observations of variance 1."""
        return cls(np.eye(1, n)[0])

    @cached_property
    def reach(self) -> int:
        """The last lag at which there is any correlation."""
        return int(np.flatnonzero(np.abs(self.r) > _ROUNDING * self.r[0]).max(initial=0))

    @property
    def is_white(self) -> bool:
        return self.reach == 0

    @cached_property
    def toeplitz(self) -> Toeplitz:
        """The covariance matrix Σ."""
        return Toeplitz(self.r[: self.reach + 1], self.n)

    def times(self, x: Array) -> Array:
        """Return Σx."""
        return self.r[0] * x if self.is_white else self.toeplitz.times(x)

    @cached_property
    def with_mean(self) -> Array:
        """The covariance of each observation with the mean of them all."""
        partial_sums = np.cumsum(self.r)
        return (partial_sums + partial_sums[::-1] - self.r[0]) / self.n

    @property
    def of_mean(self) -> float:
        """The variance of the mean."""
        return float(self.v[-1]) / self.n**2

    def of_sum(self, weights: Array) -> float:
        """Return the variance of a weighted sum of neighbours."""
        from scipy.fft import irfft, next_fast_len, rfft

        m = weights.size
        length = next_fast_len(2 * m, real=True)
        products = irfft(np.abs(rfft(weights, length)) ** 2, length)[:m]
        return float(2 * np.sum(products * self.r[:m]) - products[0] * self.r[0])

    def of_blocks(self, edges: Edges) -> Array:
        """Return the covariance matrix of the sums between neighbouring edges."""
        distance = np.abs(edges[:, None] - edges)
        if edges.size == self.n + 1:  # single observations, where differencing would only lose digits
            return self.r[distance[:-1, :-1]]
        return -np.diff(np.diff(self.v[distance], axis=0), axis=1) / 2
