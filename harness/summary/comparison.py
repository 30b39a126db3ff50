"""Paired comparisons. Estimators share their paths, so their ratios are known far better than either alone."""

import warnings

import numpy as np
import xarray as xr

from sigmalab.conf.common.labels import SIZES
from sigmalab.conf.common.parameters import keywords, unknown
from sigmalab.estimators import Estimator
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import COMPARISONS, Kind, Measure
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.store.view import AXES, CELL, View
from sigmalab.harness.summary.estimated_truth import TRUTH_ERRORS
from sigmalab.harness.summary.grids import MeasureGrid, by_cell_and_level
from sigmalab.harness.summary.loading import Results, whole
from sigmalab.harness.summary.samples import Samples, places


def _partners(result: xr.Dataset, baseline: str) -> list[int | None]:
    """Return, for each estimator, the index of its baseline. Of several with one name, it gets that of its own size."""
    methods = list(View(result).methods("estimator").values())
    found = [i for i, method in enumerate(methods) if method.label == baseline]
    found = found or [i for i, method in enumerate(methods) if baseline in (method.name, method.key)]
    if not found:
        raise unknown("baseline", baseline, dict.fromkeys([*(m.name for m in methods), *(m.label for m in methods)]))
    if len(found) == 1:
        return [_at_level_of(method, found[0], methods) for method in methods]
    sizes = [str([method.options.get(option) for option in SIZES]) for method in methods]
    by_size = {sizes[i]: i for i in found}
    if len(by_size) < len(found):
        labels = "; ".join(methods[i].label for i in found)
        raise ValueError(f"the baseline {baseline} is ambiguous: give one of {labels}.")
    return [by_size.get(size) for size in sizes]


def _at_level_of(method: Method, baseline: int, methods: list[Method]) -> int:
    """Return the index of the rule that stands for the baseline at a method's level, if both follow the levels."""
    if not (method.follows_levels and methods[baseline].follows_levels):
        return baseline
    wanted = methods[baseline].all_but("level"), method.options["level"]
    return next((i for i, m in enumerate(methods) if (m.all_but("level"), m.options.get("level")) == wanted), baseline)


def _simulated(result: xr.Dataset, partners: list[int | None]) -> list[MeasureGrid]:
    """Return the comparisons from the replications, and warn of those that could not be paired."""
    coverage = by_cell_and_level(result, "coverage")
    grids = [MeasureGrid(comparison, coverage.shape) for comparison in COMPARISONS.values()]
    labels = result["estimator"].values.tolist()
    unpaired = set()
    with Samples(result) as samples:
        for (p, e, j, k), where in places(result).items():
            partner = partners[e]
            if partner is None or not (pair := samples.pair(where, labels[partner])):
                continue
            if not pair.share_paths:
                unpaired.add(where.estimator)
            both_have_coverage = not np.isnan(coverage[p, [e, partner], j, k]).any()
            for grid in grids:
                if both_have_coverage or grid.measure.of != "coverage":
                    # In joined results, the first level may be one that these two were not run at.
                    is_first = not grid.measure.by_level and np.isnan(grid.value[p, e, j, 0])
                    grid.enter((p, e, j), 0 if is_first else k, pair.sample, pair.baseline)
    if unpaired:
        said = f"{', '.join(sorted(unpaired))} ran with another seed than the baseline"
        warnings.warn(f"{said}, so the errors are those of independent samples.", stacklevel=4)
    return grids


def _exact(result: xr.Dataset, comparison: Measure, partners: list[int | None]) -> Array:
    theory = by_cell_and_level(result, f"{comparison.of}_exact")
    baselines = np.full(theory.shape, np.nan)
    for e, partner in enumerate(partners):
        if partner is not None:
            baselines[:, e] = theory[:, partner]
    with np.errstate(invalid="ignore", divide="ignore"):
        return theory / baselines if comparison.kind is Kind.RATIO else theory - baselines


def _counts(result: xr.Dataset, partners: list[int | None]) -> dict[str, xr.Variable]:
    """Return the failures of whichever of each pair had more, and the replications of whichever had fewer."""
    others = [e if partner is None else partner for e, partner in enumerate(partners)]
    variables = {}
    for name in ("failures", "unanswered"):
        counts = by_cell_and_level(result, name)[..., 0]
        variables[name] = xr.Variable(CELL, np.maximum(counts, counts[:, others]))
    if View(result).is_joined:  # joined results have their own number of replications in each cell
        reps = by_cell_and_level(result, "reps")
        variables["held"] = result["held"].variable
        variables["reps"] = xr.Variable(AXES, np.minimum(reps, reps[:, others]))
    return variables


@keywords(relative_to="baseline")
def compare(result: Results, baseline: str | Estimator) -> xr.Dataset:
    """Compare each estimator with a baseline, on the same paths.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder. A list of results is joined into one.
    baseline
        An estimator, or its name or label. If several have that name, each estimator is compared with the one that
        has its own batch size. The keyword `relative_to` is taken too, as in `table` and `plot`.

    Returns
    -------
    xarray.Dataset
        `variance_ratio`, `mse_ratio`, `half_length_ratio` and `coverage_difference`, each with its paired `_mcse` and
        its `_exact` value. A ratio uses the replications in which both estimators gave an answer.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator=["bm", "obm"], n=200, reps=50, progress=False)
    >>> compare(result, "bm")["mse_ratio"].sel(estimator="bm(batches=20)").item()
    1.0
    """
    result = whole(result)
    partners = _partners(result, baseline.label if isinstance(baseline, Estimator) else baseline)
    variables: dict[str, xr.Variable] = {}
    for grid in _simulated(result, partners):
        grid.exact[:] = _exact(result, grid.measure, partners)
        variables |= grid.variables()
    variables |= _counts(result, partners)
    variables |= {name: result[name].variable for name in (*TRUTH_ERRORS, "reason", "note") if name in result}
    labels = ["" if partner is None else str(result["estimator"].values[partner]) for partner in partners]
    return xr.Dataset(variables, coords=result.coords, attrs=result.attrs).assign_coords(baseline=("estimator", labels))
