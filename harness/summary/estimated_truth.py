"""Truths that come from a reference run: their place in a result, their errors' part in its MCSEs, and their faults."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sigmalab.conf.common.number_formats import with_error
from sigmalab.estimators.paths import Array
from sigmalab.estimators.steps.targets import Supposed
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.compute.reference import ReferenceQuantile, ReferenceRuns, quantiles_lacking
from sigmalab.harness.study.study import Cell, Place, Study
from sigmalab.processes import Process

#: The variables that are above 0 where a truth is estimated.
TRUTH_ERRORS = ("true_mean_mcse", "true_sigma2_mcse", "true_quantile_mcse")
#: With this many times n observations, the mean's error is a tenth of a run's, which moves a 95% coverage by 0.001.
_TIMES_N = 100
_ROUNDING = 1e-9


def _targets(study: Study, process: Process, truths: Mapping[str | float, float]) -> Array:
    """Return the targets that the estimators name when they are told a mean, a σ², and any quantiles by their p."""

    def quantile(p: float) -> float:
        return truths[p] if p in truths else process.quantile(p)

    told: Any = Supposed(process, mean=truths["mean"], sigma2=truths["sigma2"], quantile=quantile)
    return np.array([estimator.target(told) for estimator in study.estimators.values()])


def _with_truths(base: xr.Dataset, study: Study, means: xr.DataArray, sigma2s: xr.DataArray) -> xr.Dataset:
    """Return the dataset with these truths, and with the targets that follow from them alone."""
    targets = base["true_value"].copy()
    for place, process in enumerate(study.processes.values()):
        if not process.observation_shape:
            found = _targets(study, process, {"mean": means[place].item(), "sigma2": sigma2s[place].item()})
            targets[place] = np.where(np.isnan(found), targets[place], found)
    return base.assign(true_mean=means, true_sigma2=sigma2s, true_value=targets)


def _with_quantiles(base: xr.Dataset, study: Study, references: Mapping[str, ReferenceRuns]) -> xr.Dataset:
    """Fill in the targets that need an estimated quantile, and add their errors, from all the truths that they use."""
    targets = base["true_value"].copy()
    target_errors = xr.zeros_like(targets).where(targets.notnull())
    for place, process in enumerate(study.processes.values()):
        if not (quantiles := references[process.label].quantiles if process.label in references else ()):
            continue
        truths: dict[str | float, float] = {each.p: each.value for each in quantiles}
        errors: dict[str | float, float] = {each.p: each.mcse for each in quantiles}
        for name in ("mean", "sigma2"):
            truths[name], errors[name] = base[f"true_{name}"][place].item(), base[f"true_{name}_mcse"][place].item()
        lacking, found = np.isnan(targets[place].values), _targets(study, process, truths)
        moves = [_targets(study, process, truths | {key: truths[key] + errors[key]}) - found for key in truths]
        targets[place], target_errors[place] = found, np.where(lacking, np.hypot.reduce(moves), 0)
    return base.assign(true_value=targets, true_quantile_mcse=target_errors)


def with_references(truths: xr.Dataset, study: Study, references: Mapping[str, ReferenceRuns]) -> xr.Dataset:
    """Fill in the truths that are unknown, and add their errors. That of a truth that the process gives is 0."""
    if not references:
        return truths
    means, sigma2s = truths["true_mean"].copy(), truths["true_sigma2"].copy()
    mean_errors, sigma2_errors = (xr.zeros_like(each).where(each.notnull()) for each in (means, sigma2s))
    for place, process in enumerate(study.processes.values()):
        reference = references.get(process.label)
        if reference and math.isnan(sigma2s[place]):
            sigma2s[place], sigma2_errors[place] = reference.sigma2, reference.sigma2_mcse
        if reference and math.isnan(means[place]):
            sigma2 = sigma2s[place] if math.isfinite(sigma2s[place]) else reference.sigma2
            means[place], mean_errors[place] = reference.mean, math.sqrt(sigma2 / reference.observations)
    truths = truths.assign(true_mean_mcse=mean_errors, true_sigma2_mcse=sigma2_errors)
    truths = _with_truths(truths, study, means, sigma2s)
    has_quantiles = any(reference.quantiles for reference in references.values())
    return _with_quantiles(truths, study, references) if has_quantiles else truths


def _with_each_truth_off(base: xr.Dataset, study: Study) -> Iterator[xr.Dataset]:
    """Yield the dataset with each kind of estimated truth one standard error higher, and then one lower."""
    means, sigma2s, targets = base["true_mean"], base["true_sigma2"], base["true_value"]
    mean_errors, sigma2_errors, target_errors = (base.get(name, xr.DataArray(0)).fillna(0) for name in TRUTH_ERRORS)
    if mean_errors.any():
        yield _with_truths(base, study, means + mean_errors, sigma2s)
        yield _with_truths(base, study, means - mean_errors, sigma2s)
    if sigma2_errors.any():
        yield _with_truths(base, study, means, sigma2s + sigma2_errors)
        # A relative measure needs a σ² above 0, however rough the estimate is.
        yield _with_truths(base, study, means, sigma2s - sigma2_errors.clip(max=sigma2s / 2))
    if target_errors.any():
        yield base.assign(true_value=targets + target_errors)
        yield base.assign(true_value=targets - target_errors)


def with_truth_errors(base: xr.Dataset, study: Study, summarise: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """Sum a study up, and add to each MCSE how far its measure moves when a truth is off by one standard error.

    That is the delta method, for any measure. Moving both ways keeps the square term, which leads where a bias is 0.
    """
    result = summarise(base)
    if TRUTH_ERRORS[0] not in base:
        return result
    for moved in map(summarise, _with_each_truth_off(base, study)):
        for name in MEASURES.keys() & result.data_vars.keys():
            with np.errstate(invalid="ignore"):
                change = np.nan_to_num(moved[name].values - result[name].values)
            errors = result[f"{name}_mcse"].values
            errors[:] = np.hypot(errors, change / math.sqrt(2))
    return result


def error_from_truth(share: Any, mcse: Any, reps: Any) -> Any:
    """Return the part of a share's MCSE that is not binomial, and so comes from an estimated truth."""
    binomial = share * (1 - share) / np.maximum(reps, 1)
    return np.sqrt(np.where(mcse**2 > (1 + _ROUNDING) * binomial, mcse**2 - binomial, 0))


def _quantiles_of(cell: Cell, reference: ReferenceRuns) -> list[ReferenceQuantile]:
    """Return the estimated quantiles that a cell is judged against."""
    asked = quantiles_lacking(cell.estimator, cell.process)
    return [each for each in reference.quantiles if each.p in asked]


def _faults(cell: Cell, reference: ReferenceRuns, n: int) -> list[str]:
    """Return what is wrong with a reference run for judging a cell's estimator on runs of n."""
    found, process, quantiles = [], cell.process, _quantiles_of(cell, reference)
    advice = "may be far worse than its errors say: make reference ten times as large, or more"
    if reference.too_short and math.isnan(process.mean + process.sigma2):
        found.append(f"the reference run is too short for its own correlation, so the estimated truth {advice}")
    for quantile in (each for each in quantiles if each.too_short):
        found.append(f"the reference run is too short for the {quantile.p:g}-quantile, whose estimate {advice}")
    if (quantiles or math.isnan(process.mean)) and reference.observations < (needed := _TIMES_N * n):
        truth = "quantile" if quantiles else "mean"
        found.append(
            f"the estimated {truth} is too rough to judge coverage at n = {n:,}: give reference={needed} or more"
        )
    return found


def warn_of_faults(study: Study, references: Mapping[str, ReferenceRuns]) -> None:
    for label, process in study.processes.items():
        if reference := references.get(process.label):
            cells = [cell for cell in study.cells if cell.levels and cell.key.process == process.label]
            for fault in dict.fromkeys(fault for cell in cells for fault in _faults(cell, reference, max(study.n))):
                warnings.warn(f"{label}: {fault}.", stacklevel=6)


def fault_notes(study: Study, references: Mapping[str, ReferenceRuns]) -> dict[Place, list[str]]:
    """Return the faults that bear on each cell, and the estimate of any quantile that it is judged against."""
    notes = {}
    for cell in study.cells:
        if cell.levels and (reference := references.get(cell.key.process)):
            notes[cell.place] = _faults(cell, reference, cell.n) + [
                f"the true {each.p:g}-quantile is estimated as {with_error(each.value, each.mcse)}"
                for each in _quantiles_of(cell, reference)
            ]
    return notes


def about_estimated_truth(mean_errors: ArrayLike, sigma2_errors: ArrayLike, quantile_errors: ArrayLike) -> list[str]:
    """Return the notes that a table or figure needs if some of these errors of its truths are above 0."""
    notes, errors = [], {"mean": np.asarray(mean_errors), "σ²": np.asarray(sigma2_errors)}
    if estimated := [truth for truth in errors if (errors[truth] > 0).any()]:
        has_known = not all((errors[truth] > 0).all() for truth in estimated)
        subject = f"The true {' and '.join(estimated)}{' of some processes' if has_known else ''}"
        notes.append(f"{subject} {'are' if len(estimated) > 1 else 'is'} estimated, from a reference run.")
    if (np.asarray(quantile_errors) > 0).any():
        notes.append("A true quantile that is not known is estimated, from a reference run.")
    return notes
