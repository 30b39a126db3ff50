"""Lay a result out in panels and series, against whatever was swept."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.parameters import unknown
from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.figures.looks import axis_label, in_turn, plain, pretty, slots, without
from sigmalab.harness.publish.figures.panels import Panel, Reference, Series
from sigmalab.harness.publish.tidy import tidy

_SIZES = ("batches", "batch_size")


def _options(result: xr.Dataset) -> dict[str, str]:
    """The numeric options, each with the axis that it belongs to."""
    return {
        str(name): str(coord.dims[0])
        for name, coord in result.coords.items()
        if name not in result.dims and pd.to_numeric(pd.Series(coord.values), errors="coerce").notna().any()
    }


def _stems(labels: pd.Series, option: str, dim: str) -> pd.Series:
    return labels.map(lambda label: without(label, option.removeprefix(f"{dim}_")))


def swept(result: xr.Dataset) -> list[str]:
    """What takes several numeric values while all else stays the same; that with the most values first."""
    counts = {"n": result.sizes["n"]}
    for option, dim in _options(result).items():
        values = pd.to_numeric(pd.Series(result[option].values), errors="coerce")
        stems = _stems(pd.Series(result[dim].values), option, dim)
        sizes = values.groupby(stems).transform("nunique")
        # One estimator's short sweep is no axis for a catalogue of others.
        counts[option] = sizes.max() if dim == "process" or (sizes > 1).mean() >= 1 / 3 else 1
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: -counts[name])


def framed(result: xr.Dataset, *axes: str) -> pd.DataFrame:
    """The tidy rows, with the numeric values of `axes` as x0, x1, … and those options taken out of the labels."""
    frame, options = tidy(result), _options(result)
    frame["slot"] = frame["estimator"].map(slots(result))
    for i, axis in enumerate(axes):
        if axis not in ("n", "level", "estimator", "batch_size_used", *options):
            raise unknown("axis", axis, ["n", "level", "estimator", "batch_size_used", *options])
        frame[f"x{i}"] = pd.to_numeric(frame[axis], errors="coerce") if axis != "estimator" else 0
        if axis == "batch_size_used":
            if not result.attrs["reps"]:  # nothing ran, so take the sizes that were asked for
                asked = pd.to_numeric(frame.get("batch_size", np.nan), errors="coerce")
                frame[f"x{i}"] = (frame["n"] // frame.get("batches", np.nan)).fillna(asked)
            frame["estimator"] = frame["estimator"].map(lambda label: without(label, *_SIZES))
        elif dim := options.get(axis):  # a rule such as sqrt is no point on the axis, and keeps its label
            frame[dim] = frame[dim].where(frame[f"x{i}"].isna(), _stems(frame[dim], axis, dim))
    return frame


def facets(frame: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """A title and the rows of each panel."""
    for _, rows in frame.groupby(list(by), sort=False):
        first = rows.iloc[0]
        parts = list(filter(None, ["\n".join(pretty(first[dim]) for dim in ("process", "estimator") if dim in by)]))
        if "n" in by:
            parts.append(f"$n$ = {first['n']:,}")
        if "level" in by and frame["level"].nunique() > 1:
            parts.append(f"level {first['level']:g}")
        yield ", ".join(parts), rows


def series_of(rows: pd.DataFrame, measure: str, by: str = "estimator") -> list[Series]:
    """A series for each value of `by`. One that lacks the axis is drawn level across it."""
    found, everywhere = [], np.unique(rows["x0"].dropna())
    for i, (label, part) in enumerate(rows.groupby(by, sort=False)):
        x = (
            part["x0"].to_numpy(float)
            if part["x0"].notna().any() or len(part) > 1 or not everywhere.size
            else everywhere
        )
        columns = (part[measure + suffix].to_numpy(float) for suffix in ("", "_mcse", "_exact"))
        name = f"$n$ = {label:,}" if by == "n" else f"level {label:g}" if by == "level" else pretty(str(label))
        found.append(Series(name, part["slot"].iloc[0] if by == "estimator" else in_turn(i), x, *columns))
    return found


def _references(measure: str, rows: pd.DataFrame) -> list[Reference]:
    kind = described(measure).kind
    if kind in (Kind.SIGNED, Kind.RATIO):
        return [Reference("", y=1.0 if kind is Kind.RATIO else 0.0)]
    if kind not in (Kind.SIGMA2, Kind.COVERAGE):
        return []
    label, column = (r"true $\sigma^2$", "true_sigma2") if kind is Kind.SIGMA2 else ("nominal", "level")
    if rows[column].nunique() <= 1:
        return [Reference(label, y=rows[column].iloc[0])]
    curves = [part.drop_duplicates("x0").sort_values("x0") for _, part in rows.groupby("process", sort=False)]
    return [Reference(label, curve["x0"].to_numpy(), curve[column].to_numpy()) for curve in curves]


def measure_panels(result: xr.Dataset, measure: str, x: str | None = None, panels: str | None = None) -> list[Panel]:
    """`measure` against `x`, with a panel for each process and a series for each estimator.

    `panels="estimator"` swaps the two. Whatever else was swept gets panels of its own.
    """
    if panels not in (None, "process", "estimator"):
        raise unknown("choice of panels", panels, ["process", "estimator"])
    x = x or next(iter(swept(result)), "estimator")
    by_level = "level" in result[measure].dims
    result = result if by_level or x == "level" else result.isel(level=[0])
    if _options(result).get(x) != "process":
        return _panels(result, measure, x, panels)
    # Each kind of process is drawn against its own parameter: AR(1) against φ, and M/M/1 against ρ.
    found, names = [], result["process_name"].values
    for name in dict.fromkeys(names):
        family = result.isel(process=names == name)
        own = [option for option in swept(family) if _options(family).get(option) == "process"]
        has_x = x in _options(family)
        found += _panels(family, measure, x if has_x else next(iter(own), "estimator"), panels)
    for panel in found:
        if panel.rows:  # among the others it has no room for row labels, so the legend names its points
            panel.rows, panel.bare_x, panel.xlabel = False, True, ""
            for place, series in enumerate(panel.series):
                series.x = place
    return found


def _panels(result: xr.Dataset, measure: str, x: str, panels: str | None) -> list[Panel]:
    lines = "process" if panels == "estimator" else "estimator"
    by = [dim for dim in ("process", "estimator", "n", "level") if dim not in (lines, x) or dim == panels]
    found = []
    for title, rows in facets(framed(result, x), by):
        if rows["x0"].isna().all():  # an estimator's own panel, and it lacks the option
            continue
        panel = Panel(title, axis_label(x), axis_label(measure), series_of(rows, measure, lines))
        panel.references = _references(measure, rows)
        panel.rows, panel.log_y = x == "estimator", described(measure).kind in (Kind.SIZE, Kind.SIGMA2)
        if "baseline" in rows:
            panel.references[0].label = f"baseline: {plain(rows['baseline'].max().split('(')[0])}"
        found.append(panel)
    return found
