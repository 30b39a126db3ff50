"""An output's estimate by a method, with the warnings and advice that go with it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sigmalab.estimators import IID, Estimate, Estimator
from sigmalab.estimators.diagnostics import checks, faults
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.procedures.several_runs import after_warmup, as_chains, estimate_runs
from sigmalab.estimators.result.notes import Note, Remark, amount_of, kind_of, without
from sigmalab.estimators.steps.targets import is_for_the_mean
from sigmalab.harness.analysis.advice import Target, advice
from sigmalab.harness.analysis.kinds import SYMPTOMS, TableRemark
from sigmalab.harness.analysis.selection import Output

#: These are said first, since they are often the cause of the others.
_CAUSES = (Remark.COUNTER, Remark.TREND, Remark.TRANSIENT)


@dataclass(frozen=True)
class Answer:
    """One method's estimate for one output."""

    output: Output
    estimator: Estimator
    #: The method's name, as it is shown.
    method: str
    estimate: Estimate
    level: float
    interval: tuple[float, float]
    notes: list[str]
    #: The warm-up that was cut from each run: a count, or a time if the output is time-weighted.
    cut: float


@dataclass(frozen=True)
class JointAnswer:
    """The estimate of several columns together."""

    outputs: list[Output]
    method: str
    estimate: Estimate
    level: float


def _in_time(note: str, output: Output) -> str:
    """Return a note without the cut in intervals that it may name."""
    if cut := amount_of([note], Remark.TRANSIENT):
        words = (
            f"there is a start-up transient of about {output.in_words(output.extent(int(cut)))}: give --warmup mser5"
        )
        return Note(TableRemark.TIME_TRANSIENT, words)
    if kind_of(note) is Remark.TREND:
        return Note(Remark.TREND, "a start-up transient or a trend outlasts half the run: run longer")
    return note


def _estimates_notes(output: Output, estimate: Estimate) -> list[str]:
    """Return the estimate's own notes, but for those that the table's other columns explain or overrule."""
    notes = tuple(sorted(estimate.notes, key=lambda note: kind_of(note) not in _CAUSES))
    if TableRemark.NOT_ONE_SERIES in map(kind_of, output.notes):
        notes = without(notes, *SYMPTOMS)
    if output.replications:  # which have no start
        notes = without(notes, Remark.TRANSIENT)
    return [_in_time(note, output) for note in notes] if output.interval else list(notes)


def answer(output: Output, method: Estimator, level: float, target: Target | None) -> Answer:
    """Apply a method to an output."""
    estimate = estimate_runs(method, output.runs, output.labels)
    interval, kept = estimate.interval(level), after_warmup(output.runs, estimate)
    pools_a_mean = len(kept) > 1 and is_for_the_mean(method) and not isinstance(method, Replications)
    if pools_a_mean and (size := faults.effective_size(kept)) > 0:
        estimate = replace(estimate, effective_sample_size=size)
    notes = [*output.notes, *_estimates_notes(output, estimate)]
    if output.replications and isinstance(method, IID | Replications):
        each = f"there is one row for each {output.replications}"
        notes.append(f"{each}, so the rows are independent replications: this is the t interval")
    if output.interval:
        words = f"time-weighted: n counts equal intervals of {output.interval:.4g}"
        notes.append(Note(TableRemark.TIME_WEIGHTED, words))
    if target:
        notes.append(advice(output, estimate, level, target, notes))
    if isinstance(method, Replications) and len(output.runs) > 1:
        method = replace(method, runs=len(output.runs))
    label, cut = replace(method, warmup=0).label, output.extent(estimate.warmup)
    return Answer(output, method, label, estimate, level, interval, list(dict.fromkeys(notes)), cut)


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
    notes = list(without(estimate.notes, *checks.OF_VECTOR))  # each column's own answer has those
    if len(lengths) > 1:
        notes.append(f"each run was cut to the {shortest:,} values of the shortest")
    return JointAnswer(outputs, replace(method, warmup=0).label, replace(estimate, notes=tuple(notes)), level)
