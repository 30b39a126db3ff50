"""A stored result's replications, as the measures take them."""

import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.store.results import CELL
from sigmalab.harness.study.study import Place


def by_cell_and_level(result: xr.Dataset, name: str) -> Array:
    return result[name].broadcast_like(result["coverage"]).transpose(*CELL, "level").values


class Samples:
    def __init__(self, result: xr.Dataset, replications: xr.Dataset) -> None:
        self._fields = replications.variables
        self._targets, self._sigma2s = (by_cell_and_level(result, name) for name in ("true_value", "true_sigma2"))

    def at(self, place: Place, level: int) -> Sample:
        index = (*place, level)

        def read(name: str) -> Array:
            field = self._fields[name]
            return field[index if "level" in field.dims else place].values

        return Sample(read, self._targets[index], self._sigma2s[index])
