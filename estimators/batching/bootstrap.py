"""The block bootstraps' variance of the mean, which has a closed form and so needs no resampling."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sigmalab.conf.formula import Formula
from sigmalab.conf.jit import reduction
from sigmalab.conf.parameters import Count
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges, lag_expectation, lag_matrix, over_windows
from sigmalab.estimators.sizing import Asymptotics, Rule, Size, Sized


def _blocks(size: Size) -> list[tuple[int, int]]:
    """A resample is so many blocks of this length, and then one that is cut short."""
    return [(count, length) for count, length in ((size.n // size.m, size.m), (1, size.n % size.m)) if length]


def _cover(size: Size, length: int) -> Array:
    """The share of the moving blocks, cut to this length, that hold each observation."""
    t, starts = np.arange(size.n), size.n - size.m + 1
    return np.maximum(np.minimum(t, starts - 1) - np.maximum(t - length + 1, 0) + 1, 0) / starts


@reduction
def _stationary(centred: Array, q: float) -> Array:
    """R̂_0 + 2 Σ [(1 − k/n) q^k + (k/n) q^(n−k)] R̂_k, by running sums over the earlier value of each pair."""
    n, out = centred.shape[1], np.empty(len(centred))
    powers, power = np.zeros(n + 1), 1.0
    for k in range(n + 1):
        powers[k], power = power, power * q
        if power < 1e-30:
            break
    for row in range(len(centred)):
        y, total = centred[row], 0.0
        near = near_lags = far = far_places = 0.0
        for s in range(n):
            total += y[s] * (y[s] + 2 * (near - (near_lags - powers[n - s] * (s * far - far_places)) / n))
            near = q * (near + y[s])
            near_lags = q * near_lags + near
            far, far_places = far + powers[s] * y[s], far_places + s * powers[s] * y[s]
        out[row] = total / n
    return out


@dataclass(frozen=True)
class Bootstrap(Sized):
    """n times the variance of the mean under a block bootstrap, as endless resamples would give it.

    The df are n/m for the stationary bootstrap, and 1.5 n/m for the others.

    Parameters
    ----------
    batches, batch_size
        The block length, or its mean: ⌊n/batches⌋, a number, a formula, or a rule; by default "politis_white".
    kind
        Blocks that lie within the data ("moving"), that wrap round ("circular"), or of geometric length ("stationary").
    interval, negative
        The critical value: "z" (the default), "t" or "fixed_b". σ̂² is never negative.
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> round(Bootstrap(batch_size=1, kind="circular")([1, 2, 3, 6]).sigma2, 3)
    3.5
    """

    name = "bootstrap"
    shown = ("batches", "batch_size", "kind")

    batch_size: Count | float | Rule | Formula | None = None  # type: ignore[assignment]
    kind: Literal["moving", "circular", "stationary"] = "stationary"
    interval: Literal["t", "z", "fixed_b"] = field(default="z", kw_only=True)

    def _settle(self) -> None:
        if self.batches is None and self.batch_size is None:
            self._set("batch_size", "politis_white")
        if isinstance(self.batch_size, float) and self.batch_size > 1 and not self.continuous:
            raise ValueError(f"kind={self.kind} needs a whole batch_size, not {self.batch_size}.")
        super()._settle()

    @property
    def continuous(self) -> bool:  # type: ignore[override]
        return self.kind == "stationary"

    def _lag_weights(self, size: Size) -> Array:
        """The two that wrap round are lag windows, in which lag k also stands for lag n − k."""
        n = size.n
        k = np.arange(min(n, math.ceil(45 * size.m)))  # the weights are lost in rounding by then
        weights = np.zeros(n)
        if self.kind == "stationary":
            weights[k] = (1 - k / n) * (1 - 1 / size.m) ** k
        else:
            weights[k] = sum(count * np.maximum(j - k, 0) / n for count, j in _blocks(size))
        weights[1:] += weights[:0:-1].copy()
        return weights

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        n, sums = size.n, paths.sums
        if self.kind == "stationary":
            return _stationary(paths.centred, 1 - 1 / size.m)
        total, starts = np.zeros(paths.rows), n - size.m + 1
        for count, j in _blocks(size):
            if self.kind == "moving":
                total += count * np.var(sums[:, j : j + starts] - sums[:, :starts], axis=1)
            else:
                wrapped = np.sum((sums[:, 1:j] - sums[:, n - j + 1 : n]) ** 2, axis=1)
                total += count * (paths.window_squares(j) + wrapped) / n
        return total / n

    def _df(self, size: Size) -> float:
        return 2 * size.n / size.m / self._asymptotics().variance

    def _asymptotics(self) -> Asymptotics:
        return Asymptotics(order=1, bias=1, variance=2 if self.kind == "stationary" else 4 / 3)

    def _shortest(self, m: int) -> int:
        return math.ceil(2 * m)

    def _expectation(self, cov: Covariance, size: Size) -> float:
        if self.kind != "moving":
            return lag_expectation(cov, self._lag_weights(size))
        return sum(count * (cov.v[j] - cov.of_sum(_cover(size, j))) for count, j in _blocks(size)) / size.n

    def _matrix(self, size: Size, edges: Edges) -> Array:
        if self.kind != "moving":
            return lag_matrix(self._lag_weights(size))
        total = np.zeros((size.n, size.n))
        for count, j in _blocks(size):
            form = np.pad(np.ones((j, j)), (0, size.m - j))
            total += count * (over_windows(form, size.n) - np.outer(_cover(size, j), _cover(size, j)))
        return total / size.n
