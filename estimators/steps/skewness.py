"""Willink's interval for a skewed mean."""

import numpy as np

from sigmalab.estimators.result import Values, critical_value


def willink(point: Values, error: Values, df: Values, skewness: Values, level: float) -> tuple[Values, Values]:
    """Return the interval in which t becomes G(t) = ([1 + 6a(t − a)]^⅓ − 1)/(2a), with a the mean's skewness over 6."""
    a = skewness / 6

    def g(t: Values) -> Values:
        root = np.cbrt(1 + 6 * a * (t - a))
        return 3 * (t - a) / (root * root + root + 1)  # the same, without 0/0 at a = 0

    t = critical_value(df, level)
    return point - g(t) * error, point - g(-t) * error
