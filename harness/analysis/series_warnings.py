"""What one series gives away about itself: a start-up transient, a counter, and correlation."""

import math
from typing import NamedTuple

import numpy as np

from sigmalab.estimators import BatchMeans
from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.result import Flag
from sigmalab.estimators.steps.warmup import cut_of

# These thresholds are rules of thumb, not derived. A test holds them to warning of under 8% of stationary runs of an
# AR(1) and of an M/M/1 queue.

#: A run is judged only if it has this many values. The error of its mean comes from this many batches.
_SHORTEST_RUN, _BATCHES = 40, 10
#: If fewer windows of the cut's length fit into the rest, their spread understates that of such a mean.
_FEWEST_WINDOWS = 8
#: The mean of the start must be this many standard deviations of such means away from the mean of the rest.
_DEVIATIONS = 3.5
#: A queue's excursions are far from normal, so it must also be this many times as far out as the largest of them.
_BEYOND_EXCURSIONS = 1.5
#: A transient is at its worst at the very start, where an early excursion need not be. So the first tenth of the cut,
#: of at least this many values, must show this share of the whole cut's shift.
_FEWEST_OPENING, _OPENING_SHARE = 5, 0.9
#: A transient matters if it moves the mean of the run by this share of its standard error.
_MATTERS = 0.2
#: Fewer values than this may all rise by chance.
_SHORTEST_COUNTER = 6


class Transient(NamedTuple):
    #: How many values to cut. This is 0 if there is no transient.
    cut: int = 0
    #: Whether MSER would have cut more than the half that it may.
    at_bound: bool = False


def transient(x: Array) -> Transient:
    """Return MSER-5's cut, if what it cuts is unlike the rest and matters to the mean.

    MSER cuts something from most stationary runs too, so its cut alone is no warning.
    """
    x = x / unit_of(x)
    cut, flags = cut_of("mser5", x)
    if not cut or x.size < _SHORTEST_RUN:
        return Transient()
    rest = Paths(x[None, cut:])
    error = BatchMeans(batches=_BATCHES)(x[cut:]).standard_error
    start = x[:cut] - rest.mean[0]
    shift = float(np.mean(start))
    window_means = (rest.sums[0, cut:] - rest.sums[0, :-cut]) / cut
    has_few_windows = _FEWEST_WINDOWS * cut > rest.n
    spread = error * math.sqrt(x.size / cut) if has_few_windows else math.sqrt(np.mean(window_means**2))

    if abs(shift) <= _DEVIATIONS * spread:
        return Transient()
    if _BEYOND_EXCURSIONS * window_means.min() <= shift <= _BEYOND_EXCURSIONS * window_means.max():
        return Transient()
    opening = x[: max(cut // 10, _FEWEST_OPENING)] - rest.mean[0]
    is_worst_at_first = np.mean(opening) / shift > _OPENING_SHARE
    matters = abs(shift) * cut / x.size > _MATTERS * error
    if is_worst_at_first and matters:
        return Transient(cut, at_bound=bool(flags & Flag.CUT_AT_BOUND))
    return Transient()


def is_counter(x: Array) -> bool:
    """Return whether a series never falls, and rises at most of its steps."""
    steps = np.diff(x)
    return x.size >= _SHORTEST_COUNTER and bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.5)


def looks_independent(x: Array) -> bool:
    """Return whether the lag-1 autocorrelation is unknown, or at most two of its standard errors above 0."""
    _, correlation = spread_and_correlation(x)
    return math.isnan(correlation) or correlation <= 2 / math.sqrt(x.size)
