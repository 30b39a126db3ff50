"""The plain statistics of one series."""

import math

from sigmalab.estimators.paths import Array, Paths, unit_of


def spread_and_correlation(x: Array) -> tuple[float, float]:
    """Return the sample standard deviation and the lag-1 autocorrelation."""
    if x.size < 2:
        return math.nan, math.nan
    unit = unit_of(x)
    r0, r1 = Paths(x[None] / unit).first_autocovariances(2)[0]
    return unit * math.sqrt(r0 * x.size / (x.size - 1)), r1 / r0 if r0 else math.nan
