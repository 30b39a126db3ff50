"""Interval scores by batches of replications: little enough to ship, and enough to pair estimators that share paths."""

import math

import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import ideal_score
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.results import read_results
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.samples import Samples, places

BATCHES = 20
SCORES = "scores.nc"


def failure_score(level: float | Array) -> Array:
    """Return the score of a run that gives no interval: that of an interval of length 0 about a normal mean."""
    return 2 / (1 - level) * math.sqrt(2 / math.pi) / ideal_score(level)


def batch_scores(result: xr.Dataset) -> Array:
    """Return the mean scores by cell, level and batch. They are NaN if the replications are too few, or not at hand."""
    scores = np.full((*(result.sizes[dim] for dim in AXES), BATCHES), np.nan)
    view = View(result)
    if view.reps < BATCHES:
        return scores
    try:
        with Samples(result) as samples:
            for index, where in places(result).items():
                sample = samples[where]
                each = np.where(np.isnan(sample.low), failure_score(sample.level), sample.scores)
                scores[index] = [batch.mean() for batch in np.array_split(each, BATCHES)]
    except NoReplicationsError:
        if view.origin.folder and (file := view.origin.folder / SCORES).is_file():
            return read_results(file)["scores"].sel({dim: view.own_values(dim) for dim in AXES}).values
    return scores
