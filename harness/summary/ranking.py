"""Estimators in the order of their mean interval score, over the cells that they all have."""

import itertools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import SECONDS
from sigmalab.harness.store.replications import AXES
from sigmalab.harness.store.results import STANDINGS
from sigmalab.harness.study.config import bundled
from sigmalab.harness.study.study_file import read_study_file
from sigmalab.harness.summary.grids import are_vectors, by_cell_and_level
from sigmalab.harness.summary.scores import BATCHES, batch_scores, failure_score
from sigmalab.harness.summary.selection import Results, subset

#: A coverage this close to its level is near; scores this many standard errors apart can be told apart.
NEAR, APART = 0.02, 2


class _Field:
    """The cells of a ranking. Values come as arrays by estimator and cell."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result = result
        ran = np.broadcast_to(result.attrs["reps"], result["coverage"].shape)
        ran = by_cell_and_level(result, "reps") if "reps" in result else ran
        known = by_cell_and_level(result, "true_mean") + np.where(are_vectors(result), np.nan, 0)
        shared = (ran > 0).all(axis=1)
        self.mask = shared & (np.isfinite(known) & (by_cell_and_level(result, "true_sigma2") > 0)).any(axis=1)
        self.left_out = int((ran > 0).any(axis=1).sum() - self.mask.sum())
        if not self.mask.any():
            lacking = (
                "scalar output with a true mean and σ²"
                if shared.any()
                else "replications of every estimator, at one level"
            )
            raise ValueError(f"there is nothing to rank on: no process and n has {lacking}.")
        self.process, self.n, self.level = (self[dim][0] for dim in ("process", "n", "level"))
        self.reps, self.size = self.cells(ran), self.process.size
        self._members = self.process[:, None] == np.unique(self.process)

    def cells(self, values: Array) -> Array:
        return np.moveaxis(values, 1, 0)[:, self.mask]

    def __getitem__(self, name: str) -> Array:
        return self.cells(by_cell_and_level(self.result, name))

    def error_of_mean(self, errors: Array) -> Array:
        """Processes are independent. The cells of one share their paths, so their errors are taken to add up."""
        return np.linalg.norm(errors @ self._members, axis=-1) / self.size

    def error_by_batches(self, batches: Array) -> Array:
        totals = np.swapaxes(batches, -1, -2) @ self._members
        return np.sqrt(totals.var(axis=-2, ddof=1).sum(axis=-1) / BATCHES) / self.size

    def geometric_mean(self, values: Array, errors: Array) -> tuple[Array, Array]:
        """Over the cells that have a value."""
        with np.errstate(divide="ignore", invalid="ignore"):
            known = ~np.isnan(values)
            mean = np.exp(np.nansum(np.log(values), axis=1) / known.sum(axis=1))
            return mean, mean * self.error_of_mean(np.where(known, errors / values, 0)) / known.mean(axis=1)


def _from_parts(result: xr.Dataset) -> dict[str, Array]:
    """For each cell, from the result that gave it: its scores by batch, what names its paths, and the unit of cost."""
    shape = result["coverage"].shape
    found = {
        "batches": np.full((*shape, BATCHES), np.nan),
        "paths": np.full(shape, "", object),
        "floor": np.full(shape, np.nan),
    }
    best_first = sorted(result.encoding.get("parts", [result]), key=lambda part: -part.attrs["reps"])
    for part in reversed(best_first):
        chosen = part.isel({dim: np.isin(part[dim], result[dim]) for dim in AXES})
        places = np.ix_(*(result.indexes[dim].get_indexer(chosen[dim].values) for dim in AXES))
        found["batches"][places] = batch_scores(chosen)
        found["paths"][places] = f"{part.attrs['seed']} {part.attrs['reps']}"
        if SECONDS in part:
            found["floor"][places] = part[SECONDS].attrs.get("floor", np.nan)
    return found


def _coverages(field: _Field) -> dict[str, Array]:
    coverage, errors = field["coverage"], field["coverage_mcse"]
    gaps = coverage - field.level
    worst, each = np.nan_to_num(gaps, nan=np.inf).argmin(axis=1), np.arange(len(gaps))
    spread = np.maximum(errors, 1e-9)
    chance = ndtr((NEAR - gaps) / spread) - ndtr((-NEAR - gaps) / spread)
    return {
        "coverage": coverage.mean(axis=1),
        "coverage_mcse": field.error_of_mean(errors),
        "worst_coverage": coverage[each, worst],
        "worst_coverage_mcse": errors[each, worst],
        "worst_process": field.process[worst],
        "worst_n": field.n[worst],
        "worst_level": field.level[worst],
        "near_nominal": np.where(np.isnan(gaps), np.nan, np.abs(gaps) <= NEAR + 1e-12).mean(axis=1),
        "near_nominal_mcse": field.error_of_mean(np.sqrt(chance * (1 - chance))),
        "failure_rate": field["failure_rate"].mean(axis=1),
    }


def _scores(field: _Field) -> tuple[Array, Array]:
    """Each cell's mean score, with its failures charged, and the MCSE."""
    failed, charge = field["failure_rate"], failure_score(field.level)
    answered = np.where(failed == 1, charge, field["interval_score"])
    variance = ((1 - failed) * np.where(failed == 1, 0, field["interval_score_mcse"])) ** 2
    variance += failed * (1 - failed) * (charge - answered) ** 2 / field.reps
    return (1 - failed) * answered + failed * charge, np.sqrt(variance)


def _remarks(result: xr.Dataset, field: _Field) -> list[str]:
    remarks = [f"{field.left_out:,} cells that some estimator was not run on, or with no true σ², are left out."]
    studies = {part.attrs["study"] for part in result.encoding.get("parts", [result])}
    notes = read_study_file(bundled("study")[STANDINGS.name])["notes"] if STANDINGS.name in studies else {}
    return remarks[: field.left_out] + [
        f"{label} {note}" for label, note in notes.items() if label in result["estimator"]
    ]


def rank(result: Results, *more: Results, where: Mapping[str, Any] | None = None) -> xr.Dataset:
    """The standings: estimators from the lowest mean interval score to the highest. `table` sets them out.

    docs/ranking.md explains the variables.

    Parameters
    ----------
    result, *more
        Datasets from `run` or `load`, results' folders, or "benchmark" for the standings that come with sigmalab.
    where
        Picks cells, as in {"group": "queues", "n": 2000}.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(processes="ar1", estimators=["iid", "obm"], n=2000, reps=100, progress=False)
    >>> rank(result)["estimator"].values.tolist()
    ['obm(batches=20)', 'iid']
    """
    given: list[Any] = [
        each for part in (result, *more) for each in (part if isinstance(part, list | tuple) else [part])
    ]
    chosen = subset(given, where)
    field = _Field(chosen)
    parts = {name: field.cells(values) for name, values in _from_parts(chosen).items()}
    scores, errors = _scores(field)
    score, by_batches = scores.mean(axis=1), field.error_by_batches(parts["batches"])
    error = np.where(np.isnan(by_batches), field.error_of_mean(errors), by_batches)
    order = np.argsort(score, kind="stable")  # NaN, for an estimator that lacks a cell, comes last

    tied = np.zeros(score.size, bool)
    for one, following in itertools.pairwise(order):
        paired = field.error_by_batches(parts["batches"][one] - parts["batches"][following])
        if np.isnan(paired) or np.any(parts["paths"][one] != parts["paths"][following]):
            paired = np.hypot(error[one], error[following])
        tied[one] = score[following] - score[one] <= APART * paired

    columns = {"rank": np.where(np.isnan(score), np.nan, np.argsort(order) + 1), "tied": tied}
    columns |= {"interval_score": score, "interval_score_mcse": error} | _coverages(field)
    for name in ("relative_length", "relative_rmse"):
        columns[name], columns[f"{name}_mcse"] = field.geometric_mean(field[name], field[f"{name}_mcse"])
    seconds = [field[name] if name in chosen else np.nan for name in (SECONDS, f"{SECONDS}_mcse")]
    columns["cost"], columns["cost_mcse"] = field.geometric_mean(
        *(each / (field.n * parts["floor"]) for each in seconds)
    )
    attrs = {"standings": chosen.attrs["study"], "cells": field.size, "level": np.unique(field.level)}
    attrs |= {"reps": np.unique(field.reps), "remarks": json.dumps(_remarks(chosen, field))}
    variables = {name: ("estimator", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"estimator": chosen["estimator"].values}, attrs).isel(estimator=order)
