"""What is written along a panel's edges: the values that are off its scale, and the counts of failures.

Each text stands at its point's x. Those that would overlap go in further lanes, which run along the edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.typing import ColorType

from sigmalab.harness.publish.figures.drawing.canvas import POINTS_PER_INCH, Canvas
from sigmalab.harness.publish.figures.drawing.scale import shares_along

MOST_VALUE_LANES = 3
MOST_FAILURE_LANES = 8
# In points: the length of the arrow that points off the scale, and the least gap between two texts.
ARROW_SIZE = 7
_GAP = 2
#: The height of a line of text, in ems.
_LINE = 1.15
#: Axes may come out shorter than the canvas expects, so texts are spaced as if they were this share of that.
_SAFE_LENGTH = 0.93


class EdgeText(NamedTuple):
    x: float
    text: str
    colour: ColorType


class _Placed(NamedTuple):
    item: EdgeText
    lane: int
    #: How far along the edge it is moved, in points, to stay between the ends of the axes.
    shift: float


def line_height() -> float:
    return _LINE * mpl.rcParams["font.size"]


@dataclass
class Edges:
    """A panel's edges at the two ends of its values: the bottom and the top, or with `rows` the left and the right."""

    ax: Axes
    canvas: Canvas
    rows: bool

    def arrow(self, high: bool) -> str:
        if self.rows:
            return r"$\rightarrow$" if high else r"$\leftarrow$"
        return r"$\uparrow$" if high else r"$\downarrow$"

    def lane_depth(self, items: Sequence[EdgeText]) -> float:
        """Return how far one lane is from the next, in points."""
        return max(self._width(item) for item in items) + _GAP if self.rows else line_height()

    def room_for_values(self, items: Sequence[EdgeText]) -> float:
        """Return the share of the axis that these values will take at one end, with their arrows."""
        if not items:
            return 0.0
        lanes = min(max(placed.lane for placed in self._in_lanes(items)) + 1, MOST_VALUE_LANES)
        length = POINTS_PER_INCH * (self.canvas.axes_width if self.rows else self.canvas.axes_height)
        return min((ARROW_SIZE + _GAP + lanes * self.lane_depth(items)) / length, 1 / 3)

    def write_values(self, items: Sequence[EdgeText], high: bool) -> None:
        """Draw an arrow off the scale for each value, just inside an edge, and write the values that have room."""
        inwards = -1 if high else 1
        for placed in self._in_lanes(items):
            if placed.lane < MOST_VALUE_LANES:
                depth = ARROW_SIZE + _GAP + placed.lane * self.lane_depth(items)
                self._write(placed, high, inwards * depth).set_in_layout(False)
        for item in items:
            arrow = _Placed(item._replace(text=self.arrow(high)), lane=0, shift=0)
            self._write(arrow, high, inwards).set_in_layout(False)

    def write_failures(self, items: Sequence[EdgeText]) -> int | None:
        """Write the counts just outside the high edge, and return how many lanes they took; or None if too many."""
        placements = self._in_lanes(items)
        lanes = max((placed.lane + 1 for placed in placements), default=0)
        if lanes > MOST_FAILURE_LANES:
            return None
        for placed in placements:
            self._write(placed, high=True, depth=_GAP + placed.lane * self.lane_depth(items))
        return lanes

    def _width(self, item: EdgeText) -> float:
        return POINTS_PER_INCH * self.canvas.inches_of(item.text)

    def _in_lanes(self, items: Sequence[EdgeText]) -> list[_Placed]:
        """Put each text in the first lane that has room for it."""
        axis = self.ax.yaxis if self.rows else self.ax.xaxis
        length = POINTS_PER_INCH * (self.canvas.axes_height if self.rows else _SAFE_LENGTH * self.canvas.axes_width)
        taken: list[list[tuple[float, float]]] = []
        placements = []
        for item, at in zip(items, length * shares_along(axis, np.array([item.x for item in items])), strict=True):
            if self.rows:
                half, centre = mpl.rcParams["font.size"] / 2, at
            else:
                half = (self._width(item) + _GAP) / 2
                centre = min(max(at, half), length - half)
            start, end = centre - half, centre + half
            free = (all(end <= left or right <= start for left, right in lane) for lane in [*taken, []])
            lane = list(free).index(True)
            if lane == len(taken):
                taken.append([])
            taken[lane].append((start, end))
            placements.append(_Placed(item, lane, centre - at))
        return placements

    def _write(self, placed: _Placed, high: bool, depth: float) -> Annotation:
        """Write a text this many points above an edge, or with `rows` to its right. A negative depth is the reverse."""
        x, text, colour = placed.item
        edge = 1.0 if high else 0.0
        if self.rows:
            place, offset, coordinates = (edge, x), (depth, 0.0), ("axes fraction", "data")
            across, up = "left" if depth > 0 else "right", "center_baseline"
        else:
            place, offset, coordinates = (x, edge), (placed.shift, depth), ("data", "axes fraction")
            across, up = "center", "bottom" if depth > 0 else "top"
        return self.ax.annotate(
            text, place, offset, coordinates, "offset points", color=colour, ha=across, va=up, annotation_clip=False
        )
