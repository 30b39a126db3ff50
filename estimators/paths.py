"""A block of replications, with the sums and transforms that estimators share."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from sigmalab.estimators.inputs.arrays import observations, runs_of, unit_of
from sigmalab.estimators.numerics import Array, cross_products, fourier, lag_products, sums
from sigmalab.estimators.numerics.matrices import diagonals
from sigmalab.estimators.numerics.sums import dot

__all__ = ["Array", "Centred", "Paths", "Stream", "dot", "observations", "runs_of", "unit_of"]

#: Gives the generator that the estimator with this label may draw from in one replication.
Stream = Callable[[str], np.random.Generator]
#: Some of a block's replications.
Places = slice | list[int]
Value = TypeVar("Value")
Key = TypeVar("Key", bound=Hashable)


class _Centring(NamedTuple):
    """Each row's mean in two parts, as one float cannot centre constant data exactly; and the sums about it."""

    origins: Array
    remainders: Array
    sums: Array


class Paths:
    """Replications of equal length. What is derived from one depends on that one alone, to the last bit.

    `draws` is by replication, chain, draw and column. Usually there is one chain of one column, and it is given as a
    2-D array with a row for each replication. `x` has a row for each column of each chain, in any case.

    `unit` is what 1 stands for in the user's data, and `marks` says where cycles begin, if a process has told us.
    `streams` has an entry for each replication, if an estimator draws random numbers.
    """

    def __init__(
        self, x: Array, unit: float = 1.0, marks: NDArray[np.bool_] | None = None, streams: Sequence[Stream] = ()
    ) -> None:
        self.draws = np.ascontiguousarray(x)
        if x.ndim == 2:
            self.x = self.draws
            self.draws = self.x[:, None, :, None]
        self.replications, self.chains, self.n, self.columns = self.draws.shape
        self.rows = self.replications * self.chains * self.columns
        self.unit, self.marks, self.streams = unit, marks, streams
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute a value once for all the estimators that see these paths."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    # Other blocks that are made of the same draws.

    def part(self, rows: Places, start: int = 0, stop: int | None = None) -> Self:
        """Return some of the replications, from draw `start` up to `stop`."""
        marks = None if self.marks is None else self.marks[rows, start:stop]
        if isinstance(rows, slice):
            streams = self.streams[rows]
        else:
            streams = [self.streams[row] for row in rows] if self.streams else ()
        return type(self)(self.draws[rows, :, start:stop], self.unit, marks, streams)

    def prefix(self, n: int) -> Self:
        marks = None if self.marks is None else self.marks[:, :n]
        return type(self)(self.draws[:, :, :n], self.unit, marks, self.streams)

    def after(self, cut: int) -> Self:
        return self.shared(("after", cut), lambda: self.part(slice(None), cut)) if cut else self

    def row(self, index: int) -> Self:
        """Return one replication."""
        if self.replications == 1:
            return self
        return self.shared(("row", index), lambda: self.part(slice(index, index + 1)))

    def each(self) -> Iterator[Self]:
        return map(self.row, range(self.replications))

    def groups(self, keys: Iterable[Key]) -> list[tuple[Key, Places, Self]]:
        """Sort the replications by a key for each, such as its batch size. Return each key, its places and paths."""
        places: dict[Key, list[int]] = {}
        for index, key in enumerate(keys):
            places.setdefault(key, []).append(index)
        groups: list[tuple[Key, Places, Self]] = []
        for key, rows in places.items():
            if len(rows) == self.replications:
                groups.append((key, slice(None), self))
            elif len(rows) == 1:
                groups.append((key, slice(rows[0], rows[0] + 1), self.row(rows[0])))
            else:
                groups.append((key, rows, self.part(rows)))
        return groups

    def split(self, chains: int) -> Self:
        """Take each replication as so many equal chains, end to end. Paths that have their chains stay as they are."""
        if chains == self.chains:
            return self
        n = self.n // chains
        runs = self.draws[:, 0, : chains * n]
        shape = self.replications, chains, n, self.columns
        return self.shared(("split", chains), lambda: type(self)(runs.reshape(shape), self.unit, streams=self.streams))

    @property
    def joined(self) -> Self:
        """Each replication's chains, end to end as one."""
        if self.chains == 1:
            return self
        draws = self.draws.reshape(self.replications, 1, -1, self.columns)
        return self.shared("joined", lambda: type(self)(draws, self.unit, streams=self.streams))

    @cached_property
    def apart(self) -> "Paths":
        """Each chain as a replication of its own."""
        streams = [stream for stream in self.streams for _ in range(self.chains)]
        return type(self)(self.draws.reshape(-1, 1, self.n, self.columns), self.unit, streams=streams)

    def about_grand_mean(self) -> "Paths":
        """Return paths in which each chain is taken about the mean of all its replication's chains."""
        if self.chains == 1:
            return self
        return self.shared("about the grand mean", lambda: Centred(self._less_grand_mean(0, self.n), self.unit))

    # Of each row.

    @cached_property
    def x(self) -> Array:
        return np.ascontiguousarray(self.draws.transpose(0, 1, 3, 2)).reshape(self.rows, self.n)

    @cached_property
    def _centring(self) -> _Centring:
        parts, prefix_sums = np.empty((2, self.rows)), np.empty((self.rows, self.n + 1))
        sums.centre(self.x, prefix_sums, parts)
        return _Centring(parts[0], parts[1], prefix_sums)

    @cached_property
    def mean(self) -> Array:
        return self._centring.origins + self._centring.remainders

    @property
    def sums(self) -> Array:
        """S_0 … S_n, the prefix sums of the centred paths."""
        return self._centring.sums

    @cached_property
    def centred(self) -> Array:
        return sums.subtract(self.x, self._centring.origins, self._centring.remainders, np.empty(self.x.shape))

    @cached_property
    def periodogram(self) -> Array:
        return fourier.periodogram(self.x, self._centring.origins, self._centring.remainders)

    @cached_property
    def autocovariances(self) -> Array:
        """R̂_0 … R̂_(n−1), with divisor n."""
        return fourier.autocovariances(self.periodogram, self.n)

    def first_autocovariances(self, count: int) -> Array:
        """Return R̂_0 … R̂_(count−1): by direct sums, unless they are so many that the FFT is cheaper."""
        if lag_products.MOST_DIRECT < count <= self.n:
            return np.ascontiguousarray(self.autocovariances[:, :count])
        return self.shared(("lags", count), lambda: lag_products.direct_autocovariances(self.centred, count))

    def window_squares(self, m: int) -> Array:
        """Return the sum of the squared sums of all n−m+1 windows of m centred values."""
        return self.shared(("windows", m), lambda: sums.window_squares(self.sums, m))

    # Of each replication, across its chains and columns.

    def mean_of_chains(self, values: Array) -> Array:
        """Average over each replication's chains what is given for each chain."""
        if self.chains == 1:
            return values
        return values.reshape(self.replications, self.chains, *values.shape[1:]).mean(axis=1)

    def as_in_fit(self, values: Array) -> Array:
        """Return vectors or matrices, one for each replication, as a `Fit` has them: numbers, if of one column."""
        return values.reshape(len(values)) if self.columns == 1 else values

    @cached_property
    def origins(self) -> Array:
        """Each replication's first draw. Means are held as offsets from it, so that a large level costs no digits."""
        return self.draws[:, 0, 0].copy()

    @cached_property
    def offsets(self) -> Array:
        """Each chain's mean less the origin, by replication, chain and column."""
        if self.columns > 1:
            return cross_products.batch_sums(self.draws, self.origins, self.n, 1)[:, :, 0] / self.n
        return sums.row_offsets(self.x, np.repeat(self.origins, self.chains)).reshape(-1, self.chains, 1)

    @property
    def grand_mean(self) -> Array:
        if self.rows == self.replications:
            return self.mean
        return self.as_in_fit(self.origins + self.offsets.mean(axis=1))

    @property
    def between(self) -> Array:
        """n times the sample covariance of the chains' means."""
        deviations = self.offsets - self.offsets.mean(axis=1, keepdims=True)
        return self.as_in_fit(cross_products.gram(deviations)) * (self.n / (self.chains - 1))

    @cached_property
    def covariance(self) -> Array:
        """The p × p sample covariance matrix of all of a replication's draws."""
        squares = cross_products.gram_by_pieces(self.n, self.columns, self._less_grand_mean)
        return squares / max(self.chains * self.n - 1, 1)

    @cached_property
    def scale(self) -> Array:
        """Each column's standard deviation, or 1 if it is constant."""
        variances = diagonals(self.covariance)
        return np.sqrt(np.where(variances > 0, variances, 1))

    def centred_draws(self) -> Array:
        """Return `draws` less each chain's own mean."""
        return cross_products.centred(self.draws, self.origins, self.offsets, 0, self.n)

    @cached_property
    def draw_sums(self) -> Array:
        """The prefix sums S_0 … S_n of the centred draws."""
        out = np.empty((self.replications, self.chains, self.n + 1, self.columns))
        return cross_products.prefix_sums(self.draws, self.origins, self.offsets, out)

    def _less_grand_mean(self, start: int, stop: int) -> Array:
        offsets = np.repeat(self.offsets.mean(axis=1, keepdims=True), self.chains, axis=1)
        return cross_products.centred(self.draws, self.origins, offsets, start, stop)


class Centred(Paths):
    """Paths that are taken about 0, and not about their own means. Their prefix sums need not end at 0."""

    @cached_property
    def _centring(self) -> _Centring:
        zeros = np.zeros(self.rows)
        return _Centring(zeros, zeros, sums.prefix_sums(self.x, zeros, self.n, np.empty((self.rows, self.n + 1))))

    @cached_property
    def centred(self) -> Array:
        return self.x

    @cached_property
    def origins(self) -> Array:
        return np.zeros((self.replications, self.columns))

    @cached_property
    def offsets(self) -> Array:
        return np.zeros((self.replications, self.chains, self.columns))
