"""Whether a table's rows are observations, and turning one whose columns are."""

import re

import numpy as np

from sigmalab.harness import limits
from sigmalab.harness.analysis.reading.column_names import RUN, SUMMARY, first_few
from sigmalab.harness.analysis.reading.data_table import Column, DataTable

_NUMBERED_RUN = re.compile(rf"{RUN.pattern}[ _#-]*\d+\W*")
_BIN = re.compile(r"(?i)\W*(bins?|bucket)([ _.]?(edge|start|low(er)?|left|cent(er|re)|mid))?\W*")
_COUNT = re.compile(r"(?i)\W*(counts?|freq(uency)?)\W*")
_NAMES_LISTED = 3


def _numeric(table: DataTable) -> list[Column]:
    return [column for column in table.columns if column.values is not None]


def _run_columns(table: DataTable) -> list[Column]:
    """Return the columns that are named as "Rep 3" is, if there are several."""
    found = [column for column in _numeric(table) if _NUMBERED_RUN.fullmatch(column.name)]
    return found if len(found) > 1 else []


def _names_statistics(table: DataTable, column: Column) -> bool:
    """Return whether each row has a name of its own. Dates, or "day 1" and "day 2", only count the rows."""
    if column.values is not None:
        return False
    cells = table.glimpse(column)
    stems = {re.sub(r"\d", "", cell) for cell in cells}
    return len(set(cells)) == len(cells) and 2 * len(stems) > len(cells)


def require_observations(table: DataTable, asked_for: bool) -> None:
    """Refuse a table whose rows are statistics or bins.

    Bins that only a header shows may be those of time, and are taken if a column was `asked_for`.
    """
    first = table.columns[0]
    if (runs := _run_columns(table)) and _names_statistics(table, first):
        names = first_few([column.name for column in runs], _NAMES_LISTED)
        raise ValueError(
            f"{table.name} has its replications across ({names}), and a statistic in each row: give --transpose."
        )
    problem = f"{table.name} holds a histogram's bins: those are summaries, and an interval needs the observations."
    if first.values is None and all(map(_BIN.fullmatch, table.glimpse(first))):
        raise ValueError(problem)
    if not asked_for and _BIN.fullmatch(first.name) and any(_COUNT.fullmatch(each.name) for each in table.columns):
        raise ValueError(f"{problem} If each count is one, ask for it with --column.")


def transposed(table: DataTable) -> DataTable:
    """Make a column of each row, named by the columns of text, and a row of each column of numbers."""
    if table.by:
        raise ValueError(f"--transpose is for a table, and {table.name} has chains.")
    if table.rows.size > limits.DATA_COLUMNS:
        raise ValueError(f"--transpose would give {table.rows.size:,} columns: the limit is {limits.DATA_COLUMNS:,}.")
    runs = _run_columns(table)
    kept = runs or [column for column in _numeric(table) if not SUMMARY.fullmatch(column.name)]
    if not kept:
        raise ValueError(f"{table.name} has no numeric column to transpose.")
    notes = list(table.notes)
    if others := [column.name for column in _numeric(table) if column not in kept]:
        notes.append(f"left out as no observations: the columns {first_few(others, _NAMES_LISTED)}")

    labels = [table.text(column) for column in table.columns if column.values is None]
    if labels and len(set(labels[0])) == table.rows.size:  # which is then enough to tell the rows apart
        labels = labels[:1]
    names = [" ".join(filter(None, (cells[row] for cells in labels))) for row in range(table.rows.size)]
    values = np.array([column.values for column in kept]).T
    columns = [Column(name or str(place), row) for place, (name, row) in enumerate(zip(names, values, strict=True), 1)]
    if runs:
        columns.append(Column("replication", None, cells=np.array([column.name for column in runs], object)))
    return DataTable(table.name, columns, np.arange(len(kept)), f"{table.how}, transposed", notes)
