"""What the standardized time series estimators share.

A batch's bridge is T_k = k (mean of the batch − mean of its first k)/√m. In terms of the prefix sums y from the
batch's start, √m T_k = (k/m) y_m − y_k.

To slide a polynomial weight along y in O(1) a step, the kernels keep the cascaded sums B_j = Σ C(a+j, j) y_(e−a) over
the ages a < m of the window that ends at e. Each obeys B_j ← B_j + B_(j−1) − C(m−1+j, j) y_(e−m). Rounding errors grow
along the way, so the kernels start afresh every m steps, from a y that is 0 there.
"""

import functools
import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size, Term, WeightedSum
from sigmalab.estimators.forms.limits import extrapolated, satterthwaite_df, white_covariances
from sigmalab.estimators.paths import Array
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Sizing, two_batches

Overlap = Annotated[
    bool,
    Doc("Whether to average over all windows of m successive observations, and not only over separate batches."),
    Wording(values={"false": "batched", "true": "overlapping"}, unstated="false"),
]
Folds = Annotated[
    int,
    Range(0, 4),
    Doc(
        "Average the estimates at the folding levels from 0 to this one. Level 0 is the batch itself, and each "
        "further level reads the one before as last, first, second last, second, and so on."
    ),
    Wording(number="folded to level {}"),
]
Jackknife = Annotated[
    bool,
    Doc(
        "Whether to take twice each batch's estimate, less the mean of those from its two halves. That removes the "
        "bias of order 1/m, but can be negative."
    ),
    Wording(values={"false": "classical", "true": "jackknife"}, unstated="false"),
]


class Limits(NamedTuple):
    """The limit variance over σ⁴: `batch` for one batch, and (slope b − offset)/(b−1)² over all windows."""

    batch: float
    slope: float
    offset: float


def fractions(m: int) -> Array:
    """Return 1/m, 2/m, …, 1."""
    return np.arange(1, m + 1) / m


def cascade_coefficients(weight: Polynomial, m: int, count: int) -> Array:
    """Return c_0 … c_(count−1) with Σ weight(k/m) y_k = Σ c_j B_j."""
    rest, coefficients = weight(Polynomial([1, -1])), np.zeros(count)  # in terms of age/m
    for j in range(len(rest.coef) - 1, -1, -1):
        leading = np.append(rest.coef, np.zeros(j + 1))[j]
        rest -= leading * math.prod((Polynomial([i / m, 1]) for i in range(1, j + 1)), start=Polynomial([1]))
        coefficients[j] = leading * math.factorial(j) / float(m) ** j
    return coefficients


def cascade_exits(m: int, count: int) -> Array:
    """Return the weight in each B_j of the value that leaves the window."""
    return np.array([float(math.comb(m - 1 + j, j)) for j in range(count)])


def folded(m: int, level: int) -> Array:
    """Return the order in which a batch is read. Each level reads the one before as last, first, second last, …."""
    k, order = np.arange(m), np.arange(m)
    for _ in range(level):
        order = order[np.where(k % 2, k // 2, m - 1 - k // 2)]
    return order


class Part(NamedTuple):
    """The stretch of each batch that a form reads, and how many times that is folded."""

    stretch: Literal["whole", "first half", "last half"] = "whole"
    level: int = 0

    def length(self, m: int) -> int:
        return m if self.stretch == "whole" else m // 2

    def order(self, m: int) -> Array:
        """Return the places in a batch of m, in the order in which they are read."""
        start = m - m // 2 if self.stretch == "last half" else 0
        return start + folded(self.length(m), self.level)


WHOLE = Part()
_JACKKNIFE = ((2.0, WHOLE), (-0.5, Part("first half")), (-0.5, Part("last half")))


class Bridges(NamedTuple):
    """How a method's form is taken over the batches' bridges: overlapping, folded or jackknifed."""

    #: Gives the form for a size, with or without overlap, on a part of each batch.
    plain_form: Callable[[Size, bool, Part], Form]
    overlap: bool
    folds: int
    jackknife: bool

    @property
    def _is_sum(self) -> bool:
        return self.folds > 0 or self.jackknife

    def form(self, size: Size) -> Form:
        if not self._is_sum:
            return self.plain_form(size, self.overlap, WHOLE)
        stretches = _JACKKNIFE if self.jackknife else ((1.0, WHOLE),)
        levels = range(self.folds + 1)
        terms = [
            Term(weight / len(levels), self.plain_form(size, False, part._replace(level=level)))
            for weight, part in stretches
            for level in levels
        ]
        return WeightedSum(size, tuple(terms))

    def df(self, size: Size, tabled: Limits | None) -> float:
        """Return 2σ⁴ over the limit variance. The plain form's limits are worked out if they are not tabled."""
        windows = self.plain_form(Size(0), True, WHOLE)
        if not (tabled or _nears_its_limit(windows)):
            return satterthwaite_df(self.form(size))
        limits = tabled or _limits_of(windows)
        if self.overlap:
            b = size.n / size.m
            return 2 * (b - 1) ** 2 / (limits.slope * b - limits.offset)
        return 2 * size.b / (self._limits().variance if self._is_sum else limits.batch)

    def tabled(self, bias: float, limits: Limits, own: bool) -> Asymptotics:
        """Return the constants for the rules, from the `bias` and the `limits` of the family's plain weight.

        `own` says whether this is that weight.
        """
        own = own and not self.jackknife
        if own and self.folds:
            return self._limits()
        return Asymptotics(1, bias, limits.slope if self.overlap else limits.batch, own)

    def sizing(self, batches: int | None, batch_size: int | str | None, asymptotics: Asymptotics | None) -> Sizing:
        if self.overlap and self._is_sum:
            raise ValueError("folds and jackknife are for batches that do not overlap: use overlap=false.")
        smallest = 4 if self.jackknife else 2
        return Sizing(batches, batch_size, asymptotics, smallest, shortest=two_batches if self.overlap else int)

    def _limits(self) -> Asymptotics:
        return batch_limits(self.form(_ONE_BATCH))


#: The limits of a sum are extrapolated from one batch of this size, of twice it and of four times it.
_ONE_BATCH = Size(n=96, m=96, b=1)
#: Those sizes show a weight's limits if the mean that they give, which is known to be 1, is right to within this.
_RESOLVED = 0.02


@functools.lru_cache(maxsize=128)
def batch_limits(form: Form) -> Asymptotics:
    """Return one batch's limit variance, and its bias in units of γ/m, by Richardson's extrapolation in 1/m."""
    values = []
    for m in (form.size.m, 2 * form.size.m, 4 * form.size.m):
        matrix = form.at(Size(m, m, 1)).matrix(np.arange(m + 1))
        values.append([2 * np.sum(matrix * matrix), m * (np.trace(matrix) - np.trace(matrix, 1))])
    variance, bias = map(extrapolated, zip(*values, strict=True))
    return Asymptotics(order=1, bias=round(bias, 2), variance=round(variance, 4))


@functools.lru_cache(maxsize=128)
def _nears_its_limit(windows: Form) -> bool:
    """Return whether a weight is smooth enough for its limits to be extrapolated."""
    sizes = (_ONE_BATCH.m, 2 * _ONE_BATCH.m, 4 * _ONE_BATCH.m)
    means = [windows.at(Size(m, m, 1)).expectation(Covariance.white(m)) for m in sizes]
    return abs(extrapolated(means) - 1) <= _RESOLVED


@functools.lru_cache(maxsize=128)
def _limits_of(windows: Form) -> Limits:
    """Return the limits of a weight, given its form over windows. They follow from runs of one, two and three m."""

    def variance(b: int) -> float:
        sizes = (Size(b * m, m, b) for m in (_ONE_BATCH.m, 2 * _ONE_BATCH.m, 4 * _ONE_BATCH.m))
        return extrapolated([white_covariances((windows.at(size),)).item() for size in sizes])

    slope = 4 * variance(3) - variance(2)
    return Limits(round(variance(1), 4), slope, 2 * slope - variance(2))
