"""A measure over two swept parameters."""

import numpy as np
import xarray as xr
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigmalab.harness.compute.measures import MEASURES, Kind
from sigmalab.harness.publish.figures.drawing.canvas import Canvas, Width
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.kinds.measures import Sheet, marks_of, swept
from sigmalab.harness.publish.tables.markup import FAILED


def _written(value: float, kind: Kind) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:.3f}".removeprefix("0") if kind is Kind.COVERAGE else f"{value:.3g}".replace("-", "−")


def heatmap(result: xr.Dataset, measure: str, x: str | None, y: str | None, width: Width) -> Figure:
    spare = [axis for axis in swept(result) if axis not in (x, y)]
    x, y = (axis or (spare.pop(0) if spare else None) for axis in (x, y))
    if not x or not y or "estimator" in (x, y) or x == y:
        raise ValueError("a heat map needs two swept numeric parameters, such as n and phi.")
    by_level = "level" in result[measure].dims
    sheet = Sheet(result if by_level else result.isel(level=[0]), x, y)
    frame = sheet.frame.dropna(subset=["x0", "x1"]).copy()
    frame["mark"] = marks_of(frame, measure)
    column = measure if result.attrs["reps"] else f"{measure}_exact"
    frame[column] = frame[column].where(np.isfinite(frame[column]) & (frame["mark"] != FAILED))
    if frame[column].isna().all():
        raise ValueError(f"no cell with both {x} and {y} has a value of {measure}.")
    # Where there is a right value, colour shows the distance from it.
    label, shade, kind = axis_label(measure), frame[column], MEASURES[measure].kind
    if kind is Kind.COVERAGE:
        label, shade = f"{label} − nominal", shade - MEASURES[measure].nominal(frame["level"])
    if diverging := kind in (Kind.COVERAGE, Kind.SIGNED):
        norm: Normalize = CenteredNorm(halfrange=shade.abs().max() or 1)
    else:
        norm = (LogNorm if 0 < 20 * shade.min() < shade.max() else Normalize)(shade.min(), shade.max())
    frame["shade"] = shade
    panels = list(sheet.facets([dim for dim in ("process", "estimator", "n", "level") if dim not in (x, y)], frame))
    canvas = Canvas(len(panels), width)
    canvas.panel_inches -= 0.7 / canvas.columns
    for ax, (_, rows) in zip(canvas.axes, panels, strict=True):
        shades, values, marks = (
            rows.groupby(["x1", "x0"])[name].first().unstack() for name in ("shade", column, "mark")
        )
        image = ax.pcolormesh(shades.to_numpy(float), cmap="PuOr" if diverging else "cividis", norm=norm)
        ax.set_facecolor("0.85")
        for axis, ticks, room in (
            (ax.xaxis, shades.columns, int(3 * (canvas.panel_inches - 0.5))),
            (ax.yaxis, shades.index, 10),
        ):
            step = -(-len(ticks) // room)
            axis.set_ticks(np.arange(len(ticks))[::step] + 0.5, [f"{t:.7g}".replace("-", "−") for t in ticks[::step]])
        roomy = (canvas.panel_inches - 0.5) / shades.shape[1] > 0.3 and len(shades) <= 10
        for (row, at), value in np.ndenumerate(values.to_numpy(float)):
            mark = marks.fillna("").iat[row, at]
            lines = [_written(value, kind) if roomy and mark != FAILED else "", mark]
            dark = np.dot(image.to_rgba(shades.iat[row, at])[:3], [0.3, 0.6, 0.1]) < 0.5 and np.isfinite(value)
            if text := "\n".join(filter(None, lines)):
                ax.text(at + 0.5, row + 0.5, text, ha="center", va="center", color="white" if dark else "black")
    canvas.label([title for title, _ in panels], [axis_label(x)] * len(panels), [axis_label(y)] * len(panels))
    canvas.figure.colorbar(image, ax=canvas.axes, label=label, aspect=20 * np.sqrt(len(panels) / canvas.columns))
    failures = frame["mark"].str.startswith("†").any()
    return canvas.finish({"† failed replications": Line2D([], [], linestyle="none")} if failures else {})
