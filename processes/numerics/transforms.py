"""Functions of a normal Z. With c_j = E[f(Z) He_j(Z)]/√j!, a correlation r becomes the covariance Σ c_j² r^j."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri

from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array


@kernel
def _hermite_sums(z: Array, weights: Array, count: int) -> Array:
    """Σ weight He_j(z) exp(−z²/4)/√j! for j < count. With that factor the recurrence stays in range."""
    sums, before, now = np.empty(count), np.zeros(z.size), np.exp(-z * z / 4)
    for j in range(count):
        sums[j] = np.sum(weights * now)
        before, now = now, (z * now - math.sqrt(j) * before) / math.sqrt(j + 1)
    return sums


@kernel
def covariances(squares: Array, variance: float, phi: float, count: int) -> Array:
    """R_k for an AR(1) Z, from c_1², c_2², …. The variance is given, as their sum may converge slowly."""
    r = np.zeros(count)
    r[0] = variance
    for k in range(1, count):
        power = ratio = phi**k
        for square in squares:
            r[k] += square * power
            power *= ratio
            if abs(power) < 1e-18 * ratio * ratio or power == 0:
                break
    return r


class Transform:
    variance: float

    def __call__(self, z: Any) -> Any:
        raise NotImplementedError

    def expected(self, centre: Array, sd: Array) -> Array:
        """The mean, for a normal Z with another mean and standard deviation."""
        raise NotImplementedError

    def squares(self, most: int) -> Array:
        """c_1², c_2², …, as far as they matter."""
        raise NotImplementedError

    @property
    def mean(self) -> float:
        return float(self.expected(np.zeros(1), np.ones(1))[0])

    def quantile(self, p: float) -> float:
        return float(self(ndtri(p)))


class Square(Transform):
    variance = 2.0

    def __call__(self, z: Any) -> Any:
        return z * z

    def expected(self, centre: Array, sd: Array) -> Array:
        return centre**2 + sd**2

    def squares(self, most: int) -> Array:
        return np.array([0.0, 2.0])

    def quantile(self, p: float) -> float:
        return float(ndtri((1 - p) / 2) ** 2)


class Exp(Transform):
    def __init__(self, scale: float) -> None:
        self.scale, self.variance = scale, math.exp(scale**2) * math.expm1(scale**2)

    def __call__(self, z: Any) -> Any:
        return np.exp(self.scale * z)

    def expected(self, centre: Array, sd: Array) -> Array:
        return np.exp(self.scale * centre + (self.scale * sd) ** 2 / 2)

    def squares(self, most: int) -> Array:
        j = np.arange(1, 400)
        return np.exp(self.scale**2 + 2 * j * math.log(self.scale) - gammaln(j + 1))


class Indicator(Transform):
    def __init__(self, threshold: float) -> None:
        self.threshold, self.variance = threshold, float(ndtr(threshold) * ndtr(-threshold))

    def __call__(self, z: Any) -> Any:
        return 1.0 * (z > self.threshold)

    def expected(self, centre: Array, sd: Array) -> Array:
        return ndtr((centre - self.threshold) / np.maximum(sd, 1e-100))

    def squares(self, most: int) -> Array:
        z = np.array([self.threshold])
        return _hermite_sums(z, np.exp(-z * z / 4), most) ** 2 / (2 * math.pi * np.arange(1, most + 1))


class Pareto(Transform):
    def __init__(self, scale: float, shape: float) -> None:
        self.scale, self.shape, self.variance = scale, shape, scale**2 * shape / ((shape - 1) ** 2 * (shape - 2))

    def __call__(self, z: Any) -> Any:
        return self.scale * np.exp(-log_ndtr(-z) / self.shape)

    def expected(self, centre: Array, sd: Array) -> Array:
        z = np.arange(-12, 24, 0.25)
        return sum(self(centre + sd * point) * math.exp(-point * point / 2) for point in z) / np.exp(-z * z / 2).sum()

    @property
    def mean(self) -> float:
        return self.scale * self.shape / (self.shape - 1)

    def squares(self, most: int) -> Array:
        z = np.arange(-45, 52, 0.02)
        weights = self.scale * np.exp(-log_ndtr(-z) / self.shape - z * z / 4) * 0.02 / math.sqrt(2 * math.pi)
        return _hermite_sums(z, weights, min(most, 4000) + 1)[1:] ** 2
