"""The weighted area estimator of standardized time series."""

import functools
import math
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.formula import formula_in
from sigmalab.conf.jit import reduction
from sigmalab.estimators.forms.batches import BatchWeights
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.standardized import bridge, formulas
from sigmalab.estimators.standardized.bridge import WHOLE, Bridges, Folds, Jackknife, Limits, Overlap, Part
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing

NamedWeight = Literal["f0", "f2", "cos1"]
AreaWeight = Annotated[
    NamedWeight | Annotated[str, formula_in("t", "cos(4*pi*t)")],
    Wording(formula="weight {}", values={"f0": "$f_0$", "f2": "$f_2$", "cos1": "cosine"}),
]
POLYNOMIALS = {"f0": Polynomial([math.sqrt(12)]), "f2": math.sqrt(840) * Polynomial([0.5, -3, 3])}
COSINE = math.sqrt(8) * math.pi


@dataclass(frozen=True)
class Area(Quadratic):
    """The squared weighted area under each batch's standardized time series.

    For a batch of m observations, that series is T_k = k (mean of the batch − mean of its first k)/√m, for k = 1 … m.
    With a weight function f,

        σ̂² = the mean over the batches of [Σ f(k/m) T_k/m]².

    Parameters
    ----------
    weight
        The weight f(t): "f0" is √12, "f2" is √840 (3t² − 3t + ½), and "cos1" is √8 π cos 2πt. The last two have no bias
        of order 1/m. A formula in t is scaled so that ∫ f(t) B(t) dt has variance 1 for a Brownian bridge B.

    References
    ----------
    - Glynn and Iglehart (1985): an account of Schruben's standardized time series.
    - Goldsman et al. (1990): weights that lessen the bias.
    - Alexopoulos et al. (2007): overlapping batches.
    - Antonini et al. (2009): folding.

    Examples
    --------
    >>> e = Area(batches=2, weight="f2")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    12.511
    """

    name = "area"
    display_name = "Area"
    shown = ("batches", "batch_size", "weight")
    #: With f0 the bias is this many times γ/m.
    plain_bias = 3
    limits: ClassVar = {
        "f0": Limits(2, 24 / 35, 31 / 35),
        "f2": Limits(2, 3514 / 4290, 4359 / 4290),
        "cos1": Limits(2, 2 / 3 + 5 / (4 * math.pi**2), 5 / 6 + 11 / (8 * math.pi**2)),
    }

    batches: Batches = None
    batch_size: BatchSize = None
    weight: AreaWeight = "f0"
    overlap: Overlap = field(default=False, kw_only=True)
    folds: Folds = field(default=0, kw_only=True)
    jackknife: Jackknife = field(default=False, kw_only=True)

    @property
    def _bridges(self) -> Bridges:
        return Bridges(functools.partial(AreaForm, weight=self.weight), self.overlap, self.folds, self.jackknife)

    def form(self, size: Size) -> Form:
        return self._bridges.form(size)

    def form_df(self, size: Size) -> float:
        return self._bridges.df(size, self.limits.get(self.weight))

    @functools.cached_property
    def sizing(self) -> Sizing:
        asymptotics: Asymptotics | None
        if self.weight in self.limits:
            asymptotics = self._bridges.tabled(self.plain_bias, self.limits["f0"], own=self.weight == "f0")
        else:
            asymptotics = Asymptotics.of(self.form)
        return self._bridges.sizing(self.batches, self.batch_size, asymptotics)


@dataclass(frozen=True)
class AreaForm(BatchWeights):
    """The mean of [Σ f(k/m) T_k / m]²."""

    part: Part
    weight: str

    def weights(self) -> Array:
        m = self.size.m
        if self.part == WHOLE:
            return _coefficients(self.weight, m)
        weights = np.zeros(m)
        weights[self.part.order(m)] = _coefficients(self.weight, self.part.length(m))
        return weights

    def value(self, paths: Paths) -> Array:
        if not (self.overlap and self.weight in Area.limits):
            return super().value(paths)
        n, m, _ = self.size
        slide = _slide_cosine if self.weight == "cos1" else _slide_polynomial
        squares = [slide(sums, m, *_sliding_plan(self.weight, m)) for sums in paths.sums]
        return np.array(squares) / (float(m) ** 3 * (n - m + 1))


@functools.lru_cache(maxsize=32)
def _coefficients(weight: str, m: int) -> Array:
    """Return the a for which a batch's area Σ f(k/m) T_k / m is Σ a_i x_i."""
    t = bridge.fractions(m)
    if weight in POLYNOMIALS:
        f = POLYNOMIALS[weight](t)
    elif weight == "cos1":
        f = COSINE * np.cos(2 * np.pi * t)
    else:
        f = formulas.on_batch(weight, formulas.area_scale, m)
    return (np.sum(f * t) - np.cumsum(f[::-1])[::-1]) / m**1.5


@functools.lru_cache(maxsize=32)
def _sliding_plan(weight: str, m: int) -> tuple[Array, Array, float, float]:
    """Return what a sliding kernel needs: its two tables, Σ f and Σ t f."""
    t = bridge.fractions(m)
    if weight == "cos1":
        cos, sin = np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)
        return cos, sin, COSINE * cos.sum(), COSINE * np.sum(t * cos)
    f = POLYNOMIALS[weight]
    return bridge.cascade_coefficients(f, m, 3), bridge.cascade_exits(m, 3), f(t).sum(), np.sum(t * f(t))


@reduction
def _slide_polynomial(sums: Array, m: int, c: Array, exits: Array, total: float, moment: float) -> float:
    """Return m³ times the sum of the squared areas of all windows, for a weight of degree up to 2."""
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
            squares += square(moment * rise + total * first - (c0 * b0 + c1 * b1 + c2 * b2))
    return squares


@reduction
def _slide_cosine(sums: Array, m: int, cos: Array, sin: Array, total: float, moment: float) -> float:
    """Return the same for the cosine. That weight has period m, so two running Fourier sums serve every window."""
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
            squares += square(moment * rise + total * (old[i] - origin) - COSINE * (cos[i] * real + sin[i] * imaginary))
    return squares
