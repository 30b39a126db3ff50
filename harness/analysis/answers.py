"""An output's estimate by a method, with the warnings and advice that go with it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sigmalab.estimators import IID, Estimate, Estimator, Stopping, runs_needed, runs_scaled
from sigmalab.estimators.independent.quantile import Quantile
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.procedures.auto import Auto
from sigmalab.estimators.result import NOTES, Flag, critical_value
from sigmalab.harness.analysis import cautions
from sigmalab.harness.analysis.series import Output


@dataclass(frozen=True)
class Answer:
    output: Output
    method: str
    estimate: Estimate
    level: float
    interval: tuple[float, float]
    notes: list[str]


def spread_and_correlation(x: Array) -> tuple[float, float]:
    """The sample standard deviation and the lag-1 autocorrelation."""
    if x.size < 2:
        return math.nan, math.nan
    unit = unit_of(x)
    r0, r1 = Paths(x[None] / unit).first_autocovariances(2)[0]
    return unit * math.sqrt(r0 * x.size / (x.size - 1)), r1 / r0 if r0 else math.nan


def looks_independent(x: Array) -> bool:
    return not spread_and_correlation(x)[1] > 2 / math.sqrt(x.size)


def _pooled(method: Estimator, runs: list[Array]) -> Estimate:
    """The mean of independent runs' own estimates, with Satterthwaite's df."""
    each = [method(run) for run in runs]
    errors, size = np.array([e.standard_error for e in each]), sum(e.sample_size or 0 for e in each)
    error = math.hypot(*errors) / len(runs)
    shares = (errors / (error * len(runs))) ** 2 if error > 0 else np.full(len(runs), 1 / len(runs))
    noise = float(np.sum(shares**2 / [e.df for e in each]))
    return Estimate(
        point=float(np.mean([e.point for e in each])),
        sigma2=error * error * size,
        df=1 / noise if noise else math.inf,
        sample_size=size,
        standard_error=error,
        warmup=max(e.warmup for e in each),
        notes=(
            f"{len(runs):,} runs were estimated one by one and pooled",
            *dict.fromkeys(n.split(";")[0] for e in each for n in e.notes),
        ),
    )


def _quantile_of_runs(method: Quantile, runs: list[Array]) -> Estimate:
    """Each run is a batch: the quantile of them all, with the spread of their own quantiles about it."""
    single = replace(method, interval="normal")
    each = [single(run) for run in runs]
    whole = replace(single, warmup=0)(np.concatenate([run[e.warmup :] for run, e in zip(runs, each, strict=True)]))
    error = math.hypot(*(e.point - whole.point for e in each)) / math.sqrt(len(runs) * (len(runs) - 1))
    return replace(whole, df=len(runs) - 1, standard_error=error, bounds=None, warmup=max(e.warmup for e in each))


def _estimate(method: Estimator, runs: list[Array]) -> Estimate:
    if len(runs) == 1:
        return method(runs[0])
    if isinstance(method, Replications):
        return method(runs)
    return _quantile_of_runs(method, runs) if isinstance(method, Quantile) else _pooled(method, runs)


def _advice(output: Output, estimate: Estimate, level: float, half: float, half_width: float) -> str:
    runs, size = len(output.runs), estimate.sample_size or 1
    if math.isnan(half):
        return "with no interval, there is no telling how much more to run"
    if half <= half_width:
        return f"the half-length, {half:.3g}, is already within {half_width:g}"
    goal = f"a half-length of {half_width:g} needs about"
    if runs > 1:
        needed = max(runs_needed(estimate.standard_error * math.sqrt(runs), half_width, level), runs + 1)
        return f"{goal} {needed:,} runs of this length, {needed - runs:,} more"
    if estimate.df == size - 1:  # the df grow with the sample
        needed = runs_needed(estimate.standard_error * math.sqrt(size), half_width, level)
    else:  # what skewness adds to the half-length fades in a longer run
        plain = float(critical_value(estimate.df, level)) * estimate.standard_error
        needed = runs_scaled(size, plain if plain > half_width else half, half_width)
    if output.interval:
        return f"{goal} {needed * output.interval:,.4g} units of time, {(needed - size) * output.interval:,.4g} more"
    return f"{goal} {needed:,} observations, {needed - size:,} more"


def _transient_note(output: Output, cut_already: int) -> str:
    shortest = min(run.size for run in output.runs)
    x = output.runs[0] if len(output.runs) == 1 else np.mean([run[:shortest] for run in output.runs], axis=0)
    if cautions.is_counter(x):
        return "the column only ever rises: it looks like a counter or a clock, whose mean has no interval"
    cut, at_bound = cautions.transient(x[cut_already:]) if shortest > cut_already else (0, False)
    if at_bound:
        return f"a start-up transient or a trend outlasts a cut of {cut_already + cut:,}, half the run: run longer"
    if not cut:
        return ""
    if output.interval:
        return f"there is a start-up transient of about {cut * output.interval:,.4g} units of time: give --warmup mser5"
    return (
        f"there is a start-up transient: cut the first {cut_already + cut:,} values with --warmup {cut_already + cut}"
    )


def _takes_as_independent(method: Estimator) -> bool:
    if isinstance(method, Stopping):
        return method.rule != "batch_means"
    return isinstance(method, IID) or (isinstance(method, Quantile) and method.interval != "batch")


def answer(output: Output, method: Estimator, level: float, half_width: float | None, alone: bool = True) -> Answer:
    """`alone` adds the warnings about the data, which a comparison of methods needs only once."""
    estimate = _estimate(method, output.runs)
    low, high = estimate.interval(level)
    notes = list(estimate.notes)
    if alone:
        notes = [*output.notes, _transient_note(output, estimate.warmup), *notes]
        kept = output.runs[0][estimate.warmup :]
        if len(output.runs) == 1 and not isinstance(method, Auto) and kept.size >= Auto().least():
            if method.name != "iid" or not looks_independent(kept):
                notes += [note for note in Auto()(kept).notes if note.startswith(NOTES[Flag.TOO_SHORT])]
            if _takes_as_independent(method) and not looks_independent(kept):
                notes.append(
                    "the values are correlated, and this method takes them as independent: its interval is too short"
                )
    if output.interval:
        length = f" of {output.interval:.4g}" if len(output.runs) == 1 else ""
        notes.append(f"time-weighted: n counts equal intervals{length}")
    if half_width:
        notes.append(_advice(output, estimate, level, (high - low) / 2, half_width))
    shown = (
        replace(method, runs=len(output.runs)) if isinstance(method, Replications) and len(output.runs) > 1 else method
    )
    return Answer(output, replace(shown, warmup=0).label, estimate, level, (low, high), list(filter(None, notes)))
