"""Open a result with all of today's measures, whichever release stored it."""

import warnings

import numpy as np
import xarray as xr

from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.store.axes import with_all_axes
from sigmalab.harness.store.replications import AXES, NoReplicationsError
from sigmalab.harness.store.results import CELL, Result, as_stored
from sigmalab.harness.summary.coordinates import TAKEN
from sigmalab.harness.summary.grids import MeasureGrid, blank_grids, by_cell_and_level, with_derived
from sigmalab.harness.summary.samples import Samples


def load(result: Result) -> xr.Dataset:
    """The measures of a finished study.

    Parameters
    ----------
    result
        A result's folder, or its results.nc. A Dataset is returned as it is.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> _ = run(processes="ar1", n=200, reps=50, out="results/tiny", figures=False, progress=False)
    >>> int(load("results/tiny").attrs["reps"])
    50
    """
    return result if isinstance(result, xr.Dataset) else up_to_date(as_stored(result))


def _fill(result: xr.Dataset, grids: list[MeasureGrid], unanswered: np.ndarray) -> None:
    ran = ~np.isnan(by_cell_and_level(result, "too_short"))
    # A level at which a cell cannot exist has no measure at all.
    absent = np.isnan(by_cell_and_level(result, "coverage")) & np.isnan(by_cell_and_level(result, "half_length"))
    axes = [result[dim].values.tolist() for dim in AXES]
    with Samples(result) as samples:
        for p, e, j, k in np.argwhere(ran).tolist():
            sample = samples.at(axes[0][p], axes[1][e], axes[2][j], axes[3][k])
            assert sample
            if k == 0:
                unanswered[p, e, j] = sample.unanswered.sum()
            for grid in grids:
                if not (grid.measure.by_level and absent[p, e, j, k]):
                    grid.enter((p, e, j), k, sample)


def up_to_date(result: xr.Dataset) -> xr.Dataset:
    """Add the measures that a result of an earlier release lacks, from its other measures and its replications."""
    has_all = MEASURES.keys() - {SECONDS} <= result.data_vars.keys()
    if has_all or not {"too_short", "failures", "true_value"} <= result.keys():
        return result
    encoding, result = result.encoding, with_all_axes(result)
    clashes = [str(name) for name in result.coords if name in TAKEN and name not in result.dims]
    result = result.rename({name: f"{result[name].dims[0]}_{name}" for name in clashes})
    result.encoding = encoding
    grids = [grid for grid in blank_grids(tuple(result.sizes[dim] for dim in AXES)) if grid.measure.name not in result]
    unanswered = by_cell_and_level(result, "unanswered" if "unanswered" in result else "failures")[..., 0].copy()
    try:
        _fill(result, grids, unanswered)
    except NoReplicationsError:  # a results.nc on its own is a fair thing to have
        pass
    except ValueError as error:
        warnings.warn(f"the measures that need the replications are left out: {error}", stacklevel=3)
    variables = {name: variable for grid in grids for name, variable in grid.variables().items()}
    result = with_derived(result.assign(variables | {"unanswered": (CELL, unanswered)}))
    result.encoding = encoding
    return result
