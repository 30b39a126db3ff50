"""Willink's interval for a skewed mean."""

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import critical_value


def willink(point: Array, error: Array, df: Array, skewness: Array, level: float) -> tuple[Array, Array]:
    """t becomes G(t) = ([1 + 6a(t − a)]^⅓ − 1)/(2a), where a is a sixth of the mean's skewness."""
    a = skewness / 6

    def g(t: Array) -> Array:
        root = np.cbrt(1 + 6 * a * (t - a))
        return 3 * (t - a) / (root * root + root + 1)  # the same, without 0/0 at a = 0

    t = critical_value(df, level)
    return point - g(t) * error, point - g(-t) * error
