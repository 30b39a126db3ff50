"""Answers as text, and as JSON."""

import math
import re
from typing import Any

import numpy as np

from sigmalab.estimators import Estimate, diagnosis, minimum_ess
from sigmalab.harness.analysis.answers import Answer, spread_and_correlation, transient_note
from sigmalab.harness.analysis.selection import Output
from sigmalab.harness.publish.tables.markup import Number, Table, as_text
from sigmalab.harness.publish.tidy import digits

#: With more answers than this, they go in one table.
FEW = 4


def _called(output: Output) -> str:
    return f"{output.name}, {output.group}" if output.group else output.name


def listed(names: list[str], most: int = 5) -> str:
    return "; ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _finite(values: dict[str, Any]) -> dict[str, Any]:
    """Numbers or arrays, with JSON's null for NaN and infinity."""
    return {key: np.where(np.isfinite(value), value, np.array(None)).tolist() for key, value in values.items()}


def _record(outputs: list[Output], e: Estimate, interval: tuple[Any, Any], **rest: Any) -> dict[str, Any]:
    numbers = {"mean": e.point, "standard_error": e.standard_error, "sigma2": e.sigma2, "df": e.df}
    numbers |= {"low": interval[0], "high": interval[1]}
    head = {"column": ",".join(output.name for output in outputs), "n": e.sample_size}
    return head | _finite(numbers) | rest | ({"group": outputs[0].group} if outputs[0].group else {})


def record(one: Answer, warmup: float, of_files: list[str]) -> dict[str, Any]:
    e, notes = one.estimate, [*of_files, *one.notes]
    return _record(
        [one.output], e, one.interval, level=one.level, method=one.method, warmup=warmup or e.warmup, notes=notes
    )


def _places(one: Answer) -> list[str]:
    """The point, the interval's ends and the standard error, to the place of that error's third digit."""
    e, (low, high) = one.estimate, one.interval
    scale = (e.standard_error if e.standard_error >= 0 else (high - low) / 4) / 10
    return [digits(value, scale, 12)[0] or "none" for value in (e.point, low, high, e.standard_error)]


def in_full(answers: list[Answer], quantile: float | None) -> str:
    first, runs = answers[0], answers[0].output.runs
    e, level = first.estimate, f"{100 * first.level:g}% interval"
    what = "intervals" if first.output.interval else "values"
    head = f"{_called(first.output)}: {sum(run.size for run in runs):,} {what}"
    if len(runs) > 1:
        head += f" in {len(runs):,} runs"
    if e.warmup:
        head += f", less a warm-up of {e.warmup:,}{' from each' if len(runs) > 1 else ''}"
    if len(answers) > 1:
        rows = [
            (a.method, [*map(Number, _places(a)), Number(digits(a.estimate.sigma2)[0]), Number(f"{a.estimate.df:.4g}")])
            for a in answers
        ]
        columns = ["method", "mean", "low", "high", "standard error", "σ²", "df"]
        lines = [as_text(Table(f"{head}; {level}s", columns, [("", rows)])).rstrip()]
    else:
        point, low, high, error = _places(first)
        sd, lag = spread_and_correlation(np.concatenate([run[e.warmup :] for run in runs]))
        size = e.effective_sample_size
        facts = {
            f"{quantile:g}-quantile" if quantile else "mean": point,
            level: f"[{low}, {high}]" if low != "none" else low,
            "standard error": error if error != "none" else "",
            "effective sample size": f"{size:,.{int(size < 100)}f}" if math.isfinite(size) else "",
            "standard deviation": digits(sd, significant=8)[0],
            "lag-1 autocorrelation": digits(lag, significant=6)[0] if len(runs) == 1 else "",
            "method": f"{first.method}, {e.df:.4g} df" if math.isfinite(e.df) else first.method,
        }
        lines = [head, *(f"  {key:23}{value}" for key, value in facts.items() if value)]
    others: dict[str, list[str]] = {}
    for other in answers[1:]:
        for note in other.notes:
            others.setdefault(note, []).append(other.method)
    notes = [*first.notes, *(f"{listed(methods, 3)}: {note}" for note, methods in others.items())]
    return "\n".join([*lines, *(f"  ! {note}" for note in notes)])


def _gathered(answers: list[Answer]) -> list[str]:
    """Each kind of note once, with the columns that it is about; and the one cut that suits them all."""
    cut = max(answer.cut for answer in answers)
    kinds: dict[str, dict[str, str]] = {}
    for answer in answers:
        for note in answer.notes:
            note = transient_note(cut) if answer.cut and note == transient_note(answer.cut) else note
            # Advice is no use without its numbers. Of other notes, the first column's stand for the rest.
            kind = note if "half-length" in note else re.sub(r"[\d.,e+]*\d", "", note)
            kinds.setdefault(kind, {})[_called(answer.output)] = note
    lines = []
    for notes in kinds.values():
        text, who = next(iter(notes.values())), "all" if len(notes) == len(answers) else listed(list(notes))
        lines.append(f"{who}: {text}" + f" (for {next(iter(notes))})" * (len(set(notes.values())) > 1))
    return lines


def in_one_table(answers: list[Answer], quantile: float | None) -> str:
    several, rows = any(len(answer.output.runs) > 1 for answer in answers), []
    for answer in answers:
        e, runs = answer.estimate, answer.output.runs
        size = f"{e.effective_sample_size:,.0f}" if math.isfinite(e.effective_sample_size) else ""
        cells = [f"{e.sample_size or 0:,}", *_places(answer), size]
        if several:
            value = diagnosis.rhat_of([run[e.warmup :] for run in runs]) if len(runs) > 1 else math.nan
            cells.append("" if math.isnan(value) else f"{value:.3f}")
        rows.append((_called(answer.output), [Number(cell) for cell in cells]))
    point = f"{quantile:g}-quantile" if quantile else "mean"
    columns = ["column", "n", point, "low", "high", "standard error", "ESS", *["R̂"] * several]
    title = f"{100 * answers[0].level:g}% intervals, by {listed(list(dict.fromkeys(a.method for a in answers)), 3)}"
    if cuts := sorted({answer.estimate.warmup for answer in answers} - {0}):
        title += f", less a warm-up of {'up to ' * (len(cuts) > 1)}{cuts[-1]:,}"
    return "\n".join([as_text(Table(title, columns, [("", rows)])).rstrip(), *(f"! {x}" for x in _gathered(answers))])


def joint_record(outputs: list[Output], e: Estimate, method: str, level: float) -> dict[str, Any]:
    """With the keys of a column's record, which here hold lists, and those of the region."""
    region = e.region(level)
    more = {
        "effective_sample_size": e.effective_sample_size,
        "volume": region.volume,
        "critical_value": region.critical,
    }
    return _record(
        outputs, e, e.interval(level), level=level, method=method, warmup=e.warmup, notes=list(e.notes), **_finite(more)
    )


def joint_text(outputs: list[Output], e: Estimate, method: str, level: float) -> str:
    region, p = e.region(level), len(outputs)
    enough = f"5% precision needs {minimum_ess(p, level):,}"
    facts = {
        f"{100 * level:g}% region": f"n (mean − μ)' Σ⁻¹ (mean − μ) ≤ {region.critical:.5g}; --json gives Σ",
        "volume": f"{region.volume:.4g}, that of a ball of radius {region.radius:.4g}",
        "effective sample size": f"{e.effective_sample_size:,.0f}, multivariate; {enough}",
        "method": f"{method}, {e.df:.4g} df" if math.isfinite(e.df) else method,
    }
    head = ", ".join(filter(None, [f"{p:,} columns jointly", outputs[0].group])) + f": {e.sample_size:,} rows"
    shown = list(facts.items())[0 if math.isfinite(region.radius) else -1 :]
    return "\n".join([head, *(f"  {key:23}{value}" for key, value in shown), *(f"  ! {note}" for note in e.notes)])
