"""The weighted Cramér-von Mises estimator of standardized time series."""

import functools
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.formula import formula_in
from sigmalab.conf.jit import reduction
from sigmalab.estimators.forms.batches import BatchForm
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.standardized import bridge, formulas
from sigmalab.estimators.standardized.bridge import WHOLE, Bridges, Folds, Jackknife, Limits, Overlap, Part
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing

CvmWeight = Annotated[
    Literal["g0", "g2", "g4"] | Annotated[str, formula_in("t", "t*(1-t)")],
    Wording(values={"g0": "$g_0$", "g2": "$g_2$", "g4": "$g_4$"}),
]
Floats = tuple[float, ...]
WEIGHTS = {
    "g0": Polynomial([6]),
    "g2": Polynomial([-24, 150, -150]),
    "g4": Polynomial([-1310 / 21, 19270 / 21, -25230 / 7, 16120 / 3, -8060 / 3]),
}


@dataclass(frozen=True)
class CramerVonMises(Quadratic):
    """The weighted area under the square of each batch's standardized time series.

    For a batch of m observations, that series is T_k = k (mean of the batch − mean of its first k)/√m, for k = 1 … m.
    With a weight function g,

        σ̂² = the mean over the batches of Σ g(k/m) T_k²/m.

    Parameters
    ----------
    weight
        The weight g(t): "g0" is 6, and "g2" and "g4" are polynomials of degree 2 and 4 that have no bias of order 1/m.
        A formula in t is scaled so that ∫ g(t) t(1−t) dt = 1.

    References
    ----------
    - Alexopoulos et al. (2007): the estimator from overlapping batches, beside that from separate ones.
    - Alexopoulos et al. (2010): folding.

    Examples
    --------
    >>> e = CramerVonMises(batches=2, overlap=True)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    11.318
    """

    name = "cvm"
    display_name = "CvM"
    shown = ("batches", "batch_size", "weight")
    #: With g0 the bias is this many times γ/m.
    plain_bias = 5
    limits: ClassVar = {
        "g0": Limits(0.8, 88 / 210, 115 / 210),
        "g2": Limits(121 / 70, 10768 / 13860, 13605 / 13860),
        "g4": Limits(1.041813, 0.477118, 0.632044),
    }

    batches: Batches = None
    batch_size: BatchSize = None
    weight: CvmWeight = "g0"
    overlap: Overlap = field(default=False, kw_only=True)
    folds: Folds = field(default=0, kw_only=True)
    jackknife: Jackknife = field(default=False, kw_only=True)

    @property
    def _bridges(self) -> Bridges:
        return Bridges(functools.partial(CvmForm, weight=self.weight), self.overlap, self.folds, self.jackknife)

    def form(self, size: Size) -> Form:
        return self._bridges.form(size)

    def form_df(self, size: Size) -> float:
        return self._bridges.df(size, self.limits.get(self.weight))

    @functools.cached_property
    def sizing(self) -> Sizing:
        asymptotics: Asymptotics | None
        if self.weight in self.limits:
            asymptotics = self._bridges.tabled(self.plain_bias, self.limits["g0"], own=self.weight == "g0")
        else:
            asymptotics = Asymptotics.of(self.form)
        return self._bridges.sizing(self.batches, self.batch_size, asymptotics)


@dataclass(frozen=True)
class CvmForm(BatchForm):
    """The mean of Σ g(k/m) T_k² / m."""

    part: Part
    weight: str

    @property
    def definite(self) -> bool:
        return self.weight == "g0" if self.weight in WEIGHTS else formulas.is_never_negative(self.weight)

    def value(self, paths: Paths) -> Array:
        m, b = self.part.length(self.size.m), self.size.b
        if self.part != WHOLE:
            batches = paths.centred[:, : b * self.size.m].reshape(paths.rows, b, -1)
            paths = Paths(batches.take(self.part.order(self.size.m), axis=2).reshape(paths.rows, -1))
        if self.overlap and self.weight not in WEIGHTS:
            totals = [_slide_by_fft(sums, *_weights(self.weight, m)) for sums in paths.sums]
        elif self.overlap:
            totals = [_slide(sums, m, *_sliding_plan(self.weight, m)) for sums in paths.sums]
        else:
            totals = [_batched(sums, b, *_weights(self.weight, m)) for sums in paths.sums]
        return np.array(totals) / (float(m) ** 2 * len(self.starts))

    def expectation(self, cov: Covariance) -> float:
        # A fold makes T_k into T_⌊k/2⌋ − T_(m−⌈k/2⌉), so each is a signed sum of the first bridge's values.
        m, v = self.part.length(self.size.m), cov.v
        k = np.arange(m + 1)
        terms = [(1, k)]
        for _ in range(self.part.level):
            terms = [term for sign, at in terms for term in ((sign, at[k // 2]), (-sign, at[m - (k + 1) // 2]))]
        with_total = (v[: m + 1] + v[m] - v[m::-1]) / 2

        def covariance(i: Array, j: Array) -> Array:
            """Return m Cov(T_i, T_j)."""
            return (v[i] + v[j] - v[abs(i - j)]) / 2 - (j * with_total[i] + i * with_total[j] - i * (j / m) * v[m]) / m

        variances = np.sum([s * t * covariance(i, j) for s, i in terms for t, j in terms], axis=0)
        return float(np.sum(_weights(self.weight, m)[1] * variances[1:]) / m**2)

    def batch_matrix(self) -> Array:
        m, order = self.part.length(self.size.m), self.part.order(self.size.m)
        t, g = _weights(self.weight, m)
        # Observation i enters √m T_k with the weight t_k − 1 if i ≤ k, and else with t_k.
        beyond, tilted = (np.cumsum(values[::-1])[::-1] for values in (g, g * t))
        later = np.maximum.outer(np.arange(m), np.arange(m))
        matrix = np.zeros((self.size.m, self.size.m))
        matrix[np.ix_(order, order)] = (np.sum(g * t * t) - tilted[:, None] - tilted + beyond[later]) / m**2
        return matrix


@functools.lru_cache(maxsize=32)
def _weights(weight: str, m: int) -> tuple[Array, Array]:
    """Return t = k/m and g(t) for k = 1 … m."""
    t = bridge.fractions(m)
    return t, WEIGHTS[weight](t) if weight in WEIGHTS else formulas.on_batch(weight, formulas.cvm_scale, m)


@reduction
def _batched(sums: Array, b: int, t: Array, g: Array) -> float:
    m, total = t.size, 0.0
    for j in range(b):
        origin, batch = sums[j * m], sums[j * m + 1 : (j + 1) * m + 1]
        rise = batch[m - 1] - origin
        for k in range(m):
            total += g[k] * square(origin + t[k] * rise - batch[k])
    return total


@functools.lru_cache(maxsize=32)
def _sliding_plan(weight: str, m: int) -> tuple[Array, Floats, Floats, Floats, Floats]:
    """Return what the sliding kernel needs. Short lists are tuples, so that it can hold them in registers."""
    t, g = _weights(weight, m)
    polynomial = WEIGHTS[weight]
    plain, tilted = (
        bridge.cascade_coefficients(polynomial, m, 5),
        bridge.cascade_coefficients(polynomial * Polynomial([0, 1]), m, 6),
    )
    moments = g.sum(), np.sum(g * t), np.sum(g * t * t)
    return np.append(0, np.cumsum(g)), tuple(plain), tuple(tilted), tuple(bridge.cascade_exits(m, 6)), moments


@reduction
def _slide(sums: Array, m: int, cumulative: Array, c: Floats, d: Floats, e: Floats, moments: Floats) -> float:
    """Return the sum over all windows of Σ g (first + t rise − y)², by expanding the square.

    The sums of g y and t g y slide. That of g y² need not: over all windows, each y² gets a stretch of Σ g.
    """
    total = 0.0
    for begin in range(0, sums.size - m, m):
        old, new = sums[begin : begin + m], sums[begin + m : begin + 2 * m]
        origin, step = old[0], new[0] - old[0]
        slope, spent = step / m, cumulative[m - new.size :]
        b0 = b1 = b2 = b3 = b4 = b5 = at = 0.0
        for i in range(m):
            y = old[i] - origin - slope * at
            at += 1
            b0 += y
            b1 += b0
            b2 += b1
            b3 += b2
            b4 += b3
            b5 += b4
            total += cumulative[i] * y * y
        for i in range(new.size, m):  # the last stretch has fewer than m windows
            total -= cumulative[i - new.size] * square(old[i] - origin - slope * i)
        at = 0.0
        for i in range(new.size):
            first, rise = old[i] - origin - slope * at, new[i] - old[i] - step
            at += 1
            b0 += rise
            b1 += b0 - e[1] * first
            b2 += b1 - e[2] * first
            b3 += b2 - e[3] * first
            b4 += b3 - e[4] * first
            b5 += b4 - e[5] * first
            plain = c[0] * b0 + c[1] * b1 + c[2] * b2 + c[3] * b3 + c[4] * b4
            tilted = d[0] * b0 + d[1] * b1 + d[2] * b2 + d[3] * b3 + d[4] * b4 + d[5] * b5
            level = moments[0] * first + 2 * (moments[1] * rise - plain)
            squares = (moments[0] - spent[i]) * square(first + rise)
            total += squares + first * level + rise * (moments[2] * rise - 2 * tilted)
    return total


def _slide_by_fft(sums: Array, t: Array, g: Array) -> float:
    """Return the same for any weight, in O(n log m). Each m windows start afresh, without their level and slope."""
    from scipy.fft import irfft, next_fast_len, rfft

    m, windows = t.size, sums.size - t.size
    padded = np.pad(sums, (0, -windows % m), mode="edge").reshape(-1, m)
    y = np.concatenate([padded[:-1], padded[1:]], axis=1)
    y -= y[:, :1] + np.arange(2 * m) / m * (y[:, m, None] - y[:, :1])
    first, rise = y[:, :m], y[:, m:] - y[:, :m]

    length = next_fast_len(2 * m, real=True)

    def slid(values: Array, weights: Array) -> Array:
        return irfft(rfft(values, length) * rfft(weights, length).conj(), length)[:, 1 : m + 1]

    line = g.sum() * first**2 + 2 * np.sum(g * t) * first * rise + np.sum(g * t * t) * rise**2
    each = line - 2 * first * slid(y, g) - 2 * rise * slid(y, g * t) + slid(y * y, g)
    return float(each.ravel()[:windows].sum())
