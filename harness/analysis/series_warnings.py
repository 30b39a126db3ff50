"""Plain warnings about one column: a transient, and a counter."""

import math

import numpy as np

from sigmalab.estimators import BatchMeans
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.result import Flag
from sigmalab.estimators.warmup import cut_of


def transient(x: Array) -> tuple[int, bool]:
    """MSER-5's cut, if what it cuts is unlike the rest and matters to the mean, else 0; and whether it hit its bound.

    MSER cuts something from most stationary runs too, so its cut alone is no warning.
    """
    x = x / unit_of(x)
    cut, flags = cut_of("mser5", x)
    if not cut or x.size < 40:
        return 0, False
    rest = Paths(x[None, cut:])
    error = BatchMeans(batches=10)(x[cut:]).standard_error
    shift = float(np.mean(x[:cut] - rest.mean[0]))
    windows = (rest.sums[0, cut:] - rest.sums[0, :-cut]) / cut
    # With few windows of the cut's length, their spread understates that of such a mean.
    spread = error * math.sqrt(x.size / cut) if 8 * cut > rest.n else math.sqrt(np.mean(windows**2))
    # A queue's excursions are far from normal, so the start must also stand clear of the largest of them.
    unlike = abs(shift) > 3.5 * spread and not 1.5 * windows.min() <= shift <= 1.5 * windows.max()
    # And a transient is at its worst at the very start, where an excursion that comes early need not be.
    unlike = unlike and np.mean(x[: max(cut // 10, 5)] - rest.mean[0]) / shift > 0.9
    return (cut, bool(flags & Flag.CUT_AT_BOUND)) if unlike and abs(shift) * cut / x.size > 0.2 * error else (0, False)


def is_counter(x: Array) -> bool:
    steps = np.diff(x)
    return x.size > 5 and bool(np.all(steps > 0) or (np.all(steps >= 0) and np.mean(steps > 0) > 0.5))
