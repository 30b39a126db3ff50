"""The weighted area estimator of standardized time series."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.jit import reduction
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.quadratic import Covariance
from sigmalab.estimators.sizing import Size
from sigmalab.estimators.standardized.bridge import (
    Limits,
    Standardized,
    cascade_coefficients,
    cascade_exits,
    folded,
    fractions,
)

POLYNOMIALS = {"f0": Polynomial([math.sqrt(12)]), "f2": math.sqrt(840) * Polynomial([0.5, -3, 3])}
COSINE = math.sqrt(8) * math.pi


@functools.lru_cache(maxsize=32)
def _coefficients(weight: str, m: int) -> Array:
    """a, such that a batch's area Σ f(k/m) T_k / m is Σ a_i x_i."""
    t = fractions(m)
    f = COSINE * np.cos(2 * np.pi * t) if weight == "cos1" else POLYNOMIALS[weight](t)
    return (np.sum(f * t) - np.cumsum(f[::-1])[::-1]) / m**1.5


@functools.lru_cache(maxsize=32)
def _sliding_plan(weight: str, m: int) -> tuple[Array, Array, float, float]:
    """What a sliding kernel needs: its two tables, Σ f and Σ t f."""
    t = fractions(m)
    if weight == "cos1":
        cos, sin = np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)
        return cos, sin, COSINE * cos.sum(), COSINE * np.sum(t * cos)
    f = POLYNOMIALS[weight]
    return cascade_coefficients(f, m, 3), cascade_exits(m, 3), f(t).sum(), np.sum(t * f(t))


@reduction
def _slide_polynomial(sums: Array, m: int, c: Array, exits: Array, total: float, moment: float) -> float:
    squares = 0.0
    c0, c1, c2, e1, e2 = c[0], c[1], c[2], exits[1], exits[2]
    for begin in range(0, sums.size - m, m):
        old, new = sums[begin : begin + m], sums[begin + m : begin + 2 * m]
        origin, b0, b1, b2 = old[0], 0.0, 0.0, 0.0
        for i in range(m):
            b0 += old[i] - origin
            b1 += b0
            b2 += b1
        for i in range(new.size):
            first, rise = old[i] - origin, new[i] - old[i]
            b0 += rise
            b1 += b0 - e1 * first
            b2 += b1 - e2 * first
            squares += (moment * rise + total * first - (c0 * b0 + c1 * b1 + c2 * b2)) ** 2
    return squares


@reduction
def _slide_cosine(sums: Array, m: int, cos: Array, sin: Array, total: float, moment: float) -> float:
    """The weight has period m, so two running Fourier sums serve every window."""
    squares = 0.0
    for begin in range(0, sums.size - m, m):
        old, new = sums[begin : begin + m], sums[begin + m : begin + 2 * m]
        origin = old[0]
        real = imaginary = 0.0
        for i in range(m):
            real += cos[i] * (old[i] - origin)
            imaginary += sin[i] * (old[i] - origin)
        for i in range(new.size):
            rise = new[i] - old[i]
            real += cos[i] * rise
            imaginary += sin[i] * rise
            squares += (moment * rise + total * (old[i] - origin) - COSINE * (cos[i] * real + sin[i] * imaginary)) ** 2
    return squares


@dataclass(frozen=True)
class Area(Standardized):
    """The squared weighted area under each batch's bridge.

    σ̂² = mean of [Σ f(k/m) T_k / m]², with f0 = √12, f2 = √840 (3t² − 3t + ½) or cos1 = √8 π cos 2πt.

    Parameters
    ----------
    batches, batch_size
        The number of batches b (20 by default), or their size m: a count, a formula such as "n^(2/3)", or a rule.
    weight
        The weight f. f2 and cos1 have no bias of order 1/m.
    overlap
        Average over all windows of m, not over the batches.
    folds, jackknife
        Average over the folding levels 0 to `folds`; take twice the estimate less the mean of the half batches'.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = Area(batches=2, weight="f2")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    12.511
    """

    name = "area"
    plain_bias = 3
    limits: ClassVar = {
        "f0": Limits(2, 24 / 35, 31 / 35),
        "f2": Limits(2, 3514 / 4290, 4359 / 4290),
        "cos1": Limits(2, 2 / 3 + 5 / (4 * math.pi**2), 5 / 6 + 11 / (8 * math.pi**2)),
    }
    weight: Literal["f0", "f2", "cos1"] = "f0"

    def _plain_sigma2(self, paths: Paths, size: Size) -> Array:
        n, m, b = size
        if not self.overlap:
            areas = [dot(path[: b * m].reshape(b, m), _coefficients(self.weight, m)) for path in paths.centred]
            return np.mean(np.square(areas), axis=1)
        slide = _slide_cosine if self.weight == "cos1" else _slide_polynomial
        squares = [slide(sums, m, *_sliding_plan(self.weight, m)) for sums in paths.sums]
        return np.array(squares) / (float(m) ** 3 * (n - m + 1))

    def _batch_mean(self, cov: Covariance, m: int, level: int) -> float:
        return cov.of_sum(_coefficients(self.weight, m)[np.argsort(folded(m, level))])

    def _form(self, m: int) -> Array:
        return np.outer(_coefficients(self.weight, m), _coefficients(self.weight, m))
