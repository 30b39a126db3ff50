"""The one result schema: coordinates, attributes and measures."""

import contextlib
import functools
import importlib.metadata
import json
import math
import platform
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.component import Component, is_plugin
from sigmalab.estimators.numerics.matrices import log_determinant
from sigmalab.estimators.paths import Array
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import UndefinedError
from sigmalab.harness.compute import exact
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.compute.records import Theory
from sigmalab.harness.store.identity import Identity, vectors_of
from sigmalab.harness.store.replication_file import ReplicationFile
from sigmalab.harness.store.results import CELL, format_for
from sigmalab.harness.study.study import Cell, Key, Study
from sigmalab.harness.summary.coordinates import Labelled, method_coordinates
from sigmalab.harness.summary.grids import blank_grids, ideal_errors, with_derived


@functools.cache
def current_versions() -> dict[str, str]:
    packages = ("sigmalab", "numpy", "scipy", "numba", "xarray", "joblib")
    return {"python": platform.python_version()} | {p: importlib.metadata.version(p) for p in packages}


def _labelled(study: Study, methods: Mapping[str, Component]) -> list[Labelled]:
    return [
        Labelled(label, method.label, study.options(label, method), is_plugin(method))
        for label, method in methods.items()
    ]


def frame(study: Study, identity: Identity, versions: list[dict[str, str]]) -> xr.Dataset:
    """Return the coordinates and attributes that both result files have."""
    coords: dict[str, Any] = {"process": [], "estimator": [], "n": list(study.n), "level": list(study.level)}
    axes = {"process": _labelled(study, study.processes), "estimator": _labelled(study, study.estimators)}
    coords |= method_coordinates(axes)
    attrs = {
        "format_version": format_for(any(vectors_of(identity))),
        "study": study.name,
        "seed": study.seed if study.seed < 2**63 else str(study.seed),
        "reps": identity["reps"],
        "config": json.dumps(study.config),
        "identity": json.dumps(identity),
        "versions": json.dumps(versions[-1]),
    }
    if versions[:-1]:
        attrs["earlier_versions"] = json.dumps(versions[:-1])
    return xr.Dataset(coords=coords, attrs=attrs)


def _truth_notes(cell: Cell, target: float, sigma2: float) -> list[str]:
    notes = []
    if math.isnan(target):
        what = "quantile" if cell.estimator.name == "quantile" else "mean"
        notes.append(f"the process's true {what} is unknown, so coverage and the point's bias and MSE are NaN")
    if math.isnan(sigma2):
        notes.append("the process's true σ² is unknown, so bias and MSE are NaN")
    return notes


def _over_columns(truth: Any) -> float:
    """The mean of a vector, or of a matrix's diagonal."""
    return float(np.mean(np.diagonal(truth) if np.ndim(truth) > 1 else truth))


def _root_determinant(matrix: Array) -> float:
    return math.exp(log_determinant(matrix) / len(matrix))


def truths(study: Study) -> xr.Dataset:
    """What the processes know, before any simulation."""
    processes, estimators = study.processes.values(), study.estimators.values()
    optimal = np.full(study.shape, np.nan)
    for cell in study.cells:
        if cell.levels and isinstance(cell.estimator, Quadratic):
            with contextlib.suppress(UndefinedError):
                optimal[cell.place] = cell.estimator.optimal_size(cell.process, cell.n)
    variables: dict[str, Any] = {
        f"true_{name}": ("process", [_over_columns(getattr(p, name)) for p in processes])
        for name in ("mean", "sigma2", "gamma")
    }
    if any(p.observation_shape for p in processes):
        variables["true_columns"] = "process", [math.prod(p.observation_shape) for p in processes]
        variables["true_generalized_sigma2"] = (
            "process",
            [_root_determinant(np.atleast_2d(p.sigma2)) for p in processes],
        )
    variables["true_value"] = CELL[:2], [[estimator.target(p) for estimator in estimators] for p in processes]
    return xr.Dataset(variables | {"optimal_batch_size": (CELL, optimal)})


def summarise(study: Study, base: xr.Dataset, file: ReplicationFile, theory: Mapping[Key, Theory]) -> xr.Dataset:
    """Add every measure to `base`, which holds the frame and the truths."""
    grids = blank_grids((*study.shape, len(study.level)))
    failures, unanswered = np.zeros((2, *study.shape), np.int64)
    reasons, notes = np.full(study.shape, "", object), np.full(study.shape, "", object)
    targets, sigma2s, ideals = base["true_value"].values, base["true_sigma2"].values, ideal_errors(base)
    for cell in study.cells:
        place, reasons[cell.place] = cell.place, cell.reason
        if not cell.levels:
            continue
        target, sigma2 = targets[place[:2]], sigma2s[place[0]]
        said, vector = _truth_notes(cell, target, sigma2), math.prod(cell.process.observation_shape) > 1
        if study.exact and exact.has_several_series(cell):
            said.append("vectors and several chains have no exact values")
        if cell.key in theory:
            for grid in grids:
                grid.exact[place] = theory[cell.key].get(grid.measure.name, np.nan)
            said += filter(None, [exact.limitation(cell)])
        if file.reps:
            failed = np.zeros(file.reps, bool)
            for k, level in enumerate(cell.levels):
                sample = Sample(
                    functools.partial(file.read, place, level=k), target, sigma2, level, ideals[*place, k], vector
                )
                if k == 0:
                    unanswered[place] = sample.unanswered.sum()
                failed |= np.isnan(sample.low)
                for grid in grids:
                    grid.enter(place, k, sample)
            failures[place] = failed.sum()
            said += sample.remarks()
        notes[place] = "; ".join(said)

    variables = {name: variable for grid in grids for name, variable in grid.variables().items()}
    cellwise = {
        "failures": failures,
        "unanswered": unanswered,
        "reason": reasons.astype(str),
        "note": notes.astype(str),
    }
    return with_derived(base.assign(variables | {name: (CELL, values) for name, values in cellwise.items()}))
