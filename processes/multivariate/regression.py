"""A linear regression whose regressors and errors are both autocorrelated."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.descriptions import Wording
from sigmalab.processes.base import Array, Process
from sigmalab.processes.multivariate.var1 import autoregress, decaying_correlations
from sigmalab.processes.numerics.generator import Rngs, normals
from sigmalab.processes.options import Correlation, Dimension


@dataclass(frozen=True)
class Regression(Process):
    """What robust standard errors are taken from, after least squares of u on x with no intercept, where β = 0.

    x_t = φx_(t−1) + e_t with Cov e = W, and u_t = φu_(t−1) + ε_t with unit variance for ε.

    Parameters
    ----------
    dimension
        The number of regressors.
    phi
        The autocorrelation φ of both.
    correlation
        ρ, for W_ij = ρ^|i−j|.
    output
        "coefficients" is β̂ + Q⁻¹x_t û_t, for Q = X'X/n and the residuals û: its mean is β̂, and its Σ̂ the sandwich.
        "scores" is x_t û_t, whose mean is 0 by construction, and so has no coverage.
    start
        "stationary"; or "standard", for x_1 ~ N(0, I) and u_1 = 0.

    Examples
    --------
    >>> Regression(dimension=1, phi=0.0, output="scores").sigma2.tolist()
    [[1.0]]
    """

    name = "regression"
    display_name = "Regression"
    shown = ("dimension", "phi", "output")
    # Each value depends on the fit to the whole run.
    nested = False

    dimension: Dimension = 5
    phi: Correlation = 0.5
    correlation: Correlation = 0.99
    output: Annotated[
        Literal["coefficients", "scores"], Wording(values={"coefficients": "coefficients", "scores": "scores"})
    ] = "coefficients"
    start: Annotated[Literal["stationary", "standard"], Wording(values={"standard": "standard start"})] = "stationary"

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (self.dimension,)

    @cached_property
    def _root(self) -> Array:
        """The Cholesky root of the innovations' covariance. The error's innovation comes last."""
        root = np.eye(self.dimension + 1)
        root[:-1, :-1] = np.linalg.cholesky(decaying_correlations(self.correlation, self.dimension))
        return root

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        rows, n, p = out.shape
        innovations = normals(np.empty((rows, n * (p + 1))), rngs).reshape(rows, n, -1)
        for path, both in zip(out, innovations, strict=True):
            first = self._root @ both[0] / math.sqrt(1 - self.phi**2) if self.stationary else np.append(both[0, :p], 0)
            autoregress(both, first, self.phi * np.eye(p + 1), self._root)
            x, u = both[:, :p], both[:, p]
            inverse = np.linalg.pinv(x.T @ x / n, hermitian=True)
            beta = inverse @ (u @ x / n)
            scores = x * (u - x @ beta)[:, None]
            path[:] = scores if self.output == "scores" else beta + scores @ inverse

    @property
    def mean(self) -> Array:
        return np.full(self.observation_shape, math.nan if self.output == "scores" else 0.0)

    @property
    def _variance(self) -> Array:
        """R_0 in the limit, where the residuals are the errors. It then falls by φ² at each lag."""
        w = decaying_correlations(self.correlation, self.dimension)
        return w / (1 - self.phi**2) ** 2 if self.output == "scores" else np.linalg.inv(w)

    @property
    def sigma2(self) -> Array:
        return self._variance * (1 + self.phi**2) / (1 - self.phi**2)

    @property
    def gamma(self) -> Array:
        return -2 * self._variance * self.phi**2 / (1 - self.phi**2) ** 2

    def first_autocovariances(self, count: int) -> Array:
        return np.full((count, *self._variance.shape), np.nan)
