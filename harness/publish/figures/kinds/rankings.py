"""The figures of a ranking: the standings, and a map of estimator by process."""

import itertools
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.figure import Figure

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.figures.draw import MOST_SERIES
from sigmalab.harness.publish.figures.drawing.canvas import Canvas
from sigmalab.harness.publish.figures.drawing.legend import Explanations
from sigmalab.harness.publish.figures.drawing.looks import aliases, axis_label, colour_of, in_turn
from sigmalab.harness.publish.figures.drawing.page import Keywords
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.drawing.ticks import with_minus
from sigmalab.harness.publish.figures.kinds.heatmap import BLANK, ink_on, norm_of
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.shares import exact_bound
from sigmalab.harness.publish.tables.standings import HEADINGS, YOURS, about_order
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.grids import by_cell_and_level
from sigmalab.harness.summary.ranking import rank

#: A relative length that is this far from the others may be left off the scale.
_LENGTH_SLACK = 0.5
#: The map's colours for coverage run at least this far to each side of nominal. They change evenly up to the second
#: distance, and ever more slowly beyond it, so that neither 0.9 and 0.95 nor 0.5 and 0.7 look alike.
_COVERAGE_RANGE = 0.2
_EVEN_RANGE = 0.06
#: The colour bar has a tick at each of these distances from nominal.
_TICKS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.55, 0.8])
#: A map with more processes or estimators than this has small names. With more estimators than the second number,
#: its values would be too small to read.
_MOST_FOR_USUAL_NAMES = 10
_MOST_FOR_VALUES = 16
#: In inches: a row of the map at each size of text, a panel's title, and the estimators' names below the last panel.
_ROW_HEIGHTS = {"small": 0.125, "medium": 0.2}
_TITLE_HEIGHT = 0.3
_NAMES_HEIGHT = 1.5


def _names(result: xr.Dataset, role: str) -> list[str]:
    if result.sizes[role] > MOST_SERIES:
        raise ValueError(f"{result.sizes[role]} {role} labels are too many for a figure: pick cells with --where.")
    return [for_figure(name) for name in full_names(View(result).methods(role).values()).values()]


def _estimator_names(ranked: xr.Dataset) -> dict[str, list[str]]:
    """Return the estimators' names, each with those under which the user may give it a look."""
    names, methods = _names(ranked, "estimator"), View(ranked).methods("estimator").values()
    together = zip(names, methods, ranked["own"].values, strict=True)
    return {name + YOURS if own else name: aliases(method) for name, method, own in together}


@kind("standings", "the estimators of a ranking")
def standings(asked: Request) -> list[Panel]:
    ranked = rank(asked.result, by=asked.ranked_by).dropna("estimator", subset=["rank"])
    about, names = View(ranked).standings, _estimator_names(ranked)
    order = about_order(ranked) or ["The order is by the mean interval score."]
    yours = {"color": colour_of(in_turn(1)), "marker": "*", "markersize": 8}
    looks = [yours if own else {"marker": "o"} for own in ranked["own"].values]
    blank = Panel(
        "",
        "",
        "",
        [],
        rows=list(names),
        remarks=[*order, *(remark for remark in about.remarks if remark not in asked.page.caveats)],
        across=3,
        aliases=names,
        row_looks=dict(enumerate(looks)),
    )

    def series(name: str) -> Series:
        return Series("", in_turn(0), np.arange(len(names)), ranked[name].values, ranked[f"{name}_mcse"].values)

    panels = []
    for name in ("worst_coverage", "coverage"):
        shares = replace(series(name), bound=[exact_bound(share, about.reps.min()) for share in ranked[name].values])
        nominal = Reference("nominal", y=about.levels.mean())
        panels.append(replace(blank, ylabel=HEADINGS[name], series=[shares], references=[nominal]))
    length = replace(blank, ylabel=axis_label("relative_length"), series=[series("relative_length")])
    return [*panels, replace(length, references=[Reference("", y=1.0)], slack=_LENGTH_SLACK)]


def _write_values(ax: Axes, mesh: QuadMesh, values: Array, percent: bool, size: str) -> None:
    for (row, column), value in np.ndenumerate(values):
        text = f"{100 * value:.0f}" if percent else with_minus(f"{value:.2g}")
        style: Keywords = {"size": size, "color": ink_on(mesh, value), "ha": "center", "va": "center_baseline"}
        ax.text(column + 0.5, row + 0.5, "–" if np.isnan(value) else text, in_layout=False, **style)


def _name_groups(ax: Axes, groups: list[str], size: str) -> None:
    """Rule off each group of processes, and write its name at the right."""
    first = 0
    for group, members in itertools.groupby(groups):
        if first:
            ax.axhline(first, color="0.1", linewidth=0.5)
        count = len(list(members))
        name, place = for_figure(group.replace("_", " ")), (1, first + count / 2)
        ax.annotate(
            name, place, (4, 0), ("axes fraction", "data"), "offset points", size=size, va="center", style="italic"
        )
        first += count


def _about_nominal(nominal: float, values: Array) -> Normalize:
    """Return a colour scale that is white at nominal, and holds every value."""
    reach = max(np.nanmax(np.abs(values - nominal)), _COVERAGE_RANGE)
    there_and_back = (
        lambda share: np.arcsinh((share - nominal) / _EVEN_RANGE),
        lambda shade: nominal + _EVEN_RANGE * np.sinh(shade),
    )
    return FuncNorm(there_and_back, nominal - reach, nominal + reach)


@kind("map", "the estimators of a ranking, on each process")
def process_map(asked: Request) -> Figure:
    """Return a panel for each n, at the highest level, with the estimators in the order of their ranks."""
    result, measure = asked.result, asked.mapped_measure
    ranked, sort = rank(result, by=asked.ranked_by), described(measure).kind
    percent = sort in (Kind.COVERAGE, Kind.SHARE)
    in_order = by_cell_and_level(result.sel(estimator=ranked["estimator"].values), measure)[..., -1]
    values = np.where(np.isfinite(in_order), in_order, np.nan).transpose(2, 0, 1)
    if np.isnan(values).all():
        raise ValueError(f"no cell has a value of {measure} to map.")
    colours, norm = "cividis", norm_of(values)
    nominal = described(measure).nominal(result["level"].values[-1])
    if sort is Kind.COVERAGE:
        colours, norm = "RdBu", _about_nominal(nominal, values)

    processes = _names(result, "process")
    estimators = [asked.page.look_of(names).get("label", name) for name, names in _estimator_names(ranked).items()]
    size = "small" if max(len(processes), len(estimators)) > _MOST_FOR_USUAL_NAMES else "medium"
    height = _ROW_HEIGHTS[size] * len(processes) + _TITLE_HEIGHT + _NAMES_HEIGHT / len(values)
    page = replace(asked.page, width=asked.page.width or "double")
    canvas = Canvas(len(values), page, panel_height=height, most_columns=1)
    for ax, panel in zip(canvas.axes, values, strict=True):
        mesh = ax.pcolormesh(panel, cmap=colours, norm=norm)
        ax.set_yticks(np.arange(len(processes)) + 0.5, processes, size=size)
        ax.set(xticks=[], ylim=(len(processes), 0), facecolor=BLANK)
        ax.tick_params(length=0)
        _name_groups(ax, result["group"].values.tolist() if "group" in result.coords else [], size)
        if len(estimators) <= _MOST_FOR_VALUES:
            _write_values(ax, mesh, panel, percent, size)
    slanted: Keywords = {"rotation": 50, "ha": "right", "rotation_mode": "anchor", "size": size}
    for ax in canvas.axes if canvas.is_users else canvas.axes[-1:]:
        ax.set_xticks(np.arange(len(estimators)) + 0.5, estimators, **slanted)
    canvas.label([f"$n$ = {n:,}" for n in result["n"].values], "", "")

    label = f"{axis_label(measure)} (%)" if percent else axis_label(measure)
    bar = canvas.colour_bar(mesh, label, aspect=40, shrink=0.6, pad=0.02)
    if sort is Kind.COVERAGE:
        bar.set_ticks(np.union1d(nominal - _TICKS, nominal + _TICKS).round(9).tolist())
        bar.ax.set_ylim(max(norm.vmin or 0, 0), min(norm.vmax or 1, 1))
    if percent:
        bar.ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}")
    subject = f"{label} of each estimator on each process. The estimators are in the order of their ranks."
    return canvas.finish(Explanations(caption={"subject": subject}))
