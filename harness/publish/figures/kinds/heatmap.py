"""A measure over two swept parameters."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.figures.drawing.canvas import Canvas
from sigmalab.harness.publish.figures.drawing.legend import Explanations
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.ticks import with_minus
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import Sheet, swept
from sigmalab.harness.publish.shares import BOUND_LEVEL, bound_text, is_share
from sigmalab.harness.publish.tidy import FAILED, CellRow, failure_count, has_failed
from sigmalab.harness.publish.variables import in_cells
from sigmalab.harness.store.view import AXES
from sigmalab.harness.summary.procedures import at_distinct_levels

#: In inches: the colour bar with its labels, and the narrowest cell that has room for a value or for a tick's label.
_COLOUR_BAR = 0.6
_NARROWEST_CELL = 0.3
#: The most rows that have room for those.
_MOST_ROWS = 10


#: The colour of a cell that has no value.
BLANK = "0.85"
#: Colours go by the logarithm once the largest value is this many times the smallest.
_LOG_FROM = 20
#: How much red, green and blue each add to the brightness of a colour.
_BRIGHTNESS = (0.3, 0.6, 0.1)


def norm_of(values: Array) -> Normalize:
    """Return a colour scale from the least value to the greatest."""
    low, high = np.nanmin(values), np.nanmax(values)
    return LogNorm(low, high) if low > 0 and high > _LOG_FROM * low else Normalize(low, high)


def ink_on(mesh: QuadMesh, value: float) -> str:
    """Return the colour of text that can be read on a cell with this value."""
    red_green_blue = mesh.to_rgba(np.array(value))[:3]
    return "white" if np.isfinite(value) and np.dot(red_green_blue, _BRIGHTNESS) < 0.5 else "black"


def _two_axes(result: xr.Dataset, x: str | None, y: str | None) -> tuple[str, str]:
    spare = (factor for factor in swept(result) if factor not in (x, y))
    across, up = x or next(spare, None), y or next(spare, None)
    if not across or not up or across == up or "estimator" in (across, up):
        raise ValueError("a heat map needs two swept numeric parameters, such as n and phi.")
    return across, up


def _value_text(row: CellRow, measure: str) -> str:
    value = row["value"]
    if np.isnan(value):
        return "" if has_failed(row, measure) else "–"
    if is_share(measure) and (bound := bound_text(value, row["reps"])):
        return f"{value:g}\n{bound.replace(' 0.', '.')}"
    if described(measure).kind is Kind.COVERAGE:
        return f"{value:.3f}".removeprefix("0")
    return with_minus(f"{value:.3g}")


def _failures_text(row: CellRow, measure: str) -> str:
    if has_failed(row, measure):
        return FAILED
    return f"†{count:,}" if (count := failure_count(row, measure)) else ""


def _label_cells(axis: Axis, values: pd.Index, most: int) -> None:
    step = math.ceil(len(values) / max(most, 1))
    axis.set_ticks(np.arange(len(values))[::step] + 0.5, [with_minus(f"{value:.7g}") for value in values[::step]])


def _paint(ax: Axes, rows: pd.DataFrame, measure: str, inches: float, colours: str, norm: Normalize) -> QuadMesh:
    cells = rows.drop_duplicates(["at_y", "at_x"])
    shades = cells.pivot(index="at_y", columns="at_x", values="shade")
    mesh = ax.pcolormesh(shades.to_numpy(float), cmap=colours, norm=norm)
    ax.set_facecolor(BLANK)
    most_columns = int(inches / _NARROWEST_CELL)
    _label_cells(ax.xaxis, shades.columns, most_columns)
    _label_cells(ax.yaxis, shades.index, _MOST_ROWS)
    roomy = len(shades.columns) <= most_columns and len(shades.index) <= _MOST_ROWS
    for cell in cells.to_dict("records"):
        if roomy:
            text = f"{_value_text(cell, measure)}\n{_failures_text(cell, measure)}".strip()
        else:
            text = "†" if failure_count(cell, measure) else ""
        if text:
            centre = shades.columns.get_loc(cell["at_x"]) + 0.5, shades.index.get_loc(cell["at_y"]) + 0.5
            ax.text(*centre, text, ha="center", va="center", color=ink_on(mesh, cell["shade"]))
    return mesh


@kind("heatmap", "a measure over two swept parameters")
def heatmap(asked: Request) -> Figure:
    result, measure = asked.result, asked.mapped_measure
    x, y = _two_axes(result, asked.arrangement.x, asked.y)
    about = described(measure)
    sheet = Sheet(at_distinct_levels(result, measure), x, y)
    frame = sheet.frame.dropna(subset=["at_x", "at_y"]).copy()
    records = frame.to_dict("records")
    simulated, _, exact = in_cells(frame, measure)
    values = simulated if sheet.view.reps and not measure.endswith("_exact") else exact
    answered = np.array([not has_failed(row, measure) for row in records], bool)
    frame["value"] = frame["shade"] = values.where(np.isfinite(values) & answered)
    if frame["value"].isna().all():
        raise ValueError(f"no cell with both {x} and {y} has a value of {measure}.")

    # Where there is a right value, colour shows the distance from it.
    bar_label = axis_label(measure)
    if about.kind is Kind.COVERAGE:
        bar_label += " − nominal"
        frame["shade"] = frame["value"] - about.nominal(frame["level"])
    colours, norm = "cividis", norm_of(frame["shade"].to_numpy())
    if about.kind in (Kind.COVERAGE, Kind.SIGNED):
        colours, norm = "PuOr", CenteredNorm(halfrange=frame["shade"].abs().max() or 1)

    facets = list(sheet.facets([axis for axis in AXES if axis not in (x, y)], frame))
    canvas = Canvas(len(facets), asked.page, processes=[facet.process for facet in facets])
    canvas.reserve_beside(_COLOUR_BAR)
    for ax, facet in zip(canvas.axes, facets, strict=True):
        mesh = _paint(ax, facet.rows, measure, canvas.axes_width, colours, norm)
    canvas.label([facet.title for facet in facets], sheet.axis_label(x), sheet.axis_label(y))
    canvas.colour_bar(mesh, bar_label, aspect=20 * math.sqrt(canvas.rows))

    explanations = Explanations(caption={"subject": f"The colours show: {bar_label}."})
    if any(failure_count(row, measure) for row in records):
        explanations.note("† marks failed replications.")
    if is_share(measure) and sheet.view.reps and frame["value"].isin([0, 1]).any():
        explanations.note(f"Under a value of 0 or 1 is its exact {BOUND_LEVEL:.0%} bound.")
    return canvas.finish(explanations)
