"""A user's array as one replication."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array, Paths, Stream


class UserData(NamedTuple):
    #: As (chains, n) for scalars, and as (chains, n, p) for vectors.
    draws: Array
    #: The array in the user's shape, for saying where a bad value is.
    given: Array
    #: What scalars are divided by, so that their powers stay finite.
    unit: float = 1.0
    column_names: Sequence[object] | None = None

    @classmethod
    def read(cls, x: ArrayLike, chains: int) -> "UserData":
        """Check that x is numbers in a shape that suits so many chains."""
        if chains == 1 and not arrays.has_rows(x):
            values, unit = arrays.observations_and_unit(x)
            return cls(values[None], values, unit)
        given = arrays.numbers(x)
        draws = arrays.by_chain(given, chains)
        if draws.ndim == 3:
            arrays.require_more_rows_than_columns(draws)
            return cls(draws, given, column_names=getattr(x, "columns", None))
        arrays.require_finite(given)
        return cls(draws.copy(), given, arrays.unit_of(draws))

    @property
    def is_vector(self) -> bool:
        return self.draws.ndim == 3

    @property
    def observations(self) -> int:
        """The number of observations in all the chains."""
        return self.draws.shape[0] * self.draws.shape[1]

    @property
    def columns(self) -> int:
        return self.draws.shape[2] if self.is_vector else 1

    def paths(self, streams: Sequence[Stream]) -> Paths:
        """Return the data as a block of one replication. Vectors are checked here, from sums that the fit reuses."""
        if not self.is_vector:
            draws = self.draws if self.unit == 1 else self.draws / self.unit
            return Paths(draws if len(draws) == 1 else draws[None, :, :, None], self.unit, streams=streams)
        paths = Paths(self.draws[None], streams=streams)
        with np.errstate(all="ignore"):
            if not np.isfinite(paths.offsets).all():
                arrays.require_finite(self.given)
            arrays.require_full_rank(self.draws, paths.covariance[0], self.column_names)
        return paths
