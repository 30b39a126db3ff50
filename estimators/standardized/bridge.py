"""What the standardized time series estimators share.

A batch's bridge is T_k = k (mean of the batch − mean of its first k)/√m. In terms of the prefix sums y from the
batch's start, √m T_k = (k/m) y_m − y_k.

To slide a polynomial weight along y in O(1) a step, the kernels keep the cascaded sums B_j = Σ C(a+j, j) y_(e−a) over
the ages a < m of the window that ends at e. Each obeys B_j ← B_j + B_(j−1) − C(m−1+j, j) y_(e−m). Rounding errors grow
along the way, so the kernels start afresh every m steps, from a y that is 0 there.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.parameters import Range
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges, over_batches, over_windows
from sigmalab.estimators.sizing import Asymptotics, Size, Sized


class Limits(NamedTuple):
    """The limit variance over σ⁴: `batch` for one batch, and (slope b − offset)/(b−1)² over all windows."""

    batch: float
    slope: float
    offset: float


def fractions(m: int) -> Array:
    return np.arange(1, m + 1) / m


def cascade_coefficients(weight: Polynomial, m: int, count: int) -> Array:
    """c_0 … c_(count−1) with Σ weight(k/m) y_k = Σ c_j B_j."""
    rest, coefficients = weight(Polynomial([1, -1])), np.zeros(count)  # in terms of age/m
    for j in range(len(rest.coef) - 1, -1, -1):
        leading = np.append(rest.coef, np.zeros(j + 1))[j]
        rest -= leading * math.prod((Polynomial([i / m, 1]) for i in range(1, j + 1)), start=Polynomial([1]))
        coefficients[j] = leading * math.factorial(j) / float(m) ** j
    return coefficients


def cascade_exits(m: int, count: int) -> Array:
    """The weight in each B_j of the value that leaves the window."""
    return np.array([float(math.comb(m - 1 + j, j)) for j in range(count)])


def folded(m: int, level: int) -> Array:
    """The order in which a batch is read. Each level reads the one before as last, first, second last, second, …."""
    k, order = np.arange(m), np.arange(m)
    for _ in range(level):
        order = order[np.where(k % 2, k // 2, m - 1 - k // 2)]
    return order


class _Part(NamedTuple):
    """A stretch of a batch, folded so many times, and its weight in the estimate."""

    weight: float
    start: int
    length: int
    level: int

    @property
    def order(self) -> Array:
        return self.start + folded(self.length, self.level)


@dataclass(frozen=True)
class Standardized(Sized):
    """The mean of a quadratic form in a batch's bridge, over the batches or with `overlap` over all windows."""

    shown = ("batches", "batch_size", "weight")
    #: The limits for each weight. The first is the plain one, whose bias is `plain_bias` × γ/m.
    limits: ClassVar[dict[str, Limits]]
    plain_bias: ClassVar[float]
    overlap: bool = field(default=False, kw_only=True)
    folds: Annotated[int, Range(0, 4)] = field(default=0, kw_only=True)
    jackknife: bool = field(default=False, kw_only=True)

    @property
    def _weight(self) -> str:
        return getattr(self, "weight", "")

    def _settle(self) -> None:
        if self.overlap and self._is_mixture:
            raise ValueError("folds and jackknife are for batches that do not overlap: use overlap=false.")
        super()._settle()

    def _plain_sigma2(self, paths: Paths, size: Size) -> Array:
        raise NotImplementedError

    def _form(self, m: int) -> Array:
        """The m × m matrix for one batch."""
        raise NotImplementedError

    def _batch_mean(self, cov: Covariance, m: int, level: int) -> float:
        """The expectation for one batch, folded so many times."""
        raise NotImplementedError

    @property
    def _is_mixture(self) -> bool:
        return bool(self.folds or self.jackknife)

    def _parts(self, m: int) -> list[_Part]:
        stretches = [(2.0, 0, m), (-0.5, 0, m // 2), (-0.5, m - m // 2, m // 2)] if self.jackknife else [(1.0, 0, m)]
        levels = range(self.folds + 1)
        return [
            _Part(weight / len(levels), start, length, level) for weight, start, length in stretches for level in levels
        ]

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        if not self._is_mixture:
            return self._plain_sigma2(paths, size)
        total, batches = np.zeros(paths.rows), paths.centred[:, : size.b * size.m].reshape(paths.rows, size.b, size.m)
        for part in self._parts(size.m):
            rearranged = Paths(batches.take(part.order, axis=2).reshape(paths.rows, -1))
            total += part.weight * self._plain_sigma2(rearranged, Size(rearranged.n, part.length, size.b))
        return total

    def _expectation(self, cov: Covariance, size: Size) -> float:
        return sum(part.weight * self._batch_mean(cov, part.length, part.level) for part in self._parts(size.m))

    def _mixed_form(self, m: int) -> Array:
        form = np.zeros((m, m))
        for part in self._parts(m):
            form[np.ix_(part.order, part.order)] += part.weight * self._form(part.length)
        return form

    @cached_property
    def _mixture_limits(self) -> tuple[float, float]:
        """One batch's limit variance, and its bias in units of γ/m: from the form, extrapolated in 1/m."""
        values = []
        for m in (96, 192, 384):
            form = self._mixed_form(m)
            values.append([2 * np.sum(form * form), m * (np.trace(form) - np.trace(form, 1))])
        variance, bias = np.dot([1 / 3, -2, 8 / 3], values)
        return round(variance, 4), round(bias, 2)

    def _overlaps(self) -> bool:
        return self.overlap

    @property
    def definite(self) -> bool:
        return not self.jackknife

    def _smallest(self) -> int:
        return 4 if self.jackknife else 2

    def _shortest(self, m: int) -> int:
        return 2 * m if self.overlap else m

    def _df(self, size: Size) -> float:
        limits, b = self.limits[self._weight], size.n / size.m
        if self.overlap:
            return 2 * (b - 1) ** 2 / (limits.slope * b - limits.offset)
        return 2 * size.b / (self._mixture_limits[0] if self._is_mixture else limits.batch)

    def _asymptotics(self) -> Asymptotics:
        plain, limits = next(iter(self.limits.items()))
        own = self._weight == plain and not self.jackknife
        if own and self.folds:
            return Asymptotics(1, self._mixture_limits[1], self._mixture_limits[0])
        return Asymptotics(1, self.plain_bias, limits.slope if self.overlap else limits.batch, own)

    def _matrix(self, size: Size, edges: Edges) -> Array:
        form = self._mixed_form(size.m)
        return over_windows(form, size.n) if self.overlap else over_batches(form, size.b, size.n)
