"""A result as one row per cell and level, which is how tables and figures read it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import SECONDS, UNMEASURED, described
from sigmalab.harness.store.results import CELL

#: One such row: its coordinates and measures, by name.
CellRow = Mapping[str, Any]
#: The two axes whose values are the labels of methods.
METHOD_AXES = ("process", "estimator")
#: What stands in place of a number where no replication gave an answer.
FAILED = "failed"


def tidy(result: xr.Dataset) -> pd.DataFrame:
    return result.to_dataframe(dim_order=[*CELL, "level"]).reset_index()


def failure_count(row: CellRow, measure: str) -> int:
    """Return the number of a cell's replications that lack what a measure needs: an interval, or an estimate."""
    if measure in ("failure_rate", SECONDS, *UNMEASURED):
        return 0
    column = "failures" if described(measure).by_level else "unanswered"
    return int(row.get(column, 0))


def has_failed(row: CellRow, measure: str) -> bool:
    """Say whether none of a cell's replications gave an answer."""
    return failure_count(row, measure) > 0 and row["unanswered"] >= row["reps"]
