"""Forms that are a weighted sum of the sample autocovariances, and Bartlett's, which others fall back on."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form, centre
from sigmalab.estimators.forms.pieces import Lags, Piece
from sigmalab.estimators.numerics import cross_products, fourier
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths, dot


@dataclass(frozen=True)
class LagWindow(Form):
    """Σ w_|k| R̂_k over all lags, with divisor n in R̂."""

    @property
    def continuous(self) -> bool:
        return True

    def weights(self) -> Array:
        """Return w_0, w_1, …, at most n of them. Those that follow are 0."""
        raise NotImplementedError

    def _lags(self) -> Lags:
        return Lags(self.size.n, 1 / self.size.n, self.weights())

    def pieces(self) -> list[Piece]:
        return [self._lags()]

    def value(self, paths: Paths) -> Array:
        return dot(paths.periodogram, _periodogram_weights(self))

    def matrix_value(self, paths: Paths) -> Array:
        return cross_products.lag_window_products(paths.centred_draws(), self.weights()) / paths.chains

    def expectation(self, cov: Covariance) -> float:
        return self._lags().expectation(cov)

    def matrix(self, edges: Edges) -> Array:
        from scipy.linalg import toeplitz

        n, weights = self.size.n, self.weights()
        return centre(toeplitz(np.pad(weights, (0, n - weights.size)))) / n


@functools.lru_cache(maxsize=32)
def _periodogram_weights(form: LagWindow) -> Array:
    n = form.size.n
    return fourier.spectral_weights(form.weights(), n, fourier.padded_length(n))


@reduction
def _overhanging_squares(sums: Array, m: int) -> Array:
    """Return the sum of the squared sums of the windows of m that hang over either end."""
    out = np.empty(len(sums))
    for row in range(len(sums)):
        head, tail, whole, total = sums[row, :m], sums[row, -m:], sums[row, -1], 0.0
        for i in range(m):
            total += square(head[i]) + square(whole - tail[i])
        out[row] = total
    return out


@dataclass(frozen=True)
class Bartlett(LagWindow):
    """The window w_k = 1 − k/m, in O(n).

    At a whole m, nm σ̂² is the sum of the squared sums of all windows of m, with those that the ends cut short. Between
    whole values it is linear in m.
    """

    def weights(self) -> Array:
        n, m, _ = self.size
        return 1 - np.arange(min(math.ceil(m), n)) / m

    def _whole_sizes(self) -> list[tuple[float, int]]:
        """Return the one or two whole sizes next to m, each after the factor of its sum of squares."""
        n, m, _ = self.size
        below, fraction = math.floor(m), m % 1
        sizes = [((1 - fraction) / (n * m), below)]
        if fraction:
            sizes.append((fraction / (n * m), below + 1))
        return sizes

    def value(self, paths: Paths) -> Array:
        total = np.zeros(paths.rows)
        for factor, m in self._whole_sizes():
            total += factor * (paths.window_squares(m) + _overhanging_squares(paths.sums, m))
        return total

    def matrix_value(self, paths: Paths) -> Array:
        sums = paths.draw_sums
        total = np.zeros((paths.replications, paths.columns, paths.columns))
        for factor, m in self._whole_sizes():
            overhanging = np.concatenate([sums[:, :, :m], sums[:, :, -1:] - sums[:, :, -m:]], axis=2)
            total += factor * (cross_products.window_products(sums, m) + cross_products.gram(overhanging))
        return total / paths.chains
