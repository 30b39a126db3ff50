"""The figures of a ranking: coverage against length, and a map of estimator by process."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, Kind
from sigmalab.harness.publish.figures.draw import MOST_SERIES
from sigmalab.harness.publish.figures.drawing.canvas import POINTS_PER_INCH, Canvas
from sigmalab.harness.publish.figures.drawing.legend import Explanations, symbol
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.painter import BAR_KEY, BAR_WIDTH, BOUND_KEY, Keywords
from sigmalab.harness.publish.figures.drawing.panel import BARS, Series
from sigmalab.harness.publish.figures.drawing.scale import shares_along
from sigmalab.harness.publish.figures.drawing.ticks import with_minus
from sigmalab.harness.publish.figures.kinds.heatmap import BLANK, ink_on, norm_of
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.shares import exact_bound
from sigmalab.harness.publish.tables.standings import YOURS, about_order, fewest_reps
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.ranking import rank

_RIVAL: Keywords = {"marker": "o", "color": "C1", "markersize": 4, "markerfacecolor": "none", "linestyle": "none"}
_OWN: Keywords = {"marker": "*", "color": "C2", "markersize": 9, "markerfacecolor": "none", "linestyle": "none"}
_NOMINAL: Keywords = {"color": "0.15", "linewidth": 0.8, "zorder": 1}
_LEADER: Keywords = {"arrowstyle": "-", "linewidth": 0.3, "shrinkA": 0, "shrinkB": 2}

# Where a rank may be written: at these angles from its marker, the best first, and at these distances in points. Past
# the first distance it gets a line to its marker.
_ANGLES = np.radians([30, 150, 330, 210, 0, 180, 90, 270, 60, 120, 300, 240])
_DISTANCES = (9, 18, 28)
#: A rank is clear of a marker, or of another rank, that is this many points away.
_CLEAR = 8.9
#: A rank is wider than a marker, so it takes two places, this many points to each side of its centre.
_HALF_A_RANK = 4

#: The map's colours for coverage run this far to each side of nominal.
_COVERAGE_RANGE = 0.2
#: A map with more processes or estimators than this has small names, and with more estimators than this tiny values.
_MOST_FOR_USUAL_NAMES = 10
_MOST_FOR_SMALL_VALUES = 16
#: In inches: a row of the map at each size of text, a panel's title, and the estimators' names below the last panel.
_ROW_HEIGHTS = {"small": 0.125, "medium": 0.2}
_TITLE_HEIGHT = 0.3
_NAMES_HEIGHT = 1.5


def _names(result: xr.Dataset, role: str) -> list[str]:
    if result.sizes[role] > MOST_SERIES:
        raise ValueError(f"{result.sizes[role]} {role} labels are too many for a figure: pick cells with --where.")
    return [for_figure(name) for name in full_names(View(result).methods(role).values()).values()]


def _estimator_names(ranked: xr.Dataset) -> list[str]:
    names = _names(ranked, "estimator")
    return [name + YOURS if own else name for name, own in zip(names, ranked["own"].values, strict=True)]


def _free_offset(marker: Array, taken: list[Array]) -> Array:
    """Return the best offset from a marker that is clear of all that is taken, or else the least crowded."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    offsets, clearances = [], []
    leader_is_clear = np.ones(len(directions), bool)
    for distance in _DISTANCES:
        places = marker + distance * directions
        nearest = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
        offsets.append(distance * directions)
        clearances.append(np.where(leader_is_clear, np.minimum(nearest, _CLEAR), 0))
        leader_is_clear &= nearest > _CLEAR / 2  # the line to a further place passes through this one
    return np.concatenate(offsets)[np.argmax(np.concatenate(clearances))]


def _write_ranks(ax: Axes, canvas: Canvas, x: Array, y: Array) -> None:
    """Write each rank where it hides no marker and no other rank."""
    shares = np.column_stack([shares_along(ax.xaxis, x), shares_along(ax.yaxis, y)])
    markers = shares * [canvas.axes_width, canvas.axes_height] * POINTS_PER_INCH
    drawn = np.flatnonzero(np.isfinite(markers).all(axis=1))
    taken = list(markers[drawn])
    for index in drawn:
        offset = _free_offset(markers[index], taken)
        taken += [markers[index] + offset + [side * _HALF_A_RANK, 0] for side in (-1, 1)]
        is_far = round(np.hypot(*offset)) > _DISTANCES[0]
        ax.annotate(
            str(index + 1),
            (x[index], y[index]),
            tuple(offset),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=_LEADER if is_far else None,
            bbox={"pad": 0, "visible": False},
            in_layout=False,
        )


def _scatter(ax: Axes, ranked: xr.Dataset, coverage: str, style: Keywords, explanations: Explanations) -> None:
    """Draw some estimators' coverage against their length."""
    points = Series(
        "",
        0,
        ranked["relative_length"].values,
        ranked[coverage].values,
        ranked[f"{coverage}_mcse"].values,
        x_error=ranked["relative_length_mcse"].values,
        bound=[exact_bound(share, fewest_reps(ranked)) for share in ranked[coverage].values],
    ).points
    low, high = points.bars(log=False)
    lengths = [points.y - low, high - points.y]
    ax.errorbar(points.x, points.y, lengths, BARS * points.x_error, elinewidth=BAR_WIDTH, **style)
    if np.isfinite(points.bound).any():
        ax.plot(points.x, points.bound, "_", color=style["color"], markersize=3.5, label=BOUND_KEY)
        explanations.key[BOUND_KEY] = symbol("_", 3.5)


@kind("standings", "the estimators of a ranking")
def standings(asked: Request) -> Figure:
    ranked = rank(asked.result, by=asked.ranked_by).dropna("estimator", subset=["rank"])
    own = ranked["own"].values
    notes = [*about_order(ranked), *View(ranked).standings.remarks]
    explanations = Explanations(notes=[for_figure(note) for note in notes])
    for place, name in enumerate(_estimator_names(ranked), 1):
        size = 5.5 if place < 10 else 8.5  # a marker's size is that of its longer side
        explanations.series[name] = symbol(rf"$\mathdefault{{{place}}}$", size, "0.1")
    if own.any():
        explanations.key["yours"] = Line2D([], [], **_OWN)
    explanations.key |= {"nominal": Line2D([], [], **_NOMINAL), BAR_KEY: symbol("+", 9)}

    canvas = Canvas(2, asked.width, panel_height=3.0)
    for ax, coverage in zip(canvas.axes, ("coverage", "worst_coverage"), strict=True):
        for chosen, style in ((~own, _RIVAL), (own, _OWN)):
            if chosen.any():
                _scatter(ax, ranked.isel(estimator=chosen), coverage, style, explanations)
        ax.axhline(View(ranked).standings.levels.mean(), **_NOMINAL)
        ax.margins(0.1)
        ax.autoscale_view()
        _write_ranks(ax, canvas, ranked["relative_length"].values, ranked[coverage].values)
    canvas.label(["", ""], axis_label("relative_length"), ["Mean coverage", "Worst coverage"])
    return canvas.finish(explanations)


def _write_values(ax: Axes, mesh: QuadMesh, values: Array, percent: bool, size: str) -> None:
    for (row, column), value in np.ndenumerate(values):
        text = f"{100 * value:.0f}" if percent else with_minus(f"{value:.2g}")
        style: Keywords = {"size": size, "color": ink_on(mesh, value), "ha": "center", "va": "center_baseline"}
        ax.text(column + 0.5, row + 0.5, "–" if np.isnan(value) else text, in_layout=False, **style)


@kind("map", "the estimators of a ranking, on each process")
def process_map(asked: Request) -> Figure:
    """Return a panel for each n, at the highest level, with the estimators in the order of their ranks."""
    result, measure = asked.result, asked.mapped_measure
    ranked, sort = rank(result, by=asked.ranked_by), MEASURES[measure].kind
    percent = sort in (Kind.COVERAGE, Kind.SHARE)
    in_order = result.isel(level=-1)[measure].sel(estimator=ranked["estimator"].values)
    values = in_order.where(np.isfinite(in_order)).transpose("n", "process", "estimator").values
    if np.isnan(values).all():
        raise ValueError(f"no cell has a value of {measure} to map.")
    colours, norm = "cividis", norm_of(values)
    nominal = MEASURES[measure].nominal(result["level"].values[-1])
    if sort is Kind.COVERAGE:
        colours, norm = "RdBu", TwoSlopeNorm(nominal, nominal - _COVERAGE_RANGE, nominal + _COVERAGE_RANGE)

    processes, estimators = _names(result, "process"), _estimator_names(ranked)
    size = "small" if max(len(processes), len(estimators)) > _MOST_FOR_USUAL_NAMES else "medium"
    height = _ROW_HEIGHTS[size] * len(processes) + _TITLE_HEIGHT + _NAMES_HEIGHT / len(values)
    canvas = Canvas(len(values), asked.width or "double", panel_height=height, most_columns=1)
    groups = result["group"].values if "group" in result.coords else np.array([])
    for ax, panel in zip(canvas.axes, values, strict=True):
        mesh = ax.pcolormesh(panel, cmap=colours, norm=norm)
        ax.set_yticks(np.arange(len(processes)) + 0.5, processes, size=size)
        ax.set(xticks=[], ylim=(len(processes), 0), facecolor=BLANK)
        ax.tick_params(length=0)
        for last_of_group in np.flatnonzero(groups[1:] != groups[:-1]):
            ax.axhline(int(last_of_group) + 1, color="0.1", linewidth=0.5)
        _write_values(ax, mesh, panel, percent, "x-small" if len(estimators) > _MOST_FOR_SMALL_VALUES else size)
    slanted: Keywords = {"rotation": 50, "ha": "right", "rotation_mode": "anchor", "size": size}
    canvas.axes[-1].set_xticks(np.arange(len(estimators)) + 0.5, estimators, **slanted)
    canvas.label([f"$n$ = {n:,}" for n in result["n"].values], "", "")

    label = f"{axis_label(measure)} (%)" if percent else axis_label(measure)
    bar = canvas.figure.colorbar(mesh, ax=canvas.axes, label=label, aspect=40, shrink=0.6, pad=0.02)
    if percent:
        bar.ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}")
    explanations = Explanations()
    if sort is Kind.COVERAGE:
        bar.ax.set_ylim(max(nominal - _COVERAGE_RANGE, 0), min(nominal + _COVERAGE_RANGE, 1))
        if np.nanmax(np.abs(values - nominal)) > _COVERAGE_RANGE:
            explanations.note("A value beyond the colour bar has the colour of its end.")
    return canvas.finish(explanations)
