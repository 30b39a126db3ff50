"""Paired comparisons. Estimators share their paths, so their ratios are known far better than either alone."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.parameters import unknown
from sigmalab.harness.compute.measures import COMPARISONS, Kind
from sigmalab.harness.store.axes import option_column
from sigmalab.harness.store.replications import AXES
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.grids import MeasureGrid, by_cell_and_level
from sigmalab.harness.summary.samples import Samples, Where
from sigmalab.harness.summary.selection import Results, whole


def _partners(result: xr.Dataset, baseline: str) -> list[int | None]:
    """For each estimator, the index of its baseline. Of several with one name, it gets that of its own size."""
    labels, names = (np.atleast_1d(result[key].values).tolist() for key in ("estimator", "estimator_name"))
    found = [i for i, label in enumerate(labels) if label == baseline]
    found = found or [i for i, label in enumerate(labels) if baseline in (names[i], label.split("(")[0])]
    if not found:
        raise unknown("baseline", baseline, dict.fromkeys([*names, *labels]))
    if len(found) == 1:
        return [found[0]] * len(labels)
    columns = [
        result[key].values
        for option in ("batches", "batch_size")
        if (key := option_column(result, "estimator", option))
    ]
    sizes = [str([column[i] for column in columns]) for i in range(len(labels))]
    by_size = {sizes[i]: i for i in found}
    if len(by_size) < len(found):
        raise ValueError(f"the baseline {baseline} is ambiguous: give one of {'; '.join(labels[i] for i in found)}.")
    return [by_size.get(size) for size in sizes]


def compare(result: Results, baseline: Any) -> xr.Dataset:
    """Each estimator against a baseline, with paired standard errors.

    Gives `variance_ratio`, `mse_ratio`, `half_length_ratio` and `coverage_difference`, each with `_mcse` and `_exact`.
    A ratio uses the replications in which both estimators gave an answer.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder; or a list of these, which are joined.
    baseline
        A name, a label or an estimator. Of several with one name, each estimator gets that of its own size.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(processes="ar1", estimators=["bm", "obm"], n=200, reps=50, progress=False)
    >>> compare(result, "bm")["mse_ratio"].sel(estimator="bm(batches=20)").item()
    1.0
    """
    result = whole(result)
    partners = _partners(result, getattr(baseline, "label", baseline))
    coverage = by_cell_and_level(result, "coverage")
    grids = [MeasureGrid(comparison, coverage.shape) for comparison in COMPARISONS.values()]
    axes, unpaired = [result[dim].values.tolist() for dim in AXES], set()
    with Samples(result) as samples:
        for p, e, j, k in np.ndindex(coverage.shape):
            where, b = Where(axes[0][p], axes[1][e], axes[2][j], axes[3][k]), partners[e]
            if b is None or not (pair := samples.pair(where, axes[1][b])):
                continue
            if not pair[2]:
                unpaired.add(where.estimator)
            for grid in grids:
                if grid.measure.of != "coverage" or not np.isnan(coverage[p, [e, b], j, k]).any():
                    # In joined results, the first level may be one that these two were not run at.
                    first = not grid.measure.by_level and np.isnan(grid.value[p, e, j, 0])
                    grid.enter((p, e, j), 0 if first else k, *pair[:2])
    if unpaired:
        said = f"{', '.join(sorted(unpaired))} ran with another seed than the baseline"
        warnings.warn(f"{said}, so the errors are those of independent samples.", stacklevel=2)

    variables: dict[str, Any] = {}
    for grid in grids:
        theory = by_cell_and_level(result, f"{grid.measure.of}_exact")
        base = np.stack([np.nan * theory[:, 0] if b is None else theory[:, b] for b in partners], axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            grid.exact[:] = theory / base if grid.measure.kind is Kind.RATIO else theory - base
        variables |= grid.variables()
    for name in ("failures", "unanswered"):  # whichever of the two had more
        counts = by_cell_and_level(result, name)[..., 0]
        variables[name] = CELL, np.maximum(counts, counts[:, [e if b is None else b for e, b in enumerate(partners)]])
    if "reps" in result:
        reps = by_cell_and_level(result, "reps")
        variables["held"] = result["held"].variable
        variables["reps"] = AXES, np.minimum(reps, reps[:, [e if b is None else b for e, b in enumerate(partners)]])
    labels = ["" if b is None else str(result["estimator"].values[b]) for b in partners]
    return xr.Dataset(variables, coords=result.coords, attrs=result.attrs).assign_coords(baseline=("estimator", labels))
