"""Paired comparisons. Estimators share their paths, so their ratios are known far better than either alone."""

from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.parameters import unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute import measures
from sigmalab.harness.store.results import CELL, Result, load_replications, whole

COMPARISONS = {
    "variance_ratio": "variance ratio",
    "mse_ratio": "MSE ratio",
    "half_length_ratio": "half-length ratio",
    "coverage_difference": "coverage difference",
}


def _partners(result: xr.Dataset, baseline: str) -> list[int | None]:
    """For each estimator, the index of its baseline. Of several with one name, it gets that of its own size."""
    labels, names = (np.atleast_1d(result[key].values).tolist() for key in ("estimator", "estimator_name"))
    found = [i for i, label in enumerate(labels) if label == baseline]
    found = found or [i for i, label in enumerate(labels) if baseline in (names[i], label.split("(")[0])]
    if not found:
        raise unknown("baseline", baseline, dict.fromkeys([*names, *labels]))
    if len(found) == 1:
        return [found[0]] * len(labels)
    columns = [result[key].values for key in ("batches", "batch_size") if key in result.coords]
    sizes = [str([column[i] for column in columns]) for i in range(len(labels))]
    by_size = {sizes[i]: i for i in found}
    if len(by_size) < len(found):
        raise ValueError(f"the baseline {baseline} is ambiguous: give one of {'; '.join(labels[i] for i in found)}.")
    return [by_size.get(size) for size in sizes]


def _squared_deviations(x: Array, other: Array) -> Array:
    x = np.where(np.isnan(other), np.nan, x)
    return (x - measures.mean(x)[0]) ** 2


def compare(result: Result, baseline: Any) -> xr.Dataset:
    """Each estimator against `baseline` (a name, a label or an estimator), with paired standard errors.

    Gives `variance_ratio`, `mse_ratio`, `half_length_ratio` and `coverage_difference`, each with `_mcse` and `_exact`.
    A ratio uses the replications in which both estimators gave an answer.
    """
    result = whole(result)
    partners = _partners(result, getattr(baseline, "label", baseline))
    coverage = result["coverage"].transpose(*CELL, "level")
    found = {name: np.full((3, *coverage.shape), np.nan) for name in COMPARISONS}

    def values(name: str) -> Array:
        return result[name].broadcast_like(coverage).transpose(*CELL, "level").values

    true_sigma2, targets = values("true_sigma2"), values("true_value")
    with load_replications(result) as replications:
        stored = {name: replications[name].variable for name in ("sigma2", "low", "high")}
        for p, e, j in np.ndindex(coverage.shape[:3]) if replications.sizes["rep"] else ():
            if (b := partners[e]) is None:
                continue
            ours, theirs = ({name: v[p, i, j].values for name, v in stored.items()} for i in (e, b))
            x, y, truth = ours["sigma2"], theirs["sigma2"], true_sigma2[p, e, j, 0]
            found["variance_ratio"][:2, p, e, j].T[:] = measures.ratio(
                _squared_deviations(x, y), _squared_deviations(y, x)
            )
            found["mse_ratio"][:2, p, e, j].T[:] = measures.ratio((x - truth) ** 2, (y - truth) ** 2)
            for k in range(coverage.shape[3]):
                ends = [(side["low"][k], side["high"][k]) for side in (ours, theirs)]
                found["half_length_ratio"][:2, p, e, j, k] = measures.ratio(*(high - low for low, high in ends))
                if not np.isnan(coverage.values[p, [e, b], j, k]).any():
                    hit, base = (
                        measures.covers(*end, targets[p, i, j, k]) for end, i in zip(ends, (e, b), strict=True)
                    )
                    found["coverage_difference"][:2, p, e, j, k] = measures.mean(hit - base.astype(float))

    variables: dict[str, Any] = {}
    for name, table in found.items():
        measure, _, operation = name.rpartition("_")
        theory = values(f"{measure}_exact")
        base = np.stack([np.nan * theory[:, 0] if b is None else theory[:, b] for b in partners], axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            table[2] = theory / base if operation == "ratio" else theory - base
        for suffix, part in zip(("", "_mcse", "_exact"), table, strict=True):
            by_level = measure in measures.LEVEL_MEASURES
            variables[name + suffix] = ((*CELL, "level"), part) if by_level else (CELL, part[..., 0])
    labels = ["" if b is None else str(result["estimator"].values[b]) for b in partners]
    return xr.Dataset(variables, coords=result.coords, attrs=result.attrs).assign_coords(baseline=("estimator", labels))
