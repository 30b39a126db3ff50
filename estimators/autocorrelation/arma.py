"""σ² from a fitted AR or ARMA model."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.conf.jit import kernel
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.numerics.autoregression import highest_order, yule_walker
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit

Order = Annotated[int, Range(0, 1000)]
#: The highest AR order that AIC tries beside an MA part, where each order costs a nonlinear fit.
MIXED_ORDERS = 3
#: Levenberg-Marquardt takes at most so many steps, and stops at one that would gain less than this share of e'e.
_MOST_STEPS, _CONVERGED = 200, 1e-13
#: Its damping starts at the first of these, falls tenfold after a gain, down to the second, and else rises tenfold.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-4, 1e-10


@kernel
def _normal_equations(y: Array, coefficients: Array, p: int) -> tuple[float, Array, Array]:
    """Return e'e, J'J and J'e for the residuals e of an ARMA model started from zeros, with J = −∂e/∂coefficients."""
    size = coefficients.size
    pad = max(p, size - p)
    data, e, u, v = np.zeros((4, pad + y.size))
    data[pad:] = y
    squares, cross, gradient, row = 0.0, np.zeros((size, size)), np.zeros(size), np.empty(size)
    for t in range(pad, data.size):
        residual, past_u, past_v = data[t], 0.0, 0.0
        for j in range(p):
            residual -= coefficients[j] * data[t - 1 - j]
            row[j] = u[t - 1 - j]
        for j in range(size - p):
            theta = coefficients[p + j]
            residual -= theta * e[t - 1 - j]
            past_u += theta * u[t - 1 - j]
            past_v += theta * v[t - 1 - j]
            row[p + j] = v[t - 1 - j]
        e[t], u[t], v[t] = residual, data[t] - past_u, residual - past_v
        squares += residual * residual
        for i in range(size):
            gradient[i] += row[i] * residual
            for j in range(size):
                cross[i, j] += row[i] * row[j]
    return squares, cross, gradient


def _admissible(coefficients: Array, p: int) -> bool:
    """Return whether the model is stationary and invertible."""
    polynomials = ([1, *-coefficients[:p]], [1, *coefficients[p:]])
    return all(np.abs(np.roots(polynomial)).max(initial=0) < 1 for polynomial in polynomials)


def _least_squares(y: Array, start: Array, p: int) -> tuple[float, Array, Array]:
    """Return e'e, J'J and the coefficients of the admissible model of least squares, by Levenberg-Marquardt."""
    coefficients, damping = start, _FIRST_DAMPING
    squares, cross, gradient = _normal_equations(y, coefficients, p)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(cross + damping * squares * np.eye(start.size), gradient)
        if step @ gradient < _CONVERGED * squares:
            break
        trial = _normal_equations(y, coefficients + step, p) if _admissible(coefficients + step, p) else None
        if trial and trial[0] < squares:
            squares, cross, gradient = trial
            coefficients = coefficients + step
            damping = max(damping / 10, _LEAST_DAMPING)
        else:
            damping *= 10
    return squares, cross, coefficients


@dataclass(frozen=True)
class ARMA(VarianceEstimator):
    """The spectrum at frequency 0 of a fitted AR(p) or ARMA(p, q) model.

    For the fitted AR coefficients φ and MA coefficients θ,

        σ̂² = s² (1 + Σθ)²/(1 − Σφ)²,

    where s² is the variance of the innovations times n/(n−p−q−1). An AR model is fitted by the Yule-Walker equations,
    and a mixed one by conditional least squares. The df are 2/Var(log σ̂²), by the delta method.

    Parameters
    ----------
    p
        The AR order, or "aic" to choose it by Akaike's information criterion.
    q
        The MA order.

    References
    ----------
    - Andrews and Schriber (1982): intervals from a fitted ARMA model.
    - coda: its `spectrum0.ar` gives the same estimate for an AR model.

    Examples
    --------
    >>> e = ARMA(p=1)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    74.128
    """

    name = "arma"
    display_name = "AR fit"

    p: Annotated[Order | Literal["aic"], Wording(symbol="$p$", values={"aic": "order by AIC"})] = "aic"
    q: Annotated[Order, Wording(symbol="$q$")] = 0

    @classmethod
    def display_head(cls, phrases: dict[str, str], items: dict[str, list[str]]) -> str:
        return "ARMA fit" if "q" in phrases else cls.display_name

    def least(self) -> int:
        p = (MIXED_ORDERS if self.q else 0) if self.p == "aic" else self.p
        return p + self.q + 2

    def fit(self, paths: Paths) -> Fit:
        n = paths.n
        highest = (MIXED_ORDERS if self.q else highest_order(n)) if self.p == "aic" else self.p
        rows = zip(paths.centred, paths.first_autocovariances(highest + 1), strict=True)
        sigma2, log_variance, p = np.array([self._model(y, r) for y, r in rows]).T
        free = n - p - self.q - 1
        return Fit(paths.mean, sigma2 * n / free, np.maximum(1 / (1 / free + 2 * log_variance), 1), n, order=p)

    def _model(self, y: Array, r: Array) -> tuple[float, float, int]:
        """Return σ̂², the variance of log[(1 + Σθ)/(1 − Σφ)], and p."""
        n = y.size
        if not self.q or r[0] == 0:
            phi, variance, precision = yule_walker(r, n, choose=self.p == "aic")
            gain = 1 / (1 - phi.sum()) ** 2
            return variance * gain, variance * precision * gain / n, phi.size
        fits = {}
        for p in range(r.size) if self.p == "aic" else [self.p]:
            phi = yule_walker(r[: p + 1], n, choose=False).phi
            fits[p] = _least_squares(y, np.pad(phi, (0, p + self.q - phi.size)), p)
        p = min(fits, key=lambda p: n * math.log(fits[p][0]) + 2 * p)
        squares, cross, coefficients = fits[p]
        ar, ma = 1 - coefficients[:p].sum(), 1 + coefficients[p:].sum()
        slope = np.repeat([1 / ar, 1 / ma], [p, self.q])
        return squares / n * (ma / ar) ** 2, squares / n * slope @ np.linalg.pinv(cross, hermitian=True) @ slope, p
