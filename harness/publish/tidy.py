"""A result as one row per cell and level, which is how tables and figures read it."""

import bisect
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import SECONDS, described
from sigmalab.harness.store.results import CELL

#: Coverage is marked when a binomial test puts it this far from nominal: three standard errors.
CHANCE = 0.0027


def tidy(result: xr.Dataset) -> pd.DataFrame:
    return result.to_dataframe(dim_order=[*CELL, "level"]).reset_index()


def off_nominal(coverage: float, level: float, reps: int) -> bool:
    """Whether coverage differs from its level by more than chance."""
    from scipy.special import bdtr, bdtrc

    if math.isnan(coverage):
        return False
    hits = round(coverage * reps)
    return bool(2 * min(bdtr(hits, reps, level), bdtrc(hits - 1, reps, level)) < CHANCE)


def chance_band(nominal: float, reps: int) -> tuple[float, float]:
    """The least and the greatest share of hits that are not `off_nominal`."""
    hits, middle = range(reps + 1), round(nominal * reps)
    low = bisect.bisect_left(hits, True, hi=middle, key=lambda k: not off_nominal(k / reps, nominal, reps))
    high = bisect.bisect_left(hits, True, lo=middle, key=lambda k: off_nominal(k / reps, nominal, reps))
    return low / reps, (high - 1) / reps


def missing(row: Mapping[str, Any], measure: str) -> int:
    """In how many replications a cell had nothing to give a measure."""
    if measure in ("failure_rate", SECONDS):
        return 0
    return int(row.get("failures" if described(measure).by_level else "unanswered", 0))


def has_failed(row: Mapping[str, Any], measure: str) -> bool:
    """Whether no replication gave an answer."""
    return missing(row, measure) > 0 and row["unanswered"] >= row["reps"]


def digits(value: float, error: float = math.nan, significant: int = 4, zeros: int = 5) -> tuple[str, str]:
    """A value and its error as text: the error to two significant digits, and the value to the same place.

    A value that would end in more than so many `zeros` gets an exponent.
    """
    if not math.isfinite(value):
        return ("" if math.isnan(value) else str(value)), ""
    if not 1e-12 * abs(value) < error < math.inf:
        whole = 10**significant <= abs(value) < 1e9
        return f"{value:.0f}" if whole else f"{value + 0.0:.{significant}g}", ""
    place = int(f"{error:.1e}".split("e")[1]) - 1
    power = math.floor(math.log10(max(abs(value), error))) if not -8 <= place <= zeros else 0
    value, error, place = value / 10.0**power, error / 10.0**power, place - power
    exponent = f"e{power}" if power else ""
    first, second = (f"{round(x, -place) + 0.0:.{max(-place, 0)}f}{exponent}" for x in (value, error))
    return first, second


def with_error(value: float, error: float) -> str:
    return " ± ".join(filter(None, digits(value, error))) or "–"


def remarks(frame: pd.DataFrame, most: int = 1000) -> list[str]:
    """Each reason and note once, with the cells that it is about and in how many of their replications."""
    cells = frame.drop_duplicates(list(CELL))
    about: dict[str, list[tuple[Any, str]]] = {}
    for index, reason, note in zip(cells.index, cells["reason"], cells["note"], strict=True):
        for text in filter(None, [reason and f"no result: {reason}", *note.split("; ")]):
            counted = re.fullmatch(r"(.*) \(([\d,]+ of [\d,]+)\)", text)
            about.setdefault(counted[1] if counted else text, []).append((index, counted[2] if counted else ""))
    lines = []
    for text, found in list(about.items())[:most]:
        rows, where = cells.loc[[index for index, _ in found]], []
        for dim in CELL:
            values = [f"n={value}" if dim == "n" else value for value in rows[dim].unique()]
            if len(values) < cells[dim].nunique():
                where.append(", ".join(values[:3]) + (f" and {len(values) - 3} more" if len(values) > 3 else ""))
        counts = sorted({count for _, count in found}, key=lambda count: (len(count), count))
        share = f" ({'up to ' if len(counts) > 1 else ''}{counts[-1]} replications)" if counts[-1] else ""
        lines.append(
            f"{' / '.join(where) or ('all cells' if len(rows) == len(cells) else 'some cells')}: {text}{share}"
        )
    if len(about) > most:
        lines.append(f"… and {len(about) - most} more notes, in summary.csv")
    return lines


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def summary_csv(result: xr.Dataset) -> str:
    """Every measure at full precision, without the columns that are empty throughout."""
    frame = tidy(result)
    always = {"coverage", "bias", "mse", "half_length"}
    frame = frame.drop(columns=[c for c in frame if frame[c].isna().all() and c.removesuffix("_mcse") not in always])
    for column in frame:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            numeric = np.isfinite(pd.to_numeric(frame[column], errors="coerce"))
            frame[column] = frame[column].where(numeric, frame[column].map(inert))
    return str(frame.to_csv(index=False, lineterminator="\n"))
