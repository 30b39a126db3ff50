"""Draw series against theory. Simulation is markers with error bars, joined by dashes; theory is a solid line."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.canvas import Canvas, Width, no_result
from sigmalab.harness.publish.figures.drawing.looks import look
from sigmalab.harness.publish.figures.drawing.panel import BARS, Panel, Reference, Series
from sigmalab.harness.publish.figures.drawing.scale import competitive, dodges
from sigmalab.harness.publish.figures.drawing.ticks import linear_ticks, log_ticks, short, spans, x_scale
from sigmalab.harness.publish.tables.markup import FAILED

MOST_SERIES = 60
_ZERO = {"color": "0.5", "linewidth": 0.6}
_GREYS = [{"color": "0.15", "linewidth": 0.8}, {"color": "0.6", "linewidth": 1.6}, {"color": "0.8", "linewidth": 2.6}]
_BAND: dict[str, Any] = {"color": "0.9", "linewidth": 0, "zorder": 0.4}
_PUBLISHED: dict[str, Any] = {"marker": "o", "markersize": 8.5, "markerfacecolor": "none", "linestyle": "none"}
#: How far inside the axes a value that is off the scale is drawn, as a share of their length.
_EDGE = 0.035


@dataclass
class _Legend:
    series: dict[str, Any] = field(default_factory=dict)
    #: The colours in which each kind of theory was drawn.
    theory: dict[str, dict[Any, None]] = field(default_factory=dict)
    references: dict[str, Any] = field(default_factory=dict)

    def entries(self) -> dict[str, Any]:
        lines = {name: tuple(Line2D([], [], color=c) for c in [*colours][:3]) for name, colours in self.theory.items()}
        return self.series | lines | self.references


class _Painter:
    """Draws one panel. With rows the values go across, so each place is given as (x, value) and then `turned`."""

    def __init__(self, ax: Axes, panel: Panel, canvas: Canvas, legend: _Legend) -> None:
        self.ax, self.panel, self.legend = ax, panel, legend
        self.points = [series.points for series in panel.series]
        self._any_failed = any(FAILED in each.marks for each in self.points)
        self.axis = ax.xaxis if panel.rows else ax.yaxis
        self.width = canvas.panel_inches - 0.6
        self.length = self.width if panel.rows else canvas.panel_height - 0.65

    def turned(self, x: Any, value: Any) -> tuple[Any, Any]:
        return (value, x) if self.panel.rows else (x, value)

    def paint(self, greys: list[str]) -> None:
        values = np.concatenate([[np.nan], *(np.append(each.y, each.exact) for each in self.points)])
        if not (np.isfinite(values).any() or self._any_failed):
            no_result(self.ax, keep_rows=bool(self.panel.rows))
            return
        artists = [self._series(series) for series in self.panel.series]
        for reference in self.panel.references:
            if all(np.isfinite(part).any() for part in (reference.x, reference.y) if part is not None):
                self._reference(
                    reference, _GREYS[greys.index(reference.label) % len(_GREYS)] if reference.label else _ZERO
                )
                values = np.append(values, np.nan if reference.y is None else reference.y)
        self._scale_values(values)
        moves = [0.0] * len(artists)
        if all(series.every == (0, 1) for series in self.panel.series):
            moves = dodges(self.points, [72 * self.length * self._share(each.shown) for each in self.points])
        self._scale_x(max(moves, default=0))
        stacked: Counter[tuple[float, bool]] = Counter()
        for series, drawn, move in zip(self.panel.series, artists, moves, strict=True):
            shift = self.turned(-move if self.panel.rows else move, 0)
            for artist in drawn if move else ():
                artist.set_transform(
                    offset_copy(self.ax.transData, self.ax.get_figure(root=True), *shift, units="points")
                )
            self._annotate(series, stacked)

    def _series(self, series: Series) -> list[Artist]:
        x, y, error, exact, x_error, published, _ = series.points
        style, artists = look(series.slot, series.size), []
        y, known = np.where(np.isinf(y), np.nan, y), np.isfinite(exact)
        if known.all() or not series.joined or x.size == 1 or self.panel.rows:
            style["linestyle"] = "none"
        if (simulated := np.isfinite(y).any()) or not known.any():
            xerr, yerr = self.turned(BARS * x_error if np.isfinite(x_error).any() else None, BARS * error)
            every: dict[str, Any] = {"markevery": series.every, "errorevery": series.every, "elinewidth": 0.7}
            across, up = self.turned(x, y)
            artists += self.ax.errorbar(across, up, yerr, xerr, **every, **style).get_children()
            drawn = simulated or any(series.points.marks)
            if series.label and drawn and (series.label not in self.legend.series or style["linestyle"] != "none"):
                self.legend.series[series.label] = Line2D([], [], **style)
        if known.any() and self.panel.rows and simulated:
            artists += self.ax.plot(exact, x, "|", color="0.1", markersize=8, zorder=3)
            self.legend.references["exact"] = Line2D([], [], color="0.1", marker="|", markersize=8, linestyle="none")
        elif known.any():
            own: dict[str, Any] = {"marker": "_", "markersize": 12} if known.sum() == 1 else {}
            if not simulated:  # with no points to tell them apart, the lines carry open markers
                own = {"marker": style["marker"], "markerfacecolor": "white"}
            own |= {"color": style["color"], "linestyle": "none" if self.panel.rows else "-"}
            artists += self.ax.plot(*self.turned(x, exact), zorder=1.9, **own)
            self.legend.series.setdefault(series.label or "exact", Line2D([], [], **own))
            if not self.panel.rows:
                self.legend.theory.setdefault(self.panel.theory, {})[style["color"]] = None
        if np.isfinite(published).any():
            artists += self.ax.plot(*self.turned(x, published), color=style["color"], **_PUBLISHED)
            self.legend.references["published"] = Line2D([], [], color="0.3", **_PUBLISHED)
        return artists

    def _reference(self, reference: Reference, style: dict[str, Any]) -> None:
        style, ax = style | {"zorder": 1}, self.ax
        if reference.x is not None and reference.y is not None:
            (line,) = ax.plot(*self.turned(reference.x, reference.y), **style)
        elif self.panel.rows or reference.y is None:
            line = ax.axvline(reference.x if reference.y is None else reference.y, **style)
        else:
            line = ax.axhline(reference.y, **style)
        if reference.label:
            self.legend.references[reference.label] = line
        if reference.band is None:
            return
        if reference.x is None:
            (ax.axvspan if self.panel.rows else ax.axhspan)(*reference.band, **_BAND)
        else:
            (ax.fill_betweenx if self.panel.rows else ax.fill_between)(reference.x, *reference.band, **_BAND)
        self.legend.references["within chance of nominal"] = Patch(**_BAND)

    def _share(self, values: Array) -> Array:
        """Where values lie along their axis, from 0 to 1."""
        forward = self.axis.get_transform().transform
        low, high = forward(np.array(self.axis.get_view_interval()))
        with np.errstate(invalid="ignore"):
            return (forward(np.asarray(values, float)) - low) / (high - low)

    def _scale_values(self, values: Array) -> None:
        panel, name = self.panel, "x" if self.panel.rows else "y"
        held = None if panel.ylim else competitive(panel)
        wanted = panel.log_y and spans(values if held is None else held[held > 0], 12)
        log = wanted if panel.log is None or panel.log == "x" else "y" in panel.log
        if log and not (np.any(values > 0) and (panel.ylim or (1,))[0] > 0):
            raise ValueError("a logarithmic axis needs values, and limits, above 0.")
        if log:
            self.ax.set(**{f"{name}scale": "log"})
        if panel.ylim:
            self.ax.set(**{f"{name}lim": panel.ylim})
        elif held is not None:
            self.ax.set(**{f"{name}lim": self._with_margins(held[held > 0] if log else held, values)})
        elif log and panel.floor and self.axis.get_view_interval()[0] < panel.floor:
            self.ax.set(**{f"{name}lim": (panel.floor, 1.5 * np.nanmax(values))})
        elif any(any(each.marks) for each in self.points):
            self.ax.set(**{f"{name}margin": 0.35 if self._any_failed else 0.15})
        elif self._any_published:
            self.ax.set(**{f"{name}margin": 0.08})
        self.ax.autoscale_view()
        if log:
            log_ticks(self.axis, self.length)
        elif panel.rows:
            linear_ticks(self.axis, self.length)

    @property
    def _any_published(self) -> bool:
        return any(np.isfinite(each.published).any() for each in self.points)

    def _with_margins(self, held: Array, values: Array) -> Array:
        """Limits, with room at an edge where values are written."""
        transform = self.axis.get_transform()
        low, high = transform.transform(np.array([held.min(), held.max()]))
        room = [
            0.25 if np.any(beyond) else 0.05
            for beyond in (np.append(values < held.min(), self._any_failed), values > held.max())
        ]
        return np.array(
            transform.inverted().transform(np.array([low - room[0] * (high - low), high + room[1] * (high - low)]))
        )

    def _scale_x(self, moved: float) -> None:
        panel = self.panel
        if panel.bare_x:
            self.ax.set(xticks=[], xlim=(-1, len(panel.series)))
        elif not (panel.rows or panel.linear_x):
            off_scale = any(np.any(np.abs(self._share(each.shown) - 0.5) > 0.5) for each in self.points)
            marked = any(any(each.marks) for each in self.points)
            reach = max(moved + 5 * self._any_published, 11 if marked else 7 if off_scale else 0)
            self.ax.margins(x=max(0.05, (reach + 4) / (72 * self.width)))
            log = None if panel.log in (None, "y") else "x" in str(panel.log)
            x_scale(self.ax, np.concatenate([each.x for each in self.points]), self.width, log)

    def _annotate(self, series: Series, stacked: Counter[tuple[float, bool]]) -> None:
        """Write the values that are off the scale at its edge, and the counts of failures beside their points."""
        points, style, rows = series.points, look(series.slot, series.size), bool(self.panel.rows)
        shares = np.nan_to_num(self._share(points.shown), nan=0.5, posinf=2, neginf=-1)
        off = ((shares < 0) | (shares > 1)) & (not self.panel.floor) | (points.marks == FAILED)
        text: dict[str, Any] = {"color": style["color"], "textcoords": "offset points", "in_layout": False}
        for at in np.flatnonzero(~off & (points.marks != "") & np.isfinite(points.shown)):
            if rows:  # past the end of the bar
                place = points.shown[at] + BARS * np.nan_to_num(points.error[at]), points.x[at]
                self.ax.annotate(points.marks[at], place, xytext=(3, 0), va="center_baseline", **text)
            else:
                self.ax.annotate(points.marks[at], (points.x[at], points.shown[at]), xytext=(4, -2), va="top", **text)
        if any(mark.startswith("†") for mark in points.marks):
            self.legend.references["failed replications"] = Line2D(
                [], [], color="0.3", marker=r"$\dagger$", markersize=7, linestyle="none"
            )
        edge = self.ax.get_yaxis_transform() if rows else self.ax.get_xaxis_transform()
        beyond = np.flatnonzero(off & np.isfinite(points.x))
        for rank, at in enumerate(beyond):
            high, failed = bool(shares[at] > 1), points.marks[at] == FAILED
            place = self.turned(points.x[at], 1 - _EDGE if high else _EDGE)
            arrow = ("<>" if rows else "v^")[high]
            self.ax.plot(
                *place,
                marker="x" if failed else arrow,
                color=style["color"],
                markerfacecolor="white",
                transform=edge,
                scalex=False,
                scaley=False,
            )
            if not rows and rank % -(-beyond.size // max(int(self.width / 0.33), 1)):  # no room for every value
                continue
            words = FAILED if failed else f"{short(points.shown[at])} {points.marks[at]}".strip()
            step = (4 + (30 if rows else 8.5) * stacked[points.x[at], high]) * (-1 if high else 1)
            stacked[points.x[at], high] += 1
            align = (
                {"ha": "right" if high else "left", "va": "center_baseline"}
                if rows
                else {"ha": "center", "va": "top" if high else "bottom"}
            )
            self.ax.annotate(words, place, xytext=self.turned(0, step), xycoords=edge, **text | align)


def draw(panels: Sequence[Panel], width: Width = None, share_y: bool = False) -> Figure:
    """Call it inside `styled`."""
    rows, size = panels[0].rows, mpl.rcParams["font.size"]
    most = max(len(rows), *(len(panel.series) for panel in panels))
    if most > MOST_SERIES:
        raise ValueError(f"{most} estimators are too many for a figure: pick cells with `sigmalab plot --where`.")
    if not width and (max(map(len, rows)) > 24 if rows else most > 8):
        width = "double"
    pitch = 0.019 * size * max(len(panels[0].series) / 2.5, 1)
    canvas = Canvas(len(panels), width, 0.95 + pitch * len(rows) if rows else None, share_y=bool(rows) or share_y)
    if rows:
        canvas.axes[0].set_yticks(range(len(rows)), rows)
        canvas.axes[0].set_ylim(len(rows) - 0.4, -0.6)
        canvas.panel_inches -= max(canvas.inches_of(label, size) for label in rows) / canvas.columns - 0.3
        for ax in canvas.axes:
            ax.grid(axis="y", color="0.93", linewidth=0.5)
            ax.set_axisbelow(True)
    legend = _Legend()
    named = dict.fromkeys(reference.label for panel in panels for reference in panel.references if reference.label)
    greys = sorted(named, key=lambda label: label != "nominal")  # the nominal level looks the same everywhere
    for ax, panel in zip(canvas.axes, panels, strict=True):
        _Painter(ax, panel, canvas, legend).paint(greys)
    xlabels, ylabels = [p.ylabel if rows else p.xlabel for p in panels], ["" if rows else p.ylabel for p in panels]
    canvas.label([panel.title for panel in panels], xlabels, ylabels)
    if any(np.isfinite(series.error).any() for panel in panels for series in panel.series):
        bar = Line2D([], [], color="0.3", marker="_" if rows else "|", markersize=9, linestyle="none")
        legend.references[f"±{BARS} MCSE"] = bar
    return canvas.finish(legend.entries(), panels[0].shared)
