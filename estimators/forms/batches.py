"""Forms that are the mean of one stretch's form. Stretches begin with each batch, or at every observation."""

from dataclasses import dataclass

import numpy as np

from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form, centre
from sigmalab.estimators.forms.pieces import Piece, Stretches, stretches_of
from sigmalab.estimators.numerics import cross_products
from sigmalab.estimators.paths import Array, Paths, dot


@dataclass(frozen=True)
class BatchForm(Form):
    """The mean of z'Fz over the stretches z, for a square matrix F."""

    overlap: bool

    @property
    def in_batches(self) -> bool:
        return not self.overlap

    @property
    def span(self) -> int:
        """How many observations a stretch has. That is more than m if it spans several batches."""
        return self.size.m

    @property
    def starts(self) -> range:
        """Where the stretches begin. Without overlap, they lie within the first b batches."""
        n, m, b = self.size
        if self.overlap and self.span < n:
            return range(n - self.span + 1)
        return range(0, (n if self.overlap else b * m) - self.span + 1, m)

    def batch_matrix(self) -> Array:
        """Return F."""
        raise NotImplementedError

    @property
    def largest_matrix(self) -> int:
        return self.span if len(self.starts) > 1 else 0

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
        n, form = self.size.n, self.batch_matrix()
        if self.overlap:
            return centre(_over_windows(form, n) / len(self.starts))
        total = np.zeros((n, n))
        for start in self.starts:
            total[start : start + self.span, start : start + self.span] += form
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
    """The mean of (a·z)² over the stretches z, for weights a."""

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
        """Return a·z for each row and each of its stretches."""
        from scipy.fft import irfft, next_fast_len, rfft

        count = len(self.starts)
        if not self.overlap:
            stretches = stretches_of(paths.centred, self.span, self.starts)
            return dot(stretches.reshape(-1, self.span), self.weights()).reshape(-1, count)
        length = next_fast_len(self.size.n, real=True)
        transfer = rfft(self.weights(), length).conj()
        return np.array([irfft(rfft(row, length) * transfer, length)[:count] for row in paths.centred])

    def value(self, paths: Paths) -> Array:
        return np.mean(self.weighted_sums(paths) ** 2, axis=1)

    def matrix_value(self, paths: Paths) -> Array:
        sums = self.weighted_sums(paths).reshape(paths.replications, paths.chains, paths.columns, -1)
        return cross_products.gram(sums.transpose(0, 1, 3, 2)) / (paths.chains * len(self.starts))
