"""A cell's notes, which a result stores as one text. A doubt is a note that the cell's numbers may mislead."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from sigmalab.harness.study.study import Place
from sigmalab.harness.summary.estimated_truth import TRUTH_ERRORS, about_estimated_truth

SEPARATOR = "; "
#: A doubt begins with this. Tables and figures repeat it, and nothing draws a conclusion from its cell.
DOUBT = "warning: "


def add_notes(result: xr.Dataset, notes: Mapping[Place, list[str]]) -> None:
    texts = result["note"].values.astype(object)
    for place, more in notes.items():
        texts[place] = SEPARATOR.join(filter(None, [texts[place], *more]))
    result["note"] = result["note"].dims, texts.astype(str)


def is_in_doubt(note: str) -> bool:
    return DOUBT in note


def doubts_in(texts: Iterable[str]) -> list[str]:
    """Return each doubt in the notes of some cells once, as a sentence."""
    notes = (note for text in dict.fromkeys(texts) for note in text.split(SEPARATOR))
    return [f"{note[0].upper()}{note[1:]}." for note in dict.fromkeys(notes) if note.startswith(DOUBT)]


def caveats(result: xr.Dataset) -> list[str]:
    """Return what must be said under any figure or ranking of a result."""
    doubts = doubts_in(np.ravel(result.get("note", "")).tolist())
    return [*about_estimated_truth(*(result.get(name, 0) for name in TRUTH_ERRORS)), *doubts]
