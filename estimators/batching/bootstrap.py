"""The block bootstraps' variance of the mean, which has a closed form and so needs no resampling."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import reduction
from sigmalab.estimators.forms.batches import BatchWeights
from sigmalab.estimators.forms.form import Form, Size, Sum, Term
from sigmalab.estimators.forms.lag_window import LagWindow
from sigmalab.estimators.forms.projections import Projections
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic, QuadraticInterval
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Bandwidth, Batches, Sizing

Kind = Annotated[
    Literal["moving", "circular", "stationary"],
    Wording(values={kind: kind for kind in ("moving", "circular", "stationary")}),
]
#: A geometric weight is lost in rounding after this many mean lengths, as exp(−45) is 3e-20.
_REACH = 45
#: Powers below this are left at 0, which keeps the slow arithmetic of subnormal numbers out of the loop.
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True)
class Bootstrap(Quadratic):
    """A block bootstrap of the mean, worked out in closed form.

    σ̂² is n times the variance that the mean would have over endless resamples, so nothing is drawn at random. For
    blocks of length m, the df are n/m for the stationary bootstrap, and 1.5 n/m for the others.

    Parameters
    ----------
    batches, batch_size
        The length m of a block, or its mean length. `batches` makes it ⌊n/batches⌋. `batch_size` is a number, a formula
        in n or a rule; by default it is the rule "politis_white".
    kind
        "moving" blocks lie within the data, "circular" blocks may wrap round its end, and "stationary" blocks have a
        random, geometric length.

    References
    ----------
    - Politis and White (2004): a review of the block bootstraps, and the default length.
    - arch: the default length follows its code.

    Examples
    --------
    >>> round(Bootstrap(batch_size=1, kind="circular")([1, 2, 3, 6]).sigma2, 3)
    3.5
    """

    name = "bootstrap"
    display_name = "Bootstrap"
    shown = ("batches", "batch_size", "kind")

    batches: Batches = None
    batch_size: Bandwidth = None
    kind: Kind = "stationary"
    interval: QuadraticInterval = field(default="z", kw_only=True)

    def _settle(self) -> None:
        if self.batches is None and self.batch_size is None:
            self._set("batch_size", "politis_white")
        if isinstance(self.batch_size, float) and self.batch_size > 1 and not self.continuous:
            raise ValueError(f"kind={self.kind} needs a whole batch_size, not {self.batch_size}.")
        super()._settle()

    @property
    def continuous(self) -> bool:  # type: ignore[override]
        return self.kind == "stationary"

    def form(self, size: Size) -> Form:
        return {"moving": MovingBlocks, "circular": CircularBlocks, "stationary": GeometricBlocks}[self.kind](size)

    @property
    def _asymptotics(self) -> Asymptotics:
        return Asymptotics(order=1, bias=1, variance=2 if self.kind == "stationary" else 4 / 3)

    def form_df(self, size: Size) -> float:
        return 2 * size.n / size.m / self._asymptotics.variance

    @cached_property
    def sizing(self) -> Sizing:
        return Sizing(self.batches, self.batch_size, self._asymptotics, continuous=self.continuous)


def _blocks(size: Size) -> list[tuple[int, int]]:
    """Return how many blocks a resample has of each length: whole ones, and then one that is cut short."""
    whole, rest = divmod(size.n, size.m)
    return [(whole, size.m), (1, rest)] if rest else [(whole, size.m)]


def _wrapped(weights: Array, n: int) -> Array:
    """Return the weights of all n lags for blocks that wrap round, where lag k also stands for lag n − k."""
    weights = np.pad(weights, (0, n - weights.size))
    return weights + np.append(0, weights[:0:-1])


@dataclass(frozen=True)
class GeometricBlocks(LagWindow):
    """The stationary bootstrap, whose blocks have the mean length m."""

    def weights(self) -> Array:
        n, m, _ = self.size
        k = np.arange(min(n, math.ceil(_REACH * m)))
        return _wrapped((1 - k / n) * (1 - 1 / m) ** k, n)

    def value(self, paths: Paths) -> Array:
        return _stationary(paths.centred, 1 - 1 / self.size.m)


@reduction
def _stationary(centred: Array, q: float) -> Array:
    """Return R̂_0 + 2 Σ [(1 − k/n) q^k + (k/n) q^(n−k)] R̂_k, by running sums over each pair's first value."""
    n, out = centred.shape[1], np.empty(len(centred))
    powers, power = np.zeros(n + 1), 1.0
    for k in range(n + 1):
        powers[k], power = power, power * q
        if power < _NEGLIGIBLE:
            break
    for row in range(len(centred)):
        y, total = centred[row], 0.0
        near = near_lags = far = far_places = 0.0
        for s in range(n):
            total += y[s] * (y[s] + 2 * (near - (near_lags - powers[n - s] * (s * far - far_places)) / n))
            near = q * (near + y[s])
            near_lags = q * near_lags + near
            far, far_places = far + powers[s] * y[s], far_places + s * powers[s] * y[s]
        out[row] = total / n
    return out


@dataclass(frozen=True)
class CircularBlocks(LagWindow):
    """The circular bootstrap, whose blocks may start anywhere and wrap round."""

    @property
    def continuous(self) -> bool:
        return False

    def weights(self) -> Array:
        n, m, _ = self.size
        k = np.arange(m)
        pairs = np.sum([count * np.maximum(length - k, 0) for count, length in _blocks(self.size)], axis=0)
        return _wrapped(pairs / n, n)

    def value(self, paths: Paths) -> Array:
        n, sums, total = self.size.n, paths.sums, np.zeros(paths.rows)
        for count, length in _blocks(self.size):
            wrapping = np.sum((sums[:, 1:length] - sums[:, n - length + 1 : n]) ** 2, axis=1)
            total += count * (paths.window_squares(length) + wrapping) / n
        return total / n


@dataclass(frozen=True)
class _BlockSums(BatchWeights):
    """The mean squared sum of the first `length` values of a window."""

    length: int

    def weights(self) -> Array:
        return np.pad(np.ones(self.length), (0, self.size.m - self.length))


@dataclass(frozen=True)
class _MeanBlockSum(Projections):
    """The square of the mean of those sums."""

    length: int

    def vectors(self) -> Iterator[Array]:
        blocks = _BlockSums(self.size, True, self.length).stretches()
        yield blocks.factor * blocks.placed(blocks.shape)


@dataclass(frozen=True)
class MovingBlocks(Sum):
    """The moving bootstrap, whose blocks lie within the data: the variance of the blocks' sums."""

    @property
    def definite(self) -> bool:
        return True

    @property
    def terms(self) -> Sequence[Term]:
        terms = []
        for count, length in _blocks(self.size):
            terms.append(Term(count / self.size.n, _BlockSums(self.size, True, length)))
            terms.append(Term(-count / self.size.n, _MeanBlockSum(self.size, length)))
        return terms

    def value(self, paths: Paths) -> Array:
        n, m, _ = self.size
        starts, sums, total = n - m + 1, paths.sums, np.zeros(paths.rows)
        for count, length in _blocks(self.size):
            total += count * np.var(sums[:, length : length + starts] - sums[:, :starts], axis=1)
        return total / n
