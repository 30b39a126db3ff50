"""A stored result's replications, as the measures take them."""

import contextlib
import itertools
from typing import NamedTuple, Self

import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.store.replications import Source
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.grids import are_vectors, by_cell_and_level, ideal_errors


class Where(NamedTuple):
    """A cell and a level, by the labels that a result shows."""

    process: str
    estimator: str
    n: int
    level: float


class Pair(NamedTuple):
    """A cell and its baseline's, over the replications that both have."""

    sample: Sample
    baseline: Sample
    share_paths: bool


def places(result: xr.Dataset) -> dict[tuple[int, ...], Where]:
    """Return every cell and level of a result, by its indices on the four axes."""
    indices = itertools.product(*(range(result.sizes[dim]) for dim in AXES))
    labels = itertools.product(*(result[dim].values.tolist() for dim in AXES))
    return {index: Where(*where) for index, where in zip(indices, labels, strict=True)}


class _Part:
    """One stored result."""

    def __init__(self, view: View, stack: contextlib.ExitStack) -> None:
        result, self.reps, self.seed = view.result, view.reps, view.seed
        self._read = stack.enter_context(Source(result).opened())
        self._indices = [{value: i for i, value in enumerate(result[dim].values.tolist())} for dim in AXES]
        self._targets = by_cell_and_level(result, "true_value")
        self._sigma2s = by_cell_and_level(result, "true_sigma2")
        self._ideals = ideal_errors(result)
        self._vectors = are_vectors(result)
        self._estimators = view.methods("estimator")

    def holds(self, where: Where) -> bool:
        return self.reps > 0 and all(value in axis for axis, value in zip(self._indices, where, strict=True))

    def sample(self, where: Where, reps: int | None = None) -> Sample:
        index = tuple(axis[value] for axis, value in zip(self._indices, where, strict=True))

        def read(name: str) -> Array:
            return self._read(name, index)[:reps]

        method = self._estimators[where.estimator]
        fixed_size = None if method.is_sequential else where.n
        truths = self._targets[index], self._sigma2s[index]
        return Sample(read, *truths, where.level, self._ideals[index], self._vectors[index], fixed_size, method.of_mean)


class Samples(contextlib.ExitStack):
    """Holds the files of a result, or of those that it was joined from, open in a `with` block."""

    def __init__(self, result: xr.Dataset) -> None:
        super().__init__()
        self._views = View(result).parts

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self._parts = [_Part(view, stack) for view in self._views]
            self.push(stack.pop_all())
        return self

    def _holders(self, where: Where) -> list[_Part]:
        return [part for part in self._parts if part.holds(where)]

    def __getitem__(self, where: Where) -> Sample:
        """Return a cell that is known to have replications."""
        return self._holders(where)[0].sample(where)

    def at(self, process: str, estimator: str, n: int, level: float) -> Sample | None:
        """Return a cell, or None if no replications of it were stored."""
        where = Where(process, estimator, n, level)
        return self[where] if self._holders(where) else None

    def pair(self, where: Where, baseline: str) -> Pair | None:
        """Return a cell with its baseline's, from results with one seed if there are any."""
        other = where._replace(estimator=baseline)
        candidates = list(itertools.product(self._holders(where), self._holders(other)))
        if not candidates:
            return None
        paired = [(ours, theirs) for ours, theirs in candidates if ours.seed == theirs.seed]
        ours, theirs = (paired or candidates)[0]
        reps = min(ours.reps, theirs.reps)
        return Pair(ours.sample(where, reps), theirs.sample(other, reps), share_paths=bool(paired))
