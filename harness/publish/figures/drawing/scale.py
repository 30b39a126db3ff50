"""The axis of a panel's values: logarithmic or not, and with limits that suit the competitive methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Panel, Points
from sigmalab.harness.publish.figures.drawing.ticks import spans

#: Values that may be drawn on a logarithmic axis are, once the largest is this many times the smallest.
_LOG_FROM = 12
#: The room beyond the values at an end of the axis, as a share of its length.
_MARGIN = 0.05


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _reference_values(panel: Panel) -> Array:
    parts = [part for reference in panel.references for part in (reference.y, reference.band) if part is not None]
    return _finite(np.concatenate([[], *map(np.ravel, parts)]))


def _competitive(panel: Panel) -> list[Points] | None:
    """Return the methods that the scale must hold, or None if no method lies too far out to be among them.

    It starts from the better half. The others join in turn, until one would more than double the range.
    """
    if panel.slack is None:
        return None

    def scaled(values: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return _finite(np.log(values) if panel.log_y else values)

    methods = [series.points for series in panel.series]
    if panel.rows:
        methods = [point for points in methods for point in points.one_by_one()]
    methods = [points for points in methods if scaled(points.shown).size]
    references = _reference_values(panel)
    if len(methods) < (2 if references.size else 3):
        return None

    held = scaled(references)
    centres = np.array([np.median(scaled(points.shown)) for points in methods])
    best_first = np.argsort(np.abs(centres - np.median(held if held.size else centres)))
    slack = np.log(panel.slack) if panel.log_y else panel.slack
    for count, index in enumerate(best_first):
        if count >= len(methods) / 2:
            distance = max(held.min() - centres[index], centres[index] - held.max())
            if distance > max(np.ptp(held), slack):
                return [methods[index] for index in best_first[:count]]
        held = np.concatenate([held, scaled(methods[index].reach(panel.log_y))])
    return None


def shares_along(axis: Axis, values: Array) -> Array:
    """Return where values lie along an axis, from 0 at its start to 1 at its end."""
    forward = axis.get_transform().transform
    start, end = forward(np.array(axis.get_view_interval()))
    with np.errstate(invalid="ignore"):
        return (forward(np.asarray(values, float)) - start) / (end - start)


@dataclass(frozen=True)
class ValueScale:
    log: bool
    #: The least and the greatest value that the axis must hold, if it is not to hold them all.
    held: tuple[float, float] | None

    @classmethod
    def of(cls, panels: Sequence[Panel], choices: AxisChoices) -> "ValueScale":
        """Return one scale for these panels. It holds what each would hold alone."""
        points = [series.points for panel in panels for series in panel.series]
        references = np.concatenate([_reference_values(panel) for panel in panels])
        values = np.concatenate([references, *(np.append(each.y, each.exact) for each in points)])
        kept = [each for panel in panels for each in _competitive(panel) or [s.points for s in panel.series]]
        competitive = kept if not choices.ylim and any(map(_competitive, panels)) else None
        floor = min(panel.floor for panel in panels)

        def reach(methods: list[Points], log: bool) -> Array:
            drawn = np.concatenate([references, *(each.reach(log) for each in methods)])
            return drawn[drawn > 0] if log else drawn

        log = choices.log_y
        if log is None:
            may_be = all(panel.log_y for panel in panels)
            log = may_be and spans(reach(competitive, log=True) if competitive else values, _LOG_FROM)
        if log and (not np.any(values > 0) or (choices.ylim and choices.ylim[0] <= 0)):
            raise ValueError("a logarithmic axis needs values, and limits, above 0.")
        held = reach(competitive or points, log)
        if competitive and held.size:
            return cls(log, (held.min(), held.max()))
        if log and held.min() < floor:
            return cls(log, (floor, held.max()))
        return cls(log, None)

    def limits(self, axis: Axis, room_below: float, room_above: float) -> tuple[float, float]:
        """Return limits about the held values. The room at each end, beyond the margin, is a share of the axis."""
        transform = axis.get_transform()
        low, high = transform.transform(np.array(self.held))
        below, above = room_below + _MARGIN, room_above + _MARGIN
        length = (high - low or abs(high) or 1) / (1 - below - above)
        start, end = transform.inverted().transform(np.array([low - below * length, high + above * length]))
        return start, end
