"""Draw series against theory. Simulation is markers with error bars, joined by dashes; theory is a solid line."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sigmalab.harness.figures.canvas import Canvas, Width
from sigmalab.harness.figures.looks import look

#: Error bars reach this many Monte Carlo standard errors each way.
BARS = 2
MOST_SERIES = 60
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
    #: Where a logarithmic y axis ends, if the data go lower.
    floor: float = 0.0
    #: What the solid lines through the points are.
    theory: str = "exact"


def _spans(values: Any, factor: float) -> bool:
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() > 0 and values.max() >= factor * values.min())


def _short(value: float, _: Any = None) -> str:
    power = int(np.floor(np.log10(value) + 1e-9)) if value > 0 else 0
    if -4 < power < 5:
        return f"{value:,.10g}".replace("-", "−") if power == 4 else f"{value:.6g}".replace("-", "−")
    lead = value / 10.0**power
    return f"$10^{{{power}}}$" if abs(lead - 1) < 1e-9 else rf"${lead:.4g}{{\times}}10^{{{power}}}$"


def log_ticks(axis: Axis, values: Any, most: int = 6) -> None:
    """Plain numbers, and more of them than powers of ten where the range is short."""
    values = np.asarray(values, float)
    decades = np.log10(np.nanmax(values) / np.nanmin(values))
    subs = (
        (1, 2, 3, 5) if decades < 1 else (1, 2, 5) if decades < most / 3 else (1, 3) if decades < most / 2.5 else (1,)
    )
    axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=most + 1))
    axis.set_major_formatter(_short)
    axis.set_minor_formatter(ticker.NullFormatter())


def _x_scale(ax: Axes, x: Any, room: int) -> None:
    values = np.unique(x[np.isfinite(x)])
    gaps = np.diff(values)
    if log := values.size > 2 and _spans(values, 8) and gaps.max() > 2 * gaps.min():
        ax.set_xscale("log")
        log_ticks(ax.xaxis, values, room)
        gaps = np.diff(np.log(values))
    # Tick the values that were run, if their labels have room.
    longest = max((len(f"{value:.6g}") for value in values), default=9)
    if longest < 8 and (not gaps.size or gaps.min() / gaps.sum() > (longest + 1.5) / (5.2 * room)):
        ax.set_xticks(values, [_short(value) for value in values])
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif not log:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(room, steps=[1, 2, 2.5, 5, 10]))


def _arrays(series: Series) -> list[Any]:
    parts = np.broadcast_arrays(*map(np.atleast_1d, (series.x, series.y, series.error, series.exact, series.x_error)))
    return [np.asarray(part, float)[np.argsort(parts[0], kind="stable")] for part in parts]


def _draw_series(
    ax: Axes, series: Series, row: int | None, legend: dict[str, Any], theory: dict[str, Any], name: str
) -> None:
    x, y, error, exact, x_error = _arrays(series)
    style, known = look(series.slot), np.isfinite(exact)
    style["markersize"] = series.size * mpl.rcParams["lines.markersize"]
    if not (known.any() or np.isfinite(y).any()):
        return
    if known.all() or not series.joined or x.size == 1:
        style["linestyle"] = "none"
    if row is not None:
        ax.errorbar(y, [row], xerr=BARS * error, elinewidth=0.7, **style)
        if known.any():
            ax.plot(exact, [row], "|", color="0.15", markersize=8, zorder=3)
            theory[name] = Line2D([], [], color="0.15", marker="|", markersize=8, linestyle="none")
        return
    simulated = np.isfinite(y).any()
    if simulated:
        ax.errorbar(x, y, BARS * error, BARS * x_error if np.isfinite(x_error).any() else None, elinewidth=0.7, **style)
    if known.any():
        # With no points to tell them apart, the lines carry open markers.
        own: dict[str, Any] = {"marker": "_", "markersize": 12} if known.sum() == 1 else {}
        own = own if simulated else {"marker": style["marker"], "markerfacecolor": "white"}
        (line,) = ax.plot(x, exact, color=style["color"], linestyle="-", zorder=1.9, **own)
        theory[f"{name} (solid, in colour)"] = Line2D([], [], color=style["color"])
    if series.label and (series.label not in legend or style["linestyle"] != "none"):
        legend[series.label] = Line2D([], [], **style) if simulated else line


def _draw_panel(
    ax: Axes, panel: Panel, room: int, greys: dict[str, Any], legend: dict[str, Any], theory: dict[str, Any]
) -> None:
    for row, series in enumerate(panel.series):
        _draw_series(ax, series, row if panel.rows else None, legend, theory, panel.theory)
    values = np.concatenate([[np.nan], *(np.append(series.y, series.exact) for series in panel.series)]).astype(float)
    if not np.isfinite(values).any():
        ax.text(0.5, 0.5, "no result", transform=ax.transAxes, ha="center", color="0.4")
        ax.tick_params(bottom=False, labelbottom=False)
        if not panel.rows:
            ax.set_yticks([])
        return
    for reference in panel.references:
        if not all(np.isfinite(part).any() for part in (reference.x, reference.y) if part is not None):
            continue
        style = greys.setdefault(reference.label, _GREYS[len(greys) % len(_GREYS)]) | {"zorder": 1}
        if reference.x is not None and reference.y is not None:
            ax.plot(reference.x, reference.y, **style)
        elif panel.rows or reference.y is None:
            ax.axvline(reference.x if reference.y is None else reference.y, **style)
        else:
            ax.axhline(reference.y, **style)
        values = np.append(values, np.nan if reference.y is None else reference.y)
        if reference.label:
            theory[reference.label] = Line2D([], [], **style)
    if panel.log_y and _spans(values, 12):
        (ax.set_xscale if panel.rows else ax.set_yscale)("log")
        if panel.floor and ax.get_ylim()[0] < panel.floor:
            ax.set_ylim(panel.floor, 1.5 * np.nanmax(values))
        log_ticks(ax.xaxis if panel.rows else ax.yaxis, np.maximum(values, panel.floor), room - 1 if panel.rows else 7)
    elif panel.rows:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(room - 1))
    if not (panel.rows or panel.linear_x):
        _x_scale(ax, np.concatenate([_arrays(series)[0] for series in panel.series]), room)


def draw(panels: Sequence[Panel], width: Width = None) -> Figure:
    """Call it inside `styled`."""
    most = max(len(panel.series) for panel in panels)
    if most > MOST_SERIES:
        raise ValueError(f"{most} estimators are too many for a figure: pick cells with `sigmalab plot --where`.")
    rows = panels[0].rows
    size = mpl.rcParams["font.size"]
    canvas = Canvas(len(panels), width, 0.95 + 0.019 * size * most if rows else None, share_y=rows)
    if rows:
        labels = [series.label for series in panels[0].series]
        canvas.axes[0].set_yticks(range(most), labels)
        canvas.axes[0].set_ylim(most - 0.4, -0.6)
        canvas.panel_inches -= max(canvas.inches_of(label, size) for label in labels) / canvas.columns - 0.4
        for ax in canvas.axes:
            ax.grid(axis="y", color="0.93", linewidth=0.5)
            ax.set_axisbelow(True)
    legend: dict[str, Any] = {}
    theory: dict[str, Any] = {}
    greys: dict[str, Any] = {}
    for ax, panel in zip(canvas.axes, panels, strict=True):
        _draw_panel(ax, panel, max(int(2.2 * canvas.panel_inches), 4), greys, legend, theory)
    xlabels, ylabels = [p.ylabel if rows else p.xlabel for p in panels], ["" if rows else p.ylabel for p in panels]
    canvas.label([panel.title for panel in panels], xlabels, ylabels)
    if any(np.isfinite(series.error).any() for panel in panels for series in panel.series):
        bar = Line2D([], [], color="0.3", marker="_" if rows else "|", markersize=9, linestyle="none")
        theory[f"±{BARS} MCSE"] = bar
    return canvas.finish(legend | theory)
