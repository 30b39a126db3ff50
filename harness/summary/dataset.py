"""The one result schema: coordinates, attributes and measures."""

import contextlib
import functools
import importlib.metadata
import math
import platform
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.estimators.numerics.matrices import log_determinant
from sigmalab.estimators.paths import Array
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import UndefinedError
from sigmalab.estimators.steps.targets import is_for_the_mean
from sigmalab.harness.compute import exact
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.compute.records import Theory
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store.replication_file import ReplicationFile
from sigmalab.harness.store.results import format_for
from sigmalab.harness.store.view import CELL, record
from sigmalab.harness.study.study import Cell, Key, Study
from sigmalab.harness.summary.coordinates import method_coordinates
from sigmalab.harness.summary.grids import blank_grids, ideal_errors, with_measures


@functools.cache
def current_versions() -> dict[str, str]:
    packages = ("sigmalab", "numpy", "scipy", "numba", "xarray", "joblib")
    return {"python": platform.python_version()} | {name: importlib.metadata.version(name) for name in packages}


def frame(study: Study, identity: Identity, versions: list[dict[str, str]]) -> xr.Dataset:
    """Return the coordinates and attributes that both result files have."""
    coords: dict[str, Any] = {"process": [], "estimator": [], "n": list(study.n), "level": list(study.level)}
    coords |= method_coordinates({role: list(identity.methods[role].values()) for role in ROLES})
    attrs = {
        "format_version": format_for(any(identity.vectors)),
        "study": study.name,
        "seed": study.seed if study.seed <= np.iinfo(np.int64).max else str(study.seed),
        "reps": identity.reps,
    }
    result = xr.Dataset(coords=coords, attrs=attrs)
    *earlier, latest = versions
    record(result, config=study.config, identity=identity.encode(), versions=latest)
    if earlier:
        record(result, earlier_versions=earlier)
    return result


def _truth_notes(cell: Cell, target: float, sigma2: float) -> list[str]:
    notes, of_mean = [], is_for_the_mean(cell.estimator)
    if math.isnan(target):
        what = "the process's true mean" if of_mean else "the true value that the interval is for"
        notes.append(f"{what} is unknown, so coverage and the point's bias and MSE are NaN")
    if of_mean and math.isnan(sigma2):
        notes.append("the process's true σ² is unknown, so bias and MSE are NaN")
    if of_mean and math.isinf(sigma2):
        notes.append("the process's σ² is infinite, so bias, MSE and the measures relative to it are NaN")
    if (math.isnan(target) or (of_mean and math.isnan(sigma2))) and not cell.process.observation_shape:
        missing = "mean or σ²" if of_mean else "mean, σ² or quantile"
        notes.append(f"the key reference estimates a missing {missing}, as in reference=1e7")
    return notes


def _over_columns(truth: float | Array) -> float:
    """Return the mean of a vector, or of a matrix's diagonal."""
    return float(np.mean(np.diagonal(truth) if np.ndim(truth) > 1 else truth))


def _root_determinant(matrix: Array) -> float:
    return math.exp(log_determinant(matrix) / len(matrix))


def truths(study: Study) -> xr.Dataset:
    """Return what is known of the processes before any simulation."""
    processes = study.processes.values()
    estimators = study.estimators.values()
    optimal = np.full(study.shape, np.nan)
    for cell in study.cells:
        if cell.levels and isinstance(cell.estimator, Quadratic):
            with contextlib.suppress(UndefinedError):
                optimal[cell.place] = cell.estimator.optimal_size(cell.process, cell.n)
    variables: dict[str, Any] = {
        f"true_{name}": ("process", [_over_columns(getattr(process, name)) for process in processes])
        for name in ("mean", "sigma2", "gamma")
    }
    if any(process.observation_shape for process in processes):
        columns = [math.prod(process.observation_shape) for process in processes]
        generalized = [_root_determinant(np.atleast_2d(process.sigma2)) for process in processes]
        variables |= {"true_columns": ("process", columns), "true_generalized_sigma2": ("process", generalized)}
    variables["true_value"] = ROLES, [[estimator.target(process) for estimator in estimators] for process in processes]
    return xr.Dataset(variables | {"optimal_batch_size": (CELL, optimal)})


class _Summary:
    """The measures, counts and notes of a study, entered a cell at a time."""

    def __init__(self, study: Study, base: xr.Dataset) -> None:
        self._study = study
        self._targets = base["true_value"].values
        self._sigma2s = base["true_sigma2"].values
        self._ideals = ideal_errors(base)
        self._grids = blank_grids((*study.shape, len(study.level)))
        self._failures = np.zeros(study.shape, np.int64)
        self._unanswered = np.zeros(study.shape, np.int64)
        self._reasons = np.full(study.shape, "", object)
        self._notes = np.full(study.shape, "", object)

    def enter(self, cell: Cell, file: ReplicationFile, theory: Theory | None) -> None:
        self._reasons[cell.place] = cell.reason
        if not cell.levels:
            return
        p, e, _ = cell.place
        notes = _truth_notes(cell, self._targets[p, e], self._sigma2s[p])
        if self._study.exact and (why_none := exact.why_none(cell)):
            notes.append(why_none)
        if theory is not None:
            for grid in self._grids:
                grid.exact[cell.place] = theory.get(grid.measure.name, np.nan)
            if limitation := exact.limitation(cell, theory, self._study.exact_at_any_n):
                notes.append(limitation)
        if file.reps:
            notes += self._enter_replications(cell, file)
        self._notes[cell.place] = "; ".join(notes)

    def _enter_replications(self, cell: Cell, file: ReplicationFile) -> list[str]:
        """Enter the measures at each level, and return what the replications report."""
        p, e, j = cell.place
        is_vector = math.prod(cell.process.observation_shape) > 1
        fixed_size = None if isinstance(cell.estimator, Procedure) else cell.n
        truths = self._targets[p, e], self._sigma2s[p]
        of_mean = is_for_the_mean(cell.estimator)
        failed = np.zeros(file.reps, bool)
        for k, level in enumerate(cell.levels):
            read = functools.partial(file.read, cell.place, level=k)
            sample = Sample(read, *truths, level, self._ideals[p, e, j, k], is_vector, fixed_size, of_mean)
            if k == 0:
                self._unanswered[cell.place] = sample.unanswered.sum()
            failed |= np.isnan(sample.low)
            for grid in self._grids:
                grid.enter(cell.place, k, sample)
        self._failures[cell.place] = failed.sum()
        return sample.remarks()

    def variables(self) -> dict[str, xr.Variable]:
        measures = {name: variable for grid in self._grids for name, variable in grid.variables().items()}
        return measures | {
            "failures": xr.Variable(CELL, self._failures),
            "unanswered": xr.Variable(CELL, self._unanswered),
            "reason": xr.Variable(CELL, self._reasons.astype(str)),
            "note": xr.Variable(CELL, self._notes.astype(str)),
        }


def summarise(study: Study, base: xr.Dataset, file: ReplicationFile, theory: Mapping[Key, Theory]) -> xr.Dataset:
    """Add every measure to `base`, which holds the frame and the truths."""
    summary = _Summary(study, base)
    for cell in study.cells:
        summary.enter(cell, file, theory.get(cell.key))
    return with_measures(base, summary.variables())
