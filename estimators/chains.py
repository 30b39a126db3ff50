"""One replication's draws from one or more chains, with one or more columns, and the sums that estimators share."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array, Paths, Stream

#: Values that are worked on at a time, so that they stay in the cache.
_PIECE = 2**15


@kernel
def batch_sums(x: Array, pivot: Array, m: int, b: int) -> Array:
    """The sums of x − pivot over the first b batches of m rows."""
    out = np.zeros((b, pivot.size))
    for batch in range(b):
        total = out[batch]
        for t in range(batch * m, (batch + 1) * m):
            for j in range(pivot.size):
                total[j] += x[t, j] - pivot[j]
    return out


@kernel
def _subtract(x: Array, pivot: Array, rest: Array, out: Array) -> Array:
    for t in range(len(x)):
        for j in range(pivot.size):
            out[t, j] = (x[t, j] - pivot[j]) - rest[j]
    return out


@kernel
def _prefix(x: Array, pivot: Array, rest: Array, out: Array) -> None:
    out[0] = 0
    for t in range(len(x)):
        before, after = out[t], out[t + 1]
        for j in range(pivot.size):
            after[j] = before[j] + ((x[t, j] - pivot[j]) - rest[j])


def gram(rows: int, p: int, piece: Callable[[slice], Array]) -> Array:
    """Y'Y, for a matrix Y that is made a piece at a time."""
    total, step = np.zeros((p, p)), max(_PIECE // p, p)
    for begin in range(0, rows, step):
        part = piece(slice(begin, min(begin + step, rows)))
        total += part.T @ part
    return total


class Chains:
    """`x` is by chain, draw and column. Means are offsets from the first draw, so a large level costs no digits."""

    def __init__(self, x: Array, unit: float = 1.0, streams: Sequence[Stream] = ()) -> None:
        self.x, self.unit, self.streams = np.ascontiguousarray(x), unit, streams
        self.k, self.n, self.p = x.shape
        self.total, self.pivot = self.k * self.n, self.x[0, 0].copy()
        self._sums: dict[bool, Array] = {}

    def each(self) -> Iterator[Self]:
        return iter([self]) if self.k == 1 else (type(self)(x[None], self.unit, self.streams) for x in self.x)

    def after(self, cut: int) -> Self:
        return type(self)(self.x[:, cut:], self.unit, self.streams) if cut else self

    @cached_property
    def offsets(self) -> Array:
        """Each chain's mean, less the pivot."""
        return np.concatenate([batch_sums(x, self.pivot, self.n, 1) for x in self.x]) / self.n

    @cached_property
    def mean(self) -> Array:
        return self.pivot + self.offsets.mean(axis=0)

    def _centres(self, own: bool) -> Iterator[tuple[Array, Array]]:
        return zip(self.x, self.offsets if own else [self.offsets.mean(axis=0)] * self.k, strict=True)

    def centred(self, own: bool = False) -> Array:
        """About the grand mean, or about each chain's own."""
        out = np.empty(self.x.shape)
        for (x, rest), centred in zip(self._centres(own), out, strict=True):
            _subtract(x, self.pivot, rest, centred)
        return out

    def sums(self, own: bool = False) -> Array:
        """The prefix sums S_0 … S_n of those."""
        if own not in self._sums:
            self._sums[own] = np.empty((self.k, self.n + 1, self.p))
            for (x, rest), sums in zip(self._centres(own), self._sums[own], strict=True):
                _prefix(x, self.pivot, rest, sums)
        return self._sums[own]

    @cached_property
    def covariance(self) -> Array:
        """The sample covariance matrix of all the draws."""
        x, rest = self.x.reshape(-1, self.p), self.offsets.mean(axis=0)
        squares = gram(self.total, self.p, lambda at: _subtract(x[at], self.pivot, rest, np.empty_like(x[at])))
        return squares / max(self.total - 1, 1)

    @cached_property
    def scale(self) -> Array:
        """Each column's standard deviation, or 1 if it is constant."""
        return np.sqrt(np.where(self.covariance.diagonal() > 0, self.covariance.diagonal(), 1))

    @property
    def between(self) -> Array:
        """n times the sample covariance of the chains' means."""
        spread = self.offsets - self.offsets.mean(axis=0)
        return spread.T @ spread * (self.n / (self.k - 1)) if self.k > 1 else np.full((self.p, self.p), math.nan)

    @cached_property
    def columns(self) -> Paths:
        """Each column of each chain as a path, by chain and then column."""
        return Paths(
            self.x.transpose(0, 2, 1).reshape(-1, self.n), self.unit, streams=[*self.streams] * self.k * self.p
        )


class VectorPaths:
    """A block of paths of vectors, by replication, draw and column."""

    def __init__(self, x: Array, streams: Sequence[Stream] = ()) -> None:
        self.x, self.streams = x, streams
        self.rows, self.n, self.p = x.shape
        self._chains: dict[Any, Chains] = {}

    def prefix(self, n: int) -> Self:
        return type(self)(self.x[:, :n], self.streams)

    def chains(self, row: int, k: int) -> Chains:
        """One replication, whose k chains come end to end."""
        if (row, k) not in self._chains:
            self._chains[row, k] = Chains(self.x[row].reshape(k, -1, self.p), streams=self.streams[row : row + 1])
        return self._chains[row, k]
