"""From continuous-time output to observations that every estimator can read."""

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.parameters import Count, checked, keywords
from sigmalab.estimators.inputs.arrays import observations
from sigmalab.estimators.numerics import Array


@keywords()
def time_averages(
    times: ArrayLike, values: ArrayLike, intervals: int, *, start: float | None = None, end: float | None = None
) -> Array:
    """Return the exact averages of a step function over equal intervals from `start` to `end`.

    Parameters
    ----------
    times, values
        The function takes `values[i]` from `times[i]` until the next time. The last value holds until `end`.
    intervals
        The number of intervals.
    start, end
        Where the first interval begins and the last one ends. By default they are the first and the last of the times.

    Returns
    -------
    numpy.ndarray
        The average over each interval. Any estimator can read these as its observations.

    Examples
    --------
    >>> time_averages([0, 1, 4], [2, 6, 0], intervals=2).tolist()
    [4.0, 6.0]
    """
    return _averages(observations(times, "times"), observations(values, "values"), intervals, start, end)


def _averages(times: Array, values: Array, intervals: int, start: float | None, end: float | None) -> Array:
    intervals = checked("intervals", intervals, Count)
    if times.size != values.size or not times.size:
        raise ValueError(f"times and values must have one length, at least 1, and have {times.size} and {values.size}.")
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        i = back[0] + 1
        raise ValueError(f"times must not decrease, and go from {times[i - 1]:g} to {times[i]:g} at index {i}.")
    first = times[0] if start is None else checked("start", start, float)
    last = times[-1] if end is None else checked("end", end, float)
    if not times[0] <= first < last:
        raise ValueError(f"start={first:g} must be before end={last:g}, and not before the first time, {times[0]:g}.")
    times, edges = times - first, np.linspace(0, last - first, intervals + 1)
    # Each interval is summed on its own, so that a late one does not lose digits to the area before it.
    knots = np.sort(np.concatenate([edges, times[(times > 0) & (times < edges[-1])]]), kind="stable")
    areas = (values[np.searchsorted(times, knots[:-1], side="right") - 1] - values[0]) * np.diff(knots)
    return values[0] + np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / np.diff(edges)
