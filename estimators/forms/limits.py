"""What the field tabulates for a built-in method, worked out from a form: its df, and its asymptotic constants."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sigmalab.estimators.forms import traces
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.forms.pieces import Lags, Vectors
from sigmalab.estimators.numerics import Array

#: Limits in m are extrapolated from these sizes.
SIZES = (192, 384, 768)
#: The bias is read off a run of so many batches, which is as good as endless.
_MANY_BATCHES = 1000
#: The variance is extrapolated from runs of so many batches of this size, and of twice as many.
_VARIANCE_SIZE = Size(n=12_000, m=120, b=100)
#: A constant below this is taken as 0, and two estimates of one must agree to within this and this share of it.
_NEGLIGIBLE = 0.02
#: A weaker leading term is outweighed by the later ones at any usual n. The built-in methods' are 0.5 or more.
_WEAK = 0.2
#: A matrix that is too large is stood in for by one of this size. That moves a variance by about 1/m² of itself.
_STAND_IN = 600


def extrapolated(values: Sequence[float]) -> float:
    """Return the limit of values at m, 2m and 4m, whose errors are of order 1/m and 1/m²."""
    return (values[0] - 6 * values[1] + 8 * values[2]) / 3


@functools.lru_cache(maxsize=1024)
def white_covariances(forms: tuple[Form, ...]) -> Array:
    """Return the forms' covariance matrix on iid N(0, 1) data, whose entries are 2 tr(A_i A_j)."""
    n, largest = forms[0].size.n, max(form.largest_matrix for form in forms)
    if largest > traces.LARGEST_MATRIX:
        old, new = Size(n, largest), Size(round(n * _STAND_IN / largest), _STAND_IN)
        return white_covariances(tuple(form.in_proportion(old, new) for form in forms))
    pieces, white = [form.pieces() for form in forms], Covariance.white(n)
    matrix = np.empty((len(forms), len(forms)))
    for i, j in zip(*np.triu_indices(len(forms)), strict=True):
        matrix[i, j] = matrix[j, i] = traces.covariance(pieces[i], pieces[j], white)
    return matrix


@functools.lru_cache(maxsize=1024)
def satterthwaite_df(form: Form) -> float:
    """Return (tr A)²/tr A², the df of the χ² that has the form's mean and variance on iid normal data."""
    variance = white_covariances((form,)).item()
    if not variance > 0:
        return math.nan
    return round(2 * form.expectation(Covariance.white(form.size.n)) ** 2 / variance, 9)  # 19, not 18.999…


class Bias(NamedTuple):
    """E σ̂² ≈ level × σ² − first × Σ|k| R_k/m − second × Σk² R_k/m², as m and n/m grow.

    A constant is NaN if the bias has other terms of its order or a lower one. `second` is so unless `first` is 0.
    """

    level: float
    first: float
    second: float
    #: The size that the form mostly works at, over m.
    scale: float = 1.0

    @property
    def is_consistent(self) -> bool:
        return abs(self.level - 1) < _NEGLIGIBLE

    def leading(self) -> tuple[int, float] | None:
        """Return the order and the constant of the leading term, or None if it is neither of these, or is weak."""
        for order, constant in ((1, self.first), (2, self.second)):
            if self.is_consistent and abs(constant) * self.scale**order > _WEAK:
                return order, constant
        return None


@functools.lru_cache(maxsize=1024)
def _lag_weights(form: Form) -> Array:
    """Return the weights of R_0, R_1 and R_2 in the mean of the form, on a run whose ends do not matter."""
    weights = np.zeros(3)
    for piece in form.pieces():
        if not isinstance(piece, Vectors):
            own = piece.factor * piece.n * piece.weights if isinstance(piece, Lags) else piece.diagonal_sums()
            weights[: own[:3].size] += own[:3]
    return weights


def _limit(values: Array) -> float:
    """Return the limit of values at `SIZES`, or NaN if they do not near one as a series in 1/m would."""
    limit, rougher = extrapolated(values.tolist()), 2 * values[2] - values[1]
    return limit if abs(limit - rougher) <= _NEGLIGIBLE * max(abs(limit), 1) else math.nan


def bias_of(form_at: Callable[[Size], Form]) -> Bias:
    """Return the bias of a form that is given as a function of its size."""
    m = np.array(SIZES)
    at_0, at_1, at_2 = np.array([_lag_weights(form_at(Size.of(_MANY_BATCHES * each, each))) for each in SIZES]).T
    # A weight of R_0 that nears 1 only as 1/m or 1/m² does is a bias in σ² itself, which no rule allows for.
    over_m2, over_m, level = np.polyfit(1 / m, at_0, 2)
    first = _limit(m * (at_0 - at_1))
    if abs(over_m) > _NEGLIGIBLE * max(abs(first), 1):
        first = math.nan
    second = _limit(m**2 * (at_0 - at_1))
    in_squares = abs(_limit(m**2 * (at_0 - at_2)) - 4 * second) <= _NEGLIGIBLE * abs(second)
    if not (abs(first) < _NEGLIGIBLE and in_squares and abs(over_m2) <= _NEGLIGIBLE * abs(second)):
        second = math.nan
    return Bias(float(level), first, second)


def variance_constant(form_at: Callable[[Size], Form]) -> float:
    """Return the limit of Var σ̂² × n/(m σ⁴)."""
    n, m, b = _VARIANCE_SIZE
    fewer, more = (k * b * white_covariances((form_at(Size(k * n, m, k * b)),)).item() for k in (1, 2))
    return 2 * more - fewer
