"""The notes under a table: those that explain its signs, and those that the result holds for its cells."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from sigmalab.conf.common.number_formats import with_error
from sigmalab.harness.compute.measures import UNMEASURED, described
from sigmalab.harness.publish.shares import BOUND_LEVEL
from sigmalab.harness.publish.tables.printed import Number
from sigmalab.harness.publish.tidy import CellRow, failure_count
from sigmalab.harness.store.view import CELL
from sigmalab.harness.summary.cell_notes import SEPARATOR, doubts_in, is_in_doubt
from sigmalab.harness.summary.estimated_truth import TRUTH_ERRORS, about_estimated_truth

ABOUT_BOUNDS = f"A share of none or all has its exact {BOUND_LEVEL:.0%} bound in place of an error."
_ABOUT_NEGATIVES = (
    "A negative estimate gives no interval, but is included in the mean, bias, variance and MSE of the estimates."
)
_ABOUT_SIGMA2_COVERAGE = (
    "The coverage of σ² needs one column, a known σ², finite df (which a z interval lacks) and the replications."
)


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def replications(counts: Iterable[int]) -> str:
    """Say how many replications some cells had, as in "500 to 2,000 replications"; or nothing, if they had none."""
    ran = {int(count) for count in counts if count}
    if not ran:
        return ""
    return f"{min(ran):,} to {max(ran):,} replications" if len(ran) > 1 else f"{min(ran):,} replications"


def _about_failures(rows: Sequence[CellRow], measures: Sequence[str]) -> list[str]:
    """Say what † counts beside each measure, and what became of those replications."""
    affected = [measure for measure in measures if any(failure_count(row, measure) for row in rows)]
    of_intervals = [measure for measure in affected if described(measure).by_level]
    of_estimates = [measure for measure in affected if not described(measure).by_level]
    notes = []
    for lacking, group in (("interval", of_intervals), ("estimate", of_estimates)):
        titles: dict[str, list[str]] = {}
        for measure in group:
            titles.setdefault(described(measure).failed.value, []).append(described(measure).title)
        if len(measures) == 1:
            fates = list(titles)
        else:
            fates = [f"{fate} in the {listed(names)}" for fate, names in titles.items()]
        if fates:
            notes.append(f"† counts the replications with no {lacking}, which {', and '.join(fates)}.")
    if of_intervals and any(row["failures"] > row["unanswered"] for row in rows):
        notes.append(_ABOUT_NEGATIVES)
    return notes


def _estimated_truths(rows: Sequence[CellRow], names: Mapping[str, str]) -> list[str]:
    """Give the value of each truth that is estimated. A process goes by its label, unless it has one of these names."""
    processes, sentences = {row["process"]: row for row in rows}, []
    for process, row in processes.items():
        truths = [
            f"{words} {with_error(row[truth], row[f'{truth}_mcse'])}"
            for words, truth in (("mean", "true_mean"), ("σ²", "true_sigma2"))
            if truth in row and row.get(f"{truth}_mcse", 0) > 0
        ]
        if truths:
            sentences.append(
                f"{f'For {names.get(process, process)}, it' if len(processes) > 1 else 'It'} gives {listed(truths)}."
            )
    return sentences


def footnotes(
    numbers: Sequence[Number], rows: Sequence[CellRow], measures: Sequence[str], processes: Mapping[str, str]
) -> list[str]:
    """Explain the signs among some numbers, which show these measures of these cells. `processes` has their names."""
    if UNMEASURED.keys() >= set(measures):
        return []
    if not any(row["reps"] for row in rows):
        return ["Exact values."]
    notes = about_estimated_truth(*([row.get(name, 0) for row in rows] for name in TRUTH_ERRORS))
    notes += _estimated_truths(rows, processes)
    notes += doubts_in(row.get("note", "") for row in rows)
    if any(number.bound for number in numbers):
        notes.append(ABOUT_BOUNDS)
    if any(number.exact for number in numbers):
        notes.append("Exact values are in brackets.")
    if any(number.marked for number in numbers):
        notes.append("* differs from nominal by more than chance.")
    if any(number.failures for number in numbers):
        notes += _about_failures(rows, measures)
    if "sigma2_coverage" in measures and any(math.isnan(row["sigma2_coverage"]) for row in rows):
        notes.append(_ABOUT_SIGMA2_COVERAGE)
    return notes


#: A note about some of the replications ends as in "(12 of 4,000)".
_COUNTED = re.compile(r"(?P<words>.*) \((?P<count>[\d,]+ of [\d,]+)\)")
#: How many of an axis's values a line names.
_MOST_NAMED = 3


class _Mention(NamedTuple):
    cell: Hashable
    #: As in "12 of 4,000"; or empty, for a note about the whole cell.
    replications: str


def _mentions(cells: pd.DataFrame) -> dict[str, list[_Mention]]:
    found = defaultdict(list)
    for cell, reason, notes in zip(cells.index, cells["reason"], cells["note"], strict=True):
        if reason:
            found[f"no result: {reason}"].append(_Mention(cell, ""))
        for note in filter(None, notes.split(SEPARATOR)):
            if is_in_doubt(note):  # every table has those among its footnotes
                continue
            if counted := _COUNTED.fullmatch(note):
                found[counted["words"]].append(_Mention(cell, counted["count"]))
            else:
                found[note].append(_Mention(cell, ""))
    return found


def _which_cells(chosen: pd.DataFrame, cells: pd.DataFrame) -> str:
    """Name the chosen cells by the axes on which they leave some values out."""
    parts = []
    for axis in CELL:
        values = [f"n={value}" if axis == "n" else value for value in chosen[axis].unique()]
        if len(values) == cells[axis].nunique():
            continue
        unnamed = len(values) - _MOST_NAMED
        parts.append(", ".join(values[:_MOST_NAMED]) + (f" and {unnamed} more" if unnamed > 0 else ""))
    if parts:
        return " / ".join(parts)
    return "all cells" if len(chosen) == len(cells) else "some cells"


def _how_often(mentions: list[_Mention]) -> str:
    counts = {mention.replications for mention in mentions}
    greatest = max(counts, key=lambda count: (len(count), count))
    if not greatest:
        return ""
    return f" (up to {greatest} replications)" if len(counts) > 1 else f" ({greatest} replications)"


def remarks(frame: pd.DataFrame, most: int = 1000) -> list[str]:
    """Return each reason and note once, with the cells that it is about and in how many of their replications."""
    cells = frame.drop_duplicates(list(CELL))
    found = _mentions(cells)
    lines = []
    for words, mentions in list(found.items())[:most]:
        chosen = cells.loc[[mention.cell for mention in mentions]]
        lines.append(f"{_which_cells(chosen, cells)}: {words}{_how_often(mentions)}")
    if len(found) > most:
        lines.append(f"… and {len(found) - most} more notes, in summary.csv")
    return lines
