"""The summary that ends a run: the main measures side by side."""

import math

import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.publish.factors import Factors
from sigmalab.harness.publish.tables.cells import Row, Style, footnotes
from sigmalab.harness.publish.tables.markup import Number, Table, as_text
from sigmalab.harness.publish.tables.table import MAIN
from sigmalab.harness.publish.tidy import remarks

MOST_ROWS = 400


def telling_measures(frame: pd.DataFrame) -> list[str]:
    """The main measures, and those that most studies have no use for where they say something."""
    measures = list(MAIN)
    if (frame["estimator_name"] == "stopping").any():
        measures.append("sample_size")
    others = ("budget_exhausted", "warmup_cut", "too_short", "replaced", SECONDS)
    return measures + [name for name in others if name in frame and frame[name].fillna(0).any()]


def _number(row: Row, measure: str) -> Number:
    if measure == "coverage":
        return Style().number(row, measure)
    # The others go without their errors, at three digits or as few as those allow.
    error = max(row[f"{measure}_mcse"], abs(row[measure]) / 10)
    return Style(mcse=False, exact=measure in MAIN).number({**row, f"{measure}_mcse": error}, measure)


def overview(result: xr.Dataset) -> str:
    frame, reps = Factors(result).frame, int(result.attrs["reps"])
    measures = telling_measures(frame)
    if frame["bias" if reps else "bias_exact"].isna().all():
        measures = [name for name in measures if name not in ("bias", "mse")]
    places = {"n": "{:,}", "level": "{:g}"} if result.sizes["level"] > 1 else {"n": "{:,}"}
    counts = ["failures"] if frame["failures"].any() else []
    groups = []
    for process, part in frame.head(MOST_ROWS).groupby("process", sort=False):
        rows = []
        for row in part.to_dict("records"):
            numbers = [Number(form.format(row[dim])) for dim, form in places.items()]
            numbers += [_number(row, measure) for measure in measures]
            rows.append((row["estimator"], numbers + [Number(str(row[name])) for name in counts]))
        sigma2 = part["true_sigma2"].iloc[0]
        groups.append((f"{process}: true σ² {'unknown' if math.isnan(sigma2) else f'= {sigma2:.6g}'}", rows))
    title = result.attrs["study"] + ("" if "level" in places else f", at level {frame['level'].iloc[0]:g}")
    columns = ["estimator", *places, *(MEASURES[name].short for name in measures), *counts]
    notes = footnotes([x for _, rows in groups for _, numbers in rows for x in numbers], [reps], measures)
    if len(frame) > MOST_ROWS:
        notes.append(f"… and {len(frame) - MOST_ROWS:,} more rows, in summary.csv")
    return as_text(Table(title, columns, groups, "\n".join(notes + remarks(frame, most=8))))
