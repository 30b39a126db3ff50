"""Yule-Walker autoregressions, which serve as an estimator and as the pilot for batch sizes."""

import math
from typing import NamedTuple

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.numerics import Array

#: An innovation variance below this share of R̂_0 is rounding: the data are predicted perfectly.
_PREDICTED = 1e-14


class Autoregression(NamedTuple):
    phi: Array
    innovation_variance: float
    #: 1'Γ⁻¹1 for the covariance matrix Γ of p neighbours, which gives the variance of Σφ̂.
    precision: float


def highest_order(n: int) -> int:
    """Return the highest order that AIC may choose, as in R's `ar`, leaving one degree of freedom."""
    return min(n - 2, int(10 * math.log10(n)))


@kernel
def levinson(r: Array, n: int, choose: bool) -> tuple[Array, float, float]:
    """Return the fields of `yule_walker`'s answer, by Levinson and Durbin's recursion."""
    phi, before, best_phi = np.zeros(r.size), np.zeros(r.size), np.zeros(r.size)
    variance, precision = r[0], 0.0
    best_order, best_variance, best_precision, least_aic = 0, variance, precision, n * np.log(variance)
    for order in range(1, r.size):
        if variance <= _PREDICTED * r[0]:
            break
        total = predicted = 0.0
        for j in range(order - 1):
            before[j] = phi[j]
            total += phi[j]
            predicted += phi[j] * r[order - 1 - j]
        precision += (1 - total) ** 2 / variance
        partial = (r[order] - predicted) / variance
        for j in range(order - 1):
            phi[j] = before[j] - partial * before[order - 2 - j]
        phi[order - 1] = partial
        variance *= 1 - partial * partial
        aic = n * np.log(variance) + 2 * order
        if aic < least_aic or not choose:
            best_order, best_variance, best_precision, least_aic = order, variance, precision, aic
            for j in range(order):
                best_phi[j] = phi[j]
    return best_phi[:best_order], best_variance, best_precision


def yule_walker(r: Array, n: int, choose: bool) -> Autoregression:
    """Fit R̂_0 … R̂_p: the order p, or with `choose` the order up to p that has the least AIC."""
    return Autoregression(*levinson(r, n, choose))


@kernel
def lag_moments(r: Array, phi: Array) -> tuple[float, float, float]:
    """Return Σ_(k≥1) k^q R_k for q = 0, 1 and 2 under a fitted model.

    R_0, R_1, … have the generating function N(z)/A(z), with A(z) = 1 − Σ φ_k z^k. The moments are its derivatives in s
    at z = exp(s) = 1, by Leibniz's rule.
    """
    top0 = top1 = top2 = bottom0 = bottom1 = bottom2 = 0.0
    for k in range(phi.size + 1):
        top = r[k]
        for j in range(k):
            top -= phi[j] * r[k - 1 - j]
        bottom = -phi[k - 1] if k else 1.0
        top0, top1, top2 = top0 + top, top1 + k * top, top2 + k * k * top
        bottom0, bottom1, bottom2 = bottom0 + bottom, bottom1 + k * bottom, bottom2 + k * k * bottom
    total = top0 / bottom0
    first = (top1 - total * bottom1) / bottom0
    second = (top2 - 2 * first * bottom1 - total * bottom2) / bottom0
    return total - r[0], first, second
