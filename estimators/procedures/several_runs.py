"""One estimate from several runs, which need not be equally long, by any method."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sigmalab.estimators.base import Estimator
from sigmalab.estimators.diagnostics import assumptions, checks, faults
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.independent.quantile import Quantile
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NOTES, Estimate, Flag, critical_value
from sigmalab.estimators.result.notes import Note, Remark, kind_of, merged, without
from sigmalab.estimators.result.pending import known_notes
from sigmalab.estimators.steps.targets import is_for_the_mean

#: A method with a normal interval gives no df, and is taken to have those of twenty batches.
_USUAL_DF = 19
#: Two intervals are compared at this level, so that the estimate does not depend on the level that is asked for.
_COMPARED_LEVEL = 0.95


def _unchecked(estimate: Estimate) -> Estimate:
    """Return a new estimate with the method's own notes alone. The runs are checked together, at the end."""
    return replace(estimate, notes=without(known_notes(estimate), *faults.OF_RUNS))


def _pool_one_by_one(method: Estimator, runs: list[Array]) -> Estimate:
    """Pool the runs' own errors with the spread of their means. This is for runs that cannot be chains."""
    each, k = [_unchecked(method(run)) for run in runs], len(runs)
    errors, points = np.array([e.standard_error for e in each]), np.array([e.point for e in each])
    within, between = math.hypot(*errors) / math.sqrt(k), spread_and_correlation(points)[0]
    shares = (errors / within) ** 2 / k if within > 0 else np.full(k, 1 / k)
    df = 1 / float(np.sum(shares**2 / [e.df if math.isfinite(e.df) else _USUAL_DF for e in each]))
    notes: list[str] = [
        Note(Remark.METHOD, f"{k:,} runs were estimated one by one, and pooled with the spread of their means")
    ]
    error = math.hypot(within * math.sqrt(df), between * math.sqrt(k - 1)) / math.sqrt(k * (df + k - 1))
    df += k - 1
    size = sum(e.sample_size or 0 for e in each)
    for note in (note for e in each for note in e.notes):
        # The length that one run would need says nothing of them all.
        notes.append(NOTES[Flag.TOO_SHORT] if kind_of(note) is Flag.TOO_SHORT else note)
    return Estimate(
        point=float(points.mean()),
        sigma2=error * error * size,
        df=df,
        sample_size=size,
        standard_error=error,
        warmup=max(e.warmup for e in each),
        notes=tuple(dict.fromkeys(notes)),
    )


def after_warmup(runs: list[Array], estimate: Estimate) -> list[Array]:
    """Return what is left of each run after the estimate's warm-up, which is at least one value."""
    return [run[min(estimate.warmup, run.size - 1) :] for run in runs]


def _no_narrower(estimate: Estimate, runs: list[Array]) -> Estimate:
    """Pooling thins out the runs' disagreement among many batches. Where that is beyond chance, it alone counts."""
    k, error = len(runs), estimate.standard_error
    kept = after_warmup(runs, estimate)
    between = assumptions.error_between(kept)
    apart = bool(assumptions.distant_runs(kept, estimate))
    wider = between * critical_value(k - 1, _COMPARED_LEVEL) > error * critical_value(estimate.df, _COMPARED_LEVEL)
    if not (apart or (wider and faults.is_above(faults.rhat_of(kept), faults.UNMIXED, kept))):
        return estimate
    sigma2, notes = between * between * (estimate.sample_size or 0), (*estimate.notes, NOTES[Flag.DISAGREE])
    return replace(estimate, standard_error=between, sigma2=sigma2, df=k - 1, bounds=None, notes=notes)


def _quantile_of_runs(method: Quantile, runs: list[Array]) -> Estimate:
    """Take each run as a batch: the quantile of them all, with the spread of their own about it."""
    single = replace(method, interval="normal")
    each = [single(run) for run in runs]
    whole = replace(single, warmup=0)(np.concatenate([run[e.warmup :] for run, e in zip(runs, each, strict=True)]))
    whole = _unchecked(whole)
    error = math.hypot(*(e.point - whole.point for e in each)) / math.sqrt(len(runs) * (len(runs) - 1))
    return replace(whole, df=len(runs) - 1, standard_error=error, bounds=None, warmup=max(e.warmup for e in each))


def _as_replications(method: Estimator, runs: list[Array]) -> Estimate:
    """Return the t interval from each run's own estimate, which needs no knowledge of what is estimated."""
    each, k = [method(run) for run in runs], len(runs)
    points = np.array([e.point for e in each])
    return Estimate(
        point=float(points.mean()),
        sigma2=math.nan,
        df=k - 1,
        sample_size=sum(e.sample_size or 0 for e in each),
        standard_error=spread_and_correlation(points)[0] / math.sqrt(k),
        warmup=max(e.warmup for e in each),
        notes=(Note(Remark.METHOD, f"this is the t interval from the {k:,} runs' own estimates"),),
    )


def as_chains(method: Estimator, count: int) -> Estimator:
    """Return the method for so many chains. One that has no such option raises TypeError."""
    return replace(method, chains=count)  # type: ignore[call-arg]


def _pooled(method: Estimator, runs: list[Array]) -> Estimate:
    if "chains" in method.options and not method.uses_cycles and len({run.size for run in runs}) == 1:
        with contextlib.suppress(ValueError):  # an option that takes one chain at a time
            return _unchecked(as_chains(method, len(runs))(np.array(runs)))
    return _pool_one_by_one(method, runs)


def estimate_runs(method: Estimator, runs: list[Array], names: Sequence[str] = ()) -> Estimate:
    """Estimate from one run or from several, in the best way that the method allows. `names` are for the notes."""
    if len(runs) == 1:
        return method(runs[0])
    basis, quantile = Basis.RUNS, None
    if isinstance(method, Replications):
        estimate = _unchecked(method(runs))
    elif isinstance(method, Quantile):
        estimate, quantile = _quantile_of_runs(method, runs), method.p
    elif not is_for_the_mean(method):
        return _as_replications(method, runs)
    else:
        estimate = _no_narrower(_pooled(method, runs), runs)
        if Flag.DISAGREE not in map(kind_of, estimate.notes):
            basis = method.error_basis
    found = checks.of_column(after_warmup(runs, estimate), basis, estimate, names, quantile)
    return replace(estimate, notes=merged(estimate.notes, found))
