"""The table of the best value of an option: that value, m*, the measures there, and what is in doubt."""

from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from sigmalab.harness.compute.measures import BEST_VALUE, OPTIMAL_SIZE, REMARK, described
from sigmalab.harness.publish.tables.arranging import Arranger, TableLayout
from sigmalab.harness.publish.tables.cells import NumberStyle
from sigmalab.harness.publish.tables.printed import PrintedTable
from sigmalab.harness.summary.best import EXACT, WITHIN, criterion

_ABOUT_ERROR = (
    f"Within error means within {WITHIN} standard errors of the difference. "
    "The least of several simulated values tends to be too low."
)


def best_tables(
    result: xr.Dataset, measures: Sequence[str], layout: TableLayout, style: NumberStyle
) -> list[PrintedTable]:
    """Return the tables of a Dataset from `best`. By default the estimators and n go down, and the measures across."""
    over, by = result.attrs["best_over"], result.attrs["best_by"]
    beside = [OPTIMAL_SIZE] if over == "batch_size" and result[OPTIMAL_SIZE].notnull().any() else []
    shown = list(dict.fromkeys([BEST_VALUE, *beside, *(measures or [by]), REMARK]))
    if described(by).by_level and by not in shown:  # so that each level, with its own choice, gets a table
        shown.insert(-1, by)
    rows = layout.rows or [axis for axis in ("estimator", "n") if axis not in layout.columns]
    columns = layout.columns if "measure" in (*rows, *layout.columns) else [*layout.columns, "measure"]
    words = over.replace("_", " ")
    layout = replace(
        layout,
        rows=rows,
        columns=columns,
        subject=f"Best {words}, by {criterion(by)}",
        headings={BEST_VALUE: words.capitalize() if layout.reader == "paper" else over},
    )
    tables = Arranger(result.rename({over: BEST_VALUE}), shown, layout, style).tables()
    notes = ["m* is the batch size of least asymptotic MSE."] if beside else []
    if not result["basis"].isin([EXACT, ""]).all():
        notes.append(_ABOUT_ERROR)
    return [replace(each, notes=[*each.notes, *notes]) for each in tables]
