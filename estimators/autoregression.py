"""Yule-Walker autoregressions, which serve as an estimator and as the pilot for batch sizes."""

import math
from typing import NamedTuple

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array


class Autoregression(NamedTuple):
    phi: Array
    innovation_variance: float
    #: 1'Γ⁻¹1 for the covariance matrix Γ of p neighbours, which gives the variance of Σφ̂.
    precision: float


def highest_order(n: int) -> int:
    """The highest order that AIC may choose, as in R's `ar`, leaving one degree of freedom."""
    return min(n - 2, int(10 * math.log10(n)))


@kernel
def _levinson(r: Array, n: int, choose: bool) -> tuple[Array, float, float]:
    phi, variance, precision = np.zeros(0), r[0], 0.0
    best, least = (phi, variance, precision), n * np.log(variance)
    for p in range(1, r.size):
        if variance <= 1e-14 * r[0]:  # predicted perfectly already
            break
        precision += (1 - phi.sum()) ** 2 / variance
        partial = (r[p] - np.sum(phi * r[p - 1 : 0 : -1])) / variance
        phi = np.append(phi - partial * phi[::-1], partial)
        variance *= 1 - partial * partial
        aic = n * np.log(variance) + 2 * p
        if aic < least or not choose:
            best, least = (phi, variance, precision), aic
    return best


def yule_walker(r: Array, n: int, choose: bool) -> Autoregression:
    """Fit R̂_0 … R̂_p: the order p, or with `choose` the order up to p that has the least AIC."""
    return Autoregression(*_levinson(r, n, choose))


@kernel
def lag_moments(r: Array, phi: Array) -> Array:
    """Σ_(k≥1) k^q R_k for q = 0, 1, 2 under a fitted model, from the generating function N(z)/A(z) of R_0, R_1, …."""
    a = np.append(1.0, -phi)
    top = np.convolve(r[: a.size], a)[: a.size]
    k = np.arange(a.size)
    # Derivatives at z = exp(s), s = 0, by Leibniz's rule.
    total = top.sum() / a.sum()
    first = (np.sum(k * top) - total * np.sum(k * a)) / a.sum()
    second = (np.sum(k * k * top) - 2 * first * np.sum(k * a) - total * np.sum(k * k * a)) / a.sum()
    return np.array([total - r[0], first, second])
