"""Functions of a normal Z. With c_j = E[f(Z) He_j(Z)]/√j!, a correlation r becomes the covariance Σ c_j² r^j."""

import math

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri

from sigmalab.conf.jit import kernel
from sigmalab.processes.base import NEGLIGIBLE, Array

#: The terms of exp(scale Z) are Poisson probabilities with the mean scale², at most 100, so these many hold them all.
_EXP_TERMS = 400
#: This stands in for a standard deviation of 0, which must not be divided by.
_TINY_SD = 1e-100
# The Pareto transform is smooth, so the trapezoid rule converges geometrically. Its grids reach further to the right,
# where it grows as exp(z²/2α). That for the coefficients is fine enough for the oscillations of the last polynomial.
_PARETO_MEAN_GRID = np.arange(-12, 24, 0.25)
_PARETO_TERMS, _PARETO_SPACING = 4000, 0.02
_PARETO_GRID = np.arange(-45, 52, _PARETO_SPACING)


@kernel
def _hermite_sums(z: Array, weights: Array, count: int) -> Array:
    """Return Σ weight He_j(z) exp(−z²/4)/√j! for j < count. With that factor the recurrence stays in range."""
    sums, before, now = np.empty(count), np.zeros(z.size), np.exp(-z * z / 4)
    for j in range(count):
        sums[j] = np.sum(weights * now)
        before, now = now, (z * now - math.sqrt(j) * before) / math.sqrt(j + 1)
    return sums


@kernel
def covariances(squares: Array, variance: float, phi: float, count: int) -> Array:
    """Return R_k for an AR(1) Z, from c_1², c_2², …. The variance is given, as their sum may converge slowly."""
    r = np.zeros(count)
    r[0] = variance
    for k in range(1, count):
        power = ratio = phi**k
        for square in squares:
            r[k] += square * power
            power *= ratio
            if abs(power) < NEGLIGIBLE * ratio * ratio or power == 0:
                break
    return r


class Transform:
    """A function f of a standard normal Z, which knows the moments of f(Z)."""

    variance: float

    def __call__(self, z: Array) -> Array:
        raise NotImplementedError

    def expected(self, centre: Array, sd: Array) -> Array:
        """Return the mean of f(Z), for a normal Z with another mean and standard deviation."""
        raise NotImplementedError

    def squared_coefficients(self, most: int) -> Array:
        """Return c_1², c_2², …, as far as they matter. An endless series stops after `most`."""
        raise NotImplementedError

    @property
    def mean(self) -> float:
        return float(self.expected(np.zeros(1), np.ones(1))[0])

    def quantile(self, p: float) -> float:
        return float(self(ndtri(p)))


class Square(Transform):
    variance = 2.0

    def __call__(self, z: Array) -> Array:
        return z * z

    def expected(self, centre: Array, sd: Array) -> Array:
        return centre**2 + sd**2

    def squared_coefficients(self, most: int) -> Array:
        return np.array([0.0, 2.0])

    def quantile(self, p: float) -> float:
        return float(ndtri((1 - p) / 2) ** 2)


class Exp(Transform):
    def __init__(self, scale: float) -> None:
        self.scale = scale
        self.variance = math.exp(scale**2) * math.expm1(scale**2)

    def __call__(self, z: Array) -> Array:
        return np.exp(self.scale * z)

    def expected(self, centre: Array, sd: Array) -> Array:
        return np.exp(self.scale * centre + (self.scale * sd) ** 2 / 2)

    def squared_coefficients(self, most: int) -> Array:
        j = np.arange(1, _EXP_TERMS)
        return np.exp(self.scale**2 + 2 * j * math.log(self.scale) - gammaln(j + 1))


class Indicator(Transform):
    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.variance = float(ndtr(threshold) * ndtr(-threshold))

    def __call__(self, z: Array) -> Array:
        return (z > self.threshold).astype(float)

    def expected(self, centre: Array, sd: Array) -> Array:
        return ndtr((centre - self.threshold) / np.maximum(sd, _TINY_SD))

    def squared_coefficients(self, most: int) -> Array:
        z = np.array([self.threshold])
        return _hermite_sums(z, np.exp(-z * z / 4), most) ** 2 / (2 * math.pi * np.arange(1, most + 1))


class Pareto(Transform):
    def __init__(self, scale: float, shape: float) -> None:
        self.scale, self.shape = scale, shape
        self.variance = scale**2 * shape / ((shape - 1) ** 2 * (shape - 2))

    def __call__(self, z: Array) -> Array:
        return self.scale * np.exp(-log_ndtr(-z) / self.shape)

    def expected(self, centre: Array, sd: Array) -> Array:
        z = _PARETO_MEAN_GRID
        return sum(self(centre + sd * point) * math.exp(-point * point / 2) for point in z) / np.exp(-z * z / 2).sum()

    @property
    def mean(self) -> float:
        return self.scale * self.shape / (self.shape - 1)

    def squared_coefficients(self, most: int) -> Array:
        z = _PARETO_GRID
        heights = self.scale * np.exp(-log_ndtr(-z) / self.shape - z * z / 4)
        weights = heights * _PARETO_SPACING / math.sqrt(2 * math.pi)
        return _hermite_sums(z, weights, min(most, _PARETO_TERMS) + 1)[1:] ** 2
