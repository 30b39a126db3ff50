"""Confidence ellipsoids."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, fdtri

from sigmalab.estimators.paths import Array

#: A column is taken as a combination of others if they leave less than this share of its variance.
SINGULAR = 1e-13


def cholesky(matrix: Array) -> Array | None:
    """The lower factor; None unless the matrix is positive definite beyond rounding, whatever its columns' units."""
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    return factor if np.all(factor.diagonal() ** 2 > SINGULAR * matrix.diagonal()) else None


def log_determinant(matrix: Array) -> float:
    return math.nan if (factor := cholesky(matrix)) is None else 2 * float(np.log(factor.diagonal()).sum())


def log_ball(p: int) -> float:
    """The log of the volume of the unit ball."""
    return p / 2 * math.log(math.pi) - math.lgamma(p / 2 + 1)


def hotelling(p: int, df: float, level: float) -> float:
    """The quantile of T² on these df, which is χ² at infinite df."""
    if math.isinf(df):
        return float(chdtri(p, 1 - level))
    return float(p * df / (df - p + 1) * fdtri(p, df - p + 1, level)) if df > p - 1 else math.nan


@dataclass(frozen=True, eq=False)
class Region:
    """All μ with (μ − centre)' covariance⁻¹ (μ − centre) ≤ critical. It is empty if there is no such ellipsoid.

    Parameters
    ----------
    centre
        The point estimate.
    covariance
        The estimate of its covariance matrix, Σ̂/n.
    critical
        The critical value of T².

    Examples
    --------
    >>> import numpy as np
    >>> disc = Region(np.zeros(2), np.eye(2), 4.0)
    >>> disc.contains([1, 1]), round(disc.volume, 3), round(disc.radius, 3)
    (True, 12.566, 2.0)
    """

    centre: Array
    covariance: Array
    critical: float

    @cached_property
    def _factor(self) -> Array | None:
        return cholesky(self.covariance)

    def statistic(self, mu: ArrayLike) -> float:
        """T² at μ. One number stands for that value in every column."""
        if np.ndim(mu) and np.shape(mu) != self.centre.shape:
            raise ValueError(f"mu must have {self.centre.size} values, and has the shape {np.shape(mu)}.")
        if self._factor is None:
            return math.nan
        scale = np.sqrt(self.covariance.diagonal())
        steps = np.linalg.solve(self._factor / scale[:, None], (np.asarray(mu, float) - self.centre) / scale)
        return float(steps @ steps)

    def contains(self, mu: ArrayLike) -> bool:
        return self.statistic(mu) <= self.critical

    @property
    def radius(self) -> float:
        """That of the ball of equal volume. Unlike the volume, it stays in range however many columns there are."""
        if self._factor is None:
            return math.nan
        return math.sqrt(self.critical) * math.exp(np.log(self._factor.diagonal()).mean())

    @property
    def volume(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(log_ball(self.centre.size) + self.centre.size * np.log(self.radius)))
