"""An output's estimate by a method, with the warnings and advice that go with it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sigmalab.estimators import IID, Estimate, Estimator, Stopping
from sigmalab.estimators.diagnostics import faults
from sigmalab.estimators.independent.quantile import Quantile
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.paths import Array
from sigmalab.estimators.procedures.automatic.auto import Auto
from sigmalab.estimators.procedures.several_runs import after_warmup, as_chains, estimate_runs
from sigmalab.estimators.result import Flag
from sigmalab.estimators.result.notes import Remark, kind_of, without
from sigmalab.harness.analysis import series_warnings
from sigmalab.harness.analysis.run_length import Target, advice
from sigmalab.harness.analysis.selection import Output
from sigmalab.harness.analysis.series_warnings import looks_independent


@dataclass(frozen=True)
class Answer:
    """One method's estimate for one output."""

    output: Output
    method: str
    estimate: Estimate
    level: float
    interval: tuple[float, float]
    notes: list[str]
    #: The warm-up that the output seems to need, if more than it was given.
    cut: int = 0


@dataclass(frozen=True)
class JointAnswer:
    """The estimate of several columns together."""

    outputs: list[Output]
    method: str
    estimate: Estimate
    level: float


def _transient_warning(output: Output, cut_already: int) -> tuple[str, int]:
    """Return a warning of a transient, if there is one, and the cut that would mend it."""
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
    """Return what `auto` would have said, and a warning if the method is too simple for the data."""
    if isinstance(method, Auto) or kept.size < Auto().least():
        return []
    notes: list[str] = [*faults.interleaved(kept)]
    too_simple = _takes_as_independent(method) and not looks_independent(kept)
    if method.name != "iid" or too_simple:
        notes += [note for note in Auto()(kept).notes if kind_of(note) is Flag.TOO_SHORT]
    if too_simple:
        notes.append("the values are correlated, and this method takes them as independent: its interval is too short")
    return notes


def answer(output: Output, method: Estimator, level: float, target: Target | None, alone: bool = True) -> Answer:
    """Apply a method to an output. `alone` adds the warnings about the data, which a comparison needs only once."""
    estimate = estimate_runs(method, output.runs)
    low, high = estimate.interval(level)
    notes, kept = list(estimate.notes), after_warmup(output.runs, estimate)
    if len(kept) > 1:  # those are said again below, by the runs' own labels
        notes = list(without(notes, *faults.OF_RUNS))
        if not isinstance(method, Quantile | Replications) and (size := faults.effective_size(kept)) > 0:
            estimate = replace(estimate, effective_sample_size=size)
    cut = 0
    if alone:
        transient, cut = _transient_warning(output, estimate.warmup)
        notes = [*output.notes, transient, *notes]
        notes += faults.of_runs(kept, output.labels) if len(kept) > 1 else _about_one_run(method, kept[0])
    if output.warned:  # the other columns give a better reason for values that alternate
        notes = list(without(notes, Remark.INTERLEAVED))
    if output.replications and isinstance(method, IID | Replications):
        each = f"there is one row for each {output.replications}"
        notes.append(f"{each}, so the rows are independent replications: this is the t interval")
    if output.interval:
        length = f" of {output.interval:.4g}" if len(output.runs) == 1 else ""
        notes.append(f"time-weighted: n counts equal intervals{length}")
    if target:
        notes.append(advice(output, estimate, level, (high - low) / 2, target))
    if isinstance(method, Replications) and len(output.runs) > 1:
        method = replace(method, runs=len(output.runs))
    notes = list(dict.fromkeys(filter(None, notes)))
    return Answer(output, replace(method, warmup=0).label, estimate, level, (low, high), notes, cut)


def joint_answer(outputs: list[Output], method: Estimator, level: float) -> JointAnswer:
    """Apply a method to the columns together. Runs are cut to the length of the shortest."""
    lengths = {run.size for output in outputs for run in output.runs}
    shortest = min(lengths)
    x = np.array([[run[:shortest] for run in output.runs] for output in outputs]).transpose(1, 2, 0)
    if shortest == 1:  # a row for each replication
        x = x.reshape(1, len(x), -1)
    try:
        if len(x) == 1:
            estimate = method(x[0])
        elif isinstance(method, Replications):
            estimate = method(x)
        else:
            estimate = as_chains(method, len(x))(x)
    except TypeError:
        raise ValueError(f"--joint: {method.label} takes one run at a time.") from None
    except ValueError as error:
        problem = re.sub(r"column (\d+)", lambda match: f"column {outputs[int(match[1])].name}", str(error))
        raise ValueError(f"--joint: {problem.partition(' If it is transposed')[0]}") from None
    notes = list(without(estimate.notes, *faults.OF_RUNS))  # each column's own answer has those
    if len(lengths) > 1:
        notes.append(f"each run was cut to the {shortest:,} values of the shortest")
    return JointAnswer(outputs, replace(method, warmup=0).label, replace(estimate, notes=tuple(notes)), level)
