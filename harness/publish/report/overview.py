"""The summary that ends a run: the main measures side by side."""

import math

import xarray as xr

from sigmalab.harness.compute.measures import SECONDS
from sigmalab.harness.publish.factors import Factors
from sigmalab.harness.publish.number_formats import with_error
from sigmalab.harness.publish.tables.arranging import measure_heading
from sigmalab.harness.publish.tables.cells import NumberStyle
from sigmalab.harness.publish.tables.footnotes import footnotes, replications
from sigmalab.harness.publish.tables.markup import as_text
from sigmalab.harness.publish.tables.printed import Number, PrintedTable
from sigmalab.harness.publish.tables.remarks import remarks
from sigmalab.harness.publish.tables.table import MAIN
from sigmalab.harness.publish.tidy import CellRow, tidy
from sigmalab.harness.summary.procedures import PAPERS_MEASURES, is_sequential, procedures

MOST_ROWS = 400
_MOST_REMARKS = 8
#: Measures that are 0 or missing in most studies.
_OCCASIONAL = ("budget_exhausted", "warmup_cut", "too_short", "replaced", SECONDS)


def telling_measures(result: xr.Dataset) -> list[str]:
    """Return the main measures, and those of the others that say something in this study."""
    measures = list(PAPERS_MEASURES if is_sequential(result) else MAIN)
    if procedures(result):
        measures.append("total_sample_size")
    measures += [name for name in _OCCASIONAL if name in result and result[name].fillna(0).any()]
    return list(dict.fromkeys(measures))


def _number(row: CellRow, measure: str) -> Number:
    if measure == "coverage":
        return NumberStyle().number(row, measure)
    # The others go without their errors. An error of a tenth of the value rounds them to two or three digits.
    error = max(row[f"{measure}_mcse"], abs(row[measure]) / 10)
    return NumberStyle(mcse=False, exact=measure in MAIN).number({**row, f"{measure}_mcse": error}, measure)


def _heading(row: CellRow) -> str:
    process, sigma2 = row["process"], row["true_sigma2"]
    if row.get("true_sigma2_mcse", 0) > 0:
        return f"{process}: estimated σ² = {with_error(sigma2, row['true_sigma2_mcse'])}"
    return f"{process}: true σ² unknown" if math.isnan(sigma2) else f"{process}: true σ² = {sigma2:.6g}"


def overview(result: xr.Dataset) -> str:
    frame, reps = Factors(result).frame, int(result.attrs["reps"])
    measures = telling_measures(result)
    if frame["bias" if reps else "bias_exact"].isna().all():
        measures = [name for name in measures if name not in ("bias", "mse")]
    title, coordinates = result.attrs["study"], {"n": "{:,}"}
    if result.sizes["level"] > 1:
        coordinates["level"] = "{:g}"
    else:
        title += f", at level {frame['level'].iloc[0]:g}"
    counts = ["failures"] if frame["failures"].any() else []

    shown, groups = frame.head(MOST_ROWS), []
    for _, part in shown.groupby("process", sort=False):
        rows = []
        for row in part.to_dict("records"):
            numbers = [Number(form.format(row[name])) for name, form in coordinates.items()]
            numbers += [_number(row, measure) for measure in measures]
            numbers += [Number(str(row[name])) for name in counts]
            rows.append((row["estimator"], numbers))
        groups.append((_heading(part.iloc[0].to_dict()), rows))

    all_numbers = [number for _, rows in groups for _, numbers in rows for number in numbers]
    notes = footnotes(all_numbers, shown.to_dict("records"), measures)
    if len(frame) > MOST_ROWS:
        notes.append(f"… and {len(frame) - MOST_ROWS:,} more rows, in summary.csv")
    notes += remarks(tidy(result), _MOST_REMARKS)
    columns = ["estimator", *coordinates, *(measure_heading(name, "terminal") for name in measures), *counts]
    return as_text(PrintedTable(title, columns, groups, notes, replications([reps]), notes_in_lines=True))
