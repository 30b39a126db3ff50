"""Truths that come from a reference run: their place in a result, their errors' part in its MCSEs, and their faults."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sigmalab.estimators.steps.targets import Supposed
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.compute.reference import ReferenceRuns
from sigmalab.harness.study.study import Place, Study
from sigmalab.processes import Process

#: The variables that are above 0 where a truth is estimated.
TRUTH_ERRORS = ("true_mean_mcse", "true_sigma2_mcse")
#: With this many times n observations, the mean's error is a tenth of a run's, which moves a 95% coverage by 0.001.
_TIMES_N = 100
_ROUNDING = 1e-9


def _with_truths(base: xr.Dataset, study: Study, means: xr.DataArray, sigma2s: xr.DataArray) -> xr.Dataset:
    """Return the dataset with these truths, and with the targets that the estimators name when they are told them."""
    targets = base["true_value"].copy()
    for place, process in enumerate(study.processes.values()):
        if not process.observation_shape:
            told: Any = Supposed(process, mean=means[place].item(), sigma2=sigma2s[place].item())
            targets[place] = [estimator.target(told) for estimator in study.estimators.values()]
    return base.assign(true_mean=means, true_sigma2=sigma2s, true_value=targets)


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
    return _with_truths(
        truths.assign(true_mean_mcse=mean_errors, true_sigma2_mcse=sigma2_errors), study, means, sigma2s
    )


def with_truth_errors(base: xr.Dataset, study: Study, summarise: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """Sum a study up, and add to each MCSE how far its measure moves when a truth is off by one standard error.

    That is the delta method, for any measure. Moving both ways keeps the square term, which leads where a bias is 0.
    """
    result = summarise(base)
    if TRUTH_ERRORS[0] not in base:
        return result
    means, sigma2s = base["true_mean"], base["true_sigma2"]
    mean_errors, sigma2_errors = (base[name].fillna(0) for name in TRUTH_ERRORS)
    others = []
    if mean_errors.any():
        others += [(means + mean_errors, sigma2s), (means - mean_errors, sigma2s)]
    if sigma2_errors.any():
        # A relative measure needs a σ² above 0, however rough the estimate is.
        others += [(means, sigma2s + sigma2_errors), (means, sigma2s - sigma2_errors.clip(max=sigma2s / 2))]
    for other_means, other_sigma2s in others:
        moved = summarise(_with_truths(base, study, other_means, other_sigma2s))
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


def _faults(process: Process, reference: ReferenceRuns, n: int) -> list[str]:
    """Return what is wrong with a process's reference run for judging runs of n."""
    found = []
    if reference.too_short:
        found.append(
            "the reference run is too short for its own correlation, so the estimated truth may be far worse than its "
            "errors say: make reference ten times as large, or more"
        )
    if math.isnan(process.mean) and reference.observations < (needed := _TIMES_N * n):
        found.append(f"the estimated mean is too rough to judge coverage at n = {n:,}: give reference={needed} or more")
    return found


def warn_of_faults(study: Study, references: Mapping[str, ReferenceRuns]) -> None:
    for label, process in study.processes.items():
        if process.label in references:
            for fault in _faults(process, references[process.label], max(study.n)):
                warnings.warn(f"{label}: {fault}.", stacklevel=6)


def fault_notes(study: Study, references: Mapping[str, ReferenceRuns]) -> dict[Place, list[str]]:
    """Return the faults that bear on each cell."""
    cells = [cell for cell in study.cells if cell.levels and cell.key.process in references]
    return {cell.place: _faults(cell.process, references[cell.key.process], cell.n) for cell in cells}


def about_estimated_truth(mean_errors: ArrayLike, sigma2_errors: ArrayLike) -> list[str]:
    """Return the note that a table or figure needs if some of these errors of its truths are above 0."""
    errors = {"mean": np.asarray(mean_errors), "σ²": np.asarray(sigma2_errors)}
    estimated = [truth for truth in errors if (errors[truth] > 0).any()]
    if not estimated:
        return []
    has_known = not all((errors[truth] > 0).all() for truth in estimated)
    subject = f"The true {' and '.join(estimated)}{' of some processes' if has_known else ''}"
    return [f"{subject} {'are' if len(estimated) > 1 else 'is'} estimated, from a reference run."]
