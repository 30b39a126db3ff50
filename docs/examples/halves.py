"""An estimator of your own: batch means, written out."""

import numpy as np

from sigmalab.estimators import estimator


@estimator(shifts=True)
def halves(x, parts: int = 2):
    """The spread of the means of a few equal parts."""
    m = len(x) // parts
    means = x[: m * parts].reshape(parts, m).mean(axis=1)
    return m * np.var(means, ddof=1), parts - 1
