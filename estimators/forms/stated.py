"""Forms whose weights or matrix a user's function gives."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from sigmalab.estimators.forms.batches import BatchForm, BatchWeights
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.numerics import Array


@dataclass(frozen=True)
class _Stated(BatchForm):
    """Two are equal if their numbers are, so what is kept for one cannot go stale when the function is edited."""

    digest: bytes
    values: Array = field(compare=False)
    #: Gives the values for another m.
    build: Callable[[int], Array] = field(compare=False)

    def at(self, size: Size) -> Self:
        return stated_form(size, self.overlap, self.build)  # type: ignore[return-value]


@dataclass(frozen=True)
class StatedWeights(_Stated, BatchWeights):
    def weights(self) -> Array:
        return self.values


@dataclass(frozen=True)
class StatedMatrix(_Stated):
    @property
    def definite(self) -> bool:
        """That would take the eigenvalues at every size, so it is not claimed."""
        return False

    def batch_matrix(self) -> Array:
        return (self.values + self.values.T) / 2


def stated_form(size: Size, overlap: bool, build: Callable[[int], Array]) -> BatchForm:
    """Return the form of the m weights, or of the m × m matrix, that `build` gives for this size."""
    values = np.ascontiguousarray(build(size.m))
    kind = StatedWeights if values.ndim == 1 else StatedMatrix
    return kind(size, overlap, hashlib.blake2b(values.data).digest(), values, build)
