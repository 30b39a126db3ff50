"""Weights that a user gives as a formula in t, scaled so that the estimator is unbiased in the limit."""

import functools
import math
from collections.abc import Callable

import numpy as np

from sigmalab.conf.common.formula import values_of
from sigmalab.estimators.numerics.quadrature import PIECES, gauss_points
from sigmalab.estimators.paths import Array

#: A weight whose integral is below this share of the integral of its size has none to be scaled by.
_CANCELLED = 1e-9
#: An integral is taken on each of these numbers of pieces, to see whether it settles.
_REFINED = (PIECES, 4 * PIECES, 16 * PIECES, 64 * PIECES)
#: A scale is good to this share of itself.
_ACCURACY = 1e-3


def _values(formula: str, t: Array) -> Array:
    values = values_of(formula, t=t)
    if not np.isfinite(values).all():
        raise ValueError(f"weight={formula} has no finite value at t = {t[~np.isfinite(values)][0]:.3g}.")
    return values


def _settled(integral: Callable[[str, int], float], formula: str) -> float:
    """Return the limit of a weight's integral as its pieces shrink, or raise ValueError if it shows none."""
    values = np.array([integral(formula, pieces) for pieces in _REFINED])
    steps, limit = np.diff(values), values[-1]
    if not abs(steps[-1]) <= _ACCURACY / 10 * abs(limit):
        # A pole that has an integral leaves an error that falls geometrically, and Aitken's rule takes that out.
        ratios = steps[1:] / steps[:-1]
        earlier, limit = values[2:] + steps[1:] * ratios / (1 - ratios)
        if not (np.all(np.abs(ratios) < 1) and abs(limit - earlier) <= _ACCURACY * abs(limit)):
            raise ValueError(
                f"weight={formula} has no finite scale, or none that can be found: it has too steep a pole."
            )
    # Stored results rest on the coarsest value, so that stands wherever it is right.
    return float(values[0] if abs(values[0] - limit) <= _ACCURACY * abs(limit) else limit)


def _area_variance(formula: str, count: int) -> float:
    """Return Var ∫f B for a Brownian bridge B, on so many pieces. That is 2 ∫ f(t) (1−t) ∫_0^t s f(s) ds dt."""
    t, weights = gauss_points(count)
    f = _values(formula, t)
    # The inner integral is that over the earlier pieces, and by the same rule that over the start of t's own piece.
    starts = np.arange(len(t))[:, None] / len(t)
    s = starts[..., None] + (t - starts)[..., None] * (t[0] * len(t))
    within = np.sum(weights * s * _values(formula, s), axis=2) * (t - starts) * len(t)
    pieces = np.sum(weights * t * f, axis=1, keepdims=True)
    variance = 2 * np.sum(weights * f * (1 - t) * (np.cumsum(pieces, axis=0) - pieces + within))
    if not 0 < variance < math.inf:
        raise ValueError(f"weight={formula} gives an area that is always 0, or has no finite variance.")
    return variance


def _cvm_mean(formula: str, count: int) -> float:
    """Return ∫g t(1−t) dt, on so many pieces."""
    t, weights = gauss_points(count)
    terms = weights * _values(formula, t) * t * (1 - t)
    if not abs(terms.sum()) > _CANCELLED * np.abs(terms).sum():
        raise ValueError(f"weight={formula} has ∫g t(1−t) dt = 0, so it cannot be scaled to estimate σ².")
    return terms.sum()


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def area_scale(formula: str) -> float:
    """Return the factor that makes Var ∫f B = 1."""
    return 1 / math.sqrt(_settled(_area_variance, formula))


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def cvm_scale(formula: str) -> float:
    """Return the factor that makes ∫g t(1−t) dt = 1."""
    return 1 / _settled(_cvm_mean, formula)


def on_batch(formula: str, scale: Callable[[str], float], m: int) -> Array:
    """Return the scaled weight at 1/m, 2/m, …, 1. The bridge is 0 at the last, so a weight may be infinite there."""
    return np.append(scale(formula) * _values(formula, np.arange(1, m) / m), 0)


def is_never_negative(formula: str) -> bool:
    return bool(np.all(cvm_scale(formula) * _values(formula, gauss_points()[0]) >= 0))
