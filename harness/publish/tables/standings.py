"""The table of a ranking."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.tables.cells import Style
from sigmalab.harness.publish.tables.markup import Number, Table
from sigmalab.harness.publish.tidy import digits, inert
from sigmalab.harness.summary.ranking import APART, NEAR

_COLUMNS = {
    "interval_score": "Score",
    "worst_coverage": "Worst coverage",
    "near_nominal": f"Within {NEAR:g}",
    "relative_length": "Length",
    "relative_rmse": "RMSE",
}


def _number(row: Mapping[str, Any], name: str, style: Style) -> Number:
    factor = 100 if style.percent and name in ("worst_coverage", "near_nominal") else 1
    value, error = style.text(factor * row[name], factor * row[f"{name}_mcse"], 4)
    return Number(value, error if style.mcse else "")


def _notes(standings: xr.Dataset) -> list[str]:
    reps = " to ".join(dict.fromkeys(f"{count:,}" for count in np.atleast_1d(standings.attrs["reps"])[[0, -1]]))
    notes = [
        f"± is the Monte Carlo standard error, from {reps} replications a cell.",
        f"Score is the mean {MEASURES['interval_score'].title}; less is better.",
        "Length and RMSE are relative, and like cost are geometric means.",
    ]
    if standings["cost"].notnull().any():
        notes.append("Cost is in the time that NumPy takes to draw as many normals.")
    if standings["tied"].any():
        notes.append(f"≈ marks a score within {APART} standard errors of the next.")
    if (standings["failure_rate"] > 0).any():
        notes.append("† has runs with no interval, which are scored as intervals of no length.")
    if standings["rank"].isnull().any():
        notes.append("An estimator with no score in some cell has no rank: pick cells with --where.")
    return notes + json.loads(standings.attrs["remarks"])


def standings_table(standings: xr.Dataset, style: Style, typeset: bool) -> Table:
    frame, levels = standings.to_dataframe().reset_index(), np.atleast_1d(standings.attrs["level"])
    names = {
        role: full_names(frame[column].unique(), role) if typeset else {label: label for label in frame[column]}
        for role, column in (("estimator", "estimator"), ("process", "worst_process"))
    }
    timed, rows = bool(frame["cost"].notna().any()), []
    for row in frame.to_dict("records"):
        place = "–" if math.isnan(row["rank"]) else f"{row['rank']:.0f}" + "≈" * row["tied"]
        where = f"{names['process'][row['worst_process']]}, n = {row['worst_n']:,}"
        numbers = [_number(row, name, style) for name in _COLUMNS]
        numbers += [Number(digits(row["cost"], significant=2)[0])] * timed
        numbers.append(Number(where + f", level {row['worst_level']:g}" * (levels.size > 1), words=True))
        name = names["estimator"][row["estimator"]] + " †" * (row["failure_rate"] > 0)
        rows.append((place, [Number(name, words=True), *numbers]))
    cells = f"{standings.attrs['cells']:,} cells" if standings.attrs["cells"] > 1 else "one cell"
    title = f"Standings over {cells}, at level {', '.join(f'{x:g}' for x in levels)}"
    columns = ["Rank", "Estimator", *_COLUMNS.values(), *["Cost"] * timed, "Worst on"]
    return Table(title, columns, [("", rows)], "\n".join(_notes(standings)))


def standings_csv(standings: xr.Dataset) -> str:
    """Every variable, at full precision."""
    frame = standings.to_dataframe().reset_index()
    for column in ("estimator", "worst_process"):
        frame[column] = frame[column].map(inert)
    return str(frame.to_csv(index=False, lineterminator="\n"))
