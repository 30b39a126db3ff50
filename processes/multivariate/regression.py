"""A linear regression whose regressors and errors are both autocorrelated."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.processes.base import Array, Process
from sigmalab.processes.multivariate.var1 import autoregress, decaying_correlations
from sigmalab.processes.numerics.generator import Rngs, normals
from sigmalab.processes.options import Correlation, Dimension


@dataclass(frozen=True)
class Regression(Process):
    """The vector series from which a regression's robust standard errors are taken.

    The regressors x_t and the errors u_t are AR(1) processes:

        x_t = φ x_(t−1) + e_t and u_t = φ u_(t−1) + ε_t,

    where e_t has the covariance matrix W, and ε_t has variance 1. The true coefficients β are 0, so the response is u.
    It is regressed on x by least squares, with no intercept, which gives the estimate β̂ and the residuals û_t.

    Parameters
    ----------
    dimension
        The number of regressors.
    phi
        The lag-1 autocorrelation φ of the regressors and of the errors.
    correlation
        A number ρ. The entries of W that are k places off the diagonal are ρ^k.
    output
        "coefficients" is the series β̂ + Q⁻¹ x_t û_t, where Q is the mean of x_t x_t'. Its mean is β̂, and an estimate
        of its variance parameter is the sandwich estimator. "scores" is the series x_t û_t. Its mean is 0 by
        construction, so coverage means nothing for it.
    start
        "stationary"; or "standard", which draws x_1 from N(0, I) and sets u_1 to 0.

    References
    ----------
    - Vats and Flegal (2022): the design of this regression.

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
