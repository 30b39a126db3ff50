"""The best value of an option and its measure, side by side; and the asymptotic m* alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import OPTIMAL_SIZE, described
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.kinds.curves import in_rows, measure_panels, panel_of
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import Arrangement, Sheet
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.publish.variables import in_cells
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.best import EXACT, MIXED, asymptotic_sizes, criterion
from sigmalab.harness.summary.procedures import at_distinct_levels

ASYMPTOTIC = "asymptotic $m^*$"
AT_EDGE, WITHIN_ERROR, COMPARED = "at the edge of the grid", "others within error", "exact against simulated"
#: The marks that go round a point.
_RINGS = {WITHIN_ERROR: ("o", 11), AT_EDGE: ("s", 12), COMPARED: ("D", 13)}
_PALE_LINE = {"linewidth": 2.6, "alpha": 0.35}
_PALE_DASH = {"marker": "_", "markersize": 18, "markeredgewidth": 2.6, "alpha": 0.35, "linestyle": "none"}


def _rings(rows: pd.DataFrame, y: pd.Series, slot: int) -> list[Reference]:
    """Return the marks about the points whose choice is in doubt."""
    doubts = {WITHIN_ERROR: rows["within_error"], AT_EDGE: rows["at_edge"], COMPARED: rows["basis"] == MIXED}
    rings = []
    for label, (marker, size) in _RINGS.items():
        look = {"marker": marker, "markersize": size, "markerfacecolor": "none", "markeredgewidth": 0.5}
        places = rows["at_x"][doubts[label]].to_numpy(), y[doubts[label]].to_numpy()
        rings.append(Reference(label, *places, look=look | {"linestyle": "none"}, slot=slot))
    return rings


def _value_panel(sheet: Sheet, rows: pd.DataFrame, lines: list[str], beside: Panel) -> Panel:
    """Return the panel of the best values. One that theory alone chose is drawn as theory."""
    over, _ = sheet.view.best
    series, marks = [], []
    for label, slot, part in sheet.lines(rows, lines):
        part = part.sort_values("at_x")
        x, values, is_exact = part["at_x"].to_numpy(), part[over], part["basis"] == EXACT
        series.append(Series(label, slot, x, values.where(~is_exact), exact=values.where(is_exact)))
        if over == "batch_size":
            look = _PALE_LINE if part[OPTIMAL_SIZE].count() > 1 else _PALE_DASH
            marks.append(Reference(ASYMPTOTIC, x, part[OPTIMAL_SIZE].to_numpy(), look=look, slot=slot))
        marks += _rings(part, values, slot)
    words = axis_label(over)
    return replace(
        beside,
        ylabel=f"Best {words[0].lower()}{words[1:]}",
        series=series,
        references=marks,
        log_y=True,
        scale="",
    )


def best_panels(result: xr.Dataset, measures: Sequence[str], chosen: Arrangement, with_values: bool) -> list[Panel]:
    """Return the measures of a Dataset from `best`, and if asked, a panel of the best values before them.

    Values that are words have no axis. They get no panel, and the legend names them.
    """
    over, by = View(result).best
    chosen = replace(chosen, x=chosen.x or "n")
    if not described(by).by_level:
        result = at_distinct_levels(result, *measures)
    sheet, lines = Sheet(result, chosen.x), chosen.line_factors
    if sheet.frame["at_x"].isna().all():
        raise ValueError(f"the figure of the best {over} needs a numeric x, such as n or phi.")
    sheet.group_all([*lines, *chosen.panels])
    is_numeric = result[over].dtype.kind == "f"
    shared = "; ".join(filter(None, [sheet.shared(lines), for_figure(f"chosen by {criterion(by)}")]))

    named = lines if is_numeric else [*lines, over]

    grid = []
    for facet in sheet.facets(chosen.panel_factors()):
        row = [panel_of(sheet, facet, measure, str(chosen.x), named) for measure in measures]
        row = [replace(panel, shared=shared, aliases=sheet.aliases(named)) for panel in row]
        if is_numeric and with_values:
            row.insert(0, _value_panel(sheet, facet.rows, lines, row[0]))
        else:
            for _, slot, part in sheet.lines(facet.rows, named):
                simulated, _, exact = in_cells(part, measures[0])
                row[0].references += _rings(part, simulated.fillna(exact), slot)
        grid.append(row)
    return [panel for row in grid for panel in row] if with_values else in_rows(grid)


@kind("optimal_batch_size", "the batch size that is best in the limit")
def optimal_size(asked: Request) -> list[Panel]:
    """Return m* as a line of theory for each estimator, whatever sizes it was run at."""
    result, chosen = asymptotic_sizes(asked.result), asked.arrangement
    nothing = xr.full_like(result[OPTIMAL_SIZE], np.nan)
    twins = {OPTIMAL_SIZE: nothing, f"{OPTIMAL_SIZE}_mcse": nothing, f"{OPTIMAL_SIZE}_exact": result[OPTIMAL_SIZE]}
    return [
        replace(panel, theory="asymptotic") for panel in measure_panels(result.assign(twins), [OPTIMAL_SIZE], chosen)
    ]
