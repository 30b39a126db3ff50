"""Confidence ellipsoids."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.matrices import cholesky, diagonals


def log_ball(p: int) -> float:
    """Return the log of the volume of the unit ball in p dimensions."""
    return p / 2 * math.log(math.pi) - math.lgamma(p / 2 + 1)


class Ellipsoids:
    """The shapes of one region or of a block of them. Where a covariance is not positive definite, all is NaN."""

    def __init__(self, covariances: Array) -> None:
        self._factors = cholesky(covariances)

    def statistics(self, gaps: Array) -> Array:
        """Return T² = gap' covariance⁻¹ gap."""
        exists = ~np.isnan(self._factors[..., 0, 0])
        factors = np.where(exists[..., None, None], self._factors, np.eye(gaps.shape[-1]))
        # Solved on standardised columns, so that their units cannot steer the pivoting.
        scale = np.linalg.norm(factors, axis=-1, keepdims=True)
        steps = np.linalg.solve(factors / scale, gaps[..., None] / scale)
        return np.where(exists, np.sum(steps[..., 0] ** 2, axis=-1), np.nan)

    def radii(self, critical: Array | float) -> Array:
        """Return the radius of the ball that has the volume of T² ≤ critical."""
        return np.sqrt(critical) * np.exp(np.log(diagonals(self._factors)).mean(axis=-1))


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
    def _shape(self) -> Ellipsoids:
        return Ellipsoids(self.covariance)

    def statistic(self, mu: ArrayLike) -> float:
        """Return T² at μ. One number stands for that value in every column."""
        if np.ndim(mu) and np.shape(mu) != self.centre.shape:
            raise ValueError(f"mu must have {self.centre.size} values, and has the shape {np.shape(mu)}.")
        return float(self._shape.statistics(np.asarray(mu, float) - self.centre))

    def contains(self, mu: ArrayLike) -> bool:
        return self.statistic(mu) <= self.critical

    @property
    def radius(self) -> float:
        """The radius of the ball of equal volume. Unlike the volume, it stays in range with any number of columns."""
        return float(self._shape.radii(self.critical))

    @property
    def volume(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(log_ball(self.centre.size) + self.centre.size * np.log(self.radius)))
