"""Forms that are the mean of one batch's form: over the first b batches, or over all n−m+1 windows."""

from dataclasses import dataclass

import numpy as np

from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form, centre
from sigmalab.estimators.forms.pieces import Piece, Stretches
from sigmalab.estimators.numerics import cross_products
from sigmalab.estimators.paths import Array, Paths, dot


@dataclass(frozen=True)
class BatchForm(Form):
    """The mean of z'Fz over the batches or the windows z, for an m × m matrix F."""

    overlap: bool

    @property
    def in_batches(self) -> bool:
        return not self.overlap

    @property
    def starts(self) -> range:
        """Where the batches or the windows begin."""
        n, m, b = self.size
        return range(n - m + 1) if self.overlap else range(0, b * m, m)

    def batch_matrix(self) -> Array:
        """Return F."""
        raise NotImplementedError

    @property
    def largest_matrix(self) -> int:
        return self.size.m

    def stretches(self) -> Stretches:
        return Stretches(self.size.n, 1 / len(self.starts), self.batch_matrix(), self.starts)

    def pieces(self) -> list[Piece]:
        return [self.stretches()]

    def value(self, paths: Paths) -> Array:
        stretches = self.stretches()
        return np.array([stretches.quadratic(row) for row in paths.centred])

    def expectation(self, cov: Covariance) -> float:
        return self.stretches().expectation(cov)

    def matrix(self, edges: Edges) -> Array:
        n, m, b = self.size
        form = self.batch_matrix()
        total = _over_windows(form, n) if self.overlap else np.pad(np.kron(np.eye(b), form), (0, n - b * m))
        return centre(total / len(self.starts))


def _over_windows(form: Array, n: int) -> Array:
    """Return the sum of an m × m form over all the windows of n, by cumulative sums down the diagonals."""
    m = len(form)
    count = n - m + 1
    total = np.zeros((n, n))
    total[:m, :m] = form
    total[count:, count:] -= form[:-1, :-1]
    for i in range(1, n):
        total[i, 1:] += total[i - 1, :-1]
    return total


@dataclass(frozen=True)
class BatchWeights(BatchForm):
    """The mean of (a·z)² over the batches or the windows z, for m weights a."""

    def weights(self) -> Array:
        """Return a."""
        raise NotImplementedError

    def batch_matrix(self) -> Array:
        return np.outer(self.weights(), self.weights())

    @property
    def largest_matrix(self) -> int:
        return 0

    def stretches(self) -> Stretches:
        return Stretches(self.size.n, 1 / len(self.starts), self.weights(), self.starts)

    def weighted_sums(self, paths: Paths) -> Array:
        """Return a·z for each row and each of its batches or windows."""
        from scipy.fft import irfft, next_fast_len, rfft

        n, m, b = self.size
        if not self.overlap:
            batches = np.ascontiguousarray(paths.centred[:, : b * m]).reshape(-1, m)
            return dot(batches, self.weights()).reshape(-1, b)
        length = next_fast_len(n, real=True)
        transfer = rfft(self.weights(), length).conj()
        return np.array([irfft(rfft(row, length) * transfer, length)[: n - m + 1] for row in paths.centred])

    def value(self, paths: Paths) -> Array:
        return np.mean(self.weighted_sums(paths) ** 2, axis=1)

    def matrix_value(self, paths: Paths) -> Array:
        sums = self.weighted_sums(paths).reshape(paths.replications, paths.chains, paths.columns, -1)
        return cross_products.gram(sums.transpose(0, 1, 3, 2)) / (paths.chains * len(self.starts))
