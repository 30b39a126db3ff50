"""The table that a run prints: the main measures side by side, or for a larger study its coverage alone."""

import math

import pandas as pd
import xarray as xr

from sigmalab.conf.common.number_formats import with_error
from sigmalab.harness.compute.measures import SECONDS
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import Factors
from sigmalab.harness.publish.tables.arranging import measure_heading
from sigmalab.harness.publish.tables.footnotes import footnotes, remarks, replications
from sigmalab.harness.publish.tables.markup import as_text
from sigmalab.harness.publish.tables.number_style import NumberStyle
from sigmalab.harness.publish.tables.printed import Number, PrintedTable
from sigmalab.harness.publish.tables.table import MAIN
from sigmalab.harness.publish.tidy import CellRow, tidy
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.procedures import PAPERS_MEASURES, is_sequential, procedures

MOST_ROWS = 60
#: A study with more cells than this is shown by its coverage alone, if its run lengths are few enough to go across.
_MOST_IN_FULL, _MOST_ACROSS = 24, 6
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


def _is_large(result: xr.Dataset, frame: pd.DataFrame) -> bool:
    has_lengths_to_go_across = 1 < result.sizes["n"] <= _MOST_ACROSS and not is_sequential(result)
    has_coverage = frame["coverage" if View(result).reps else "coverage_exact"].notna().any()
    return len(frame) > _MOST_IN_FULL and has_lengths_to_go_across and bool(has_coverage)


def _measures(result: xr.Dataset, frame: pd.DataFrame) -> list[str]:
    has_no_truth = frame["bias" if View(result).reps else "bias_exact"].isna().all()
    return [name for name in telling_measures(result) if not (has_no_truth and name in ("bias", "mse"))]


def overview(result: xr.Dataset) -> str:
    frame, title = Factors(result).frame, View(result).name
    is_large = _is_large(result, frame)
    if is_large:  # a row holds a cell for each n
        title += ": coverage"
        measures, coordinates, counts = ["coverage"], {}, []
        heads = [f"n = {n:,}" for n in result["n"].values]
    else:
        measures, coordinates = _measures(result, frame), {"n": "{:,}"}
        counts = ["failures"] if frame["failures"].any() else []
        heads = [*(measure_heading(name, "terminal") for name in measures), *counts]
    if result.sizes["level"] > 1:
        coordinates["level"] = "{:g}"
    else:
        title += f", at level {frame['level'].iloc[0]:g}"

    cells_by_row: dict[tuple, list[CellRow]] = {}
    for cell in frame.to_dict("records"):
        cells_by_row.setdefault(tuple(cell[axis] for axis in (*ROLES, *coordinates)), []).append(cell)
    shown = list(cells_by_row.values())[:MOST_ROWS]
    groups: dict[str, list[tuple[str, list[Number]]]] = {}
    for cells in shown:
        first = cells[0]
        numbers = [Number(form.format(first[name])) for name, form in coordinates.items()]
        numbers += [_number(cell, measure) for cell in cells for measure in measures]
        numbers += [Number(str(first[name])) for name in counts]
        groups.setdefault(_heading(first), []).append((first["estimator"], numbers))

    all_numbers = [number for rows in groups.values() for _, numbers in rows for number in numbers]
    notes = footnotes(all_numbers, [cell for cells in shown for cell in cells], measures, {})
    if len(cells_by_row) > MOST_ROWS:
        notes.append(f"… and {len(cells_by_row) - MOST_ROWS:,} more rows, in summary.csv")
    if is_large:
        notes.append("Bias, MSE and half-length are in report.html, and `sigmalab table` prints them.")
    notes += remarks(tidy(result), _MOST_REMARKS)
    columns, source = ["estimator", *coordinates, *heads], replications([View(result).reps])
    return as_text(PrintedTable(title, columns, list(groups.items()), notes, source, notes_in_lines=True))
