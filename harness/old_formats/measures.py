"""Give a result of an earlier release the measures that came later."""

import warnings

import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.store.axes import with_all_axes
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.results import AXES, CELL
from sigmalab.harness.summary.coordinates import TAKEN
from sigmalab.harness.summary.grids import MeasureGrid, blank_grids, by_cell_and_level, with_derived
from sigmalab.harness.summary.samples import Samples, places


def up_to_date(result: xr.Dataset) -> xr.Dataset:
    """Return the result with any measures that it lacks, worked out from its others and from its replications."""
    has_all = MEASURES.keys() - {SECONDS} <= result.data_vars.keys()
    if has_all or not {"too_short", "failures", "true_value"} <= result.keys():
        return result
    encoding = result.encoding
    result = with_all_axes(result)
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
    result = with_derived(result.assign(variables | {"unanswered": xr.Variable(CELL, unanswered)}))
    result.encoding = encoding
    return result


def _fill(result: xr.Dataset, grids: list[MeasureGrid], unanswered: Array) -> None:
    ran = ~np.isnan(by_cell_and_level(result, "too_short"))
    # A level at which a cell cannot exist has no measure at all.
    absent = np.isnan(by_cell_and_level(result, "coverage")) & np.isnan(by_cell_and_level(result, "half_length"))
    with Samples(result) as samples:
        for (p, e, j, k), where in places(result).items():
            if not ran[p, e, j, k]:
                continue
            sample = samples[where]
            if k == 0:
                unanswered[p, e, j] = sample.unanswered.sum()
            for grid in grids:
                if not (grid.measure.by_level and absent[p, e, j, k]):
                    grid.enter((p, e, j), k, sample)
