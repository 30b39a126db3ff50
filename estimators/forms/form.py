"""What every quadratic form σ̂² = z'Az can tell, and weighted sums of forms. z is the path less its mean."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sigmalab.estimators.forms import traces
from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.pieces import Piece, weighted_sum
from sigmalab.estimators.numerics.matrices import outer_squares
from sigmalab.estimators.paths import Array, Paths


class Size(NamedTuple):
    """b batches of m among n observations. Only a bandwidth may be fractional. A form with no size has m = 0."""

    n: int
    m: int = 0
    b: int = 0

    @classmethod
    def of(cls, n: int, m: float) -> "Size":
        """Return as many batches of m as fit."""
        return cls(n, int(m) if m % 1 == 0 else m, int(n // m))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Form:
    """A quadratic form at one size. Making one costs nothing: its arrays are built when they are asked for."""

    size: Size

    @property
    def definite(self) -> bool:
        """Whether it is never negative."""
        return True

    @property
    def in_batches(self) -> bool:
        """Whether it reads only the first b batches, and not every observation."""
        return False

    @property
    def continuous(self) -> bool:
        """Whether m may be fractional."""
        return False

    @property
    def largest_matrix(self) -> int:
        """The size of the largest matrix that one of its pieces repeats along the run, or 0 if none does."""
        return 0

    def pieces(self) -> list[Piece]:
        """Return A as a sum of matrices that take little memory."""
        raise NotImplementedError

    def multiplier(self) -> Callable[[Array], Array]:
        """Return a function that multiplies each of a few centred rows by A."""
        pieces = self.pieces()
        return lambda z: _total([piece.times(z) for piece in pieces])

    def value(self, paths: Paths) -> Array:
        """Return σ̂² for each row."""
        raise NotImplementedError

    def expectation(self, cov: Covariance) -> float:
        """Return E[σ̂²] on a stationary process, in O(n log n)."""
        raise NotImplementedError

    def matrix(self, edges: Edges) -> Array:
        """Return A for the sums between these edges, which include the form's own."""
        raise NotImplementedError

    def edges(self) -> Edges:
        """Return the places between which the form sees only the sum of the observations."""
        return np.arange(self.size.n + 1)

    def variance(self, cov: Covariance) -> float:
        """Return Var[σ̂²] on a stationary Gaussian process; or NaN if one batch's matrix is too large for that."""
        if self.largest_matrix > traces.LARGEST_MATRIX:
            return math.nan
        pieces = self.pieces()
        return traces.covariance(pieces, pieces, cov)

    def on(self, paths: Paths) -> Array:
        """Return σ̂², or for several columns the matrix Σ̂, for each replication: the mean of its chains' own."""
        return paths.mean_of_chains(self.value(paths)) if paths.columns == 1 else self.matrix_value(paths)

    def matrix_value(self, paths: Paths) -> Array:
        """Return `on` for several columns. Any form's entries are [V(x + y) − V(x) − V(y)]/2, so this is a default."""
        # Standardised columns keep a small one from being lost in its sum with a large one.
        draws = paths.centred_draws() / paths.scale[:, None, None]
        columns = draws.transpose(0, 1, 3, 2).reshape(-1, paths.columns, paths.n)

        def value(series: Array) -> Array:
            return self.value(Paths(series.reshape(-1, paths.n))).reshape(series.shape[:2])

        alone = value(columns)
        entries = alone[:, :, None] * np.eye(paths.columns)
        for i in range(1, paths.columns):
            together = value(columns[:, :i] + columns[:, i, None])
            entries[:, i, :i] = entries[:, :i, i] = (together - alone[:, :i] - alone[:, i, None]) / 2
        return paths.mean_of_chains(entries) * outer_squares(paths.scale)

    def at(self, size: Size) -> Self:
        """Return the same form at another size."""
        return replace(self, size=size)

    def in_proportion(self, old: Size, new: Size) -> Self:
        """Return the form for new.n observations, with its size changed as old.m is to new.m."""
        if not self.size.m:
            return self.at(Size(new.n))
        m = self.size.m if new.m == old.m else self.size.m * new.m / old.m
        size = Size.of(new.n, m if self.continuous else round(m))
        return self.at(size._replace(b=min(size.b, self.size.b)))


class Term(NamedTuple):
    weight: float
    form: Form


@dataclass(frozen=True)
class Sum(Form):
    """A weighted sum of forms. A subclass says what its terms are at its size."""

    @property
    def terms(self) -> Sequence[Term]:
        raise NotImplementedError

    @property
    def definite(self) -> bool:
        return all(weight >= 0 and form.definite for weight, form in self.terms)

    @property
    def in_batches(self) -> bool:
        return all(form.in_batches for _, form in self.terms)

    @property
    def continuous(self) -> bool:
        return all(form.continuous for _, form in self.terms)

    @property
    def largest_matrix(self) -> int:
        return max(form.largest_matrix for _, form in self.terms)

    def pieces(self) -> list[Piece]:
        return weighted_sum([(weight, form.pieces()) for weight, form in self.terms])

    def multiplier(self) -> Callable[[Array], Array]:
        terms = [(weight, form.multiplier()) for weight, form in self.terms]
        return lambda z: _total([weight * times(z) for weight, times in terms])

    def value(self, paths: Paths) -> Array:
        return _total([weight * form.value(paths) for weight, form in self.terms])

    def matrix_value(self, paths: Paths) -> Array:
        return _total([weight * form.matrix_value(paths) for weight, form in self.terms])

    def expectation(self, cov: Covariance) -> float:
        return sum(weight * form.expectation(cov) for weight, form in self.terms)

    def edges(self) -> Edges:
        return np.unique(np.concatenate([form.edges() for _, form in self.terms]))

    def matrix(self, edges: Edges) -> Array:
        total = np.zeros((edges.size - 1, edges.size - 1))
        for weight, form in self.terms:
            total += weight * form.matrix(edges)
        return total


@dataclass(frozen=True)
class WeightedSum(Sum):
    """A sum of given terms. At another size they keep their weights, and their sizes keep their proportions."""

    given: tuple[Term, ...]

    @property
    def terms(self) -> Sequence[Term]:
        return self.given

    def at(self, size: Size) -> Self:
        terms = tuple(Term(weight, form.in_proportion(self.size, size)) for weight, form in self.given)
        return replace(self, size=size, given=terms)


def _total(values: list[Array]) -> Array:
    """Add arrays in their order. `np.sum` would choose an order by their shape, and so by the size of the block."""
    return sum(values[1:], start=values[0])


def centre(matrix: Array) -> Array:
    """Return the matrix of the form in x that equals this form in x − mean(x)."""
    matrix = matrix - matrix.mean(axis=0)
    return matrix - matrix.mean(axis=1, keepdims=True)
