"""Measures over a study's grid, and their three variables each in a Dataset."""

import numpy as np
import xarray as xr
from scipy.special import chdtri

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, SECONDS, Measure, Sample
from sigmalab.harness.store.view import AXES, CELL, View
from sigmalab.harness.study.study import Place


def by_cell_and_level(result: xr.Dataset, name: str) -> Array:
    """Return any variable or coordinate, spread over the four axes."""
    return result.variables[name].set_dims({dim: result.sizes[dim] for dim in AXES}).values


def are_vectors(result: xr.Dataset) -> Array:
    """Return, by cell and level, whether the process has several columns."""
    if "true_columns" not in result:
        return np.zeros([result.sizes[dim] for dim in AXES], bool)
    return by_cell_and_level(result, "true_columns") > 1


def ideal_errors(result: xr.Dataset) -> Array:
    """Return √(σ²/n) by cell and level, where the mean is estimated. For vectors, z times it is the ideal radius."""
    sigma2 = by_cell_and_level(result, "true_sigma2")
    n = by_cell_and_level(result, "n")
    if (vector := are_vectors(result)).any():
        columns = np.maximum(by_cell_and_level(result, "true_columns"), 1)
        alpha = 1 - by_cell_and_level(result, "level")
        generalized = by_cell_and_level(result, "true_generalized_sigma2")
        sigma2 = np.where(vector, generalized * chdtri(columns, alpha) / chdtri(1, alpha), sigma2)
    errors = np.sqrt(np.where(np.isinf(sigma2), np.nan, np.maximum(sigma2, 0)) / n)
    errors[:, [not method.of_mean for method in View(result).methods("estimator").values()]] = np.nan
    return errors


def long_names(measure: Measure) -> dict[str, str]:
    """Return what a measure's three variables are called in words, by their names."""
    name, title = measure.name, measure.title
    return {name: title, f"{name}_mcse": f"MCSE of the {title}", f"{name}_exact": f"exact {title}"}


class MeasureGrid:
    """The value, its MCSE and the exact value, each by process, estimator, n and level."""

    def __init__(self, measure: Measure, shape: tuple[int, ...]) -> None:
        self.measure = measure
        self.value, self.mcse, self.exact = np.full((3, *shape), np.nan)

    def enter(self, place: Place, level: int, *samples: Sample) -> None:
        """Work the measure out for one cell and level. One that needs no level is taken at the first."""
        if not self.measure.derived and (self.measure.by_level or level == 0):
            work_out = self.measure.formula if self.measure.of else self.measure
            self.value[*place, level], self.mcse[*place, level] = work_out(*samples)

    def variables(self) -> dict[str, xr.Variable]:
        parts = zip(long_names(self.measure).items(), (self.value, self.mcse, self.exact), strict=True)
        dims, levels = (AXES, slice(None)) if self.measure.by_level else (CELL, 0)
        return {key: xr.Variable(dims, values[..., levels], {"long_name": text}) for (key, text), values in parts}


class _Known:
    """The measures that a derived one is worked out from: either the simulated values or the exact ones."""

    def __init__(self, result: xr.Dataset, exact: bool) -> None:
        self._result = result
        self._exact = exact

    def __getitem__(self, name: str) -> tuple[Array, Array]:
        value = by_cell_and_level(self._result, f"{name}_exact" if self._exact else name)
        return value, by_cell_and_level(self._result, f"{name}_mcse")

    def given(self, name: str) -> Array:
        if name == "ideal_error":
            return ideal_errors(self._result)
        if name == "reps":  # a cell that cannot exist has none, and nor has theory
            ran = ~np.isnan(by_cell_and_level(self._result, "too_short"))
            reps = np.nan if self._exact else View(self._result).reps
            return np.where(ran, reps, np.nan)
        return by_cell_and_level(self._result, name)


def measure_of(variable: object) -> str:
    return str(variable).removesuffix("_mcse").removesuffix("_exact")


def with_measures(result: xr.Dataset, variables: dict[str, xr.Variable]) -> xr.Dataset:
    """Return the result with these variables, and with the measures that are derived from them.

    An exact value that does not follow from others stays. A measure gives way to a user's option of its name.
    """
    options = {name for name in result.coords if measure_of(name) in MEASURES}
    blanks = [grid for grid in blank_grids(tuple(result.sizes[dim] for dim in AXES)) if grid.measure.name in options]
    measured = result.drop_vars(options).assign(
        {k: v for grid in blanks for k, v in grid.variables().items()} | variables
    )
    for measure in (measure for measure in MEASURES.values() if measure.derived):
        known = by_cell_and_level(measured, f"{measure.name}_exact")
        grid = MeasureGrid(measure, known.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            grid.value[:], grid.mcse[:] = measure.formula(_Known(measured, exact=False))
            exact = measure.formula(_Known(measured, exact=True))[0]
        grid.exact[:] = np.where(np.isnan(exact), known, exact)
        measured.update(grid.variables())
    displaced = [name for name in measured.data_vars if measure_of(name) in map(measure_of, options)]
    return measured.drop_vars(displaced).assign_coords({name: result.variables[name] for name in options})


def blank_grids(shape: tuple[int, ...]) -> list[MeasureGrid]:
    """Return a grid for every measure that a result always has."""
    return [MeasureGrid(measure, shape) for name, measure in MEASURES.items() if name != SECONDS]
