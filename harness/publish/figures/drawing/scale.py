"""Make differences visible: a scale that suits the competitive methods, and room between series that coincide."""

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.panel import Panel, Points

#: Markers this near, in points, hide each other's bars. They are moved apart by this much, up to a total.
_TOUCHING, _APART, _WIDEST = 8.0, 4.0, 16.0


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def competitive(panel: Panel) -> Array | None:
    """The values that the scale must hold, if some series lie too far out to be among them.

    It starts from the better half. The others join in turn, until one would more than double the range.
    """
    if panel.slack is None:
        return None
    points = [series.points for series in panel.series]
    if panel.rows:  # each point is a method
        points = [Points(*(part[[i]] for part in each)) for each in points for i in range(each.x.size)]
    lines = [np.ravel(np.asarray(part, float)) for r in panel.references for part in (r.y, r.band) if part is not None]
    fixed = _finite(np.concatenate([[], *lines]))

    def measured(values: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return _finite(np.log(values) if panel.log_y else values)

    points = [each for each in points if measured(each.shown).size]
    if len(points) < (2 if fixed.size else 3):
        return None
    centres = np.array([np.median(measured(each.shown)) for each in points])
    order = np.argsort(np.abs(centres - np.median(measured(fixed) if measured(fixed).size else centres)))
    slack, held = np.log(panel.slack) if panel.log_y else panel.slack, fixed
    for rank, i in enumerate(order):
        if 2 * rank >= len(points):
            low, high = measured(held).min(), measured(held).max()
            if max(low - centres[i], centres[i] - high) > max(high - low, slack):
                return held
        held = np.concatenate([held, _finite(points[i].reach), _finite(points[i].shown)])
    return None


def dodges(points: list[Points], heights: list[Array]) -> list[float]:
    """How far to move each series sideways. `heights` are its values' places on the page; both are in points."""
    touching = set()
    for i, one in enumerate(points):
        for j, other in enumerate(points[:i]):
            _, ours, theirs = np.intersect1d(one.x, other.x, return_indices=True)
            if np.any(np.abs(heights[i][ours] - heights[j][theirs]) < _TOUCHING):
                touching |= {i, j}
    step = min(_APART, _WIDEST / max(len(touching) - 1, 1))
    moves = {i: step * (rank - (len(touching) - 1) / 2) for rank, i in enumerate(sorted(touching))}
    return [moves.get(i, 0.0) for i in range(len(points))]
