"""Draw one panel. Simulation is markers with error bars, joined by dashes; theory is a solid line.

Every mark stands at its own coordinates. Only the user's `dodge` moves markers and bars, and the legend then says so.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWNBASE, CARETLEFTBASE
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.canvas import POINTS_PER_INCH, Canvas
from sigmalab.harness.publish.figures.drawing.edges import ARROW_SIZE, Edges, EdgeText
from sigmalab.harness.publish.figures.drawing.legend import Drawn, Explanations, symbol
from sigmalab.harness.publish.figures.drawing.looks import colour_of
from sigmalab.harness.publish.figures.drawing.page import Keywords
from sigmalab.harness.publish.figures.drawing.panel import BARS, AxisChoices, Panel, Points, Reference, Series
from sigmalab.harness.publish.figures.drawing.scale import ValueScale, shares_along
from sigmalab.harness.publish.figures.drawing.ticks import linear_ticks, log_ticks, short, x_scale
from sigmalab.harness.publish.shares import BOUND_LEVEL
from sigmalab.harness.publish.tidy import FAILED

T = TypeVar("T")

BAR_KEY = f"±{BARS} MCSE"
BOUND_KEY = f"exact {BOUND_LEVEL:.0%} bound of 0 or 1"
BAND_KEY = "within chance of nominal"
DODGE_NOTE = "Markers and bars are moved sideways, to keep them apart."
BAR_WIDTH = 0.7
_UNNAMED_LINE: Keywords = {"color": "0.5", "linewidth": 0.6}
_BAND: Keywords = {"color": "0.9", "linewidth": 0, "zorder": 0.4}
_PUBLISHED: Keywords = {"marker": "x", "markersize": 7, "linestyle": "none"}
_EXACT_IN_A_ROW: Keywords = {"color": "0.1", "marker": "|", "markersize": 10, "linestyle": "none"}
#: Lines of theory go just under the markers, whose zorder is 2.
_THEORY_ZORDER = 1.9
#: In points: how far a dodge moves each series from the next, and the first from the last.
_DODGE_STEP = 4.0
_DODGE_SPREAD = 16.0
#: In points: the room that a marker needs at each end of the x axis, and that a text about it needs.
_MARKER_ROOM = 6.0
_TEXT_ROOM = 12.0
#: The series of a named row share this much of the distance to the next row.
_ROW_SPREAD = 0.7


def _about_zero(count: int, step: float) -> Array:
    return step * (np.arange(count) - (count - 1) / 2)


class Painter:
    """With `rows` a panel's values go across, so each place is given as (x, value) and then `_turned`."""

    def __init__(
        self, ax: Axes, panel: Panel, canvas: Canvas, choices: AxisChoices, explanations: Explanations
    ) -> None:
        self.ax, self.panel, self._canvas = ax, panel, canvas
        self._choices, self._explanations = choices, explanations
        self._edges = Edges(ax, canvas, bool(panel.rows))
        self._value_axis = ax.xaxis if panel.rows else ax.yaxis
        self._set_limits = ax.set_xlim if panel.rows else ax.set_ylim
        self._named: set[str] = set()
        points = [series.points for series in panel.series]
        if panel.rows:  # names are no numeric axis, so the series of a row can lie one below another
            offsets = _about_zero(len(points), _ROW_SPREAD / len(points))
            points = [each._replace(x=each.x + offset) for each, offset in zip(points, offsets, strict=True)]
        self._series = list(zip(panel.series, points, strict=True))
        if panel.row_looks and len(points) == 1:
            self._series = [
                (replace(panel.series[0], own=panel.row_looks.get(point.x.item(), {})), point)
                for point in points[0].one_by_one()
            ]

    def paint(self, scale: ValueScale, reference_looks: Mapping[str, Keywords]) -> tuple[float, float]:
        """Draw the marks, and return the limits that their values need."""
        dodges = self._dodges()
        for (series, points), dodge in zip(self._series, dodges, strict=True):
            if series.level_line:
                self._level_line(series, points, scale.log)
                continue
            artists = self._simulated(series, points, scale.log) + self._published(series, points)
            self._exact(series, points)
            if dodge:
                moved = offset_copy(self.ax.transData, self._canvas.figure, x=dodge, units="points")
                for artist in artists:
                    artist.set_transform(moved)
                self._explanations.note(DODGE_NOTE)
        for reference in self.panel.references:
            self._reference(reference, reference_looks.get(reference.label, _UNNAMED_LINE))
        has_texts = bool(scale.held or self._choices.ylim) or any(points.failures.any() for _, points in self._series)
        self._scale_x(max(dodges.max() + _MARKER_ROOM, _TEXT_ROOM if has_texts else 0))
        return self._scale_values(scale)

    def finish(self, scale: ValueScale, limits: tuple[float, float] | None) -> None:
        """Take the limits that several panels share, and add what depends on the limits."""
        if limits:
            self._set_limits(limits)
        length = self._canvas.axes_width if self.panel.rows else self._canvas.axes_height
        if scale.log:
            log_ticks(self._value_axis, length)
        elif self.panel.rows:
            linear_ticks(self._value_axis, length)
        for high in (False, True):
            self._point_off_the_scale(high)
        for series, points in self._series:
            self._name(series, points)

    def write_failures(self) -> int | None:
        """Write the counts of failures, and return how many lanes they took; or None if there is no room for them."""
        texts = []
        for series, points in self._series:
            for x, count, failed in zip(points.x, points.failures, points.failed, strict=True):
                if count and np.isfinite(x):
                    texts.append(EdgeText(x, FAILED if failed else f"†{count:,}", series.colour))
        return self._edges.write_failures(texts)

    def _label(self, kind: str, series: Series | None = None) -> str:
        """Return an artist's label. On the user's axes, their legend is to have each series once, and nothing twice."""
        if not self._canvas.is_users:
            return kind
        if series is None or series.label in self._named:
            return f"_{kind}"
        self._named.add(series.label)
        return series.label

    def _turned(self, x: T, value: T) -> tuple[T, T]:
        return (value, x) if self.panel.rows else (x, value)

    def _dodges(self) -> Array:
        """Return how far each series is moved sideways, in points."""
        count = len(self._series)
        if not self._choices.dodge or self.panel.rows or self.panel.bare_x or count < 2:
            return np.zeros(count)
        return _about_zero(count, min(_DODGE_STEP, _DODGE_SPREAD / (count - 1)))

    def _simulated_look(self, series: Series, points: Points) -> Keywords:
        has_solid_line = np.isfinite(points.exact).all()
        if has_solid_line or not series.joined or points.x.size == 1 or self.panel.rows:
            return series.look | {"linestyle": "none"}
        return series.look

    def _exact_look(self, series: Series, points: Points) -> Keywords:
        if np.isfinite(points.y).any() and self.panel.rows:
            return _EXACT_IN_A_ROW
        if not np.isfinite(points.y).any():  # with no simulated points to tell them apart, the lines carry the markers
            return series.look | {"linestyle": "none" if self.panel.rows else series.own.get("linestyle", "-")}
        if np.isfinite(points.exact).sum() == 1:
            return {"color": series.colour, "marker": "_", "markersize": 12}
        is_its_line = np.isfinite(points.exact).all()  # or else dashes join its markers, and must look different
        own = {key: value for key, value in series.own.items() if is_its_line and not key.startswith("marker")}
        return {"color": series.colour, "linestyle": "-"} | own

    def _simulated(self, series: Series, points: Points, log: bool) -> list[Artist]:
        """Draw the markers and their bars."""
        if np.isfinite(points.exact).any() and not np.isfinite(points.y).any():
            return []
        y = np.where(np.isinf(points.y), np.nan, points.y)
        low, high = points.bars(log)
        x_lengths = BARS * points.x_error if np.isfinite(points.x_error).any() else None
        across, up = self._turned(points.x, y)
        across_lengths, up_lengths = self._turned(x_lengths, np.abs([y - low, high - y]))
        every = series.marked.start, series.marked.step
        style: Keywords = {"markevery": every, "errorevery": every} | self._simulated_look(series, points)
        style["label"] = self._label(series.label, series)
        bars = self.ax.errorbar(across, up, up_lengths, across_lengths, elinewidth=BAR_WIDTH, **style)

        along, crossing = ("_", "|") if self.panel.rows else ("|", "_")
        if np.any(points.error > 0):
            self._explanations.key[BAR_KEY] = symbol(along, 9)
        cut_ends = np.where(points.cut_short(log), low, np.nan)
        caret = CARETLEFTBASE if self.panel.rows else CARETDOWNBASE
        return [
            *bars.get_children(),
            *self._bar_ends(series, points.x, points.bound, crossing, BOUND_KEY),
            *self._bar_ends(series, points.x, cut_ends, caret, "bar goes on, to 0 or near it"),
        ]

    def _bar_ends(self, series: Series, x: Array, ends: Array, marker: str | int, meaning: str) -> list[Line2D]:
        x, ends = x[series.marked], ends[series.marked]
        if np.isnan(ends).all():
            return []
        style: Keywords = {"marker": marker, "markersize": 3.5, "linestyle": "none"}
        self._explanations.key[meaning] = Line2D([], [], color="0.3", **style)
        return self.ax.plot(*self._turned(x, ends), color=series.colour, label=self._label(meaning), **style)

    def _published(self, series: Series, points: Points) -> list[Line2D]:
        if not np.isfinite(points.published).any():
            return []
        self._explanations.key["published"] = Line2D([], [], color="0.3", **_PUBLISHED)
        place = self._turned(points.x, points.published)
        return self.ax.plot(*place, color=series.colour, label=self._label("published"), **_PUBLISHED)

    def _exact(self, series: Series, points: Points) -> None:
        if np.isfinite(points.exact).any():
            style, place = self._exact_look(series, points), self._turned(points.x, points.exact)
            below_markers: Keywords = {"zorder": _THEORY_ZORDER} | style
            self.ax.plot(*place, label=self._label("exact", series), **below_markers)
            self._explain_theory(style)

    def _explain_theory(self, style: Keywords) -> None:
        """Put the exact values in the key: as their marker in a row, and else as a line in their first few colours."""
        if self.panel.rows:
            self._explanations.key[self.panel.theory] = Line2D([], [], **style)
        else:
            self._explanations.add_colour(self.panel.theory, style["color"])

    def _level_line(self, series: Series, points: Points, log: bool) -> None:
        """Draw a value that has no place on the x axis as a line across it, with its bar as a band."""
        style = series.look | {"marker": ""}
        (y,), (exact,), (low,), (high,) = points.y, points.exact, *points.bars(log)
        if np.isfinite(y):
            self.ax.axhline(y, label=self._label("level line", series), **style)
        if np.isfinite(high):
            self.ax.axhspan(low, high, color=style["color"], alpha=0.15, linewidth=0, zorder=0.5)
            self._explanations.note(f"A level line is a method with no place on the x axis; its band is {BAR_KEY}.")
        if np.isfinite(exact):
            label = self._label("exact level line", series)
            self.ax.axhline(exact, color=style["color"], zorder=_THEORY_ZORDER, label=label)
            self._explain_theory(style)

    def _reference(self, reference: Reference, style: Keywords) -> None:
        x, y = reference.x, reference.y
        if any(part is not None and not np.isfinite(part).any() for part in (x, y)):
            return
        style = {**(reference.look or style), "zorder": 1, "label": reference.label}
        if self._canvas.is_users and (reference.label in self._named or not self._canvas.page.notes):
            style["label"] = f"_{reference.label}"
        self._named.add(reference.label)
        if reference.slot is not None:
            owners = (series.colour for series in self.panel.series if series.slot == reference.slot)
            style["color"] = next(owners, colour_of(reference.slot))
        if x is not None and y is not None:
            (line,) = self.ax.plot(*self._turned(x, y), **style)
        else:
            vertical = y is None or bool(self.panel.rows)
            straight_line = self.ax.axvline if vertical else self.ax.axhline
            line = straight_line(np.asarray(x if y is None else y).item(), **style)
        if reference.slot is not None:  # one entry stands for every colour
            self._explanations.key[reference.label] = Line2D([], [], **style | {"color": "0.3", "markersize": 7})
        elif reference.label:
            self._explanations.key[reference.label] = line
        if reference.band is None:
            return
        low, high = reference.band
        if x is None:
            span = self.ax.axvspan if self.panel.rows else self.ax.axhspan
            span(low, high, **_BAND)
        else:
            fill = self.ax.fill_betweenx if self.panel.rows else self.ax.fill_between
            fill(x, low, high, **_BAND)
        self._explanations.key[BAND_KEY] = Patch(**_BAND)

    def _scale_x(self, room: float) -> None:
        """Scale the x axis, with this many points to spare at each end."""
        if self.panel.bare_x:
            self.ax.set(xticks=[], xlim=(-1, len(self._series)))
        elif not (self.panel.rows or self.panel.linear_x):
            x = np.concatenate([points.x for _, points in self._series])
            places = np.column_stack([x, np.zeros(x.size)])
            self.ax.update_datalim(places, updatey=False)  # a cell that failed has no marker, but it has a count
            margin = room / (POINTS_PER_INCH * self._canvas.axes_width - 2 * room)
            self.ax.margins(x=max(self.ax.get_xmargin(), margin))
            x_scale(self.ax, x, self._canvas.axes_width, self._choices.log_x)

    def _scale_values(self, scale: ValueScale) -> tuple[float, float]:
        if scale.log:
            (self.ax.set_xscale if self.panel.rows else self.ax.set_yscale)("log")
        if self._choices.ylim:
            self._set_limits(self._choices.ylim)
        elif scale.held:
            self._set_limits(scale.limits(self._value_axis, 0, 0))
            below, above = (self._edges.room_for_values(self._off_the_scale(high)) for high in (False, True))
            self._set_limits(scale.limits(self._value_axis, below, above))
        self.ax.autoscale_view()
        low, high = self._value_axis.get_view_interval()
        return low, high

    def _is_beyond(self, points: Points, high: bool) -> Array:
        shares = shares_along(self._value_axis, points.shown)
        return np.isfinite(points.x) & (shares > 1 if high else shares < 0)

    def _off_the_scale(self, high: bool) -> list[EdgeText]:
        if self.panel.floor and not high:  # what lies under the floor is noise, and its value would mislead
            return []
        texts = []
        for series, points in self._series:
            beyond = self._is_beyond(points, high)
            for x, value in zip(points.x[beyond], points.shown[beyond], strict=True):
                texts.append(EdgeText(x, short(value), series.colour))
        return texts

    def _point_off_the_scale(self, high: bool) -> None:
        if texts := self._off_the_scale(high):
            self._edges.write_values(texts, high)
            self._explanations.key.setdefault("off the scale", symbol(self._edges.arrow(high), ARROW_SIZE))

    def _name(self, series: Series, points: Points) -> None:
        """Offer the legend a sample of what can be seen of a series."""
        above, below = self._is_beyond(points, high=True), self._is_beyond(points, high=False)
        inside = np.isfinite(points.x) & np.isfinite(points.shown) & ~above & ~below
        simulated = np.any(inside & np.isfinite(points.y))
        if simulated and series.level_line:
            sample, drawn = Line2D([], [], **series.look | {"marker": ""}), Drawn.LEVEL_LINE
        elif simulated:
            style = self._simulated_look(series, points)
            sample = Line2D([], [], **style)
            drawn = Drawn.MARKERS if style["linestyle"] == "none" else Drawn.JOINED_MARKERS
        elif inside.any():
            style = {"color": series.colour} if series.level_line else self._exact_look(series, points)
            sample, drawn = Line2D([], [], **style), Drawn.THEORY
        elif above.any() or below.any():
            arrow = self._edges.arrow(bool(above.any()))
            sample, drawn = symbol(arrow, ARROW_SIZE, series.colour), Drawn.POINTER
        elif points.failures.any():
            sample, drawn = symbol(r"$\dagger$", ARROW_SIZE, series.colour), Drawn.FAILURES
        else:
            return
        self._explanations.offer(series.label, sample, drawn)
