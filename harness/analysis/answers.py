"""An output's estimate by a method, with the warnings and advice that go with it."""

import contextlib
import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtri

from sigmalab.estimators import IID, Estimate, Estimator, Stopping, diagnosis, runs_needed, runs_scaled
from sigmalab.estimators.independent.quantile import Quantile
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.procedures.auto import Auto
from sigmalab.estimators.procedures.auto_region import DISAGREEMENT
from sigmalab.estimators.result import NOTES, Flag, critical_value
from sigmalab.harness.analysis import series_warnings
from sigmalab.harness.analysis.selection import Output

#: Gelman and Rubin's bound on R̂. Above it the runs are worth no more than their means.
UNMIXED = 1.1


@dataclass(frozen=True)
class Answer:
    output: Output
    method: str
    estimate: Estimate
    level: float
    interval: tuple[float, float]
    notes: list[str]
    #: The warm-up that the output seems to need, if more than it was given.
    cut: int = 0


class Target(NamedTuple):
    """The half-length that is wanted: in the output's units, or as a share of its mean."""

    size: float
    relative: bool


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
    """For runs that cannot be chains, as of unequal length: their own errors, pooled with the spread of their means."""
    each, k = [method(run) for run in runs], len(runs)
    errors, points = np.array([e.standard_error for e in each]), np.array([e.point for e in each])
    within, between = math.hypot(*errors) / math.sqrt(k), spread_and_correlation(points)[0]
    shares = (errors / within) ** 2 / k if within > 0 else np.full(k, 1 / k)
    # A method with a normal interval gives no df, and is taken to have those of twenty batches.
    df = 1 / float(np.sum(shares**2 / [e.df if math.isfinite(e.df) else 19 for e in each]))
    notes = [f"{k:,} runs were estimated one by one, and pooled with the spread of their means"]
    error = math.hypot(within * math.sqrt(df), between * math.sqrt(k - 1)) / math.sqrt(k * (df + k - 1))
    df += k - 1
    size = sum(e.sample_size or 0 for e in each)
    notes += dict.fromkeys(note.split(";")[0] for e in each for note in e.notes if "stuck" not in note)
    return Estimate(
        point=float(points.mean()),
        sigma2=error * error * size,
        df=df,
        sample_size=size,
        standard_error=error,
        warmup=max(e.warmup for e in each),
        notes=tuple(notes),
    )


def _kept(runs: list[Array], estimate: Estimate) -> list[Array]:
    return [run[min(estimate.warmup, run.size - 1) :] for run in runs]


def _no_narrower(estimate: Estimate, runs: list[Array]) -> Estimate:
    """Pooling thins out the runs' disagreement among many batches. Where that is beyond chance, it alone counts."""
    k, error = len(runs), estimate.standard_error
    kept = _kept(runs, estimate)
    means = np.array([run.mean() for run in kept])
    between = spread_and_correlation(means)[0] / math.sqrt(k)
    apart = between > error * math.sqrt(fdtri(k - 1, min(estimate.df, 1e6), 1 - DISAGREEMENT))
    wider = between * critical_value(k - 1, 0.95) > error * critical_value(estimate.df, 0.95)
    if not (apart or (wider and diagnosis.disagreement(kept, UNMIXED))):
        return estimate
    sigma2, notes = between * between * (estimate.sample_size or 0), (*estimate.notes, NOTES[Flag.DISAGREE])
    return replace(estimate, standard_error=between, sigma2=sigma2, df=k - 1, bounds=None, notes=notes)


def _quantile_of_runs(method: Quantile, runs: list[Array]) -> Estimate:
    """Each run is a batch: the quantile of them all, with the spread of their own quantiles about it."""
    single = replace(method, interval="normal")
    each = [single(run) for run in runs]
    whole = replace(single, warmup=0)(np.concatenate([run[e.warmup :] for run, e in zip(runs, each, strict=True)]))
    error = math.hypot(*(e.point - whole.point for e in each)) / math.sqrt(len(runs) * (len(runs) - 1))
    return replace(whole, df=len(runs) - 1, standard_error=error, bounds=None, warmup=max(e.warmup for e in each))


def as_chains(method: Any, count: int) -> Estimator:
    return replace(method, chains=count)


def _estimate(method: Estimator, runs: list[Array]) -> Estimate:
    if len(runs) == 1:
        return method(runs[0])
    if isinstance(method, Replications):
        return method(runs)
    if isinstance(method, Quantile):
        return _quantile_of_runs(method, runs)
    if "chains" in method.options and not method.uses_cycles and len({run.size for run in runs}) == 1:
        with contextlib.suppress(ValueError):  # an option that takes one chain at a time
            return _no_narrower(as_chains(method, len(runs))(np.array(runs)), runs)
    return _no_narrower(_pooled(method, runs), runs)


def _advice(output: Output, estimate: Estimate, level: float, half: float, target: Target) -> str:
    half_width = target.size * abs(estimate.point) if target.relative else target.size
    runs, size = len(output.runs), estimate.sample_size or 1
    if math.isnan(half):
        return "with no interval, there is no telling how much more to run"
    wanted = f"{100 * target.size:g}% of the mean, {half_width:.3g}," if target.relative else f"{half_width:g}"
    if half <= half_width:
        return f"the half-length, {half:.3g}, is already within {wanted.rstrip(',')}"
    if not half_width:
        return "the mean is 0, so no share of it can be reached"
    goal = f"a half-length of {wanted} needs about"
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
    return f"{goal} {needed:,} {'replications' if output.replications else 'observations'}, {needed - size:,} more"


def _transient(output: Output, cut_already: int) -> tuple[str, int]:
    """A warning, and the cut that would mend it."""
    shortest = min(run.size for run in output.runs)
    x = output.runs[0] if len(output.runs) == 1 else np.mean([run[:shortest] for run in output.runs], axis=0)
    if series_warnings.is_counter(x):
        return "the column only ever rises: it looks like a counter or a clock, whose mean has no interval", 0
    if shortest <= cut_already or output.replications:
        return "", 0
    cut, at_bound = series_warnings.transient(x[cut_already:])
    total = cut_already + cut
    if at_bound:
        return f"a start-up transient or a trend outlasts a cut of {total:,}, half the run: run longer", 0
    if cut and output.interval:
        length = cut * output.interval
        return f"there is a start-up transient of about {length:,.4g} units of time: give --warmup mser5", 0
    return (transient_note(total), total) if cut else ("", 0)


def transient_note(cut: int) -> str:
    return f"there is a start-up transient: cut the first {cut:,} values with --warmup {cut}"


def _takes_as_independent(method: Estimator) -> bool:
    if isinstance(method, Stopping):
        return method.rule not in ("batch_means", "auto")
    return isinstance(method, IID) or (isinstance(method, Quantile) and method.interval != "batch")


def _about_one_run(method: Estimator, kept: Array) -> list[str]:
    """What `auto` would have said, and whether the method is too simple for the data."""
    if isinstance(method, Auto) or kept.size < Auto().least():
        return []
    notes = [diagnosis.interleaved(kept)]
    too_simple = _takes_as_independent(method) and not looks_independent(kept)
    if method.name != "iid" or too_simple:
        notes += [note for note in Auto()(kept).notes if note.startswith(NOTES[Flag.TOO_SHORT])]
    if too_simple:
        notes.append("the values are correlated, and this method takes them as independent: its interval is too short")
    return notes


def answer(output: Output, method: Estimator, level: float, target: Target | None, alone: bool = True) -> Answer:
    """`alone` adds the warnings about the data, which a comparison of methods needs only once."""
    estimate, cut = _estimate(method, output.runs), 0
    low, high = estimate.interval(level)
    notes, kept = list(estimate.notes), _kept(output.runs, estimate)
    if len(kept) > 1:  # those are said again below, by the runs' own labels
        notes = [note for note in notes if not re.match("runs? |the runs disagree", note)]
        if not isinstance(method, Quantile | Replications) and (size := diagnosis.within_runs(kept)) > 0:
            estimate = replace(estimate, effective_sample_size=size)
    if alone:
        transient, cut = _transient(output, estimate.warmup)
        notes = [*output.notes, transient, *notes]
        notes += diagnosis.of_runs(kept, output.labels) if len(kept) > 1 else _about_one_run(method, kept[0])
    if output.warned:  # the other columns give a better reason for values that alternate
        notes = [note for note in notes if not note.endswith("chains are interleaved")]
    if output.replications and isinstance(method, IID | Replications):
        each = f"there is one row for each {output.replications}"
        notes.append(f"{each}, so the rows are independent replications: this is the t interval")
    if output.interval:
        length = f" of {output.interval:.4g}" if len(output.runs) == 1 else ""
        notes.append(f"time-weighted: n counts equal intervals{length}")
    if target:
        notes.append(_advice(output, estimate, level, (high - low) / 2, target))
    if isinstance(method, Replications) and len(output.runs) > 1:
        method = replace(method, runs=len(output.runs))
    notes = list(dict.fromkeys(filter(None, notes)))
    return Answer(output, replace(method, warmup=0).label, estimate, level, (low, high), notes, cut)


def joint_estimate(outputs: list[Output], method: Estimator) -> Estimate:
    """For the columns together. Runs are cut to the length of the shortest."""
    k, lengths = len(outputs[0].runs), {run.size for output in outputs for run in output.runs}
    x = np.array([[run[: min(lengths)] for run in output.runs] for output in outputs]).transpose(1, 2, 0)
    if x.shape[1] == 1:  # a row for each replication
        x, k = x.reshape(1, k, -1), 1
    try:
        together = method if k == 1 or isinstance(method, Replications) else as_chains(method, k)
        estimate = together(x[0] if k == 1 else x)
    except (ValueError, TypeError) as error:
        message = re.sub(r"column (\d+)", lambda match: f"column {outputs[int(match[1])].name}", str(error))
        problem = f"{method.label} takes one run at a time." if isinstance(error, TypeError) else message
        raise ValueError(f"--joint: {problem.partition(' If it is transposed')[0]}") from None
    notes = [note for note in estimate.notes if not note.startswith("column ")]
    cut = [f"each run was cut to the {min(lengths):,} values of the shortest"] * (len(lengths) > 1)
    return replace(estimate, notes=(*notes, *cut))
