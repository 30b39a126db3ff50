"""Panels for the claims, from rows of a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sigmalab.harness.claims.evidence import at_largest
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES
from sigmalab.harness.publish.figures.draw import draw
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.page import Page, Sharing
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Panel, Reference, Series
from sigmalab.harness.publish.figures.sheet import groups_of, series_of
from sigmalab.harness.publish.names import figure_name, tell_apart
from sigmalab.harness.publish.typeset import for_figure

#: The width, in inches, of a lone panel, whose legend would be cramped in one column.
_WIDE_PANEL = 4.5
#: Series that are not estimators take the slots from this one on. No estimator of a claim has their tinted markers.
TINTED = 17


def figure_of(panels: Sequence[Panel], sharey: Sharing | None = None, shared: str = "", **choices: Any) -> Figure:
    """Return the figure. What the panels have in common is `shared`, or a title that they all have."""
    if len(panels) > 1 and len({panel.title for panel in panels}) == 1:
        shared, panels = shared or panels[0].title, [replace(panel, title="") for panel in panels]
    panels = [replace(panel, shared=shared) for panel in panels]
    return draw(panels, Page(_WIDE_PANEL if len(panels) == 1 else None, sharey=sharey), AxisChoices(**choices))


def line_names(rows: pd.DataFrame, *options: str) -> pd.Series:
    """Return the estimators' names as a legend has them, without some options."""
    methods = rows["estimator_method"].map(lambda method: method.without(*options))
    names = tell_apart(methods.tolist()).of
    return methods.map(lambda method: for_figure(names[method.label]))


def _series(rows: pd.DataFrame, x: str, measure: str, label: str, slot: int, factor: pd.Series) -> Series:
    places = pd.to_numeric(rows[x])
    if measure in MEASURES | COMPARISONS:
        series = series_of(rows, measure, label, slot, places)
    else:  # a column that the prediction has added
        series = Series(label, slot, places, rows[measure], rows[f"{measure}_mcse"])
    return replace(series, y=factor * series.y, error=factor.abs() * series.error, exact=factor * series.exact)


def chart(
    rows: pd.DataFrame,
    x: str,
    measure: str,
    lines: pd.Series | None = None,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    factor: float | pd.Series = 1.0,
    references: Sequence[Reference] = (),
    log: bool = False,
    own_looks: bool = True,
) -> Panel:
    """Return `factor` × `measure` against the column x, with a series for each label in `lines`.

    Without `own_looks`, the series are not estimators, and get tinted markers.
    """
    lines = pd.Series("simulated", rows.index) if lines is None else lines
    labels, factors, series = list(dict.fromkeys(lines)), pd.Series(factor, rows.index), []
    for label, part in rows.groupby(lines, sort=False):
        slot = part["slot"].iloc[0] if own_looks else TINTED + labels.index(label)
        series.append(_series(part, x, measure, str(label), slot, factors[part.index]))
    return Panel(
        figure_name(rows["process_method"].iloc[0]) if title is None else title,
        xlabel or axis_label("batch_size" if x == "m" else x),
        ylabel or axis_label(measure),
        series,
        list(references),
        log_y=log,
    )


def through(label: str, rows: pd.DataFrame, x: str, y: str) -> Reference:
    """Return a line of theory through two columns of some rows."""
    return Reference(label, rows[x].to_numpy(), rows[y].to_numpy())


def by_process(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Return each process's rows, at the highest level."""
    return groups_of(at_largest(rows, "level"), ["process"])
