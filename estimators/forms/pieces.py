"""The three kinds of n × n matrix that every form is a sum of, each held in little memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.toeplitz import Toeplitz, convolve, slide


@dataclass(frozen=True, eq=False)
class Banded:
    """`factor` times a matrix that is the same all along its diagonals, or nearly so."""

    n: int
    factor: float

    def times(self, x: Array) -> Array:
        """Return the matrix times a vector, or times each row of a stack."""
        raise NotImplementedError

    def row_sums(self) -> Array:
        """Return the matrix times 1, in O(n)."""
        raise NotImplementedError

    def diagonal_sums(self) -> Array:
        """Return the sums along the main diagonal, the one above it, and so on while they are not 0."""
        raise NotImplementedError

    def quadratic(self, x: Array) -> float:
        return float(np.sum(x * self.times(x)))

    def expectation(self, cov: Covariance) -> float:
        """Return the mean of the form in the centred path."""
        diagonals, rows = self.diagonal_sums(), self.row_sums()
        about_true_mean = 2 * np.sum(diagonals * cov.r[: diagonals.size]) - diagonals[0] * cov.r[0]
        return float(about_true_mean - 2 * np.sum(rows * cov.with_mean) + rows.sum() * cov.of_mean)


@dataclass(frozen=True, eq=False)
class Lags(Banded):
    """The entry (i, j) is weights[|i − j|]."""

    weights: Array

    @cached_property
    def toeplitz(self) -> Toeplitz:
        return Toeplitz(self.factor * self.weights, self.n)

    def times(self, x: Array) -> Array:
        return self.toeplitz.times(x)

    def row_sums(self) -> Array:
        one_side = np.cumsum(np.pad(self.weights, (0, self.n - self.weights.size)))
        return self.factor * (one_side + one_side[::-1] - self.weights[0])

    def diagonal_sums(self) -> Array:
        return self.factor * (self.n - np.arange(self.weights.size)) * self.weights


def stretches_of(x: Array, length: int, starts: range) -> Array:
    """Return the stretches of x that begin at these starts, along a new axis before the last."""
    return np.ascontiguousarray(sliding_window_view(x, length, axis=-1)[..., : starts.stop : starts.step, :])


@dataclass(frozen=True, eq=False)
class Stretches(Banded):
    """The sum of one stretch's form, at each of its starts: at every observation, or once in each batch."""

    #: m weights a, for (a·z)²; or a symmetric m × m matrix F, for z'Fz.
    shape: Array
    starts: range

    @property
    def m(self) -> int:
        return len(self.shape)

    @property
    def is_matrix(self) -> bool:
        return self.shape.ndim == 2

    def indicator(self) -> Array:
        """Return 1 at each start and 0 between them."""
        marks = np.zeros(self.starts[-1] + 1)
        marks[:: self.starts.step] = 1
        return marks

    def placed(self, values: Array) -> Array:
        """Return the sum of these m values, placed at each start."""
        count = len(self.starts)
        if self.starts.step > 1:
            return self._laid_out(np.broadcast_to(values, (count, self.m)))
        steps = np.pad(values, (0, self.n - self.m))
        steps[count : count + self.m] -= values[: self.n - count]
        return np.cumsum(steps)

    def _laid_out(self, values: Array) -> Array:
        """Return the sum of m values for each start, which are given along the last two axes."""
        total = np.zeros((*values.shape[:-2], self.n))
        step = self.starts.step
        for offset in range(0, self.m, step):  # parts that are no longer than a step do not overlap
            part = values[..., offset : offset + step]
            places = sliding_window_view(total[..., offset:], part.shape[-1], axis=-1, writeable=True)
            places[..., : self.starts.stop : step, :] += part
        return total

    def row_sums(self) -> Array:
        own = self.shape.sum(axis=1) if self.is_matrix else self.shape * self.shape.sum()
        return self.factor * self.placed(own)

    @cached_property
    def _own_diagonal_sums(self) -> Array:
        if self.is_matrix:
            return np.array([self.shape.trace(k) for k in range(self.m)])
        return convolve(self.shape, self.shape[::-1])[self.m - 1 :]

    def diagonal_sums(self) -> Array:
        return self.factor * len(self.starts) * self._own_diagonal_sums

    def times(self, x: Array) -> Array:
        m, used = self.m, self.starts[-1] + self.m
        if self.starts.step > 1:
            images = stretches_of(x, m, self.starts) @ self.shape
            return self.factor * self._laid_out(images if self.is_matrix else images[..., None] * self.shape)
        product = np.zeros(x.shape)
        if not self.is_matrix:
            product[..., :used] = convolve(slide(x[..., :used], self.shape), self.shape)
        else:  # with the windows that hang over either end, the sum would be a Toeplitz matrix
            whole, head, tail = self._with_overhang
            product[..., :used] = whole.times(x[..., :used])
            product[..., :m] -= (head @ x[..., :m].T).T
            product[..., used - m : used] -= (tail @ x[..., used - m : used].T).T
        return self.factor * product

    @cached_property
    def _with_overhang(self) -> tuple[Toeplitz, Array, Array]:
        """That Toeplitz matrix, and what the windows that hang over add to its first and its last m × m corner."""
        head, tail = np.zeros((2, self.m, self.m))
        for i in range(1, self.m):
            head[-i - 1, :-1] = head[-i, 1:] + self.shape[-i, 1:]
            tail[i, 1:] = tail[i - 1, :-1] + self.shape[i - 1, :-1]
        return Toeplitz(self._own_diagonal_sums, self.starts[-1] + self.m), head, tail


@dataclass(frozen=True, eq=False)
class Vectors:
    """`factor` times Σ vv', over a few vectors v that each sum to 0."""

    n: int
    factor: float
    #: Yields them one at a time.
    each: Callable[[], Iterator[Array]]

    def quadratic(self, x: Array) -> float:
        return self.factor * sum(float(np.sum(vector * x)) ** 2 for vector in self.each())

    def times(self, x: Array) -> Array:
        return self.factor * sum((np.multiply.outer(x @ vector, vector) for vector in self.each()), np.zeros(x.shape))


Piece = Lags | Stretches | Vectors


def weighted_sum(terms: list[tuple[float, list[Piece]]]) -> list[Piece]:
    """Return the pieces of a weighted sum of forms, with those that can be added made one."""
    pieces: list[Piece] = []
    for weight, own in terms:
        for piece in own:
            piece = replace(piece, factor=weight * piece.factor)
            for place, earlier in enumerate(pieces):
                if added := _added(earlier, piece):
                    pieces[place] = added
                    break
            else:
                pieces.append(piece)
    return pieces


def _added(one: Piece, other: Piece) -> Piece | None:
    if isinstance(one, Lags) and isinstance(other, Lags):
        weights = np.zeros(max(one.weights.size, other.weights.size))
        for each in (one, other):
            weights[: each.weights.size] += each.factor * each.weights
        return Lags(one.n, 1.0, weights)
    if not (isinstance(one, Stretches) and isinstance(other, Stretches)):
        return None
    if (one.m, one.starts) != (other.m, other.starts) or not (one.is_matrix or other.is_matrix):
        return None
    matrices = (each.shape if each.is_matrix else np.outer(each.shape, each.shape) for each in (one, other))
    return Stretches(one.n, 1.0, one.factor * next(matrices) + other.factor * next(matrices), one.starts)
