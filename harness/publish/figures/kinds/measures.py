"""Lay a result out in panels and series, against whatever was swept."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.factors import MEASURED_SIZES, Factors, options_of
from sigmalab.harness.publish.figures.drawing.looks import axis_label, in_turn, pretty, slots
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.names import SIZES, without
from sigmalab.harness.publish.tables.cells import is_binomial
from sigmalab.harness.publish.tables.markup import FAILED
from sigmalab.harness.publish.tidy import chance_band, has_failed, missing
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.store.replications import AXES


@dataclass(frozen=True)
class Arrangement:
    """The user's choice of factors. Whatever else varies gets panels of its own."""

    x: str | None = None
    lines: Sequence[str] = ()
    panels: Sequence[str] = ()

    @property
    def line_factors(self) -> list[str]:
        if self.lines or self.x == "estimator":
            return list(self.lines)
        return ["estimator"] if "estimator" not in self.panels else [] if self.x == "process" else ["process"]


def _numeric_options(result: xr.Dataset) -> dict[str, str]:
    def has_numbers(option: str) -> bool:
        return bool(pd.to_numeric(pd.Series(result[option].values), errors="coerce").notna().any())

    return {option: dim for option, dim in options_of(result).items() if has_numbers(option)}


def swept(result: xr.Dataset) -> list[str]:
    """What takes several numeric values while all else stays the same; that with the most values first."""
    counts = {"n": result.sizes["n"]}
    for option, dim in _numeric_options(result).items():
        values = pd.to_numeric(pd.Series(result[option].values), errors="coerce")
        stems = [without(label, option.removeprefix(f"{dim}_")) for label in result[dim].values.tolist()]
        sizes = values.groupby(stems).transform("nunique")
        # One estimator's short sweep is no axis for a catalogue of others.
        counts[option] = sizes.max() if dim == "process" or (sizes > 1).mean() >= 1 / 3 else 1
    shares = {
        found
        for label in result["estimator"].values.tolist()
        for found in re.findall(r"batch_size=([\d.]+)\*n\b", label)
    }
    counts["m/n"] = len(shares)
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: -counts[name])


class Sheet(Factors):
    """A result's rows for a figure: the numeric values of `axes` are x0, x1, …, and each estimator has its look."""

    def __init__(self, result: xr.Dataset, *axes: str) -> None:
        super().__init__(result)
        self.frame["slot"] = self.frame["estimator"].map(slots(result))
        for i, axis in enumerate(axes):
            self.frame[f"x{i}"] = self.numbers(axis)

    def facets(self, by: Sequence[str], frame: pd.DataFrame | None = None) -> Iterator[tuple[str, pd.DataFrame]]:
        """A title and the rows of each panel. A method that lacks an option is in each of that option's panels."""
        frame = self.frame if frame is None else frame
        for option in (factor for factor in by if factor not in AXES):
            lacking = frame[frame[option] == ""]
            copies = [lacking.assign(**{option: value}) for value in self.values(option) if value != ""]
            frame = pd.concat([frame[frame[option] != ""], *copies]) if copies else frame
        said = [factor for factor in by if factor != "level" or frame["level"].nunique() > 1]
        names = {factor: self.names(factor).of for factor in said}
        for _, rows in frame.groupby(list(by), sort=False) if by else [((), frame)]:
            words = {factor: names[factor][rows[factor].iloc[0]] for factor in said}
            methods = "\n".join(words.pop(dim) for dim in AXES[:2] if dim in words)
            yield for_figure(", ".join(filter(None, [methods, *words.values()]))), rows.sort_index()

    def series(self, rows: pd.DataFrame, measure: str, by: Sequence[str] = ("estimator",)) -> list[Series]:
        """A series for each value of some factors. One that lacks the axis is drawn level across it."""
        names = {factor: self.names(factor, brief=True).of for factor in by}
        turns = {key: i for i, key in enumerate(dict.fromkeys(map(tuple, self.frame[list(by)].to_numpy())))}
        found, everywhere = [], np.unique(rows["x0"].dropna())
        for key, part in rows.groupby(list(by), sort=False) if by else [((), rows)]:
            level_across = part["x0"].isna().all() and len(part) == 1 and everywhere.size > 0
            words = [names[factor][value] for factor, value in zip(by, key, strict=True) if value != ""]
            label = for_figure(", ".join(words) or ("others" if by else ""))
            slot = part["slot"].iloc[0] if list(by) == ["estimator"] else in_turn(turns.get(tuple(key), 0))
            found.append(series_of(part, measure, label, slot, everywhere if level_across else part["x0"]))
        return found

    def shared(self, by: Sequence[str]) -> str:
        return for_figure(", ".join(filter(None, (self.names(factor, brief=True).shared for factor in by))))


def marks_of(rows: pd.DataFrame, measure: str) -> list[str]:
    """What to write beside each point about its failed replications."""
    counts = [(missing(row, measure), has_failed(row, measure)) for row in rows.to_dict("records")]
    return [FAILED if failed else f"†{count:,}" if count else "" for count, failed in counts]


def series_of(rows: pd.DataFrame, measure: str, label: str, slot: int, x: Any) -> Series:
    marks = np.array(marks_of(rows, measure))
    y, error, exact = (rows[measure + suffix].to_numpy(float) for suffix in ("", "_mcse", "_exact"))
    published = np.asarray(rows.get(f"{measure}_published", np.nan), float)
    return Series(label, slot, x, np.where(marks == FAILED, np.nan, y), error, exact, published=published, marks=marks)


def nominal(rows: pd.DataFrame, measure: str = "coverage") -> Reference:
    """The value that a share should have, with the band that chance allows it."""
    value, reps = described(measure).nominal, int(rows["reps"][rows["reps"] > 0].max() if rows["reps"].any() else 0)
    levels = np.unique(rows["level"])
    bands = np.array([chance_band(value(level), reps) for level in levels]).T if reps and is_binomial(measure) else None
    if levels.size > 1:
        return Reference("nominal", levels, value(levels), bands)
    return Reference("nominal", y=value(levels[0]), band=None if bands is None else bands[:, 0])


def _references(measure: str, rows: pd.DataFrame, x: str) -> list[Reference]:
    kind = described(measure).kind
    if kind in (Kind.SIGNED, Kind.RATIO):
        baseline = (
            f"baseline: {pretty(rows['baseline'].max().split('(')[0], 'estimator')}" if "baseline" in rows else ""
        )
        return [Reference(baseline, y=1.0 if kind is Kind.RATIO else 0.0)]
    if kind is Kind.COVERAGE:
        return (
            [nominal(rows, measure)] if x == "level" else [nominal(part, measure) for _, part in rows.groupby("level")]
        )
    if kind is not Kind.SIGMA2:
        return []
    if rows["true_sigma2"].nunique() <= 1:
        return [Reference(r"true $\sigma^2$", y=rows["true_sigma2"].iloc[0])]
    curves = [part.drop_duplicates("x0").sort_values("x0") for _, part in rows.groupby("process", sort=False)]
    return [Reference(r"true $\sigma^2$", curve["x0"].to_numpy(), curve["true_sigma2"].to_numpy()) for curve in curves]


def _slack(measure: str, rows: pd.DataFrame) -> float:
    """A gap between methods that is small in any figure, and so never makes one an outlier."""
    kind = described(measure).kind
    if kind in (Kind.SIZE, Kind.SIGMA2):
        return 3.0
    if measure == "bias":
        return float(np.nan_to_num(rows["true_sigma2"].max() / 2, nan=np.inf))
    if kind is Kind.COVERAGE or measure == "coverage_difference":
        return 0.06
    return 0.5 if described(measure).relative and kind is not Kind.SHARE else np.inf


def measure_panels(result: xr.Dataset, measure: str, chosen: Arrangement) -> list[Panel]:
    """`measure` against x; by default with a panel for each process and a series for each estimator."""
    taken = {*chosen.lines, *chosen.panels}
    if taken & {*SIZES}:
        taken.add("m/n")
    names = "process" if "estimator" in chosen.panels else "estimator"
    x = chosen.x or next((factor for factor in swept(result) if factor not in taken), names)
    if x in chosen.lines and x in AXES[:2]:  # with nothing swept, those lines are rows
        chosen = replace(chosen, lines=[factor for factor in chosen.lines if factor != x])
    if len({x, *chosen.lines, *chosen.panels}) <= len(chosen.lines) + len(chosen.panels):
        raise ValueError("x, lines and panels name one factor twice.")
    if not (described(measure).by_level or "level" in (x, *taken)):
        result = result.isel(level=[0])
    if _numeric_options(result).get(x) != "process":
        return _panels(result, measure, replace(chosen, x=x))
    # Each kind of process is drawn against its own parameter: AR(1) against φ, and M/M/1 against ρ.
    found, kinds = [], result["process_name"].values
    for kind in dict.fromkeys(kinds):
        family = result.isel(process=kinds == kind)
        own = [option for option in (x, *swept(family)) if _numeric_options(family).get(option) == "process"]
        panels = _panels(family, measure, replace(chosen, x=own[0] if own else x))
        for panel in () if own else panels:  # it has no room for row labels, so the legend names its points
            panel.bare_x, panel.xlabel, panel.references = True, "", [r for r in panel.references if r.x is None]
            for place, series in enumerate(panel.series):
                series.x = place
        found += panels
    return found


def _ranked(sheet: Sheet, factor: str, measure: str, others: list[str]) -> list[Any]:
    """Methods by their mean over the panels, or if those are in different units by their mean rank.

    The highest coverage comes first, and else the least value.
    """
    if factor != "estimator":
        return sheet.values(factor)
    frame = sheet.frame.assign(value=sheet.frame[measure].fillna(sheet.frame[f"{measure}_exact"]))
    panels = frame.groupby(others)["value"]
    # Each is taken from its panel's median, so that it does not matter which panels a method is missing from.
    scores = frame["value"] - panels.transform("median") if described(measure).relative else panels.rank(pct=True)
    means = scores.groupby(frame[factor], sort=False).mean()
    return means.sort_values(ascending=not measure.startswith("coverage"), kind="stable").index.tolist()


def _panels(result: xr.Dataset, measure: str, chosen: Arrangement) -> list[Panel]:
    x, lines = str(chosen.x), chosen.line_factors
    numeric = x in ("n", "level", *MEASURED_SIZES, *_numeric_options(result)) or (
        x in options_of(result) and result[x].dtype.kind == "f"
    )
    sheet = Sheet(result, x) if numeric else Sheet(result)
    for factor in (*lines, *chosen.panels, *([] if numeric else [x])):
        sheet.check(factor)
        sheet.group_by(factor)
    by = [dim for dim in AXES if dim not in (x, *lines)] + [factor for factor in chosen.panels if factor not in AXES]
    if x == "m/n" and "n" in by and (sheet.frame.groupby(["estimator", "n"])["x0"].nunique() <= 1).all():
        by.remove("n")  # m/n varies only with n
    names, shared = [], sheet.shared(lines)
    if not numeric:
        order, called = _ranked(sheet, x, measure, [dim for dim in AXES if dim != x]), sheet.names(x, brief=True)
        sheet.frame["x0"] = sheet.frame[x].map({value: place for place, value in enumerate(order)})
        names, shared = [for_figure(called.of[value]) for value in order], sheet.shared([x, *lines])
    if set(AXES[:2]) <= set(by) and sheet.frame.groupby(by).ngroups > 1:
        # Two methods make a long title, so one that all panels have is named once, above the legend.
        same = [dim for dim in AXES[:2] if sheet.frame[dim].nunique() == 1]
        called_once = [for_figure(name) for dim in same for name in sheet.names(dim).of.values()]
        by, shared = [dim for dim in by if dim not in same], "; ".join(filter(None, [*called_once, shared]))
    found = []
    for title, rows in sheet.facets(by):
        if rows["x0"].isna().all() and "estimator" in by:  # an estimator's own panel, and it lacks the option
            continue
        series, references = sheet.series(rows, measure, lines), _references(measure, rows, x)
        panel = Panel(title, axis_label(x), axis_label(measure), series, references, names, shared=shared)
        panel.log_y = described(measure).kind in (Kind.SIZE, Kind.SIGMA2)
        panel.slack = _slack(measure, rows) if "estimator" in (x, *lines) else None
        found.append(panel)
    if not found or (x in MEASURED_SIZES and sheet.frame["x0"].isna().all()):
        raise ValueError(f"no cell has a value of {x} to draw against.")
    return found
