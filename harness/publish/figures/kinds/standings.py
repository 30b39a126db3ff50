"""The figures of a ranking: coverage against length, and a map of estimator by process."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, Kind
from sigmalab.harness.publish.figures.drawing.canvas import Canvas, Width
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.painter import MOST_SERIES
from sigmalab.harness.publish.figures.drawing.panel import BARS
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.summary.ranking import rank

_ROUND = np.exp(1j * np.pi / 6 * np.array([1, 5, 11, 7, 0, 6, 3, 9, 2, 4, 10, 8]))
#: Where a number may go about its marker, in points, the nearest first.
_PLACES = np.concatenate([8.5 * _ROUND, 18 * _ROUND, 28 * _ROUND])


def _names(labels: Array, role: str) -> list[str]:
    if labels.size > MOST_SERIES:
        raise ValueError(f"{labels.size} {role} labels are too many for a figure: pick cells with --where.")
    return [for_figure(name) for name in full_names(labels.tolist(), role).values()]


def _number_markers(ax: Axes, x: Array, y: Array, points: complex) -> None:
    """Write each rank where it hides no marker and no other rank. `points` is the panel's size."""
    shares = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y]))
    markers = shares[:, 0] * points.real + 1j * shares[:, 1] * points.imag
    taken = list(markers[np.isfinite(markers)])
    for i in np.flatnonzero(np.isfinite(markers)):
        room = np.abs(markers[i] + _PLACES[:, None] - taken).min(axis=1) + np.where(np.abs(_PLACES) < 9, 0.6, -1.5)
        step = _PLACES[np.argmax(np.minimum(room, 9))]
        taken.append(markers[i] + step)
        line = {"arrowstyle": "-", "linewidth": 0.3, "shrinkA": 0, "shrinkB": 2} if abs(step) > 9 else None
        ax.annotate(
            str(i + 1),
            (x[i], y[i]),
            (step.real, step.imag),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=line,
            bbox={"pad": 0, "visible": False},
            in_layout=False,
        )


def standings(result: xr.Dataset, width: Width) -> Figure:
    ranked = rank(result).dropna("estimator", subset=["rank"])
    names, length = _names(ranked["estimator"].values, "estimator"), ranked["relative_length"].values
    canvas = Canvas(2, width, 3.0)
    for ax, name in zip(canvas.axes, ("coverage", "worst_coverage"), strict=True):
        errors = BARS * ranked[f"{name}_mcse"].values, BARS * ranked["relative_length_mcse"].values
        points = ax.errorbar(length, ranked[name].values, *errors, "o", color="C1", markersize=3, elinewidth=0.7)
        line = ax.axhline(np.mean(ranked.attrs["level"]), color="0.15", linewidth=0.8, zorder=1)
        ax.margins(0.1)
        ax.autoscale_view()
        _number_markers(ax, length, ranked[name].values, 72 * complex(canvas.panel_inches - 0.6, 2.5))
    canvas.label(["", ""], [axis_label("relative_length")] * 2, ["Mean coverage", "Worst coverage"])
    key = {
        name: Line2D(
            [],
            [],
            color="0.1",
            marker=rf"$\mathdefault{{{i}}}$",
            markersize=5.5 + 3 * (i > 9),
            markeredgewidth=0,
            linestyle="none",
        )
        for i, name in enumerate(names, 1)
    }
    return canvas.finish(key | {"nominal": line, f"±{BARS} MCSE": points})


def _written(value: float, kind: Kind) -> str:
    if not np.isfinite(value):
        return "–"
    return f"{100 * value:.0f}" if kind in (Kind.COVERAGE, Kind.SHARE) else f"{value:.2g}".replace("-", "−")


def process_map(result: xr.Dataset, measure: str, width: Width) -> Figure:
    """A panel for each n, at the highest level, with the estimators in the order of their ranks."""
    order, kind = rank(result)["estimator"].values, MEASURES[measure].kind
    values = result.isel(level=-1)[measure].sel(estimator=order).transpose("n", "process", "estimator").values
    values = np.where(np.isfinite(values), values, np.nan)
    norm, colours = Normalize(np.nanmin(values), np.nanmax(values)), "cividis"
    if kind is Kind.COVERAGE:
        nominal = MEASURES[measure].nominal(result["level"].values[-1])
        norm, colours = TwoSlopeNorm(nominal, nominal - 0.2, nominal + 0.2), "RdBu"
    elif 0 < 20 * np.nanmin(values) < np.nanmax(values):
        norm = LogNorm(np.nanmin(values), np.nanmax(values))
    processes, estimators = _names(result["process"].values, "process"), _names(order, "estimator")
    size, pitch = ("small", 0.125) if max(len(processes), len(estimators)) > 10 else ("medium", 0.2)
    canvas = Canvas(len(values), width or "double", pitch * len(processes) + 0.3 + 1.5 / len(values), columns=1)
    for ax, panel in zip(canvas.axes, values, strict=True):
        image = ax.pcolormesh(panel, cmap=colours, norm=norm)
        ax.set_yticks(np.arange(len(processes)) + 0.5, processes, size=size)
        ax.set(xticks=[], ylim=(len(processes), 0), facecolor="0.85")
        ax.tick_params(length=0)
        if "group" in result.coords:
            for edge in np.flatnonzero(result["group"].values[1:] != result["group"].values[:-1]):
                ax.axhline(int(edge) + 1, color="0.1", linewidth=0.5)
        for (row, column), value in np.ndenumerate(panel):
            dark = np.isfinite(value) and np.dot(image.to_rgba(value)[:3], [0.3, 0.6, 0.1]) < 0.45
            words: dict[str, Any] = {
                "size": "x-small" if order.size > 16 else size,
                "color": "white" if dark else "black",
                "in_layout": False,
            }
            ax.text(column + 0.5, row + 0.55, _written(value, kind), ha="center", va="center", **words)
    canvas.axes[-1].set_xticks(
        np.arange(order.size) + 0.5, estimators, rotation=50, ha="right", rotation_mode="anchor", size=size
    )
    canvas.label([f"$n$ = {n:,}" for n in result["n"].values], [""] * len(values), [""] * len(values))
    shares = kind in (Kind.COVERAGE, Kind.SHARE)
    bar = canvas.figure.colorbar(
        image, ax=canvas.axes, label=axis_label(measure) + " (%)" * shares, aspect=40, shrink=0.6, pad=0.02
    )
    if shares:
        bar.ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}")
    if kind is Kind.COVERAGE:
        bar.ax.set_ylim(max(nominal - 0.2, 0), min(nominal + 0.2, 1))
    return canvas.figure
