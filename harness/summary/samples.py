"""A stored result's replications, as the measures take them."""

import contextlib
from typing import Any, NamedTuple, Self

import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.store.replications import AXES, Source
from sigmalab.harness.summary.grids import are_vectors, by_cell_and_level, ideal_errors


class Where(NamedTuple):
    process: str
    estimator: str
    n: int
    level: float


class _Part:
    """One stored result."""

    def __init__(self, result: xr.Dataset, stack: contextlib.ExitStack) -> None:
        self.reps, self.seed = int(result.attrs["reps"]), str(result.attrs["seed"])
        self._read = stack.enter_context(Source(result).opened())
        self._indices = [{value: i for i, value in enumerate(result[dim].values.tolist())} for dim in AXES]
        self._targets, self._sigma2s = (by_cell_and_level(result, name) for name in ("true_value", "true_sigma2"))
        self._ideals, self._vectors = ideal_errors(result), are_vectors(result)

    def holds(self, where: Where) -> bool:
        return self.reps > 0 and all(value in axis for axis, value in zip(self._indices, where, strict=True))

    def sample(self, where: Where, reps: int | None = None) -> Sample:
        index = tuple(axis[value] for axis, value in zip(self._indices, where, strict=True))

        def read(name: str) -> Array:
            return self._read(name, index)[:reps]

        return Sample(
            read, self._targets[index], self._sigma2s[index], where.level, self._ideals[index], self._vectors[index]
        )


class Samples(contextlib.ExitStack):
    """Holds the files of a result, or of those that it was joined from, open in a `with` block."""

    def __init__(self, result: xr.Dataset) -> None:
        super().__init__()
        self._results = result.encoding.get("parts", [result])

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self._parts = sorted((_Part(result, stack) for result in self._results), key=lambda part: -part.reps)
            self.push(stack.pop_all())
        return self

    def _holders(self, where: Where) -> list[_Part]:
        return [part for part in self._parts if part.holds(where)]

    def at(self, *where: Any) -> Sample | None:
        """The cell at a process, estimator, n and level; None if no replications of it were stored."""
        holders = self._holders(Where(*where))
        return holders[0].sample(Where(*where)) if holders else None

    def pair(self, where: Where, baseline: str) -> tuple[Sample, Sample, bool] | None:
        """A cell and its baseline's, over the replications that both have, and whether they share their paths."""
        other = where._replace(estimator=baseline)
        pairs = [(ours, theirs) for ours in self._holders(where) for theirs in self._holders(other)]
        if not pairs:
            return None
        ours, theirs = min(pairs, key=lambda pair: pair[0].seed != pair[1].seed)
        reps = min(ours.reps, theirs.reps)
        return ours.sample(where, reps), theirs.sample(other, reps), ours.seed == theirs.seed
