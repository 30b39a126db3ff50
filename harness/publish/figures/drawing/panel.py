"""What a figure of series is made of, before it is drawn."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sigmalab.estimators.paths import Array

#: Error bars reach this many Monte Carlo standard errors each way.
BARS = 2


class Points(NamedTuple):
    x: Array
    y: Array
    error: Array
    exact: Array
    x_error: Array
    published: Array
    marks: Array

    @property
    def shown(self) -> Array:
        """The simulated values, or else the exact ones."""
        return np.where(np.isnan(self.y), self.exact, self.y)

    @property
    def reach(self) -> Array:
        """All that is drawn along y, with a row for each kind."""
        bars = BARS * np.nan_to_num(self.error)
        return np.array([self.y - bars, self.y + bars, self.exact, self.published])


@dataclass
class Series:
    label: str
    slot: int
    x: Any
    y: Any
    error: Any = np.nan
    exact: Any = np.nan
    x_error: Any = np.nan
    published: Any = np.nan
    #: What is written beside each point, about its failed replications.
    marks: Any = ""
    joined: bool = True
    #: A multiple of the usual marker size.
    size: float = 1.0
    #: For a smooth curve: the first point that has a marker, and the step between those.
    every: tuple[int, int] = (0, 1)

    @property
    def points(self) -> Points:
        numbers = (self.x, self.y, self.error, self.exact, self.x_error, self.published)
        parts = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(part, float)) for part in numbers), np.asarray(self.marks)
        )
        order = np.argsort(parts[0], kind="stable")
        return Points(*(part[order] for part in parts))


@dataclass
class Reference:
    """A line from theory that belongs to no estimator. With no x it is horizontal, and with no y vertical."""

    label: str
    x: Any = None
    y: Any = None
    #: The low and high edges of the values that cannot be told from it.
    band: Any = None


@dataclass
class Panel:
    title: str
    xlabel: str
    ylabel: str
    series: list[Series]
    references: list[Reference] = field(default_factory=list)
    #: If there are any, x is a place among these names, which go down the side, and the values go across.
    rows: list[str] = field(default_factory=list)
    #: Whether y is logarithmic if it spans enough; and the user's word on either axis, which is final.
    log_y: bool = False
    log: str | None = None
    ylim: tuple[float, float] | None = None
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
