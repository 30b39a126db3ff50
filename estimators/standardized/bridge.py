"""What the standardized time series estimators share.

A batch's bridge is T_k = k (mean of the batch − mean of its first k)/√m. In terms of the prefix sums y from the
batch's start, √m T_k = (k/m) y_m − y_k.

To slide a polynomial weight along y in O(1) a step, the kernels keep the cascaded sums B_j = Σ C(a+j, j) y_(e−a) over
the ages a < m of the window that ends at e. Each obeys B_j ← B_j + B_(j−1) − C(m−1+j, j) y_(e−m). Rounding errors grow
along the way, so the kernels start afresh every m steps, from a y that is 0 there.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.estimators.paths import Array
from sigmalab.estimators.quadratic import Edges, over_batches, over_windows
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


@dataclass(frozen=True)
class Standardized(Sized):
    """The mean of a quadratic form in a batch's bridge, over the batches or with `overlap` over all windows."""

    shown = ("batches", "batch_size", "weight")
    #: The limits for each weight. The first is the plain one, whose bias is `plain_bias` × γ/m.
    limits: ClassVar[dict[str, Limits]]
    plain_bias: ClassVar[float]
    weight: str = ""
    overlap: bool = field(default=False, kw_only=True)

    def _form(self, m: int) -> Array:
        """The m × m matrix for one batch."""
        raise NotImplementedError

    def _overlaps(self) -> bool:
        return self.overlap

    def _smallest(self) -> int:
        return 2

    def _shortest(self, m: int) -> int:
        return 2 * m if self.overlap else m

    def _df(self, size: Size) -> float:
        limits, b = self.limits[self.weight], size.n / size.m
        return 2 * (b - 1) ** 2 / (limits.slope * b - limits.offset) if self.overlap else 2 * size.b / limits.batch

    def _asymptotics(self) -> Asymptotics:
        plain, limits = next(iter(self.limits.items()))
        return Asymptotics(1, self.plain_bias, limits.slope if self.overlap else limits.batch, self.weight == plain)

    def _matrix(self, size: Size, edges: Edges) -> Array:
        form = self._form(size.m)
        return over_windows(form, size.n) if self.overlap else over_batches(form, size.b, size.n)
