"""Answers as text, and as JSON."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.number_formats import digits
from sigmalab.estimators import Estimate, minimum_ess
from sigmalab.estimators.diagnostics import faults, transients
from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.result.cards import NONE, Card, bracketed, point_and_interval, size_text
from sigmalab.estimators.result.notes import Remark, amount_of, kind_of
from sigmalab.harness.analysis.answers import Answer, JointAnswer
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.selection import Output
from sigmalab.harness.publish.tables.markup import as_text
from sigmalab.harness.publish.tables.printed import Number, PrintedTable

#: With more answers than this, they go in one table.
FEW = 4
#: How many columns a line lists by name, and how many methods, whose labels are longer.
_COLUMNS_LISTED, _METHODS_LISTED = 5, 3
#: Notes of these kinds may differ in more than their numbers, so one cannot stand for another.
_EACH_IN_FULL = (None, Remark.METHOD, TableRemark.NOT_ONE_SERIES, TableRemark.DOUBTFUL_GROUP)

#: One object of the JSON output.
JSONRecord = dict[str, object]


def called(output: Output) -> str:
    return f"{output.name}, {output.group}" if output.group else output.name


def listed(names: list[str], most: int = _COLUMNS_LISTED) -> str:
    return "; ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _finite(values: Mapping[str, ArrayLike]) -> JSONRecord:
    """Turn numbers or arrays into JSON's, with null for NaN and infinity."""
    return {key: np.where(np.isfinite(value), value, np.array(None)).tolist() for key, value in values.items()}


def _record(outputs: list[Output], e: Estimate, interval: tuple[ArrayLike, ArrayLike], rest: JSONRecord) -> JSONRecord:
    low, high = interval
    found: JSONRecord = {"column": ",".join(output.name for output in outputs), "n": e.sample_size}
    found |= _finite({"mean": e.point, "standard_error": e.standard_error, "sigma2": e.sigma2, "df": e.df})
    found |= _finite({"low": low, "high": high})
    found |= rest
    if outputs[0].group:
        found["group"] = outputs[0].group
    return found


def record(answer: Answer, file_notes: list[str]) -> JSONRecord:
    rest: JSONRecord = {
        "level": answer.level,
        "method": answer.method,
        "warmup": answer.cut,
        "notes": [*file_notes, *answer.notes],
    }
    return _record([answer.output], answer.estimate, answer.interval, rest)


def _rounded(answer: Answer) -> list[str]:
    return point_and_interval(answer.estimate.point, *answer.interval, answer.estimate.standard_error)


def _point_name(quantile: float | None) -> str:
    return f"{quantile:g}-quantile" if quantile else "mean"


def _with_df(method: str, df: float) -> str:
    return f"{method}, {df:.4g} df" if math.isfinite(df) else method


def _heading(answer: Answer) -> str:
    runs = answer.output.runs
    what = "intervals" if answer.output.interval else "values"
    heading = f"{called(answer.output)}: {sum(run.size for run in runs):,} {what}"
    if len(runs) > 1:
        heading += f" in {len(runs):,} runs"
    if answer.cut:
        heading += f", less a warm-up of {answer.output.in_words(answer.cut)}{' from each' if len(runs) > 1 else ''}"
    return heading


def _facts(answer: Answer, quantile: float | None) -> dict[str, str]:
    e, runs = answer.estimate, answer.output.runs
    point, low, high, error = _rounded(answer)
    sd, correlation = spread_and_correlation(np.concatenate([run[e.warmup :] for run in runs]))
    return {
        _point_name(quantile): point,
        f"{100 * answer.level:g}% interval": bracketed(low, high),
        "standard error": error if error != NONE else "",
        "effective sample size": size_text(e.effective_sample_size),
        "standard deviation": digits(sd, significant=8)[0],
        "lag-1 autocorrelation": digits(correlation, significant=6)[0] if len(runs) == 1 else "",
        "method": _with_df(answer.method, e.df),
    }


def _comparison(answers: list[Answer]) -> str:
    """Return a table with a row for each method."""
    rows = []
    for answer in answers:
        cells = [*_rounded(answer), digits(answer.estimate.sigma2)[0], f"{answer.estimate.df:.4g}"]
        rows.append((answer.method, [Number(cell) for cell in cells]))
    title = f"{_heading(answers[0])}; {100 * answers[0].level:g}% intervals"
    columns = ["method", "mean", "low", "high", "standard error", "σ²", "df"]
    return as_text(PrintedTable(title, columns, [("", rows)])).rstrip()


def in_full(answers: list[Answer], quantile: float | None) -> str:
    """Show all that is known of one output, by one method or by several."""
    first, *others = answers
    if not others:
        return Card(_heading(first), _facts(first, quantile), first.notes).as_text()
    methods_by_note: dict[str, list[str]] = {}
    for other in others:
        for note in other.notes:
            if note not in first.notes:
                methods_by_note.setdefault(note, []).append(other.method)
    notes = [*first.notes]
    notes += [f"{listed(methods, _METHODS_LISTED)}: {note}" for note, methods in methods_by_note.items()]
    return Card(_comparison(answers), {}, notes).as_text()


def _gathered_notes(answers: list[Answer]) -> list[str]:
    """Give each kind of note once, with the columns that it is about, and the one cut that suits them all."""
    cut = max(amount_of(answer.notes, Remark.TRANSIENT) or 0 for answer in answers)
    kinds: dict[Hashable, dict[str, str]] = {}
    for answer in answers:
        seen = Counter[Hashable]()
        for note in answer.notes:
            # The first column's words stand for others of their kind. A note with no kind stands only for itself.
            kind = note if kind_of(note) in _EACH_IN_FULL else kind_of(note)
            seen[kind] += 1
            words = transients.cut_note(int(cut)) if kind is Remark.TRANSIENT else note
            kinds.setdefault((kind, seen[kind]), {})[called(answer.output)] = words
    lines = []
    for notes in kinds.values():
        columns = "all" if len(notes) == len(answers) else listed(list(notes))
        first_column, text = next(iter(notes.items()))
        if len(set(notes.values())) > 1:
            text += f" (for {first_column})"
        lines.append(f"{columns}: {text}")
    return lines


def in_one_table(answers: list[Answer], quantile: float | None) -> str:
    """Show many outputs, with a row for each."""
    has_runs = any(len(answer.output.runs) > 1 for answer in answers)
    columns = ["column", "n", _point_name(quantile), "low", "high", "standard error", "ESS"]
    if has_runs:
        columns.append("R̂")
    rows = []
    for answer in answers:
        e, runs = answer.estimate, answer.output.runs
        size = f"{e.effective_sample_size:,.0f}" if math.isfinite(e.effective_sample_size) else ""
        cells = [f"{e.sample_size or 0:,}", *_rounded(answer), size]
        if has_runs:
            rhat = faults.rhat_of([run[e.warmup :] for run in runs]) if len(runs) > 1 else math.nan
            cells.append("" if math.isnan(rhat) else f"{rhat:.3f}")
        rows.append((called(answer.output), [Number(cell) for cell in cells]))

    methods = list(dict.fromkeys(answer.method for answer in answers))
    title = f"{100 * answers[0].level:g}% intervals, by {listed(methods, _METHODS_LISTED)}"
    if cuts := {answer.cut for answer in answers} - {0}:
        title += f", less a warm-up of {'up to ' if len(cuts) > 1 else ''}{answers[0].output.in_words(max(cuts))}"
    table = as_text(PrintedTable(title, columns, [("", rows)])).rstrip()
    return "\n".join([table, *(f"! {note}" for note in _gathered_notes(answers))])


def of_differences(answers: list[Answer]) -> str:
    """Show the differences from a baseline, with a row for each."""
    columns = ["column", "difference", "low", "high", "standard error", "df", "method"]
    rows = []
    for answer in answers:
        cells = [*_rounded(answer), f"{answer.estimate.df:.4g}", answer.method]
        rows.append((called(answer.output), [Number(cell) for cell in cells]))
    title = f"{100 * answers[0].level:g}% intervals for the differences{', each by itself' if len(rows) > 1 else ''}"
    table = as_text(PrintedTable(title, columns, [("", rows)])).rstrip()
    return "\n".join([table, *(f"! {note}" for note in _gathered_notes(answers))])


def joint_record(answer: JointAnswer) -> JSONRecord:
    """Return the keys of a column's record, which here hold lists, and those of the region."""
    e = answer.estimate
    region = e.region(answer.level)
    cut = answer.outputs[0].extent(e.warmup)
    rest: JSONRecord = {"level": answer.level, "method": answer.method, "warmup": cut, "notes": list(e.notes)}
    rest |= _finite(
        {"effective_sample_size": e.effective_sample_size, "volume": region.volume, "critical_value": region.critical}
    )
    return _record(answer.outputs, e, e.interval(answer.level), rest)


def joint_text(answer: JointAnswer) -> str:
    e, level, p = answer.estimate, answer.level, len(answer.outputs)
    region = e.region(level)
    facts = {}
    if math.isfinite(region.radius):
        enough = f"5% precision needs {minimum_ess(p, level):,}"
        facts = {
            f"{100 * level:g}% region": f"n (mean − μ)' Σ⁻¹ (mean − μ) ≤ {region.critical:.5g}; --json gives Σ",
            "volume": f"{region.volume:.4g}, that of a ball of radius {region.radius:.4g}",
            "effective sample size": f"{e.effective_sample_size:,.0f}, multivariate; {enough}",
        }
    facts["method"] = _with_df(answer.method, e.df)
    what = ", ".join(filter(None, [f"{p:,} columns jointly", answer.outputs[0].group]))
    return Card(f"{what}: {e.sample_size:,} rows", facts, e.notes).as_text()
