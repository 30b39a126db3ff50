"""A measure against whatever was swept; and coverage against half-length."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.common.labels import SIZES
from sigmalab.harness.compute.measures import MEASURES, Kind, described
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import MEASURED_SIZES, options_of
from sigmalab.harness.publish.figures.drawing.looks import axis_label, in_turn
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference
from sigmalab.harness.publish.figures.request import KINDS, Request, kind
from sigmalab.harness.publish.figures.sheet import (
    Arrangement,
    Facet,
    Sheet,
    empty_panel_text,
    groups_of,
    nominal,
    numeric_options,
    series_of,
    swept,
)
from sigmalab.harness.publish.names import figure_name
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.publish.variables import in_cells, measure_named
from sigmalab.harness.store.view import AXES, ResultKind
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.loading import subset
from sigmalab.harness.summary.procedures import at_distinct_levels

# Gaps between methods that are small in any figure, and so never make one an outlier: a factor between two sizes, a
# difference between two coverages, and one between two values that have no units or are taken relative to σ².
_SIZE_SLACK = 3.0
_COVERAGE_SLACK = 0.06
_RELATIVE_SLACK = 0.5
#: Against half-length, a short interval's low coverage is the point of the figure, so more of it is shown.
_COVERAGE_BY_LENGTH_SLACK = 0.1
MEASURE = "measure"
_TRUE_SIGMA2 = r"true $\sigma^2$"


def references(sheet: Sheet, measure: str, rows: pd.DataFrame, x: str) -> list[Reference]:
    """Return the lines that a measure is read against."""
    sort = described(measure).kind
    if sort in (Kind.SIGNED, Kind.RATIO):
        label = ""
        if sheet.view.kind is ResultKind.COMPARISON:
            name = sheet.view.method("estimator", rows["baseline"].max()).shown.name
            label = f"baseline: {figure_name(sheet.view.method('estimator', name))}"
        return [Reference(label, y=1.0 if sort is Kind.RATIO else 0.0)]
    if sort is Kind.COVERAGE:
        return [nominal(part, measure) for part in groups_of(rows, [] if x == "level" else ["level"])]
    if sort is not Kind.SIGMA2:
        return []
    rows = rows.assign(true_sigma2=rows["true_sigma2"].replace(np.inf, np.nan))  # which has no line
    if rows["true_sigma2"].nunique() <= 1:
        return [Reference(_TRUE_SIGMA2, y=rows["true_sigma2"].iloc[0])]
    curves = [part.drop_duplicates("at_x").sort_values("at_x") for part in groups_of(rows, ["process"])]
    return [Reference(_TRUE_SIGMA2, curve["at_x"].to_numpy(), curve["true_sigma2"].to_numpy()) for curve in curves]


def _slack(measure: str, rows: pd.DataFrame) -> float:
    sort = described(measure).kind
    if sort in (Kind.SIZE, Kind.SIGMA2):
        return _SIZE_SLACK
    if sort is Kind.COVERAGE or measure == "coverage_difference":
        return _COVERAGE_SLACK
    if measure == "bias" and rows["true_sigma2"].notna().any():
        return _RELATIVE_SLACK * rows["true_sigma2"].max()
    if described(measure).relative and sort is not Kind.SHARE:
        return _RELATIVE_SLACK
    return np.inf


def _with_x(result: xr.Dataset, chosen: Arrangement) -> Arrangement:
    """Fill in x: by default what was swept, or if nothing was, the methods' names."""
    taken = {*chosen.lines, *chosen.panels}
    if taken.intersection(SIZES):
        taken.add("m/n")
    names = "process" if "estimator" in chosen.panels else "estimator"
    x = chosen.x or next((factor for factor in swept(result) if factor not in taken), names)
    if x == MEASURE:
        raise ValueError("the measures cannot go along x: give them the panels or the lines.")
    lines = [factor for factor in chosen.lines if factor != x or x not in ROLES]  # such lines are rows instead
    factors = [x, *lines, *chosen.panels]
    if len(set(factors)) < len(factors):
        raise ValueError("x, lines and panels name one factor twice.")
    return replace(chosen, x=x, lines=lines)


def measure_panels(result: xr.Dataset, measures: Sequence[str], chosen: Arrangement) -> list[Panel]:
    """Return the measures against x; by default with panels for each process and a series for each estimator."""
    chosen = _with_x(result, chosen)
    if "level" not in (chosen.x, *chosen.lines, *chosen.panels):
        result = at_distinct_levels(result, *measures)
    if numeric_options(result).get(str(chosen.x)) != "process":
        return _panels(result, measures, chosen)
    # Each kind of process is drawn against its own parameter: AR(1) against φ, and M/M/1 against ρ.
    panels, names = [], result["process_name"].values
    for name in dict.fromkeys(names):
        family = result.isel(process=names == name)
        options = numeric_options(family)
        own = next((option for option in (str(chosen.x), *swept(family)) if options.get(option) == "process"), None)
        if own:
            panels += _panels(family, measures, replace(chosen, x=own))
        else:
            panels += map(_side_by_side, _panels(family, measures, chosen))
    return panels


def _side_by_side(panel: Panel) -> Panel:
    """Return the panel of a process with nothing to be drawn against. The legend names its points."""
    series = [replace(each, x=place) for place, each in enumerate(panel.series)]
    level_references = [reference for reference in panel.references if reference.x is None]
    return replace(panel, series=series, references=level_references, xlabel="", bare_x=True)


def _best_first(sheet: Sheet, measure: str) -> list[Hashable]:
    """Order the estimators by their mean over the panels, or if those are in different units by their mean rank.

    The highest coverage comes first, and else the least value.
    """
    simulated, _, exact = in_cells(sheet.frame, measure)
    frame = sheet.frame.assign(value=simulated.fillna(exact))
    panels = frame.groupby([axis for axis in AXES if axis != "estimator"])["value"]
    # Each is taken from its panel's median, so that it does not matter which panels a method is missing from.
    scores = frame["value"] - panels.transform("median") if described(measure).relative else panels.rank(pct=True)
    means = scores.groupby(frame["estimator"], sort=False).mean()
    return means.sort_values(ascending="coverage" not in measure, kind="stable").index.tolist()


def _as_rows(sheet: Sheet, factor: str, measure: str) -> list[str]:
    """Give each value of a factor that is not numeric a row of its own, and return the rows' names."""
    order = _best_first(sheet, measure) if factor == "estimator" else sheet.values(factor)
    sheet.frame["at_x"] = sheet.frame[factor].map({value: place for place, value in enumerate(order)})
    names = sheet.names(factor, brief=True).of
    return [for_figure(names[value]) for value in order]


def _is_numeric(result: xr.Dataset, factor: str) -> bool:
    if factor in ("n", "level", *MEASURED_SIZES, *numeric_options(result)):
        return True
    return factor in options_of(result) and result[factor].dtype.kind == "f"  # a number that these methods all lack


def panel_of(sheet: Sheet, facet: Facet, measure: str, x: str, lines: Sequence[str]) -> Panel:
    """Return one measure in a facet's rows."""
    title, rows, process = facet
    sort = described(measure).kind
    return Panel(
        title,
        sheet.axis_label(x),
        axis_label(measure),
        sheet.series(rows, measure, lines),
        references(sheet, measure, rows, x),
        log_y=sort in (Kind.SIZE, Kind.SIGMA2),
        process=process,
        why_empty=empty_panel_text(rows),
        scale=f"{measure} at {rows['level'].unique()}" if sort is Kind.COVERAGE else "",
    )


def _as_lines(panels: Sequence[Panel], labels: Sequence[str]) -> Panel:
    """Return the panels of several measures as one. `labels` has those of all the lines of one measure."""
    series = []
    for turn, panel in enumerate(panels):
        for each in panel.series:
            label = ", ".join(filter(None, [panel.ylabel, each.label]))
            series.append(replace(each, label=label, slot=in_turn(turn * len(labels) + labels.index(each.label))))
    marks = {(each.label, str(each.y)): each for panel in panels for each in panel.references}
    log_y = all(panel.log_y for panel in panels)
    return replace(panels[0], ylabel="Value", series=series, references=[*marks.values()], log_y=log_y, slack=None)


def in_rows(grid: Sequence[Sequence[Panel]]) -> list[Panel]:
    """Return the panels in the order of reading, marked so that the figure has these rows."""
    if len(grid[0]) == 1:
        return [panel for (panel,) in grid]
    return [replace(panel, process=str(place), across=len(row)) for place, row in enumerate(grid) for panel in row]


def _panels(result: xr.Dataset, measures: Sequence[str], chosen: Arrangement) -> list[Panel]:
    x = str(chosen.x)
    lines, by = ([each for each in part if each != MEASURE] for part in (chosen.line_factors, chosen.panel_factors()))
    numeric = _is_numeric(result, x)
    sheet = Sheet(result, x if numeric else None)
    named = lines if numeric else [x, *lines]
    sheet.group_all([*named, *(factor for factor in chosen.panels if factor != MEASURE)])
    if x == "m/n" and "n" in by and (sheet.frame.groupby(["estimator", "n"])["at_x"].nunique() <= 1).all():
        by.remove("n")  # m/n varies only with n
    row_names = [] if numeric else _as_rows(sheet, x, measures[0])
    shared = [sheet.shared(named)]
    if set(ROLES) <= set(by) and sheet.frame.groupby(by).ngroups > 1:
        # Two methods make a long title, so one that all panels have is named once, below the legend.
        constant = [axis for axis in ROLES if sheet.frame[axis].nunique() == 1]
        by = [factor for factor in by if factor not in constant]
        shared = [for_figure(name) for axis in constant for name in sheet.names(axis).of.values()] + shared

    aliases = sheet.aliases(lines) | ({} if numeric else sheet.aliases([x]))
    common: dict[str, Any] = {"rows": row_names, "shared": "; ".join(filter(None, shared)), "aliases": aliases}

    grid = []
    for facet in sheet.facets(by):
        if "estimator" in by and facet.rows["at_x"].isna().all():  # an estimator's own panel, and it lacks the option
            continue
        row = []
        for measure in measures:
            slack = _slack(measure, facet.rows) if "estimator" in (x, *lines) else None
            row.append(replace(panel_of(sheet, facet, measure, x, lines), slack=slack, **common))
        grid.append([_as_lines(row, list(sheet.aliases(lines)))] if MEASURE in chosen.lines else row)
    if not grid or (x in MEASURED_SIZES and sheet.frame["at_x"].isna().all()):
        raise ValueError(f"no cell has a value of {x} to draw against.")
    has_rows_of_measures = len(chosen.panels) > 1 and chosen.panels[0] == MEASURE
    return in_rows(list(zip(*grid, strict=True)) if has_rows_of_measures else grid)


def of_measures(names: Sequence[str], asked: Request) -> list[Panel]:
    return measure_panels(asked.result, [measure_named(name, asked.result) for name in names], asked.arrangement)


KINDS.update({name: functools.partial(of_measures, [name]) for name in MEASURES})


@kind("sigma2", "the mean estimate of σ², beside the true value")
def sigma2(asked: Request) -> list[Panel]:
    return of_measures(["sigma2_mean"], asked)


@kind("calibration", "actual against nominal coverage")
def calibration(asked: Request) -> list[Panel]:
    return of_measures(["coverage"], replace(asked, arrangement=replace(asked.arrangement, x="level")))


@kind("ratios", "each estimator's ratio to a baseline")
def ratios(asked: Request) -> list[Panel]:
    everything = asked.everything
    usual_baseline = "obm" if "obm" in everything["estimator_name"].values else str(everything["estimator"].values[0])
    compared = subset(compare(everything, asked.baseline or usual_baseline), asked.where)
    others = (compared["estimator"] != compared["baseline"]).values
    if others.any():
        compared = compared.isel(estimator=others)
    measures = [measure_named(name, compared) for name in asked.measures or ["variance"]]
    return measure_panels(compared, measures, asked.arrangement)


@kind("coverage_length", "coverage against half-length")
def coverage_length(asked: Request) -> list[Panel]:
    """Each estimator's line runs through its sizes, if they were swept."""
    result = asked.result
    sizes = (option for option in swept(result) if option == "m/n" or result[option].dims == ("estimator",))
    sheet = Sheet(result, next(sizes, None))
    length = "half_length" if sheet.view.reps else "half_length_exact"
    panels = []
    for title, rows, process in sheet.facets(["process", "n", "level"]):
        series = [
            replace(series_of(part, "coverage", label, slot, part[length]), x_error=part["half_length_mcse"])
            for label, slot, part in sheet.lines(rows, ["estimator"])
        ]
        panel = Panel(
            title,
            axis_label("half_length"),
            axis_label("coverage"),
            series,
            [nominal(rows)],
            slack=_COVERAGE_BY_LENGTH_SLACK,
            shared=sheet.shared(["estimator"]),
            aliases=sheet.aliases(["estimator"]),
            process=process,
            why_empty=empty_panel_text(rows),
        )
        panels.append(panel)
    return panels
