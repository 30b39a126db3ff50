"""A block of sample paths, with the sums and transforms that estimators share."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators import fourier

Array = NDArray[Any]
#: Gives the generator that the estimator with this label may draw from on one path.
Stream = Callable[[str], np.random.Generator]


@kernel
def _largest(values: Array) -> float:
    """The largest size, which is NaN if a value is. Sizes sort as their bits do, and so the loop is vectorised."""
    bits, largest = values.view(np.int64), np.zeros(1, np.int64)
    top = 0
    for i in range(bits.size):
        top = max(top, bits[i] & (2**63 - 1))
    largest[0] = top
    return largest.view(np.float64)[0]


def observations(x: ArrayLike, name: str = "x") -> Array:
    """A float64 copy of a 1-D array-like of finite numbers."""
    try:
        given = np.asarray(x)
        if given.dtype.kind not in "biufO" or (given.dtype.kind == "O" and any(isinstance(v, str) for v in given.flat)):
            raise TypeError
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a 1-D sequence of real numbers.") from None
    if values.ndim != 1:
        raise ValueError(f"{name} must be 1-D, and has the shape {values.shape}: pass one column.")
    if type(x) is not np.ndarray and np.ma.isMaskedArray(x):
        values[np.ma.getmaskarray(x)] = np.nan
    if not math.isfinite(_largest(values)):
        at = int(np.argmin(np.isfinite(values)))
        raise ValueError(f"{name} holds {values[at]} at index {at}: remove or replace missing values first.")
    return values


def runs_of(data: Any, split: Callable[[Array], list[Array]] = lambda run: [run]) -> list[Array]:
    """The observations of each run in a list of runs. A flat series is one run, or those that `split` makes of it."""
    if getattr(data, "columns", None) is not None:
        raise ValueError("pass a list of runs, not a table: [frame[c] for c in frame] takes its columns.")
    items: Any = list(data) if np.iterable(data) and not isinstance(data, np.ndarray) else data
    if np.iterable(data) and len(items) and np.ndim(items[0]):
        return [observations(run, f"run {i}") for i, run in enumerate(items, 1)]
    return split(observations(items))


def unit_of(values: Array) -> float:
    """1, or a power of two (so that dividing is exact) that brings extreme data to where their powers are finite."""
    largest = _largest(np.asarray(values, np.float64).ravel())
    return 1.0 if largest == 0 or 1e-20 < largest < 1e20 else math.ldexp(1, math.frexp(largest)[1] - 1)


@reduction
def _mean(x: Array) -> Array:
    means = np.empty(len(x))
    for row in range(len(x)):
        path, total = x[row], 0.0
        for i in range(path.size):
            total += path[i]
        means[row] = total / path.size
    return means


@kernel
def _prefix(x: Array, pivots: Array, n: int, out: Array) -> Array:
    """Prefix sums of x − pivot, four steps at a time so that each waits for a quarter as many others."""
    for row in range(len(x)):
        path, sums, pivot, total = x[row], out[row, 1:], pivots[row], 0.0
        out[row, 0] = 0
        for block in range(n // 4):
            i = 4 * block
            one = path[i] - pivot
            two = one + (path[i + 1] - pivot)
            three = two + (path[i + 2] - pivot)
            four = three + (path[i + 3] - pivot)
            sums[i], sums[i + 1], sums[i + 2] = total + one, total + two, total + three
            total += four
            sums[i + 3] = total
        for i in range(n - n % 4, n):
            total += path[i] - pivot
            sums[i] = total
    return out


@reduction
def _untilt(sums: Array) -> Array:
    """Remove what rounding left of the mean, so that the prefix sums end at 0; return that remainder."""
    n = sums.shape[1] - 1
    rest = sums[:, n] / n
    for row in range(len(sums)):
        path, slope = sums[row], rest[row]
        for i in range(n + 1):
            path[i] -= slope * np.int32(i)
    return rest


@kernel
def _subtract(x: Array, pivots: Array, rests: Array, out: Array) -> Array:
    for row in range(len(x)):
        path, centred, pivot, rest = x[row], out[row], pivots[row], rests[row]
        for i in range(path.size):
            centred[i] = (path[i] - pivot) - rest
    return out


@reduction
def _lag_products(y: Array, count: int) -> Array:
    out = np.empty((len(y), count))
    for row in range(len(y)):
        for lag in range(count):
            ahead, behind, total = y[row, lag:], y[row], 0.0
            for i in range(ahead.size):
                total += ahead[i] * behind[i]
            out[row, lag] = total / y.shape[1]
    return out


@reduction
def _window_squares(sums: Array, m: int) -> Array:
    out = np.empty(len(sums))
    for row in range(len(sums)):
        ahead, behind, total = sums[row, m:], sums[row], 0.0
        for i in range(ahead.size):
            total += (ahead[i] - behind[i]) ** 2
        out[row] = total
    return out


@reduction
def dot(rows: Array, weights: Array) -> Array:
    """Each row's weighted sum. Unlike BLAS, it gives a row the same bits whatever rows are beside it."""
    out = np.empty(len(rows))
    for row in range(len(rows)):
        path, total = rows[row], 0.0
        for i in range(weights.size):
            total += path[i] * weights[i]
        out[row] = total
    return out


class Paths:
    """Paths of equal length, one a row. What is derived from a row depends on that row alone, to the last bit.

    `unit` is what 1 stands for in the user's data, and `marks` says where cycles begin, if a process has told us.
    `streams` has an entry for each row, if an estimator draws random numbers.
    """

    def __init__(
        self, x: Array, unit: float = 1.0, marks: NDArray[np.bool_] | None = None, streams: Sequence[Stream] = ()
    ) -> None:
        self.x, self.unit, self.marks, self.streams = np.ascontiguousarray(x), unit, marks, streams
        self.rows, self.n = x.shape
        self._shared: dict[Any, Any] = {}

    def shared(self, key: Any, compute: Callable[[], Any]) -> Any:
        """Compute a value once for all the estimators that see these paths."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def part(self, rows: slice, start: int = 0) -> Self:
        marks = None if self.marks is None else self.marks[rows, start:]
        return type(self)(self.x[rows, start:], self.unit, marks, self.streams[rows])

    def prefix(self, n: int) -> Self:
        return type(self)(self.x[:, :n], self.unit, None if self.marks is None else self.marks[:, :n], self.streams)

    def row(self, index: int) -> Self:
        return self if self.rows == 1 else self.shared(("row", index), lambda: self.part(slice(index, index + 1)))

    def each(self) -> Iterator[Self]:
        return map(self.row, range(self.rows))

    def after(self, cut: int) -> Self:
        return self.shared(("after", cut), lambda: self.part(slice(None), cut)) if cut else self

    @cached_property
    def _centring(self) -> tuple[Array, Array, Array]:
        # The mean is held in two parts: one float cannot centre data with a large offset, or constant data, exactly.
        pivots = _mean(self.x)
        sums = _prefix(self.x, pivots, self.n, np.empty((self.rows, self.n + 1)))
        return pivots, _untilt(sums), sums

    @cached_property
    def mean(self) -> Array:
        return self._centring[0] + self._centring[1]

    @property
    def sums(self) -> Array:
        """S_0 … S_n, the prefix sums of the centred paths."""
        return self._centring[2]

    @cached_property
    def centred(self) -> Array:
        return _subtract(self.x, *self._centring[:2], np.empty(self.x.shape))

    @cached_property
    def periodogram(self) -> Array:
        return fourier.periodogram(self.x, *self._centring[:2])

    @cached_property
    def autocovariances(self) -> Array:
        """R̂_0 … R̂_(n−1), with divisor n."""
        return fourier.autocovariances(self.periodogram, self.n)

    def first_autocovariances(self, count: int) -> Array:
        """R̂_0 … R̂_(count−1) by direct sums, which beat the FFT up to about a hundred lags."""
        return self.shared(("lags", count), lambda: _lag_products(self.centred, count))

    def window_squares(self, m: int) -> Array:
        """The sum of the squared sums of all n−m+1 windows of m centred values."""
        return self.shared(("windows", m), lambda: _window_squares(self.sums, m))


class Centred(Paths):
    """Paths that are taken about 0, and not about their own means. Their prefix sums need not end at 0."""

    @cached_property
    def _centring(self) -> tuple[Array, Array, Array]:
        zeros = np.zeros(self.rows)
        return zeros, zeros, _prefix(self.x, zeros, self.n, np.empty((self.rows, self.n + 1)))

    @cached_property
    def centred(self) -> Array:
        return self.x
