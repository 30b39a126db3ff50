"""The table of a ranking."""

import itertools
import math

import xarray as xr

from sigmalab.conf.common.number_formats import digits
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.shares import bound_text
from sigmalab.harness.publish.tables.footnotes import ABOUT_BOUNDS, listed, replications
from sigmalab.harness.publish.tables.number_style import SIMULATED_DIGITS, NumberStyle
from sigmalab.harness.publish.tables.printed import Number, PrintedTable
from sigmalab.harness.publish.tidy import CellRow, inert
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.ordering import APART, SCORE, WORST_ON
from sigmalab.harness.summary.ranking import NEAR

HEADINGS = {
    SCORE: "Score",
    "worst_coverage": "Worst coverage",
    "coverage": "Mean coverage",
    "near_nominal": f"Within {NEAR:g}",
    "relative_length": "Length",
    "relative_rmse": "RMSE",
    "failure_rate": "No interval",
    "cost": "Cost",
    WORST_ON: "Worst on",
}
_USUAL = (SCORE, "worst_coverage", "near_nominal", "relative_length", "relative_rmse")
_SHARES = ("worst_coverage", "near_nominal", "coverage", "failure_rate")
_WORST_CELL = ["worst_process", "worst_n", "worst_level"]
_IN_WORDS = {
    SCORE: "score",
    "worst_coverage": "worst coverage",
    "coverage": "the mean coverage's distance from the level",
    "near_nominal": f"the share of cells within {NEAR:g} of the level",
    "relative_length": "length",
    "relative_rmse": "RMSE",
    "cost": "cost",
    "failure_rate": "the share of runs with no interval",
}
#: What follows the name of an estimator that is the user's own.
YOURS = " (yours)"


def about_order(standings: xr.Dataset) -> list[str]:
    """Return a note that says how the standings are ordered, unless that is by the score alone."""
    first, *later = View(standings).standings.by
    if first == SCORE and not later:
        return []
    then = ", then by ".join(_IN_WORDS[name] for name in later)
    among_equals = f", and among those within {APART} standard errors of the best that is left, by {then}"
    return [f"The order is by {_IN_WORDS[first]}{among_equals if later else ''}."]


def _columns(standings: xr.Dataset) -> list[str]:
    """Return the columns that were chosen; or else the usual ones, after those that decide the order."""
    about = View(standings).standings
    with_errors = dict.fromkeys([*(name for name in about.by if name != "cost"), *_USUAL])
    cost = ["cost"] if standings["cost"].notnull().any() else []
    return list(about.columns) or [*with_errors, *cost, WORST_ON]


def _number(row: CellRow, name: str, style: NumberStyle, reps: int) -> Number:
    if name == "cost":
        return Number(digits(row[name], significant=2)[0])
    factor = 100 if style.percent and name in _SHARES else 1
    value, error = style.text(factor * row[name], factor * row[f"{name}_mcse"], SIMULATED_DIGITS)
    if not style.mcse:
        return Number(value)
    return Number(value, error, bound=bound_text(row[name], reps, style.percent) if name == "worst_coverage" else "")


def _place(row: CellRow) -> str:
    if math.isnan(row["rank"]):
        return "–"
    return f"{row['rank']:.0f}≈" if row["tied"] else f"{row['rank']:.0f}"


def _notes(standings: xr.Dataset) -> list[str]:
    notes, columns = about_order(standings), _columns(standings)
    if SCORE in (*columns, *View(standings).standings.by):
        notes.append(f"Score is the mean {MEASURES[SCORE].title}; less is better.")
    if means := [HEADINGS[name] for name in ("relative_length", "relative_rmse") if name in columns]:
        like_cost = "like cost " if "cost" in columns else ""
        are, mean = ("are", "geometric means") if len(means) > 1 else ("is", "a geometric mean")
        notes.append(f"{listed(means)} {are} relative, and {like_cost}{are} {mean}.")
    if "cost" in columns:
        notes.append("Cost is in the time that NumPy takes to draw as many normals.")
    if standings["tied"].any():
        what = "a place that is" if about_order(standings) else "a score"
        notes.append(f"≈ marks {what} within {APART} standard errors of the next.")
    if (standings["failure_rate"] > 0).any():
        notes.append("† has runs with no interval, which are scored as if their intervals had length 0.")
    if standings["rank"].isnull().any():
        notes.append("An estimator with no score in some cell has no rank: pick cells with --where.")
    return notes + View(standings).standings.remarks


def standings_table(standings: xr.Dataset, style: NumberStyle, typeset: bool, narrow: bool) -> PrintedTable:
    """Return the table. If it must be `narrow`, the worst cells are numbered, and a note says which they are."""
    frame, view = standings.to_dataframe().reset_index(), View(standings)
    _, count, levels, reps, *_ = view.standings
    columns = _columns(standings)

    def names(column: str, role: str) -> dict[str, str]:
        methods = [view.method(role, label) for label in frame[column].unique()]
        return full_names(methods) if typeset else {method.label: method.label for method in methods}

    estimators, processes = names("estimator", "estimator"), names("worst_process", "process")
    rows, cell_numbers = [], dict[str, int]()
    for row in frame.to_dict("records"):
        name = estimators[row["estimator"]]
        if row["own"]:
            name += YOURS
        if row["failure_rate"] > 0:
            name += " †"
        worst_cell = f"{processes[row['worst_process']]}, n = {row['worst_n']:,}"
        if levels.size > 1:
            worst_cell += f", level {row['worst_level']:g}"
        if narrow:
            worst_cell = f"C{cell_numbers.setdefault(worst_cell, len(cell_numbers) + 1)}"
        numbers = [
            Number(worst_cell, words=True) if column == WORST_ON else _number(row, column, style, int(reps.min()))
            for column in columns
        ]
        rows.append((_place(row), [Number(name, words=True), *numbers]))

    cells = f"{count:,} cells" if count > 1 else "one cell"
    notes = _notes(standings)
    if any(number.bound for _, numbers in rows for number in numbers):
        notes.insert(0, ABOUT_BOUNDS)
    if narrow and WORST_ON in columns:
        notes.append(f"The worst cells: {'; '.join(f'C{number} is {cell}' for cell, number in cell_numbers.items())}.")
    return PrintedTable(
        f"Standings over {cells}, at level {', '.join(f'{level:g}' for level in levels)}",
        ["Rank", "Estimator", *(HEADINGS[column] for column in columns)],
        [("", rows)],
        notes,
        f"{replications(reps)} a cell",
        notes_in_lines=True,
    )


def standings_csv(standings: xr.Dataset) -> str:
    """Return the columns that were chosen, or else every variable, at full precision."""
    frame = standings.to_dataframe().reset_index()
    for column in ("estimator", "worst_process"):
        frame[column] = frame[column].map(inert)
    if chosen := View(standings).standings.columns:
        parts = (_WORST_CELL if name == WORST_ON else [name, f"{name}_mcse"] for name in chosen)
        frame = frame[["estimator", "rank", "tied", "own", *itertools.chain(*parts)]]
    return str(frame.to_csv(index=False, lineterminator="\n"))
