"""What a figure of series is made of, before it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.looks import look
from sigmalab.harness.publish.figures.drawing.page import Keywords

#: Error bars reach this many Monte Carlo standard errors each way.
BARS = 2
#: On a logarithmic axis, a bar that would end below this share of its value is cut short. It may well end below 0.
_LOWEST_END = 0.1

Log = Literal["x", "y", "xy", "none"]


class Points(NamedTuple):
    """The numbers of a `Series`, as arrays of one length, in the order of x."""

    x: Array
    y: Array
    error: Array
    exact: Array
    x_error: Array
    published: Array
    bound: Array
    failures: Array
    failed: Array

    @property
    def shown(self) -> Array:
        """The simulated values, or else the exact ones."""
        return np.where(np.isnan(self.y), self.exact, self.y)

    def cut_short(self, log: bool) -> Array:
        """Say which bars cannot be drawn down to their lower ends."""
        return log & (self.y > 0) & (self.y - BARS * self.error < _LOWEST_END * self.y)

    def bars(self, log: bool) -> tuple[Array, Array]:
        """Return the low and high ends of the bars. One that is cut short looks as long below its value as above."""
        with np.errstate(invalid="ignore", divide="ignore"):
            low = np.fmin(self.y - BARS * self.error, self.bound)
            high = np.fmax(self.y + BARS * self.error, self.bound)
            return np.where(self.cut_short(log), self.y**2 / high, low), high

    def reach(self, log: bool) -> Array:
        """Return every finite value that is drawn."""
        values = np.concatenate([self.y, *self.bars(log), self.exact, self.published])
        return values[np.isfinite(values)]

    def one_by_one(self) -> list["Points"]:
        return [Points(*(part[[index]] for part in self)) for index in range(self.x.size)]


@dataclass
class Series:
    """Each of the numbers is an array, or one value for all the points."""

    label: str
    #: Which look it has.
    slot: int
    x: ArrayLike
    y: ArrayLike
    error: ArrayLike = np.nan
    exact: ArrayLike = np.nan
    x_error: ArrayLike = np.nan
    published: ArrayLike = np.nan
    #: For a share of 0 or 1, whose error is 0: the exact bound that its bar reaches.
    bound: ArrayLike = np.nan
    #: How many replications failed at each point, and whether all did.
    failures: ArrayLike = 0
    failed: ArrayLike = False
    joined: bool = True
    #: Whether it is one value that has no place on the x axis. It is drawn as a level line, and x places its notes.
    level_line: bool = False
    #: For a smooth curve: the first point that has a marker, and the step between those.
    marked: slice = field(default_factory=lambda: slice(0, None, 1))
    #: The user's keywords for matplotlib, which go over those of its slot.
    own: Mapping[str, Any] = field(default_factory=dict)

    @property
    def look(self) -> Keywords:
        return look(self.slot, self.own)

    @property
    def colour(self) -> ColorType:
        return self.look["color"]

    @property
    def points(self) -> Points:
        numbers = (self.x, self.y, self.error, self.exact, self.x_error, self.published, self.bound)
        parts = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(part, float)) for part in numbers),
            np.asarray(self.failures, int),
            np.asarray(self.failed, bool),
        )
        order = np.argsort(parts[0], kind="stable")
        return Points(*(part[order] for part in parts))


@dataclass
class Reference:
    """A line from theory, or marks, apart from the series. With no x it is horizontal, and with no y vertical."""

    label: str
    x: Array | float | None = None
    y: Array | float | None = None
    #: The low and high edges of the values that cannot be told from it.
    band: Array | None = None
    #: Keywords for matplotlib, in place of the usual grey line; and the slot of a series whose colour it takes.
    look: Mapping[str, object] | None = None
    slot: int | None = None


@dataclass
class Panel:
    title: str
    xlabel: str
    ylabel: str
    series: list[Series]
    references: list[Reference] = field(default_factory=list)
    #: If there are any, x is a place among these names, which go down the side, and the values go across.
    rows: list[str] = field(default_factory=list)
    #: Whether y is logarithmic if it spans enough.
    log_y: bool = False
    #: If set, a series further than this from the rest may be left off the scale. With `log_y` it is a factor.
    slack: float | None = None
    linear_x: bool = False
    #: If set, x only keeps the points apart, and has no ticks.
    bare_x: bool = False
    #: Where a logarithmic y axis ends, if the data go lower.
    floor: float = 0.0
    #: What the solid lines through the points are.
    theory: str = "exact"
    #: What the names of the series leave out.
    shared: str = ""
    #: Sentences for the caption alone.
    remarks: Sequence[str] = ()
    #: The panels of one process are kept in rows of their own.
    process: str = ""
    #: What is written in place of the series, if they have no values.
    why_empty: str = "no result"
    #: If set, the figure has this many columns, however narrow they come out.
    across: int | None = None
    #: By default, the panels that have the same text here have one scale.
    scale: str = ""
    #: The names under which the user may give a series or a row a look, by its label; and the rows' looks, by place.
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    row_looks: Mapping[int, Keywords] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        points = [series.points for series in self.series]
        return not any(np.any(~np.isnan(each.shown) | each.failed) for each in points)


@dataclass(frozen=True)
class AxisChoices:
    """What the user asked of a figure's axes, which overrides what suits the data."""

    log: Log | None = None
    ylim: tuple[float, float] | None = None
    #: Whether markers and bars are moved sideways, to keep the series apart.
    dodge: bool = False

    @property
    def log_x(self) -> bool | None:
        """True or False if the user has said, and else None. To ask for y alone is to say nothing of x."""
        return None if self.log in (None, "y") else self.log != "none"

    @property
    def log_y(self) -> bool | None:
        """True or False if the user has said, and else None."""
        return None if self.log in (None, "x") else self.log != "none"
