"""Measures over a study's grid, and their three variables each in a Dataset."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtri

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, SECONDS, Measure
from sigmalab.harness.store.methods import stored_methods
from sigmalab.harness.store.results import CELL
from sigmalab.harness.study.study import Place


def by_cell_and_level(result: xr.Dataset, name: str) -> Array:
    """Any variable or coordinate, spread over the four axes."""
    return result.variables[name].set_dims({dim: result.sizes[dim] for dim in (*CELL, "level")}).values


def are_vectors(result: xr.Dataset) -> Array:
    """By cell and level."""
    if "true_columns" not in result:
        return np.zeros([result.sizes[dim] for dim in (*CELL, "level")], bool)
    return by_cell_and_level(result, "true_columns") > 1


def ideal_errors(result: xr.Dataset) -> Array:
    """√(σ²/n), by cell and level, where the mean is estimated. For vectors, z times it is the ideal radius."""
    sigma2 = by_cell_and_level(result, "true_sigma2")
    n = by_cell_and_level(result, "n")
    if (vector := are_vectors(result)).any():
        p, level, size = (
            by_cell_and_level(result, key) for key in ("true_columns", "level", "true_generalized_sigma2")
        )
        sigma2 = np.where(vector, size * chdtri(np.maximum(p, 1), 1 - level) / chdtri(1, 1 - level), sigma2)
    errors = np.sqrt(np.maximum(sigma2, 0) / n)
    errors[:, _estimates_a_quantile(result)] = np.nan
    return errors


def _estimates_a_quantile(result: xr.Dataset) -> Array:
    """Return, for each estimator, whether it is the built-in `quantile`."""
    named = result["estimator_name"].values == "quantile"
    if not named.any():
        return named
    return named & [not method.is_plugin for method in stored_methods(result, "estimator").values()]


class MeasureGrid:
    """The value, its MCSE and the exact value, each by process, estimator, n and level."""

    def __init__(self, measure: Measure, shape: tuple[int, ...]) -> None:
        self.measure = measure
        self.value, self.mcse, self.exact = np.full((3, *shape), np.nan)

    def enter(self, place: Place, level: int, *samples: Any) -> None:
        if not self.measure.derived and (self.measure.by_level or level == 0):
            self.value[*place, level], self.mcse[*place, level] = self.measure.formula(*samples)

    def variables(self) -> dict[str, xr.Variable]:
        name, title = self.measure.name, self.measure.title
        parts = {
            name: (self.value, title),
            f"{name}_mcse": (self.mcse, f"MCSE of the {title}"),
            f"{name}_exact": (self.exact, f"exact {title}"),
        }
        dims, levels = ((*CELL, "level"), slice(None)) if self.measure.by_level else (CELL, 0)
        return {
            key: xr.Variable(dims, values[..., levels], {"long_name": text}) for key, (values, text) in parts.items()
        }


class _Known:
    def __init__(self, result: xr.Dataset, exact: bool) -> None:
        self._result, self._exact = result, exact

    def __getitem__(self, name: str) -> tuple[Array, Array]:
        value = by_cell_and_level(self._result, f"{name}_exact" if self._exact else name)
        return value, by_cell_and_level(self._result, f"{name}_mcse")

    def given(self, name: str) -> Array:
        if name == "ideal_error":
            return ideal_errors(self._result)
        if name == "reps":  # a cell that cannot exist has none, and nor has theory
            ran = ~np.isnan(by_cell_and_level(self._result, "too_short"))
            return np.where(ran & (not self._exact), self._result.attrs["reps"], np.nan)
        return by_cell_and_level(self._result, name)


def with_derived(result: xr.Dataset) -> xr.Dataset:
    """The result with its derived measures worked out. An exact value that does not follow from others stays."""
    result = result.copy()
    for measure in (measure for measure in MEASURES.values() if measure.derived):
        known = by_cell_and_level(result, f"{measure.name}_exact")
        grid = MeasureGrid(measure, known.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            grid.value[:], grid.mcse[:] = measure.formula(_Known(result, exact=False))
            exact = measure.formula(_Known(result, exact=True))[0]
        grid.exact[:] = np.where(np.isnan(exact), known, exact)
        result.update(grid.variables())
    return result


def blank_grids(shape: tuple[int, ...]) -> list[MeasureGrid]:
    """For every measure that a result always has."""
    return [MeasureGrid(measure, shape) for name, measure in MEASURES.items() if name != SECONDS]
