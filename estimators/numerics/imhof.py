"""The law of T = M/√Q, for a normal mean M and a quadratic form Q in the same independent normals.

By Imhof's formula, P(Σ λ_j Z_j² ≤ 0) = ½ − (1/π) ∫ Im Π (1 − iuλ_j)^(−½) du/u. M² − c²Q differs from Q by rank one, so
one pass over Q's eigenvalues serves every c.
"""

import math
from collections.abc import Callable

import numpy as np

from sigmalab.estimators.numerics import Array

#: The trapezoid rule in log u converges geometrically on these smooth integrands.
_STEP, _REACH = 0.02, 48
#: The integrands swing faster as the root of Q's df, so above this many the step shrinks.
_MANY_DF = 4000
#: The integrands are worked out in this many parts, which bounds their memory.
_PARTS = 32
#: An eigenvalue below this share of their norm is rounding, and is taken as 0.
_ROUNDING = 1e-14
#: A critical value is looked for between exp(−14) and exp(_LOG_RANGE), about 1e-6 and 1e6.
_LOG_RANGE = 14


def may_be_negative(eigenvalues: Array) -> bool:
    """Return whether a form has a negative eigenvalue that is more than the error of computing them."""
    return bool(eigenvalues.min() < -1e-9 * eigenvalues.max())


class Pivot:
    """The law of T, where Q = Σ λ_j Z_j² or the mean of `copies` of that, and M = Σ loading_j Z_j.

    With no loadings, M is an independent N(0, 1). `counts` says how often each λ occurs in Q, and need not be whole.
    """

    def __init__(
        self, eigenvalues: Array, loadings: Array | None = None, copies: float = 1.0, counts: Array | float = 1.0
    ) -> None:
        self._unit = float(np.linalg.norm(np.sqrt(counts) * eigenvalues)) or 1.0
        scaled = np.where(np.abs(eigenvalues) > _ROUNDING * self._unit, eigenvalues / self._unit, 0.0) / copies
        df = float(np.sum(counts * eigenvalues) / self._unit) ** 2
        self._step = _STEP / math.sqrt(max(df / _MANY_DF, 1))
        self._u = np.exp(np.arange(-_REACH, _REACH, self._step))
        #: log E exp(iuQ/2), and the Σ loading²/(1 − iuλ) by which M² enters.
        self._log_cf, self._resolvent = np.empty(self._u.size, complex), np.ones(self._u.size, complex)
        for part in np.array_split(np.arange(self._u.size), _PARTS):
            products = np.outer(self._u[part], scaled)
            squares = products * products
            angles, decays = (np.sum(counts * terms, axis=1) for terms in (np.arctan(products), np.log1p(squares)))
            self._log_cf[part] = copies * (0.5j * angles - decays / 4)
            if loadings is not None:
                shares = loadings**2 / (1 + squares)
                self._resolvent[part] = shares.sum(axis=1) + 1j * (shares * products).sum(axis=1)
        #: P(Q < 0).
        self.negative = self._at_most_zero(self._log_cf) if may_be_negative(scaled) else 0.0

    def _at_most_zero(self, log_cf: Array) -> float:
        return float(np.clip(0.5 - np.exp(log_cf).imag.sum() * self._step / math.pi, 0, 1))

    def coverage(self, c: float, absolute: bool = False) -> float:
        """Return P(|T| ≤ c), where a negative Q is a miss or with `absolute` is taken as |Q|."""
        pull = 1j * self._u * self._resolvent / (c * c * self._unit)
        covered = 1 - self._at_most_zero(self._log_cf - np.log(1 + pull) / 2)
        if absolute and self.negative:
            covered += self._at_most_zero(self._log_cf - np.log(1 - pull) / 2)
        return covered

    def absolute_moment(self, power: float) -> float:
        """Return E|Q|^p for 0 < p ≤ 1, from |q|^p ∝ ∫ (1 − cos uq) u^(−1−p) du."""
        constant = 2 / math.pi * math.gamma(1 + power) * math.sin(math.pi * power / 2)
        integral = -self._step * np.sum(np.expm1(self._log_cf).real / self._u**power)
        return float(constant * integral * (2 * self._unit) ** power)


def solve_for_level(coverage: Callable[[float], float], level: float) -> float:
    """Return the c at which a coverage reaches the level, or infinity if it never does."""
    from scipy.optimize import brentq

    if coverage(math.exp(_LOG_RANGE)) <= level:
        return math.inf
    if coverage(math.exp(-_LOG_RANGE)) >= level:
        return math.exp(-_LOG_RANGE)
    return math.exp(brentq(lambda log_c: coverage(math.exp(log_c)) - level, -_LOG_RANGE, _LOG_RANGE, xtol=1e-12))
