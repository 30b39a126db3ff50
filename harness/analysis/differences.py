"""The difference of each group's mean from a baseline's: paired where their runs match, and else by Welch's method."""

import math
from dataclasses import replace

import numpy as np

from sigmalab.estimators import Estimate, Estimator, Replications
from sigmalab.estimators.paths import Array
from sigmalab.estimators.procedures.several_runs import estimate_runs
from sigmalab.estimators.result.notes import Note, Remark, kind_of
from sigmalab.estimators.steps.warmup import fixed_cut, is_from_data
from sigmalab.harness.analysis.advice import Target, advice
from sigmalab.harness.analysis.answers import Answer
from sigmalab.harness.analysis.kinds import DOUBTS, TableRemark
from sigmalab.harness.analysis.reading.column_names import first_few, split_names
from sigmalab.harness.analysis.selection import Output, as_label

#: A message lists this many groups.
_GROUPS_LISTED = 10


def _baseline(given: str, outputs: list[Output]) -> dict[str, str]:
    """Return the value that --relative-to gives to each column that it names, as VALUE or COLUMN=VALUE."""
    known = {(column, label) for output in outputs for column, label in output.keys.items()}

    def meanings(word: str) -> list[tuple[str, str]]:
        name, _, value = word.partition("=")
        return [
            (column, label)
            for column, label in sorted(known)
            if label in (word, as_label(word)) or (column == name and label in (value, as_label(value)))
        ]

    baseline = {}
    for word in [given] if meanings(given) else map(str.strip, split_names(given)):
        found = meanings(word)
        if not found:
            groups = first_few(list(dict.fromkeys(f"'{output.group}'" for output in outputs)), _GROUPS_LISTED)
            raise ValueError(f"--relative-to: no group has {word}. They are {groups}.")
        column, label = found[0]
        if len(found) > 1:
            raise ValueError(f"--relative-to {word} could be of several columns: name one, as in {column}={label}.")
        if column in baseline:
            raise ValueError(f"--relative-to takes one value of {column}.")
        baseline[column] = label
    return baseline


def _kept_runs(answer: Answer) -> dict[str, Array]:
    """Return each run after its warm-up, by its label."""
    warmup, output = answer.estimator.warmup, answer.output
    cuts = [answer.estimate.warmup if is_from_data(warmup) else fixed_cut(warmup, run.size) for run in output.runs]
    return {label: run[cut:] for label, run, cut in zip(output.labels, output.runs, cuts, strict=True)}


def _paired(answer: Answer, base: Answer) -> tuple[Estimate, list[Array], str]:
    """Estimate from the differences of the runs with one label. Return those too, and the method's name."""
    ours, theirs = _kept_runs(answer), _kept_runs(base)
    method: Estimator = replace(answer.estimator, warmup=0)
    if all(run.size == theirs[label].size for label, run in ours.items()):
        differences = [run - theirs[label] for label, run in ours.items()]
    else:
        differences = [np.array([run.mean() - theirs[label].mean()]) for label, run in ours.items()]
        method = method if isinstance(method, Replications) else Replications()
    name = "paired t" if isinstance(method, Replications) else f"paired {method.label}"
    return estimate_runs(method, differences, list(ours)), differences, name


def _welch(ours: Estimate, theirs: Estimate) -> Estimate:
    """Return the difference of two independent estimates, with Satterthwaite's df."""
    error = math.hypot(ours.standard_error, theirs.standard_error)
    inverse_df = sum((e.standard_error / error) ** 4 / e.df for e in (ours, theirs)) if error else 0
    size = (ours.sample_size or 0) + (theirs.sample_size or 0)
    return Estimate(
        point=ours.point - theirs.point,
        sigma2=error * error * size,
        df=1 / inverse_df if inverse_df else math.inf,
        sample_size=size,
        standard_error=error,
    )


def _why_unpaired(ours: Output, theirs: Output) -> str:
    if len(ours.runs) == len(theirs.runs) == 1:
        if ours.replications:
            return f"the groups are taken as independent: --by {ours.replications} pairs the rows that match"
        return "the groups are taken as independent"
    lone = [label for label in (*ours.labels, *theirs.labels) if (label in ours.labels) != (label in theirs.labels)]
    return f"the groups are taken as independent, as these runs have no partner: {first_few(lone, _GROUPS_LISTED)}"


def difference(answer: Answer, base: Answer, target: Target | None) -> Answer:
    """Return the answer for one group's mean less another's."""
    ours, theirs = answer.output, base.output
    output = Output(ours.name, f"{ours.group} - {theirs.group}")
    if len(ours.runs) > 1 and sorted(ours.labels) == sorted(theirs.labels):
        estimate, output.runs, method = _paired(answer, base)
        notes = list(estimate.notes)
    else:
        estimate, method = _welch(answer.estimate, base.estimate), "Welch"
        notes = [_why_unpaired(ours, theirs)]
    for side in (answer, base):
        # Pairing does not use the groups' own errors, so luck in those does not matter to it.
        kinds = DOUBTS - {Remark.CLOSE_RUNS} if output.runs else DOUBTS
        if any(kind_of(note) in kinds for note in side.notes):
            notes.append(
                Note(TableRemark.DOUBTFUL_GROUP, f"the warnings on {side.output.group} hold for the difference too")
            )
    estimate = replace(estimate, warmup=max(answer.estimate.warmup, base.estimate.warmup))
    if target:
        notes.append(advice(output, estimate, answer.level, target, notes))
    interval, cut = estimate.interval(answer.level), max(answer.cut, base.cut)
    return Answer(output, answer.estimator, method, estimate, answer.level, interval, notes, cut)


def differences(answers: list[Answer], relative_to: str, target: Target | None) -> tuple[list[Answer], list[str]]:
    """Compare each group with the one that has the baseline's values, and its own in any other --group column.

    Return the differences, and what could not be compared.
    """
    baseline = _baseline(relative_to, [answer.output for answer in answers])
    by_group = {(answer.output.place, *answer.output.keys.values()): answer for answer in answers}
    found, problems = [], []
    for answer in answers:
        output = answer.output
        base = by_group.get((output.place, *(output.keys | baseline).values()))
        if base is None:
            problems.append(f"the difference of {output.name}, {output.group}: its baseline has no answer.")
        elif base is not answer:
            found.append(difference(answer, base, target))
    if not found:
        raise ValueError(f"--relative-to {relative_to}: there is no other group to compare with it.")
    return found, problems
