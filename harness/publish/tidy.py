"""A result as one row per cell and level, which is how tables, figures and spreadsheets read it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import SECONDS, UNMEASURED, described
from sigmalab.harness.store.view import AXES

#: One such row: its coordinates and measures, by name.
CellRow = Mapping[str, Any]
#: What stands in place of a number where no replication gave an answer.
FAILED = "failed"


def tidy(result: xr.Dataset) -> pd.DataFrame:
    by_cell = result.drop_dims(result.sizes.keys() - set(AXES))  # a user may have added anything
    return by_cell.to_dataframe(dim_order=AXES).reset_index()


def failure_count(row: CellRow, measure: str) -> int:
    """Return the number of a cell's replications that lack what a measure needs: an interval, or an estimate."""
    if measure in ("failure_rate", SECONDS, *UNMEASURED):
        return 0
    column = "failures" if described(measure).by_level else "unanswered"
    return int(row.get(column, 0))


def has_failed(row: CellRow, measure: str) -> bool:
    """Say whether none of a cell's replications gave an answer."""
    return failure_count(row, measure) > 0 and row["unanswered"] >= row["reps"]


#: The measures that a summary has columns for even if they are empty.
_ALWAYS = {"coverage", "bias", "mse", "half_length"}


def inert(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def summary_csv(result: xr.Dataset) -> str:
    """Return every measure at full precision, without the columns that are empty throughout."""
    frame = tidy(result)
    empty = [column for column in frame if frame[column].isna().all()]
    frame = frame.drop(columns=[column for column in empty if column.removesuffix("_mcse") not in _ALWAYS])
    for column in frame:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            numeric = np.isfinite(pd.to_numeric(frame[column], errors="coerce"))
            frame[column] = frame[column].where(numeric, frame[column].map(inert))
    return str(frame.to_csv(index=False, lineterminator="\n"))
