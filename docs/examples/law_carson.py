"""Law and Carson's sequential batch means, as a plug-in.

The steps follow the variant in the SimJava library. The first two lengths, 600 and 800, and the 40 final batches are
recalled from the paper, and have not been checked against it. So do not cite its numbers as the paper's.
"""

import numpy as np

from sigmalab.estimators import estimate, estimator


def lag_one(means):
    z = means - means.mean()
    return z[:-1] @ z[1:] / (z @ z) if z.any() else 0.0


def jackknifed_correlation(x, batches):
    means = x.reshape(batches, -1).mean(axis=1)
    first, second = np.split(means, 2)
    return 2 * lag_one(means) - (lag_one(first) + lag_one(second)) / 2


def looks_uncorrelated(x):
    r = jackknifed_correlation(x, 400)
    return r <= 0 or (r <= 0.4 and jackknifed_correlation(x, 200) < r)


@estimator(sequential=True)
def law_carson(draw, level, relative: float = 0.1):
    """Stop when 400 batch means are nearly uncorrelated, and 40 give an interval that is short enough."""
    before, length = 600, 800
    while True:
        x = draw(length)
        e = estimate(x, "bm", batches=40)
        if len(x) < length:  # the budget has run out
            return e
        if 0 < e.half_length(level) <= relative * abs(e.point) and looks_uncorrelated(x):
            return e
        before, length = length, 2 * before
