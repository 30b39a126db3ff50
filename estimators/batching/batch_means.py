"""Non-overlapping batch means."""

from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.chains import Chains, batch_sums
from sigmalab.estimators.lugsail import Correctable
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges
from sigmalab.estimators.sizing import Asymptotics, Size


@kernel
def batch_means_sigma2(sums: Array, m: int, b: int) -> Array:
    out = np.zeros(len(sums))
    for row in range(len(sums)):
        average = sums[row, b * m] / b
        for j in range(b):
            out[row] += (sums[row, (j + 1) * m] - sums[row, j * m] - average) ** 2
    return out / (m * (b - 1))


def batch_means_expectation(cov: Covariance, size: Size) -> float:
    _, m, b = size
    return (b * cov.v[m] - cov.v[b * m] / b) / (m * (b - 1))


def batch_means_matrix(size: Size, edges: Edges) -> Array:
    _, m, b = size
    batch = edges[:-1] // m
    return ((batch[:, None] == batch) - 1 / b) * np.outer(batch < b, batch < b) / (m * (b - 1))


@dataclass(frozen=True)
class BatchMeans(Correctable):
    """Non-overlapping batch means.

    σ̂² = m/(b−1) Σ (batch mean − their mean)² over the first b batches of m, with b−1 df.

    Parameters
    ----------
    batches, batch_size
        The number of batches b (20 by default), or their size m: a count, a formula such as "n^(2/3)", or a rule.
    lugsail
        "zero" cancels the leading bias term, "over" flips its sign, and "adapt" lies between them.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = BatchMeans(batch_size=3)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    45.0
    """

    name = "bm"
    of_batch_sums = True

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        return batch_means_sigma2(paths.sums, size.m, size.b)

    def _cross(self, chains: Chains, size: Size) -> Array:
        sums = np.array([batch_sums(x, chains.pivot, size.m, size.b) for x in chains.x])
        spread = (sums - sums.mean(axis=1, keepdims=True)).reshape(-1, chains.p)
        return spread.T @ spread / (chains.k * size.m * (size.b - 1))

    def _joined(self, size: Size) -> Size:
        return Size(self.chains * size.b * size.m, size.m, self.chains * size.b)

    def _replicated(self, chains: Chains, size: Size) -> Array:
        """Each chain loses its first few draws, so that no batch spans two."""
        joined = Chains(chains.x[:, -size.b * size.m :].reshape(1, -1, chains.p))
        return self._cross_terms(joined, self._joined(size))

    def _joint_df(self, size: Size) -> float:
        return self._df(self._joined(size)) if self.pooling == "replicated" else self.chains * self._df(size)

    def _df(self, size: Size) -> float:
        # In the limit Var V(m/r) and Cov(V(m), V(m/r)) both equal Var V(m)/r.
        r, c = self._lugsail(size)
        return (size.b - 1) * (1 - c) ** 2 / (1 + c * (c - 2) / r)

    def _overlaps(self) -> bool:
        return False

    @property
    def _is_student(self) -> bool:
        return self.lugsail == "none"

    def _asymptotics(self) -> Asymptotics:
        return Asymptotics(order=1, bias=1, variance=2)

    def _expectation(self, cov: Covariance, size: Size) -> float:
        return batch_means_expectation(cov, size)

    def _matrix(self, size: Size, edges: Edges) -> Array:
        return batch_means_matrix(size, edges)
