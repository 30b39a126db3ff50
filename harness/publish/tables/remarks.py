"""The reasons and notes that a result holds for its cells, gathered into a few lines."""

import re
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.notes import SEPARATOR, is_in_doubt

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
