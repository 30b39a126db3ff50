"""Paired comparisons. Estimators share their paths, so their ratios are known far better than either alone."""

from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.parameters import unknown
from sigmalab.harness.compute.measures import COMPARISONS, Kind
from sigmalab.harness.store.replications import load_replications
from sigmalab.harness.store.results import Result
from sigmalab.harness.store.selection import option_column, whole
from sigmalab.harness.summary.grids import MeasureGrid
from sigmalab.harness.summary.samples import Samples, by_cell_and_level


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


def compare(result: Result, baseline: Any) -> xr.Dataset:
    """Each estimator against a baseline, with paired standard errors.

    Gives `variance_ratio`, `mse_ratio`, `half_length_ratio` and `coverage_difference`, each with `_mcse` and `_exact`.
    A ratio uses the replications in which both estimators gave an answer.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder.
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
    with load_replications(result) as replications:
        samples = Samples(result, replications)
        for p, e, j, k in np.ndindex(coverage.shape) if replications.sizes["rep"] else ():
            if (b := partners[e]) is None:
                continue
            pair = samples.at((p, e, j), k), samples.at((p, b, j), k)
            for grid in grids:
                if grid.measure.of != "coverage" or not np.isnan(coverage[p, [e, b], j, k]).any():
                    grid.enter((p, e, j), k, *pair)

    variables: dict[str, Any] = {}
    for grid in grids:
        theory = by_cell_and_level(result, f"{grid.measure.of}_exact")
        base = np.stack([np.nan * theory[:, 0] if b is None else theory[:, b] for b in partners], axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            grid.exact[:] = theory / base if grid.measure.kind is Kind.RATIO else theory - base
        variables |= grid.variables()
    labels = ["" if b is None else str(result["estimator"].values[b]) for b in partners]
    return xr.Dataset(variables, coords=result.coords, attrs=result.attrs).assign_coords(baseline=("estimator", labels))
