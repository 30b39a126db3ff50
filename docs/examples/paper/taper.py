"""Batch means under a sine taper."""

import numpy as np

from sigmalab.estimators import estimator


@estimator(form=True)
def tapered(m):
    return np.sqrt(2 / m) * np.sin(np.pi * (np.arange(m) + 0.5) / m)
