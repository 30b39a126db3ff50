"""Estimators that are quadratic forms in the data, and so have exact moments."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sigmalab.estimators import cross
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import critical_value

Edges = NDArray[np.int64]


class Covariance:
    """The second moments of n stationary observations, from R_0 … R_(n−1)."""

    def __init__(self, r: Array) -> None:
        self.r, self.n = r, r.size
        #: v[k] is the variance of the sum of k neighbours.
        self.v = np.concatenate([[0], np.cumsum(2 * np.cumsum(r) - r[0])])

    def with_total(self) -> Array:
        """Cov(S_k, S_n) for k = 0 … n."""
        return (self.v + self.v[-1] - self.v[::-1]) / 2

    def of_sum(self, weights: Array) -> float:
        """The variance of a weighted sum of neighbours."""
        m = weights.size
        products = np.fft.irfft(np.abs(np.fft.rfft(weights, 2 * m)) ** 2)[:m]
        return float(2 * np.sum(products * self.r[:m]) - products[0] * self.r[0])

    def of_blocks(self, edges: Edges) -> Array:
        """The covariance matrix of the sums between neighbouring edges."""
        distance = np.abs(edges[:, None] - edges)
        if edges.size == self.n + 1:  # single observations, where differencing would only lose digits
            return self.r[distance[:-1, :-1]]
        return -np.diff(np.diff(self.v[distance], axis=0), axis=1) / 2


@dataclass(frozen=True)
class Quadratic(Studentized):
    """σ̂² = z'Az, where z holds the sums of the observations between `edges`, with the interval mean ± t √(σ̂²/n)."""

    interval: Literal["t", "z", "fixed_b"] = field(default="t", kw_only=True)  # type: ignore[assignment]

    def critical(self, n: int, level: float) -> float:
        """A subclass whose t interval is not exact on iid normal data must say what `fixed_b` is."""
        return float(critical_value(math.inf if self.interval == "z" else self.df(n), level))

    @property
    def definite(self) -> bool:
        """Whether the form is never negative."""
        return True

    @property
    def is_quadratic(self) -> bool:
        """False if an option makes the form depend on the data, or the interval another one."""
        return self.warmup != "mser5" and self.chains == 1

    def _of_chain(self, chain: Chains) -> Joint:
        sigma2 = cross.polarised(chain, lambda paths: np.asarray(self.fit(paths).sigma2))
        return Joint(chain.mean, sigma2, self._with_t.df(chain.n), chain.n)

    def _pooled_df(self, df: float) -> float:
        """From those of one chain."""
        return self.chains * df + (self.chains - 1) * (self.pooling == "replicated")

    def df(self, n: int) -> float:
        raise NotImplementedError

    def expectation(self, cov: Covariance) -> float:
        """E[σ̂²], in O(n log n)."""
        raise NotImplementedError

    def edges(self, n: int) -> Edges:
        return np.arange(n + 1)

    def matrix(self, n: int) -> Array:
        """A."""
        raise NotImplementedError


def too_few(df: float, p: int, remedy: str) -> str:
    """Hotelling's T² needs more than p − 1 df."""
    return "" if df > p - 1 else f"has {df:.4g} df, and {p:,} columns need at least {p:,}: {remedy}"


def centre(matrix: Array) -> Array:
    """The form in x that equals this form in x − mean(x)."""
    matrix = matrix - matrix.mean(axis=0)
    return matrix - matrix.mean(axis=1, keepdims=True)


def lag_expectation(cov: Covariance, weights: Array) -> float:
    """The mean of Σ w_|k| R̂_k, given w_0 = 1, …, w_(n−1)."""
    n, row_sums = cov.n, np.cumsum(weights) + np.cumsum(weights)[::-1] - 1
    uncentred = 2 * np.sum((n - np.arange(n)) * weights * cov.r) - n * cov.r[0]
    return (uncentred - 2 * np.mean(row_sums * np.diff(cov.with_total())) + row_sums.mean() * cov.v[n] / n) / n


def lag_matrix(weights: Array) -> Array:
    from scipy.linalg import toeplitz

    return centre(toeplitz(weights)) / weights.size


def over_windows(form: Array, n: int) -> Array:
    """The mean of an m × m form over all n−m+1 windows."""
    m = len(form)
    count = n - m + 1
    total = np.zeros((n, n))
    total[:m, :m] = form
    total[count:, count:] -= form[:-1, :-1]
    for i in range(1, n):  # cumulative sums down the diagonals
        total[i, 1:] += total[i - 1, :-1]
    return total / count


def over_batches(form: Array, b: int, n: int) -> Array:
    """The mean of an m × m form over the first b batches."""
    return np.pad(np.kron(np.eye(b), form), (0, n - b * len(form))) / b
