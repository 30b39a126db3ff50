"""Draw series against theory. Simulation is markers with error bars, joined by dashes; theory is a solid line."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigmalab.harness.publish.figures.canvas import Canvas, Width, no_result
from sigmalab.harness.publish.figures.looks import look
from sigmalab.harness.publish.figures.ticks import linear_ticks, log_ticks, spans, x_scale

#: Error bars reach this many Monte Carlo standard errors each way.
BARS = 2
MOST_SERIES = 60
_ZERO = {"color": "0.5", "linewidth": 0.6}
_GREYS = [{"color": "0.15", "linewidth": 0.8}, {"color": "0.6", "linewidth": 1.6}, {"color": "0.8", "linewidth": 2.6}]


@dataclass
class Series:
    label: str
    slot: int
    x: Any
    y: Any
    error: Any = np.nan
    exact: Any = np.nan
    x_error: Any = np.nan
    joined: bool = True
    #: A multiple of the usual marker size.
    size: float = 1.0


@dataclass
class Reference:
    """A line from theory that belongs to no estimator. With no x it is horizontal, and with no y vertical."""

    label: str
    x: Any = None
    y: Any = None


@dataclass
class Panel:
    title: str
    xlabel: str
    ylabel: str
    series: list[Series]
    references: list[Reference] = field(default_factory=list)
    #: If set, each series is one point on a row of its own.
    rows: bool = False
    log_y: bool = False
    linear_x: bool = False
    #: If set, x only keeps the points apart, and has no ticks.
    bare_x: bool = False
    #: Where a logarithmic y axis ends, if the data go lower.
    floor: float = 0.0
    #: What the solid lines through the points are.
    theory: str = "exact"


@dataclass
class _Legend:
    series: dict[str, Any] = field(default_factory=dict)
    #: The colours in which each kind of theory was drawn.
    theory: dict[str, dict[Any, None]] = field(default_factory=dict)
    references: dict[str, Any] = field(default_factory=dict)

    def entries(self) -> dict[str, Any]:
        lines = {name: tuple(Line2D([], [], color=c) for c in [*colours][:3]) for name, colours in self.theory.items()}
        return self.series | lines | self.references


def _arrays(series: Series) -> list[Any]:
    parts = np.broadcast_arrays(*map(np.atleast_1d, (series.x, series.y, series.error, series.exact, series.x_error)))
    return [np.asarray(part, float)[np.argsort(parts[0], kind="stable")] for part in parts]


def _draw_row(ax: Axes, series: Series, row: int, legend: _Legend) -> None:
    _, y, error, exact, _ = _arrays(series)
    ax.errorbar(y, np.full(y.size, row), xerr=BARS * error, elinewidth=0.7, **look(series.slot) | {"linestyle": "none"})
    if np.isfinite(exact).any():
        (legend.references["exact"],) = ax.plot(exact, np.full(y.size, row), "|", color="0.1", markersize=8, zorder=3)


def _draw_line(ax: Axes, series: Series, legend: _Legend, theory: str) -> None:
    x, y, error, exact, x_error = _arrays(series)
    style = look(series.slot, series.size)
    known, simulated = np.isfinite(exact), np.isfinite(y).any()
    if known.all() or not series.joined or x.size == 1:
        style["linestyle"] = "none"
    if simulated:
        ax.errorbar(x, y, BARS * error, BARS * x_error if np.isfinite(x_error).any() else None, elinewidth=0.7, **style)
        if series.label not in legend.series or style["linestyle"] != "none":
            legend.series[series.label] = Line2D([], [], **style)
    if known.any():
        own: dict[str, Any] = {"marker": "_", "markersize": 12} if known.sum() == 1 else {}
        if not simulated:  # with no points to tell them apart, the lines carry open markers
            own = {"marker": style["marker"], "markerfacecolor": "white"}
        (line,) = ax.plot(x, exact, color=style["color"], linestyle="-", zorder=1.9, **own)
        legend.series.setdefault(series.label, line)
        legend.theory.setdefault(theory, {})[style["color"]] = None


def _draw_reference(ax: Axes, reference: Reference, style: dict[str, Any], rows: bool) -> Line2D:
    if reference.x is not None and reference.y is not None:
        return ax.plot(reference.x, reference.y, **style)[0]
    if rows or reference.y is None:
        return ax.axvline(reference.x if reference.y is None else reference.y, **style)
    return ax.axhline(reference.y, **style)


def _draw_panel(ax: Axes, panel: Panel, inches: float, greys: list[str], legend: _Legend) -> None:
    values = np.concatenate([[np.nan], *(np.append(series.y, series.exact) for series in panel.series)]).astype(float)
    if not np.isfinite(values).any():
        no_result(ax, keep_rows=panel.rows)
        return
    for row, series in enumerate(panel.series):
        if panel.rows:
            _draw_row(ax, series, row, legend)
        else:
            _draw_line(ax, series, legend, panel.theory)
    for reference in panel.references:
        if all(np.isfinite(part).any() for part in (reference.x, reference.y) if part is not None):
            style = _GREYS[greys.index(reference.label) % len(_GREYS)] if reference.label else _ZERO
            line = _draw_reference(ax, reference, style | {"zorder": 1}, panel.rows)
            legend.references |= {reference.label: line} if reference.label else {}
            values = np.append(values, np.nan if reference.y is None else reference.y)
    if panel.log_y and spans(values, 12):
        (ax.set_xscale if panel.rows else ax.set_yscale)("log")
        if panel.floor and ax.get_ylim()[0] < panel.floor:
            ax.set_ylim(panel.floor, 1.5 * np.nanmax(values))
        log_ticks(ax.xaxis if panel.rows else ax.yaxis, inches if panel.rows else 1.5)
    elif panel.rows:
        linear_ticks(ax.xaxis, inches)
    if panel.bare_x:
        ax.set(xticks=[], xlim=(-1, len(panel.series)))
    elif not (panel.rows or panel.linear_x):
        x_scale(ax, np.concatenate([_arrays(series)[0] for series in panel.series]), inches)


def draw(panels: Sequence[Panel], width: Width = None, share_y: bool = False) -> Figure:
    """Call it inside `styled`."""
    most = max(len(panel.series) for panel in panels)
    if most > MOST_SERIES:
        raise ValueError(f"{most} estimators are too many for a figure: pick cells with `sigmalab plot --where`.")
    rows, size = panels[0].rows, mpl.rcParams["font.size"]
    labels = [series.label for series in panels[0].series]
    if not width and (max(map(len, labels)) > 20 if rows else most > 8):
        width = "double"
    canvas = Canvas(len(panels), width, 0.95 + 0.019 * size * most if rows else None, share_y=rows or share_y)
    if rows:
        canvas.axes[0].set_yticks(range(most), labels)
        canvas.axes[0].set_ylim(most - 0.4, -0.6)
        canvas.panel_inches -= max(canvas.inches_of(label, size) for label in labels) / canvas.columns - 0.3
        for ax in canvas.axes:
            ax.grid(axis="y", color="0.93", linewidth=0.5)
            ax.set_axisbelow(True)
    legend = _Legend()
    named = dict.fromkeys(reference.label for panel in panels for reference in panel.references if reference.label)
    greys = sorted(named, key=lambda label: label != "nominal")  # the nominal level looks the same everywhere
    for ax, panel in zip(canvas.axes, panels, strict=True):
        _draw_panel(ax, panel, canvas.panel_inches - 0.6, greys, legend)
    xlabels, ylabels = [p.ylabel if rows else p.xlabel for p in panels], ["" if rows else p.ylabel for p in panels]
    canvas.label([panel.title for panel in panels], xlabels, ylabels)
    if any(np.isfinite(series.error).any() for panel in panels for series in panel.series):
        bar = Line2D([], [], color="0.3", marker="_" if rows else "|", markersize=9, linestyle="none")
        legend.references[f"±{BARS} MCSE"] = bar
    return canvas.finish(legend.entries())
